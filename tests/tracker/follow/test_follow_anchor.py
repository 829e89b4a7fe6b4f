"""Doubting the track, and taking it back."""

from foveate.core import Box, Window
from foveate.sensor.frame import Frame
from foveate.sensor.roi_sampler import sample
from foveate.tracker.follow.anchor import Anchor
from foveate.tracker.follow.appearance import Appearance
from foveate.tracker.follow.confidence import Judge, Trust
from foveate.tracker.follow.cues import Palette
from foveate.tracker.follow.grid import Grid
from support.chase import Chase


def test_the_anchor_claims_the_target_from_a_neighbour_that_the_filter_has_learnt():
    target, neighbour = Box(120, 100, 36, 36), Box(160, 100, 36, 36)
    picture = Chase(lambda time: target, cover=lambda time: neighbour).picture(0.0)
    tile = sample(Frame.from_array(picture, 0.0), Window(0, 0, 160, 120, 2), 255.0, True)
    appearance, judge = Appearance(Grid(target), tile, target, 255.0, Palette(tile, target, 255.0)), Judge()
    judge.begin(appearance.find(tile, target, None))
    anchor, astray = Anchor(appearance, judge, target), appearance.at(tile, neighbour, (0, 0))
    for _ in range(60):
        appearance.learn(astray, neighbour)
    assert appearance.at(tile, neighbour, (0, 0)).strength > 0.3
    assert anchor.claim(astray).box.iou(target) > 0.8
    assert anchor.claim(appearance.at(tile, target, (0, 0))) is None
    anchor.restore()
    assert appearance.at(tile, neighbour, (0, 0)).strength < 0.1


def test_a_poor_match_is_hidden_only_if_its_outline_is_vague_too_and_until_one_of_them_is_good():
    trust = Trust()
    hidden = []
    for sureness, trust.doubt in [(0.5, 2.0), (0.9, 5.0), (0.5, 5.0), (0.6, 3.0), (0.8, 5.0), (0.4, 4.0), (0.4, 2.0)]:
        hidden.append(trust.hides(sureness))
    assert hidden == [False, False, True, True, False, True, False]
