"""The mouse tools, with no Qt and no threads."""

import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from foveate.app.gui.model.areas import Areas
from foveate.app.gui.tools.areas import AreaTool
from foveate.app.gui.tools.follow import FollowTool
from foveate.app.gui.tools.viewport import MAX_ZOOM, Pointer, Viewport
from foveate.app.gui.tools.windows import KEY_DEPTHS, Pins, WindowTool
from foveate.core import Box, InputError, Limits, Pin, Plan, Target, Unpin, WatchSettings, Window
from foveate.tracker import Pilot
from support.gui import click, drag

CHIP = Limits(256, 256, name="chip", depths=KEY_DEPTHS, max_windows=3, aligned=(1,), exclusive=(2, 3))
SURVEY = Window(0, 0, 32, 32, 8, role="survey")
TRACK = Window(200, 40, 10, 20, 2, role="track", tag=7)


@pytest.fixture
def sent():
    return []


@pytest.fixture
def tool(sent):
    tool = WindowTool(Pins(CHIP, sent.append))
    tool.pins.plan, tool.shown = Plan((SURVEY, TRACK)), (SURVEY, TRACK)
    return tool


def test_the_models_import_no_qt():
    code = "import sys, foveate.app.cli.window, foveate.app.gui.model.summary; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "foveate.app.gui.model.workbench" in modules
    assert not {"PyQt6", "numba"} & set(modules), "numba would load or compile kernels before the window is up"


def test_a_drag_draws_a_window_in_any_direction(tool, sent):
    drag(tool, (90, 70), (50, 40))
    assert sent[-1] == Pin(1, Window(50, 40, 40, 30, role="pinned", tag=1))
    assert tool.remark == ""


def test_a_shaky_click_draws_nothing(tool, sent):
    drag(tool, (50, 50), (51, 51))
    assert sent == []


@pytest.mark.parametrize(
    ("start", "end", "box"),
    [
        ((70, 55), (80, 75), (60, 60, 40, 30)),
        ((90, 70), (100, 90), (50, 40, 50, 50)),
        ((50, 55), (30, 0), (30, 40, 60, 30)),
        ((50, 40), (200, 200), (89, 69, 1, 1)),
        ((90, 55), (400, 55), (50, 40, 206, 30)),
    ],
    ids=["move", "corner", "side", "through the far corner", "out of the field"],
)
def test_moving_and_resizing(tool, start, end, box):
    drag(tool, (50, 40), (90, 70))
    drag(tool, start, end)
    assert [window.box for window in tool.pins.placed().values()] == [box]


def test_going_coarse_and_back_restores_the_size(tool):
    drag(tool, (50, 40), (90, 70))
    assert tool.wheel(Pointer(60, 50), -9)
    assert (tool.selected.depth, tool.selected.cols) == (32, 1)
    tool.set_depth(1)
    assert tool.selected.box == (50, 40, 40, 30)


def test_the_wheel_leaves_the_survey_alone(tool, sent):
    assert not tool.wheel(Pointer(10, 10), 1)
    assert sent == []


def test_an_overlap_snaps_and_names_the_rule(tool):
    drag(tool, (50, 40), (90, 70))
    drag(tool, (80, 50), (120, 60), fresh=True)
    first, second = tool.pins.placed().values()
    assert second.x == first.box.right
    assert "overlap" in tool.remark


def test_a_window_goes_from_the_tracker_to_the_user_and_back(tool, sent):
    click(tool, 205, 50)
    tool.delete()
    assert sent == []
    assert "tracker" in tool.remark
    tool.hand_over()
    assert (sent[0].window.box, sent[0].window.depth) == (TRACK.box, 2)
    tool.hand_over()
    assert sent[1:] == [Unpin(1)]


def test_the_user_is_told_when_no_window_is_left(tool):
    for x in (0, 40, 80):
        drag(tool, (x, 100), (x + 20, 120))
    drag(tool, (120, 100), (140, 120))
    assert "delete one first" in tool.remark
    assert len(tool.pins.placed()) == 3


_POINT = st.tuples(st.floats(-40, 300), st.floats(-40, 300))


@given(st.lists(st.tuples(_POINT, _POINT, st.sampled_from([*KEY_DEPTHS, 3, 0])), max_size=8))
def test_the_outlines_are_what_the_pilot_plans(gestures):
    pilot = Pilot()

    def send(command):
        pins.plan = pilot.obey(command)

    pins = Pins(CHIP, send)
    pins.plan, tool = pilot.start(CHIP), WindowTool(pins)
    for start, end, depth in gestures:
        drag(tool, start, end)
        tool.set_depth(depth) if depth else tool.delete()
        CHIP.check(pins.plan)
        assert list(pins.placed().values()) == [window for window in pins.plan.windows if window.role == "pinned"]


def test_following_takes_a_box_a_target_or_the_place_clicked(sent):
    tool = FollowTool(CHIP, sent.append)
    tool.see((Target(1, Box(100, 100, 10, 30)),))
    drag(tool, (250, 20), (300, 60))
    click(tool, 104, 120)
    click(tool, 50, 50)
    assert sent == [(250, 20, 6, 40), (100, 100, 10, 30), Box.around(50, 50, 18, 18)]
    click(tool, -50, -50)
    assert len(sent) == 3
    assert "outside" in tool.remark


@pytest.fixture
def areas(sent):
    return Areas(WatchSettings(), lambda zones, masks: sent.append(WatchSettings(zones=zones, masks=masks)))


@pytest.fixture
def zones(areas):
    return AreaTool("zone", areas, Limits(200, 100))


def test_a_zone_is_drawn_reshaped_moved_and_deleted(zones, sent):
    drag(zones, (20, 10), (100, 50))
    assert sent[-1].zones[0].points == ((0.1, 0.1), (0.5, 0.1), (0.5, 0.5), (0.1, 0.5))
    drag(zones, (100, 50), (120, 300))
    assert sent[-1].zones[0].points[2] == (0.6, 1.0)
    drag(zones, (50, 30), (0, 90))
    assert sent[-1].zones[0].points == ((0.0, 0.1), (0.4, 0.1), (0.5, 1.0), (0.0, 0.5)), "it stops at the edges"
    zones.double_click(Pointer(40, 11, 3, 3))
    assert sent[-1].zones[0].points[1] == (0.2, 0.11)
    zones.double_click(Pointer(40, 11, 3, 3))
    assert len(sent[-1].zones[0].points) == 4
    zones.delete()
    assert sent[-1].zones == ()


def test_an_outline_is_clicked_out_and_closed_on_its_first_corner(areas, sent):
    masks = AreaTool("mask", areas, Limits(100, 100))
    for corner in ((10, 10), (50, 10), (90, 90)):
        click(masks, *corner)
    masks.delete()
    click(masks, 30, 60)
    assert sent == []
    click(masks, 11, 11)
    assert sent[-1].masks[0].points == ((0.1, 0.1), (0.5, 0.1), (0.3, 0.6))


def test_a_flat_outline_is_refused_and_escape_undoes_a_drag(zones, areas, sent):
    drag(zones, (20, 10), (100, 10))
    assert sent == []
    assert "three corners" in zones.remark
    drag(zones, (20, 10), (100, 50))
    before = list(areas.items)
    zones.press(Pointer(50, 30))
    zones.move(Pointer(80, 60))
    assert areas.items != before
    zones.cancel()
    assert areas.items == before


def test_names_stay_unique(zones, areas):
    drag(zones, (0, 0), (20, 20))
    drag(zones, (50, 50), (90, 90))
    for name in ("Zone 1", "  "):
        with pytest.raises(InputError):
            areas.rename(1, name)
    assert [area.name for area in areas.items] == ["Zone 1", "Zone 2"]


@given(st.lists(st.tuples(st.floats(0, 400), st.floats(0, 300), st.floats(0.1, 10), st.floats(-999, 999)), max_size=6))
def test_the_picture_cannot_be_lost_and_the_pointer_maps_back(moves):
    view, pane = Viewport(), Box(10, 20, 400, 300)
    for x, y, factor, shift in moves:
        view.zoom_about(view.mapping(pane, CHIP, 16 / 9), x, y, factor)
        view.pan(view.mapping(pane, CHIP, 16 / 9), shift, -shift)
        mapping = view.mapping(pane, CHIP, 16 / 9)
        assert 1 <= view.zoom <= MAX_ZOOM
        assert mapping.visible.area >= 400 * 225 - 1e-3
        back = mapping.pointer(*mapping.point(30, 200), 8)
        assert (back.x, back.y) == pytest.approx((30, 200))


def test_zooming_holds_the_point_under_the_pointer():
    view, pane = Viewport(), Box(0, 0, 256, 256)
    view.zoom_about(view.mapping(pane, CHIP, 1), 64, 200, 4)
    assert view.mapping(pane, CHIP, 1).point(64, 200) == pytest.approx((64, 200))
