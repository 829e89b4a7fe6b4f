from itertools import pairwise

import numpy as np
import pytest

from foveate.core import InputError
from foveate.core.recording import Gap, Recording
from support import recordings as made
from support.recordings import essence

CHUNK = 5
STEPS = made.steps(1, 4 * CHUNK)
EXPECTED = {step.frame: essence(step) for step in STEPS}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """The bytes, and where the header and each chunk end."""
    path = tmp_path_factory.mktemp("damage") / "whole.mcap"
    ends = made.write(path, STEPS, chunk=CHUNK)
    return path.read_bytes(), ends


@pytest.fixture
def read(tmp_path):
    """Open these bytes; returns the closed recording and its frames, each checked against what was written."""

    def frames_of(data):
        (tmp_path / "a.mcap").write_bytes(data)
        with Recording(tmp_path / "a.mcap") as recording:
            steps = list(recording.steps())
            assert [essence(step) for step in steps] == [EXPECTED[step.frame] for step in steps]
            if steps:
                assert recording.step_at(10**6).frame == steps[-1].frame
        return recording, [step.frame for step in steps]

    return frames_of


def test_a_cut_at_any_byte_keeps_every_whole_chunk(whole, read):
    data, ends = whole
    edges = [end + shift for end in ends for shift in (-1, 0, 1, 9, 60)]
    seeded = np.random.default_rng(1).integers(1, len(data), 250).tolist()
    for size in (*range(1, 70), *edges, *seeded, len(data) - 1):
        recording, frames = read(data[:size])
        assert frames == list(range(1, len(frames) + 1)) and recording.frames == len(frames)
        assert len(frames) >= CHUNK * sum(end <= size for end in ends[1:]), size
        assert recording.cut and not recording.damaged, size
        assert "was cut short" in recording.problems()[0]


def test_zeros_after_a_power_cut_are_a_cut(whole, read):
    data, ends = whole
    recording, frames = read(data[: ends[2]] + bytes(5000))
    assert len(frames) == 2 * CHUNK and recording.cut


def test_any_changed_byte_costs_at_most_its_chunk_and_no_loss_is_silent(whole, read):
    data, ends = whole
    random = np.random.default_rng(2)
    heads = [end + shift for end in (ends[1], ends[3]) for shift in range(110)]
    losses = 0
    for at in (*heads, *random.integers(ends[0], len(data), 250).tolist()):
        changed = bytearray(data)
        changed[at] ^= int(random.integers(1, 256))
        recording, frames = read(changed)
        allowed = {
            frame
            for number, (start, end) in enumerate(pairwise(ends))
            for frame in range(number * CHUNK + 1, (number + 1) * CHUNK + 1)
            if start <= at < end
        }
        lost = EXPECTED.keys() - frames
        assert lost <= allowed, at
        assert not lost or any("damaged" in problem for problem in recording.problems()), at
        losses += bool(lost)
    assert losses > 100


def test_damage_in_the_header_is_made_good_by_the_spare_copy(whole, read):
    data, ends = whole
    random = np.random.default_rng(3)
    for at in (*range(8, 90), *random.integers(90, ends[0], 100).tolist()):
        changed = bytearray(data)
        changed[at] ^= 0x40
        try:
            recording, frames = read(changed)
        except InputError:
            assert at < 64  # the bytes that say what the file is, and in which version
            continue
        assert len(frames) == len(STEPS) and recording.limits == made.LIMITS, at


@pytest.mark.parametrize("filler", [b"", b"\0", b"\xff", b"\x06"])
def test_a_chunk_that_is_wiped_out_is_named(whole, read, filler):
    data, ends = whole
    recording, frames = read(data[: ends[1]] + filler * (ends[2] - ends[1]) + data[ends[2] :])
    assert frames == [*range(1, 6), *range(11, 21)]
    assert recording.gaps == [Gap(6, 10, damaged=True)]
    assert recording.problems() == ["a.mcap is damaged: frames 6 to 10 cannot be read."]


@pytest.mark.parametrize(
    "edit",
    [
        lambda record: record.update(first_sample=10**9),
        lambda record: record["plan"]["windows"][0].update(cols=-1),
        lambda record: record["plan"]["windows"][0].update(depth=10**9),
        lambda record: record.pop("plan"),
    ],
)
def test_a_frame_that_makes_no_sense_is_damage(tmp_path, read, edit):
    def alter(topic, record):
        if topic == "/frames" and record["frame"] == 8:
            edit(record)

    made.write(tmp_path / "whole.mcap", STEPS, chunk=CHUNK)
    recording, frames = read(
        made.rewrite(tmp_path / "whole.mcap", tmp_path / "b.mcap", alter=alter, chunk_size=1).read_bytes()
    )
    assert recording.damaged and {*range(1, 8), *range(11, 21)} <= set(frames) and 8 not in frames
