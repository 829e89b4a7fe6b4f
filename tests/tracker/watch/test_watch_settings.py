"""Each thing that users set."""

import pytest

from foveate.core import Arm, Configure, Loop, Mask, WatchSettings, Zone
from foveate.sensor.roi_sampler import RoiSampler
from foveate.tracker import Pilot
from support.stage import BLUE, Stage, crossing, events, watch

LEFT, RIGHT = ((0, 0), (0.5, 0), (0.5, 1), (0, 1)), ((0.5, 0), (1, 0), (1, 1), (0.5, 1))
VISITOR = crossing(start=0.5, seconds=4)  # passes the middle at 2.5 s


def alerts(*actors, **settings):
    return events(watch(Stage(actors or (VISITOR,), seconds=5), WatchSettings(**settings)), "intruder")


def steered(commands, *orders):
    """The alerts of a run in which a command is sent after each of some frames."""
    loop, steps = Loop(RoiSampler(Stage((VISITOR,), seconds=4.5)), Pilot(*orders)), []
    for step in loop:
        steps.append(step)
        if step.frame in commands:
            loop.send(commands[step.frame])
    return events(steps, "intruder")


def test_a_zone_names_the_alert_and_holds_it_until_entered():
    (alert,) = alerts(zones=(Zone(name="door {0}", points=RIGHT),))
    assert alert.zone == "door {0}"
    assert alert.time == pytest.approx(2.5, abs=0.25)


def test_one_visitor_through_two_zones_alerts_once():
    assert [a.zone for a in alerts(zones=(Zone(name="b", points=RIGHT), Zone(name="a", points=LEFT)))] == ["a"]


def test_a_visitor_outside_every_zone_is_tracked_but_raises_nothing():
    roof = Zone(name="roof", points=((0, 0), (1, 0), (0.5, 0.3)))
    steps = watch(Stage((VISITOR,), seconds=7), WatchSettings(zones=(roof,)))
    assert any(target.held for step in steps for target in step.targets)
    assert events(steps) == []


def test_nothing_is_looked_for_under_a_mask():
    steps = watch(Stage((VISITOR,), seconds=4), WatchSettings(masks=(Mask(points=LEFT),)))
    assert not any(step.targets for step in steps[:22])
    assert [event.time > 2.5 for event in events(steps)] == [True]


@pytest.mark.parametrize(
    ("settings", "count"), [({"min_size": 0.3}, 0), ({"max_size": 0.18}, 0), ({"min_size": 0.2, "max_size": 0.3}, 1)]
)
def test_sizes(settings, count):
    assert len(alerts(**settings)) == count


def test_sensitivity_decides_whether_a_faint_visitor_is_seen():
    def haze(picture, time):
        left = max(round(40 * time) - 40, 0)
        picture[90:140, left : max(round(40 * time) - 20, 0)] = (142, 140, 137)
        return picture

    dull, keen = (watch(Stage(effects=(haze,), seconds=4), WatchSettings(sensitivity=level)) for level in (0, 1))
    assert (len(events(dull)), len(events(keen))) == (0, 1)
    assert len(alerts(sensitivity=0)) == 1


def test_dwell_delays_the_alert_and_spares_those_who_pass():
    (prompt,), (delayed,) = alerts(), alerts(dwell_s=2)
    assert delayed.time - prompt.time == pytest.approx(2, abs=0.11)
    assert alerts(dwell_s=2.5, zones=(Zone(name="left", points=LEFT),)) == []


def test_the_arming_delay_holds_back_the_alert_for_someone_who_stays():
    assert [alert.time for alert in alerts(arming_delay_s=3)] == pytest.approx([3])
    assert alerts(arming_delay_s=4.8) == []


def test_the_cool_down_spaces_alerts():
    second = crossing(start=1, seconds=4, y=0.5, leftward=True, coat=BLUE)
    first, later = alerts(VISITOR, second, cooldown_s=2)
    assert later.time - first.time == pytest.approx(2, abs=0.11)
    assert len(alerts(VISITOR, second, cooldown_s=30)) == 1


def test_disarmed_it_raises_nothing_and_arming_starts_the_delay():
    assert steered({}, Arm(False)) == []
    (alert,) = steered({20: Arm(True), 25: Arm(True)}, Arm(False), Configure(WatchSettings(arming_delay_s=1)))
    assert alert.time == pytest.approx(3, abs=0.11)


def test_new_settings_forget_nothing():
    assert steered({10: Configure(WatchSettings()), 25: Configure(WatchSettings(sensitivity=0.6))}) == steered({})
