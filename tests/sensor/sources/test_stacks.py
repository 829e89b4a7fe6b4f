"""Scientific stacks keep their signal, their channels and their times."""

import struct
import sys

import numpy as np
import pytest
import tifffile
from astropy.io import fits

from foveate.core import InputError
from foveate.sensor.sources import open_source, value_range
from support.clips import COUNT, card, cards, read_all, read_card

STACK = np.stack(cards())


def frames_of(path, **how):
    return read_all(open_source(str(path), **how))


def written(path, pages, **how):
    tifffile.imwrite(path, pages, **{"photometric": "minisblack", **how})
    return path


def spots():
    """A spot 100 times the noise, on a background of 0."""
    rows, columns = np.mgrid[:24, :32]
    spot = np.stack([np.exp(-((rows - 12) ** 2 + (columns - 8 - step) ** 2) / 8) for step in range(6)])
    return spot + np.random.default_rng(0).normal(0, 0.01, spot.shape)


def check_signal(frames, truth, where=...):
    read = np.stack([frame.luma for frame in frames]).astype(float)[where].ravel()
    gain, black = np.polyfit(truth[where].ravel(), read, 1)
    assert np.abs((read - black) / gain - truth[where].ravel()).max() < 0.003
    assert gain > 0.05 * 2 ** frames[0].bits


@pytest.mark.parametrize(
    ("gain", "offset", "kind"),
    [(3, 1, "f4"), (1e-12, 0, "f4"), (0.01, 0.5, "f4"), (1, -7, "f8"), (1, 1e6, "f8"), (1e20, 0, "f4"),
     (2000, -2500, "i2"), (1e8, 2e9, "u4"), (900.5, 100, "f4"), (1e-3, 0.02, "f4")],
)  # fmt: skip
def test_any_range_keeps_its_signal(gain, offset, kind, tmp_path):
    check_signal(frames_of(written(tmp_path / "a.tif", (spots() * gain + offset).astype(kind))), spots())


def test_gaps_and_lone_wild_values_do_not_flatten_the_rest(tmp_path):
    pages = spots().astype("f4")
    pages[:, 0, :4], pages[2, 2, 20], pages[3, :3, 25:] = (np.nan, np.inf, -np.inf, np.nan), 1e9, -3e38
    frames = frames_of(written(tmp_path / "a.tif", pages))
    check_signal(frames, spots(), np.s_[:, 3:])
    assert frames[0].luma[0, :4] == pytest.approx(np.median(frames[0].luma), rel=0.01)


def test_a_folder_of_floats_has_one_scale(tmp_path):
    truth = spots() * np.linspace(0.2, 1, 6)[:, None, None]
    for index, page in enumerate(truth):
        written(tmp_path / f"{index}.tif", (page * 5).astype("f4"))
    check_signal(frames_of(tmp_path), truth)


def test_values_that_the_survey_missed_widen_the_range(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(value_range, "SURVEY_PIXELS", 1)
    pages = spots()[:3] * np.array([1, 50, 50])[:, None, None]
    frames = frames_of(written(tmp_path / "a.tif", pages))
    assert [frame.discontinuity for frame in frames] == [False, True, False] and "beyond" in caplog.text
    assert np.count_nonzero(frames[1].luma == frames[1].luma.max()) == 1


WORDS = STACK[:2].astype("u2") * 16
RGB = np.stack([WORDS, WORDS // 2, WORDS // 3], 1)


@pytest.mark.parametrize(
    ("pages", "plain", "packed"),
    [
        (WORDS, {}, {"compression": "zstd"}),
        (WORDS, {}, {"compression": "lzw", "predictor": True, "tile": (16, 16)}),
        (STACK[:2], {}, {"compression": "jpeg2000", "compressionargs": {"reversible": True}}),
        (RGB, {"photometric": "rgb", "planarconfig": "separate"}, {"compression": "lzw"}),
        (STACK[:2], {"extratags": [(274, "H", 1, 6, False)]}, {"compression": "lzw"}),
    ],
)
def test_compression_changes_nothing(pages, plain, packed, tmp_path):
    one, other = (frames_of(written(tmp_path / "a.tif", pages, **plain, **how)) for how in ({}, packed))
    np.testing.assert_array_equal([frame.rgb() for frame in one], [frame.rgb() for frame in other])


def test_packed_12_bits_keep_their_values(tmp_path):
    path, image = written(tmp_path / "a.tif", WORDS[0], metadata=None), WORDS[0]
    bits = np.unpackbits(image.astype(">u2").view("u1").reshape(-1, 2), 1)[:, 4:]
    with tifffile.TiffFile(path, mode="r+") as tiff:
        page = tiff.pages.first
        page.tags["BitsPerSample"].overwrite(12)
        page.tags["StripByteCounts"].overwrite(bits.size // 8)
        tiff.filehandle.seek(page.dataoffsets[0])
        tiff.filehandle.write(np.packbits(bits).tobytes())
    np.testing.assert_array_equal(frames_of(path)[0].luma, image)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_the_orientation_tag_is_obeyed(orientation, tmp_path):
    from PIL import Image, ImageOps

    path = written(tmp_path / "a.tif", card(5), extratags=[(274, "H", 1, orientation, False)])
    photo = Image.fromarray(card(5))
    photo.getexif()[274] = orientation
    np.testing.assert_array_equal(frames_of(path)[0].luma, ImageOps.exif_transpose(photo))


@pytest.mark.parametrize("how", [{"imagej": True}, {"imagej": True, "truncate": True}, {"ome": True}, {}])
def test_a_hyperstack_gives_one_channel_and_projects_its_slices(how, tmp_path, caplog):
    pages = np.zeros((COUNT, 3, 2, 64, 96), "u1")
    pages[:, 1, 0], pages[:, 2, 1] = STACK, STACK[::-1]
    path = written(tmp_path / "a.tif", pages, metadata={"axes": "TZCYX"}, **how)
    assert [read_card(frame) for frame in frames_of(path)] == list(range(COUNT))
    assert "--channel" in caplog.text and "maximum projection" in caplog.text
    assert [read_card(frame) for frame in frames_of(path, channel=2)] == list(range(COUNT))[::-1]
    with pytest.raises(InputError, match="only 2 channels"):
        open_source(str(path), channel=3)


def test_channels_stored_one_after_the_other_and_slices_that_stand_for_time(tmp_path):
    path = written(tmp_path / "a.tif", np.stack([STACK[::-1], STACK]), ome=True, metadata={"axes": "CZYX"})
    assert [read_card(frame) for frame in frames_of(path, channel=2)] == list(range(COUNT))


@pytest.mark.parametrize(
    ("how", "metadata", "times"),
    [
        ("imagej", {"finterval": 2, "tunit": "hours"}, [0, 7200, 14400]),
        ("imagej", {"finterval": 5, "tunit": "\\u00B5s"}, [0, 5e-6, 1e-5]),
        ("imagej", {"finterval": 7, "tunit": "frame"}, [0, 0.04, 0.08]),
        ("ome", {"TimeIncrement": 500, "TimeIncrementUnit": "ms"}, [0, 0.5, 1]),
        ("ome", {"TimeIncrement": 9, "Plane": {"DeltaT": [1, 1.5, 4]}}, [0, 0.5, 3]),
    ],
)
def test_times_come_from_the_description_unless_a_rate_is_given(how, metadata, times, tmp_path, caplog):
    path = written(tmp_path / "a.tif", STACK[:3], metadata={"axes": "TYX", **metadata}, **{how: True})
    assert [frame.time for frame in frames_of(path)] == pytest.approx(times)
    assert ("no known unit" in caplog.text) == (metadata.get("tunit") == "frame")
    assert frames_of(path, fps=2)[2].time == 1


def write_ser(path, pages, *, flag=0, colour=0, ticks=()):
    fields = struct.pack("<7i", 0, colour, flag, pages.shape[2], pages.shape[1], 8 * pages.itemsize, len(pages))
    path.write_bytes(
        (b"LUCAM-RECORDER" + fields).ljust(178, b"\0") + pages.tobytes() + np.array(ticks, "<i8").tobytes()
    )
    return path


@pytest.mark.parametrize("flag", [0, 1])
def test_ser_is_timed_by_its_stamps_in_either_byte_order(flag, tmp_path):
    pages = (spots() * 2000 + 300).astype("<u2")
    ticks = 638 * 10**15 + 50_000 * np.array([0, 1, 2, 4, 5, 6])
    path = write_ser(tmp_path / "a.ser", pages, flag=flag, ticks=ticks)
    frames = frames_of(path)
    np.testing.assert_array_equal([frame.luma for frame in frames], pages)
    assert [frame.time for frame in frames] == pytest.approx([0, 0.005, 0.01, 0.02, 0.025, 0.03])
    assert frames_of(path, fps=10)[3].time == pytest.approx(0.3)


def test_ser_in_colour(tmp_path):
    mosaic = np.tile(np.array([[200, 90], [90, 30]], "u1"), (1, 4, 4))
    for pages, colour in ((mosaic, 8), (np.full((1, 8, 8, 3), (30, 90, 200), "u1"), 101)):
        (frame,) = frames_of(write_ser(tmp_path / "a.ser", pages, colour=colour))
        np.testing.assert_allclose(frame.rgb()[4, 4], (200, 90, 30), atol=2)


@pytest.mark.parametrize("unit", [fits.PrimaryHDU, fits.CompImageHDU])
def test_a_fits_cube(unit, tmp_path):
    pages = STACK.astype("u2") * 16
    unit(pages, fits.Header({"CTYPE3": "TIME", "CDELT3": 20, "CUNIT3": "ms"})).writeto(tmp_path / "a.fits")
    frames = frames_of(tmp_path / "a.fits")
    np.testing.assert_array_equal([frame.luma for frame in frames], pages)
    assert frames[5].time == pytest.approx(0.1)


def test_a_folder_of_fits_is_timed_by_its_dates(tmp_path):
    for index, page in enumerate(spots()):
        fits.writeto(tmp_path / f"{index}.fit", page, fits.Header({"DATE-OBS": f"2020-01-01T00:00:{index**2:02}.5"}))
    frames = frames_of(tmp_path)
    check_signal(frames, spots())
    assert [frame.time for frame in frames] == [0, 1, 4, 9, 16, 25]


def test_without_astropy_the_extra_is_named(tmp_path, monkeypatch):
    fits.writeto(tmp_path / "a.fits", STACK)
    monkeypatch.setitem(sys.modules, "astropy.io", None)
    for source in (tmp_path, tmp_path / "a.fits"):
        with pytest.raises(InputError, match=r"foveate\[fits\]"):
            open_source(str(source))


@pytest.mark.parametrize("write", [write_ser, fits.writeto])
def test_a_cut_file_gives_its_start_and_warns(write, tmp_path, caplog):
    write(path := tmp_path / "a", STACK)
    path.write_bytes(path.read_bytes()[:40_000])
    assert [read_card(frame) for frame in frames_of(path)] == list(range(6))
    assert len(caplog.messages) == 1 and "cut short" in caplog.text
