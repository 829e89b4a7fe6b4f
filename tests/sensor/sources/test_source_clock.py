import math
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from foveate.sensor.sources import open_source
from foveate.sensor.sources.clock import FileClock, LiveClock
from support.clips import card, read_all, write_image, write_video

STAMPS = st.lists(st.one_of(st.floats(-1e6, 1e6), st.floats(0, 1), st.just(math.nan)), min_size=1)


@given(STAMPS)
def test_any_stamps_give_times_that_start_at_zero_and_increase(stamps):
    file, live = FileClock(25), LiveClock()
    for times in ([file.time_of(stamp) for stamp in stamps], [live.time_of(stamp, 7.0, False) for stamp in stamps]):
        assert times[0] == 0
        assert all(earlier < later for earlier, later in pairwise(times))


@pytest.mark.parametrize(
    ("stamps", "times"),
    [
        ([5, 5.1, 5.1, 5.3], [0, 0.1, 0.125, 0.3]),
        ([5, 5.1, 0, 0.1, 0.5], [0, 0.1, 0.2, 0.3, 0.7]),
        ([5, math.nan, 5.2, 65], [0, 0.1, 0.2, 60]),
        ([0, 1, 1, 1, 1, 1, 1], [0, 1, 1.025, 1.05, 1.075, 1.175, 1.275]),
    ],
    ids=["repeat", "reset", "missing", "stopped"],
)
def test_file_clock(stamps, times):
    clock = FileClock(10)
    assert [clock.time_of(stamp) for stamp in stamps] == pytest.approx(times)


def test_live_clock_ignores_jitter_but_not_an_outage():
    clock = LiveClock()
    frames = [(50, 9, False), (50.1, 9.3, False), (50.2, 9.3, False), (50.3, 20.3, True), (999, 20.4, False)]
    assert [clock.time_of(*frame) for frame in frames] == pytest.approx([0, 0.1, 0.2, 11.2, 11.3])


def test_fps_times_only_sources_with_no_clock(tmp_path, caplog):
    for number in range(3):
        write_image(tmp_path / f"{number}.png", card(number))
    for path in (tmp_path, write_video(tmp_path / "bare.h264")):
        source = open_source(str(path), fps=4)
        assert (source.info.fps, read_all(source)[2].time) == (4, 0.5)
    assert not caplog.messages
    assert read_all(open_source(str(write_video(tmp_path / "a.mp4")), fps=4))[2].time == pytest.approx(0.2)
    assert "has its own clock" in caplog.text
