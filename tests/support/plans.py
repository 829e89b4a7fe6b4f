"""Hypothesis strategies for plans."""

import math

from hypothesis import strategies as st

from foveate.core import Plan, Window


@st.composite
def wishes(draw, limits):
    """Plans that take no notice of the rules. Their windows are tagged 0, 1, 2 and so on."""
    side = max(limits.width, limits.height)
    place, count, depth = st.integers(-9, side + 9), st.integers(-1, side // 3), st.integers(-1, 40)
    shapes = draw(st.lists(st.tuples(place, place, count, count, depth, st.none() | depth), max_size=5))
    groups = draw(st.lists(st.lists(st.integers(-9, side * side + 9), max_size=9).map(tuple), max_size=2))
    return Plan(
        tuple(Window(*shape, kernel_rows=tall, tag=tag) for tag, (*shape, tall) in enumerate(shapes)),
        exposure_s=draw(st.sampled_from([None, 0.02, 0.0, -1.0, math.inf, math.nan])),
        groups=tuple(groups),
    )
