import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import zstandard
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from foveate.core import Tile, Window
from foveate.core.recording.samples import Packer, unpack
from foveate.sensor.frame import Frame
from foveate.sensor.roi_sampler import sample

SHAPES = st.sampled_from([(1, 1), (1, 7), (5, 1), (6, 9)])
ANY_BITS = arrays(np.uint32, SHAPES).map(lambda bits: bits.view(np.float32))
COUNTS = arrays(
    np.float32, SHAPES, elements=st.integers(-70000, 70000) | st.sampled_from([-0.0, 0.375, np.nan, np.inf])
)


def packed(planes, depth=1):
    packer = Packer(255.0)
    packer.add([Tile(Window(0, 0, *plane.shape[::-1], depth), plane) for plane in planes])
    return packer.pack()


@given(st.lists(ANY_BITS | COUNTS, max_size=6), st.sampled_from([1, 2, 3]))
def test_every_bit_comes_back(planes, depth):
    assert unpack(packed(planes, depth)).tobytes() == b"".join(plane.tobytes() for plane in planes)


@pytest.mark.parametrize(("bits", "full_range"), [(8, True), (8, False), (10, False), (16, True)])
@pytest.mark.parametrize("depth", [1, 3, 4])
def test_block_means_take_about_a_byte_each(bits, full_range, depth):
    noise = np.random.default_rng(0).integers(100, 104, (3, 120, 120)) + (1 << bits - 2)
    luma, blue, red = noise.astype(np.uint8 if bits == 8 else np.uint16)
    luma[:20] = (1 << bits) - 1  # clipped in studio range
    frame = Frame(luma, 0.0, chroma=(blue, red), chroma_shift=(1, 1), bits=bits, full_range=full_range)
    full_scale = float((1 << bits) - 1)
    tile = sample(frame, Window(0, 0, 30, 30, depth), full_scale, True)
    packer = Packer(full_scale)
    assert packer.add([tile]) == [0]
    message = packer.pack()
    assert unpack(message).tobytes() == tile.grey.tobytes() + tile.chroma.tobytes()
    assert len(zstandard.compress(message, 1)) < 1.25 * 3 * tile.grey.size


def test_a_still_scene_is_predicted_from_the_frame_before():
    scene = np.random.default_rng(0).integers(0, 60000, (20, 20)).astype(np.float32)
    assert len(packed([scene, scene + 1])) - len(packed([scene])) == scene.size + 16


@pytest.mark.parametrize("grey", [np.zeros((4, 4)), np.zeros((3, 4), np.float32), np.zeros((4, 8), np.float32)[:, :4]])
def test_a_tile_that_breaks_its_contract_never_reaches_compiled_code(grey):
    packer = Packer(255.0)
    packer.add([Tile(Window(0, 0, 4, 4), grey)])
    with pytest.raises(ValueError, match="a tile is not"):
        packer.pack()


@given(st.data())
def test_a_mangled_message_is_refused_or_decoded_within_bounds(data):
    plane = np.arange(30, dtype=np.float32).reshape(5, 6) ** 2
    message = bytearray(packed([plane, plane + 1, plane / 7]))
    for _ in range(data.draw(st.integers(1, 4))):
        message[data.draw(st.integers(0, len(message) - 1))] = data.draw(st.integers(0, 255))
    with suppress(ValueError):
        assert unpack(bytes(message)).size <= len(message)
    with pytest.raises(ValueError):
        unpack(packed([plane])[: data.draw(st.integers(1, 40))])


@given(st.lists(ANY_BITS | COUNTS, max_size=4), st.sampled_from([1, 2]))
def test_the_manuals_decoder_agrees(planes, depth):
    page = (Path(__file__).parents[3] / "docs" / "recording-format.md").read_text("utf-8")
    scope = {}
    exec(re.search(r"```python\n(import struct.*?)\n\n\n(?!def)", page, re.S)[1], scope)
    assert scope["decode"](packed(planes, depth)) == b"".join(plane.tobytes() for plane in planes)
