import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foveate.core import Box

boxes = st.builds(Box, st.integers(0, 20), st.integers(0, 20), st.integers(1, 20), st.integers(1, 20))


def pixels(box):
    mask = np.zeros((40, 40), bool)
    mask[box.y : box.bottom, box.x : box.right] = True
    return mask


@given(boxes, boxes)
def test_overlap_agrees_with_counting_pixels(a, b):
    shared, either = (pixels(a) & pixels(b)).sum(), (pixels(a) | pixels(b)).sum()
    assert a.intersection(b).area == shared
    assert a.iou(b) == pytest.approx(shared / either)


@given(boxes)
def test_a_box_is_around_its_centre(box):
    assert Box.around(*box.centre, box.width, box.height) == box
