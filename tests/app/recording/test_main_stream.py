"""Against two real RTSP servers, which show the same count at the same moment."""

import time
from contextlib import ExitStack, closing

import av
import pytest

from foveate.app.recording import MainStream, context_path, main_stream, open_clip
from foveate.app.recording.context import video_files
from foveate.app.recording.visits import VisitRecorder, VisitRules
from foveate.core import InputError
from foveate.sensor import open_sensor
from support.clips import SIZE, cards
from support.live import DEADLINE_S
from support.recordings import Orders, number_on, visited
from support.stream_servers import RTSP_PACKAGES, Server, has_rtsp_server, write_loop

pytestmark = pytest.mark.skipif(not has_rtsp_server(), reason=f"GStreamer's RTSP server is absent ({RTSP_PACKAGES})")

FPS, LARGE = 25, (288, 192)
LATE_FRAMES = 5  # a camera's large stream takes longer to encode and send


@pytest.fixture(scope="module")
def loops(tmp_path_factory):
    root, large = tmp_path_factory.mktemp("loops"), cards(256, LARGE)
    late = large[-LATE_FRAMES:] + large[:-LATE_FRAMES]
    return write_loop(root / "small", "rtsp", cards(256), FPS), write_loop(root / "large", "rtsp", late, FPS)


class Door:
    """A camera with two streams, and a visit that begins at the first step and never ends."""

    def __init__(self, stack, loops, folder):
        self.small, self.large = (stack.enter_context(Server("rtsp", loop, FPS)) for loop in loops)
        self.main = stack.enter_context(closing(MainStream(self.large.url(login="me:secret"))))
        self.sensor = stack.enter_context(open_sensor(self.small.url()))
        self.visits = None
        self._steps = visited(self.sensor, 1, 10**9)
        self.run_until(lambda _: self.main.working)
        self.visits = VisitRecorder(folder, self.sensor, Orders(), VisitRules(1, 1), main_stream=self.main)
        stack.callback(self.visits.close)
        self._steps = visited(self.sensor, 1, 10**9)

    def run_until(self, condition):
        deadline = time.monotonic() + DEADLINE_S
        for step in self._steps:
            if self.visits:
                self.visits.write(step)
            if condition(step):
                return step
            assert time.monotonic() < deadline

    def run_for(self, seconds):
        end = self.run_until(lambda step: not step.offline).time + seconds
        return self.run_until(lambda step: step.time >= end)

    def picture_size(self):
        return self.main.picture(self.sensor.picture()).rgb().shape[1::-1]

    def clip(self):
        """The path of the first file, and the size of each file's pictures, all of which must decode."""
        self.visits.close()
        video, sizes = context_path(self.visits.path), []
        for path in video_files(video):
            with av.open(str(path)) as file:
                frames = list(file.decode(video=0))
            assert frames and not any(frame.is_corrupt for frame in frames) and b"secret" not in path.read_bytes()
            sizes.append((frames[0].width, frames[0].height))
        return video, sizes


@pytest.fixture
def door(loops, tmp_path, monkeypatch):
    monkeypatch.setattr(main_stream, "SILENCE_S", 0.8)
    with ExitStack() as stack:
        yield Door(stack, loops, tmp_path)


def test_pictures_and_clips_are_large_and_only_pictures_are_decoded(door, monkeypatch):
    from foveate.sensor import packets

    decodings, pictures_of = [], packets.pictures_of
    monkeypatch.setattr(packets, "pictures_of", lambda run: decodings.append(run) or pictures_of(run))
    door.run_until(lambda step: door.main.picture(door.sensor.picture()) and step.time > 1)
    assert not decodings

    def shows_the_same_moment(_):
        small = door.sensor.picture()
        large = door.main.picture(small).rgb()
        return large.shape[1::-1] == LARGE and number_on(large) == number_on(small.rgb())

    door.run_until(shows_the_same_moment)  # at once, unless the machine is too busy to serve both in time
    assert decodings and LARGE in door.clip()[1]


def test_the_small_stream_stands_in_while_the_large_one_is_dead(door, caplog):
    door.run_for(0.3)
    door.large.kill()
    step = door.run_until(lambda _: not door.main.working)
    number = number_on(door.sensor.picture().rgb())
    assert door.picture_size() == SIZE
    door.large.start()
    door.run_until(lambda _: door.main.working and door.picture_size() == LARGE)
    door.run_for(0.2)
    video, sizes = door.clip()
    assert LARGE in sizes[sizes.index(SIZE) :] and "Reconnecting" in caplog.text and "secret" not in caplog.text
    with closing(open_clip(video)) as clip:
        assert clip.size == LARGE and number_on(clip.rgb_at(step.time)) == number


def test_the_clip_goes_on_when_the_small_stream_comes_back(door):
    door.run_for(0.3)
    door.small.kill()
    gone = door.run_until(lambda step: step.offline)
    door.small.start()
    back = door.run_until(lambda step: not step.offline)
    door.run_until(lambda _: door.picture_size() == LARGE)
    door.run_for(0.3)
    with closing(open_clip(door.clip()[0])) as clip:
        assert clip.size == LARGE and clip.start < gone.time < back.time < clip.end
        assert clip.rgb_at((gone.time + back.time) / 2) is not None


def test_a_main_stream_may_be_down_at_the_start_but_must_be_a_url(loops):
    with Server("rtsp", loops[1], FPS) as server:
        url = server.url()
    with closing(MainStream(url)) as main:
        assert main.picture("small") == "small" and not main.working
    with pytest.raises(InputError, match="URL"):
        MainStream("door.mp4")
