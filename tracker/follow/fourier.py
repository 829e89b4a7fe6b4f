"""A 1,024-point transform of many planes at once.

A grid of any shape with at most that many cells is laid out row after row, and correlated as one long signal:
a shift of (dx, dy) is a shift of dy x columns + dx. Two real planes travel as one complex plane. Every stage
of the transform is the same long loop (Pease's form), which vectorises; frequencies come out in digit-reversed
order, which pointwise work does not mind.
"""

import numpy as np

from ...core.jit import kernel
from ...core.readout import Samples

POINTS = 1024
_STAGES = 5  # of radix 4
_QUARTER = POINTS // 4


def _twiddles() -> Samples:
    """(stage, 6 x quarter): cosines and sines for a butterfly's second, third and fourth outputs."""
    index = np.arange(_QUARTER)
    angles = [-2 * np.pi * (index >> 2 * stage << 2 * stage) / POINTS for stage in range(_STAGES)]
    table = [[part(leg * angle) for leg in (1, 2, 3) for part in (np.cos, np.sin)] for angle in angles]
    return np.array(table, np.float32).reshape(_STAGES, -1)


_TWIDDLES = _twiddles()
_FREQUENCY = np.arange(POINTS).reshape((4,) * _STAGES).T.ravel()
OPPOSITE = _FREQUENCY[-_FREQUENCY % POINTS].astype(np.uint32)  # where each frequency's negative is


@kernel()
def _forward_stage(source: Samples, twiddles: Samples, out: Samples) -> None:
    q, n = _QUARTER, POINTS
    for i in range(q):
        ar, ai = source[i] + source[i + 2 * q], source[n + i] + source[n + i + 2 * q]
        br, bi = source[i] - source[i + 2 * q], source[n + i] - source[n + i + 2 * q]
        cr, ci = source[i + q] + source[i + 3 * q], source[n + i + q] + source[n + i + 3 * q]
        dr, di = source[i + q] - source[i + 3 * q], source[n + i + q] - source[n + i + 3 * q]
        out[4 * i] = ar + cr
        out[4 * i + 1] = (br + di) * twiddles[i] - (bi - dr) * twiddles[q + i]
        out[4 * i + 2] = (ar - cr) * twiddles[2 * q + i] - (ai - ci) * twiddles[3 * q + i]
        out[4 * i + 3] = (br - di) * twiddles[4 * q + i] - (bi + dr) * twiddles[5 * q + i]
        out[n + 4 * i] = ai + ci
        out[n + 4 * i + 1] = (br + di) * twiddles[q + i] + (bi - dr) * twiddles[i]
        out[n + 4 * i + 2] = (ar - cr) * twiddles[3 * q + i] + (ai - ci) * twiddles[2 * q + i]
        out[n + 4 * i + 3] = (br - di) * twiddles[5 * q + i] + (bi + dr) * twiddles[4 * q + i]


@kernel()
def _inverse_stage(source: Samples, twiddles: Samples, out: Samples) -> None:
    q, n, quarter = _QUARTER, POINTS, np.float32(0.25)
    for i in range(q):
        ar, ai = source[4 * i], source[n + 4 * i]
        real, imaginary = source[4 * i + 1], source[n + 4 * i + 1]
        br, bi = real * twiddles[i] + imaginary * twiddles[q + i], imaginary * twiddles[i] - real * twiddles[q + i]
        real, imaginary = source[4 * i + 2], source[n + 4 * i + 2]
        cr = real * twiddles[2 * q + i] + imaginary * twiddles[3 * q + i]
        ci = imaginary * twiddles[2 * q + i] - real * twiddles[3 * q + i]
        real, imaginary = source[4 * i + 3], source[n + 4 * i + 3]
        dr = real * twiddles[4 * q + i] + imaginary * twiddles[5 * q + i]
        di = imaginary * twiddles[4 * q + i] - real * twiddles[5 * q + i]
        out[i] = quarter * ((ar + cr) + (br + dr))
        out[i + q] = quarter * ((ar - cr) - (bi - di))
        out[i + 2 * q] = quarter * ((ar + cr) - (br + dr))
        out[i + 3 * q] = quarter * ((ar - cr) + (bi - di))
        out[n + i] = quarter * ((ai + ci) + (bi + di))
        out[n + i + q] = quarter * ((ai - ci) + (br - dr))
        out[n + i + 2 * q] = quarter * ((ai + ci) - (bi + di))
        out[n + i + 3 * q] = quarter * ((ai - ci) - (br - dr))


@kernel("void(f4[:, ::1], f4[:, ::1], f4[:, ::1], b1)")
def _transform(planes: Samples, twiddles: Samples, out: Samples, backwards: bool) -> None:
    one, two = np.empty(2 * POINTS, np.float32), np.empty(2 * POINTS, np.float32)
    for pair in range(len(planes)):
        source = planes[pair]
        for stage in range(_STAGES):
            result = out[pair] if stage == _STAGES - 1 else one
            if backwards:
                _inverse_stage(source, twiddles[_STAGES - 1 - stage], result)
            else:
                _forward_stage(source, twiddles[stage], result)
            source, one, two = one, two, one


def forward(planes: Samples, out: Samples) -> None:
    """Transform (pairs, 2 x POINTS), each row a real part and then an imaginary one. `out` may be `planes`."""
    _transform(planes, _TWIDDLES, out, False)


def inverse(spectra: Samples, out: Samples) -> None:
    """Undo `forward`. `out` may be `spectra`."""
    _transform(spectra, _TWIDDLES, out, True)
