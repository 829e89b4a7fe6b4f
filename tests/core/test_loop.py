import numpy as np
import pytest

from foveate.core import Arm, Follow, InputError, Loop, NoFrameYet, Plan, Result, Window
from foveate.tracker import Pilot
from support.arrays import sampler

IMAGE = np.zeros((64, 64), np.uint8)


class Walker:
    """Moves its window one pixel a frame."""

    def start(self, limits):
        return Plan((Window(0, 0, 2, 2),))

    def step(self, readout):
        return Result((), (), Plan((Window(readout.frame, 0, 2, 2),)))


def test_the_plan_from_one_frame_applies_to_the_next():
    steps = list(Loop(sampler(IMAGE, IMAGE, IMAGE), Walker()))
    assert [(step.frame, step.readout.tiles[0].window.x) for step in steps] == [(1, 0), (2, 1), (3, 2)]


def test_it_ends_after_the_frames_asked_for_or_when_stopped():
    assert len(list(Loop(sampler(*[IMAGE] * 5), Walker(), frames=2))) == 2
    loop = Loop(sampler(*[IMAGE] * 5), Walker())
    assert [loop.stop() for _ in loop] == [None]


def test_an_outage_raises_offline_once_and_then_restored():
    waits = NoFrameYet(), NoFrameYet(offline=True), NoFrameYet(offline=True)
    steps = list(Loop(sampler(IMAGE, NoFrameYet(), IMAGE, *waits, IMAGE), Walker()))
    assert [(step.frame, step.offline, [event.type for event in step.events]) for step in steps] == [
        (1, False, []),
        (2, False, []),
        (2, True, ["offline"]),
        (3, False, ["restored"]),
    ]


def test_a_step_carries_the_commands_obeyed_before_it_and_no_refused_one():
    refusals = []
    loop = Loop(sampler(IMAGE, NoFrameYet(offline=True), IMAGE, IMAGE), Pilot(), on_refusal=refusals.append)
    steps = iter(loop)
    next(steps)
    loop.send(Follow(None))
    loop.send(Arm(False))
    assert [step.commands for step in steps] == [(), (Arm(False),), ()]
    assert len(refusals) == 1 and "needs a box" in str(refusals[0])


def test_a_plain_tracker_takes_no_commands():
    with pytest.raises(InputError, match="takes no commands"):
        Loop(sampler(IMAGE), Walker()).send(Arm(True))
