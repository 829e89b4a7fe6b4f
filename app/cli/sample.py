"""`foveate sample`."""

import io
import re
from pathlib import Path
from typing import Any

import click
import cv2
import numpy as np

from ...core.errors import EndOfSource, FoveateError, InputError, NoFrameYet
from ...core.protocols import Sensor
from ...core.readout import Samples
from ...core.window import Plan, Window
from ..safe_paths import Output, check_outputs
from .options import PATH, WINDOW, opening_options, overwrite_option, source_options
from .tracking import prepare_process, request_of

_EARLIER_SAMPLE = re.compile(rb"\x93NUMPY.{4}\{'descr': '<f4', 'fortran_order': False, 'shape': \(\d+, \d+\)", re.S)


@click.command("sample")
@click.argument("source")
@click.option("--window", type=WINDOW, required=True, help="Corner in pixels, size in super-pixels, and their side.")
@click.option("--out", type=PATH, required=True, metavar="FILE", help="A .npy (float32) or .png file.")
@source_options
@opening_options
@overwrite_option
def command(source: str, window: Window, out: Path, overwrite: bool, **options: Any) -> None:
    """Write one window of the first frame, as block means."""
    kind = out.suffix.lower()
    if kind not in (".npy", ".png"):
        raise InputError(f"--out must end in .npy or .png, which {out} does not.")
    check_outputs([Output(out, _EARLIER_SAMPLE if kind == ".npy" else None)], [source], overwrite=overwrite)
    prepare_process()
    with request_of(source, options).open() as sensor:
        white = (1 << sensor.info.bits) - 1  # a chip has a scale of its own
        means = _first_frame(sensor, window) * np.float32(white / sensor.limits.full_scale)
    try:
        out.write_bytes(_npy(means) if kind == ".npy" else _png(means, white))
    except OSError as error:
        raise FoveateError(f"Cannot write {out}: {error.strerror}.") from None


def _first_frame(sensor: Sensor, window: Window) -> Samples:
    while True:
        try:
            return sensor.read(Plan((window,))).tiles[0].grey
        except EndOfSource:
            raise InputError("The source has no frames.") from None
        except NoFrameYet as wait:
            if wait.offline:
                raise FoveateError("The source went offline before its first frame.") from None


def _npy(means: Samples) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, means)
    return buffer.getvalue()


def _png(means: Samples, white: int) -> bytes:
    word = np.uint8 if white <= 255 else np.uint16
    return cv2.imencode(".png", np.rint(means).clip(0, np.iinfo(word).max).astype(word))[1].tobytes()
