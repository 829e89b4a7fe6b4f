import pytest

from foveate.core import Arm, Box, Expose, Follow, InputError, Loop, Pin, Unpin, Watch, Window
from foveate.sensor import open_sensor
from foveate.tracker import Pilot


@pytest.fixture
def chip():
    with open_sensor("demo:intruder") as sensor:
        yield sensor


def pins(step):
    return {w.tag: (w.x, w.y, w.cols, w.rows, w.depth) for w in step.readout.plan.windows if w.role == "pinned"}


def test_a_pin_is_read_on_the_next_frame_made_legal_and_can_be_given_back(chip):
    loop = Loop(chip, Pilot())
    steps = iter(loop)
    next(steps)
    loop.send(Pin(4, Window(250, 10, 8, 8, 2)))
    step = next(steps)
    assert pins(step) == {4: (240, 10, 8, 8, 2)}
    assert step.readout.plan.windows[0].role == "survey"
    assert pins(next(steps)) == pins(step)
    loop.send(Unpin(4))
    assert pins(next(steps)) == {}


@pytest.mark.parametrize(
    "task", [Watch(), Follow(Box(66, 26, 32, 50)), Follow(None, "centroid"), Follow(None, "brightest")]
)
def test_every_tracker_survives_losing_all_its_windows(chip, task):
    refusals = []
    loop = Loop(chip, Pilot(task), on_refusal=refusals.append)
    steps = iter(loop)
    next(steps)
    for id in range(4):
        loop.send(Pin(id, Window(40 * id, 0, 8, 8)))
    assert [sorted(pins(next(steps))) for _ in range(5)] == [[0, 1, 2]] * 5
    assert len(refusals) == 1 and "no window left" in str(refusals[0])
    loop.send(Unpin(1))
    assert [sorted(pins(next(steps))) for _ in range(5)] == [[0, 2]] * 5


def test_its_orders_start_another_pilot_the_same_way(chip):
    pilot = Pilot()
    pilot.start(chip.limits)
    for command in (Pin(1, Window(0, 0, 4, 4)), Arm(False), Expose(0.005), Follow(Box(20, 20, 30, 30))):
        plan = pilot.obey(command)
    assert plan.exposure_s == 0.005
    assert Pilot(*pilot.orders()).start(chip.limits) == plan


@pytest.mark.parametrize("command", [Follow(Box(300, 0, 5, 5)), Follow(Box(0, 0, 0, 5)), Follow(None), Expose(0.0)])
def test_a_refused_command_changes_nothing(chip, command):
    pilot = Pilot()
    pilot.start(chip.limits)
    before = pilot.orders()
    with pytest.raises(InputError):
        pilot.obey(command)
    assert pilot.orders() == before
