"""Cameras that lose their picture, freeze, move, or lose packets."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from foveate.core import Mask, WatchSettings
from support import nuisances
from support.stage import Stage, crossing, events, watch

CLOCK = Mask(points=((0, 0), (0.7, 0), (0.7, 0.12), (0, 0.12)))


def outline(steps):
    return [(event.type, event.cause) for event in events(steps)]


def noise(picture, time):
    return picture + 3 * np.random.default_rng(round(time * 1000)).standard_normal(picture.shape, np.float32)


def black(picture, time):
    return picture * (time < 2)


def card(picture, time):
    if time < 2:
        return picture
    return cv2.putText(np.full(picture.shape, (0, 0, 180), np.uint8), "NO VIDEO", (60, 100), 0, 0.8, (255,) * 3, 2)


@pytest.mark.parametrize("masks", [(), (CLOCK,)], ids=["unmasked", "masked"])
@pytest.mark.parametrize("loss", [black, card])
def test_a_lost_picture_is_blind_whatever_is_written_on_it(loss, masks):
    steps = watch(Stage(effects=(loss, nuisances.clock()), seconds=4), WatchSettings(masks=masks))
    assert outline(steps) == [("blind", "blank")]
    assert events(steps)[0].time == pytest.approx(3, abs=0.15)


@pytest.mark.parametrize("overlay", [(), (nuisances.clock(),)], ids=["plain", "with a running clock"])
def test_a_frozen_picture_is_reported_until_it_lives_again(overlay):
    def freeze(picture, time):
        return noise(picture, 4 if 4 <= time < 12 else time)

    steps = watch(Stage(effects=(freeze, *overlay), seconds=15, fps=5))
    assert outline(steps) == [("blind", "frozen"), ("restored", None)]
    frozen, restored = events(steps)
    assert 8.5 < frozen.time < 11 and 12 <= restored.time < 13


def test_a_still_scene_without_noise_is_not_frozen():
    stage = Stage((crossing(start=1, seconds=3),), (nuisances.fade(0.3),), seconds=40, fps=5, size=(128, 96))
    assert [event.type for event in events(watch(stage))] == ["intruder", "left"]


def test_a_moving_camera_is_reported_and_raises_no_alert():
    def pan(picture, time):
        return np.roll(picture, round(60 * min(time, 2)), 1)

    steps = watch(Stage(scenery=(pan,), seconds=9))
    assert outline(steps) == [("blind", "moving"), ("restored", None)]


class Lossy(Stage):
    """From `since` on, its frames are flagged as damaged, and whoever passes is smeared along the ground."""

    since = 0.0
    smear = None

    def next_frame(self):
        frame = super().next_frame()
        if frame.time < self.since:
            return frame
        luma = frame.luma.copy()
        self.smear = luma[115:135].copy() if self.smear is None else np.minimum(self.smear, luma[115:135])
        luma[115:135] = self.smear
        return replace(frame, luma=luma, damaged=True)


@pytest.mark.parametrize("since", [0.5, 3], ids=["before the visitor", "during the visit"])
def test_a_visitor_on_a_lossy_link_alerts_once(since):
    stage = Lossy((crossing(start=1, seconds=6),), seconds=9)
    stage.since = since
    (alert,) = events(watch(stage), "intruder")
    assert alert.time < 4
