"""The watcher's stages, each by itself."""

import numpy as np
import pytest

from foveate.core import Box
from foveate.tracker.watch.appearance import View
from foveate.tracker.watch.association import Association
from foveate.tracker.watch.background import Background
from foveate.tracker.watch.cells import TARGET
from foveate.tracker.watch.foreground import Foreground
from foveate.tracker.watch.grid import Grid
from foveate.tracker.watch.track import Track
from foveate.tracker.watch.visitors import Visitors

GRID, STEP_S = Grid(1, 64, 48), 0.1


def scene(*boxes, gain=1.0):
    picture = np.zeros((3, GRID.rows, GRID.cols), np.float32)
    picture[0] = gain * np.random.default_rng(0).uniform(0.45, 0.55, picture.shape[1:])
    for x, y, width, height in boxes:
        picture[0, y : y + height, x : x + width] = 0.1
    return picture


def after(*pictures):
    background = Background(GRID)
    for picture in pictures:
        background.compare(picture, STEP_S)
        background.learn(STEP_S)
    return background


def test_the_background_sees_a_figure_and_not_the_light():
    background = after(*[scene()] * 20, scene((10, 10, 5, 15), gain=0.85))
    assert (background.score[10:25, 10:15] > 1).all()
    assert np.count_nonzero(background.score > 1) == 5 * 15


def test_a_ghost_is_healed_before_a_thing_put_down_is_learned():
    ghost = after(*[scene((10, 10, 5, 15))] * 20, *[scene()] * 3)
    parcel = after(*[scene()] * 20, *[scene((10, 10, 5, 15))] * 3)
    assert not (ghost.score > 1).any() and (parcel.score > 1).any()


@pytest.mark.parametrize(("hold", "seen"), [(0, False), (TARGET, True)])
def test_only_what_is_held_stays_foreground(hold, seen):
    background = after(*[scene()] * 20)
    background.held[10:25, 10:15] = hold
    for _ in range(30):
        background.compare(scene((10, 10, 5, 15)), STEP_S)
        background.learn(STEP_S)
    assert (background.score > 1).any() == seen


def test_a_cleft_is_found_between_two_heads_and_not_in_one_block():
    bodies, heads = (10, 15, 16, 20), ((12, 10, 4, 5), (20, 10, 4, 5))
    two, one = (Foreground(after(*[scene()] * 20, scene(*parts))) for parts in ((bodies, *heads), [(10, 10, 16, 25)]))
    assert two.cleft(Box(10, 10, 16, 25)) == pytest.approx(18, abs=2)
    assert one.cleft(Box(10, 10, 16, 25)) is None


def test_association_makes_one_track_of_two_pieces_that_move_together():
    background, association = after(*[scene()] * 20), Association(GRID)
    for frame in range(12):
        background.compare(scene((5 + frame, 10, 7, 8), (5 + frame, 21, 7, 9)), STEP_S)
        association.update(View(Foreground(background), {}), frame * STEP_S, STEP_S)
    (track,) = (track for track in association.tracks if track.area > 20)
    assert track.box.iou(Box(16, 10, 7, 20)) > 0.85
    assert track.vx == pytest.approx(10, abs=1.5)


@pytest.mark.parametrize(
    ("box", "area", "vx", "same"),
    [(Box(34, 20, 4, 10), 30, 3, True), (Box(34, 20, 4, 10), 30, -3, False), (Box(30, 20, 20, 10), 180, 3, False)],
    ids=["goes on", "comes the other way", "far larger"],
)
def test_who_may_be_a_lost_visitor(box, area, vx, same):
    visitors, walker = Visitors(GRID), Track(-1, Box(28, 20, 4, 10), 0, 0, 30, 0.3, vx=3)
    visitors.admit(walker, 0)
    visitors.observe(walker, 0, 1)
    visitors.lose(walker)
    assert (visitors.former(Track(-2, box, 3, 3, area, 0.3, vx=vx), box, (), 3) is walker) == same
