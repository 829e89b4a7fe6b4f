import numpy as np
import pytest

from foveate.core.winner_take_all import PUBLISHED, Winner


def field(background, **spots):
    volts = np.full((64, 64), background, np.float32)
    for col, row, value in spots.values():
        volts[row, col] = value
    return volts


@pytest.mark.parametrize("background", [0.0, 0.82, 1.54, 3.2])
def test_an_empty_field_has_no_object_however_bright(background):
    noise = np.random.default_rng(0).normal(0, 0.01, (64, 64)).astype(np.float32)
    assert PUBLISHED.find(field(background) + noise) is None


def test_a_step_that_is_ignored_in_the_dark_counts_on_a_bright_field():
    assert PUBLISHED.find(field(0.75, a=(5, 6, 1.25))) is None
    assert PUBLISHED.find(field(1.5, a=(5, 6, 2.0))) == Winner(5, 6, 2.0)


def test_each_row_is_judged_against_its_own_mean():
    volts = field(0.5, a=(9, 40, 2.0))
    volts[3] = 3.0
    assert PUBLISHED.find(volts) == Winner(9, 40, 2.0)
    assert PUBLISHED.row_winners(volts).tolist() == [9 if row == 40 else -1 for row in range(64)]


def test_ties_within_the_resolution_go_to_the_upper_left():
    tied = {"a": (30, 10, 2.5), "b": (31, 10, 2.51), "c": (2, 11, 2.52)}
    assert PUBLISHED.find(field(0.5, **tied)) == Winner(30, 10, 2.5)
    assert PUBLISHED.find(field(0.5, **tied, d=(60, 60, 2.625))) == Winner(60, 60, 2.625)


def test_scaling_changes_only_the_units_and_biasing_the_sensitivity():
    faint, bright = field(0.5, a=(1, 2, 1.0)), field(0.5, a=(1, 2, 2.0))
    assert PUBLISHED.scaled(100).find(100 * faint) is None
    assert PUBLISHED.scaled(100).find(100 * bright) == Winner(1, 2, 200)
    assert PUBLISHED.biased(0.3).find(faint) == Winner(1, 2, 1)


@pytest.mark.parametrize(("slots", "found"), [(1, [(7, 7)]), (5, [(7, 7), (1, 2)])])
def test_dark_frames_give_up_the_worst_pixels_first(slots, found):
    dark = field(0.0, a=(1, 2, 2.0), b=(7, 7, 3.0))
    assert PUBLISHED.bad_pixels(lambda: dark, slots) == found
    assert dark[7, 7] == 3
