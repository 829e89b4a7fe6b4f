"""One thing that moves: where it is, how large, and how far it has earned belief."""

import ctypes
import math
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

Edges = tuple[float, float, float, float]  # left, top, right, bottom

SMALLEST = 3.0  # dots on a side


class Track(ctypes.Structure):
    """A row of a table that Python and kernels share. Lengths are in dots and times in seconds."""

    id: int
    slot: int  # its row, and the place of its look and patch
    x: float  # the centre of the box
    y: float
    width: float
    height: float
    vx: float
    vy: float

    confirmed: bool  # a target rather than a candidate
    lost: bool
    has_look: bool
    was_apart: bool  # has been clear of every other track, so it is no part of one
    frames: int  # in which it was found
    looks: int  # verdicts of fine windows

    born: float
    seen_at: float  # when it last showed itself
    covered_at: float  # when there was last anything, itself or another, where it should be
    moved_at: float
    read_at: float  # when it last had a fine window
    steady_s: float  # how long it has kept its shape
    apart_s: float
    cleft_s: float
    doubled_s: float  # how long it and an older target have moved as one

    # Where it began, was at the last pace and last came to rest.
    origin_x: float
    origin_y: float
    pace_x: float
    pace_y: float
    rest_x: float
    rest_y: float
    paced_at: float
    longest_pace: float

    # What this frame's fit was given and found. Shares run from 0 to 1.
    stray: float  # how far it may be from its prediction; 0 for no search
    examine: bool
    patch_x: float  # the box around which its patch was cut
    patch_y: float
    patch_width: float
    patch_height: float
    found_x: float  # where its look matches best
    found_y: float
    look_left: int  # the same as the spot in its patch at which the look starts
    look_top: int
    left: float  # the edges of its own evidence
    top: float
    right: float
    bottom: float
    blocked: int  # bits 1, 2, 4, 8: that edge touches another's evidence
    valley: float  # x of a cleft that may part two people; 0 for none
    seen: float  # share of its look that it shows
    likeness: float  # the same over what it has lately shown: near 1 for a thing that stays itself, however faint
    covered: float  # share of its look under anyone's evidence
    overlap: float  # share of its look under another's
    mass: float  # share of its box that it fills
    fine: float  # share of its box read by a fine window
    sharp_now: float
    ghost_now: float
    relit_now: float

    # Conclusions.
    touching: bool
    cut: bool  # by the edge of the field
    entered: bool  # it began there
    leaving: bool  # most of it has passed that edge
    full_area: float  # when last uncut
    whole: bool  # alone and in full view
    learning: float  # the share of its look that this frame replaces
    sharpness: float  # near 1 for an outline, near 0.3 for a blur
    ghost: float  # over 0.5 if the outline is in the background rather than in the picture
    relit: float  # near 1 if the background's texture shows through

    @property
    def edges(self) -> Edges:
        return self.padded(0.0)

    @property
    def size(self) -> float:
        return math.sqrt(self.width * self.height)

    @property
    def speed(self) -> float:
        return math.hypot(self.vx, self.vy)

    @property
    def progress(self) -> float:
        """How far it has come, less its longest pace: a thing that jumps or blinks makes none."""
        return math.hypot(self.pace_x - self.origin_x, self.pace_y - self.origin_y) - self.longest_pace

    def begin(self, id: int, edges: Edges, time: float) -> None:
        slot = self.slot
        ctypes.memset(ctypes.byref(self), 0, ctypes.sizeof(self))
        self.id, self.slot = id, slot
        self.born = self.seen_at = self.covered_at = self.moved_at = self.read_at = self.paced_at = time
        self.seen = self.covered = 1.0
        self.reshape(edges)

    def padded(self, margin: float) -> Edges:
        half_width, half_height = self.width / 2 + margin, self.height / 2 + margin
        return self.x - half_width, self.y - half_height, self.x + half_width, self.y + half_height

    def gap(self, other: "Track") -> float:
        """The distance between two boxes; negative if they overlap."""
        return max(
            abs(self.x - other.x) - (self.width + other.width) / 2,
            abs(self.y - other.y) - (self.height + other.height) / 2,
        )

    def reshape(self, edges: Edges) -> None:
        """Take a new box without counting it as movement."""
        left, top, right, bottom = edges
        self.carry((left + right) / 2 - self.x, (top + bottom) / 2 - self.y)
        self.width, self.height = max(right - left, SMALLEST), max(bottom - top, SMALLEST)
        self.has_look = False

    def carry(self, across: float, down: float) -> None:
        """Move together with its past, as when the camera moves."""
        self.x, self.y = self.x + across, self.y + down
        self.origin_x, self.origin_y = self.origin_x + across, self.origin_y + down
        self.pace_x, self.pace_y = self.pace_x + across, self.pace_y + down
        self.rest_x, self.rest_y = self.rest_x + across, self.rest_y + down


_C_TYPES: dict[type, Any] = {int: ctypes.c_int64, float: ctypes.c_double, bool: ctypes.c_bool}
Track._fields_ = [(name, _C_TYPES[kind]) for name, kind in Track.__annotations__.items()]
RECORD = np.dtype(Track)
TABLE, SLOTS = numba.from_dtype(RECORD)[::1], numba.int64[::1]  # for kernels' signatures

Table = Sequence[Track]  # as kernels see an array of RECORD
Slots = NDArray[np.int64]
