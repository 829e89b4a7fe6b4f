"""From the names that users type to a sensor."""

import os
from collections.abc import Callable
from contextlib import ExitStack

from ..core.errors import InputError
from .excerpt import Excerpt
from .place import Place
from .scenes import SceneCamera, open_scene
from .source import OpenSensor, Source
from .sources import Patience, open_source
from .sources.reel import FiniteSource, Reading

PLAIN_SAMPLER = "roi"
DEMO_CHIP = "jpl-foveal"


def open_sensor(
    source: str | int | os.PathLike[str],
    *,
    chip: str | None = None,
    fps: float | None = None,
    size: tuple[int, int] | None = None,
    seed: int = 0,
    channel: int | None = None,
    start: Place | int | str | None = None,
    end: Place | int | str | None = None,
    override_clock: bool = False,
    insecure: bool = False,
    wait: bool = False,
    on_wait: Callable[[bool], None] | None = None,
) -> OpenSensor:
    """Open a demo, a camera number, a video, a folder, a stack, a URL, "-" for standard input, or a recording.

    `chip` is an emulated imager's name or data sheet, or "roi" for the plain sampler; demos default to
    jpl-foveal and everything else to "roi". `fps` is the rate asked of a camera or assumed for a source
    with no clock, `size` the (width, height) asked of a camera. `seed` sets a demo's scene and a chip's noise.

    `channel` picks one of a hyperstack's, from 1. `start` and `end` are the first and last frame to read, as numbers
    or as text such as "4.5s". `override_clock` times a video by `fps` even though it has a clock of its own.
    `insecure` accepts any TLS certificate. With `wait`, a live source that is down is tried until it answers.
    Until there is a first frame, `on_wait` is called a few times a second with whether the source is offline; it
    may raise to give up.
    """
    # Imports wait until they are needed: each costs start-up time, and some compile on first use.
    name = str(source) if isinstance(source, int) else os.fspath(source)
    first, last = (None if place is None else Place.parse(place) for place in (start, end))
    reading = Reading(fps=fps, override_clock=override_clock, channel=channel)
    patience = Patience(wait=wait, on_wait=on_wait)
    with ExitStack() as on_failure:
        sensor = _open_without_frames(name, chip, reading, size, seed, patience)
        if sensor is None:
            frames: Source
            if name.startswith("demo:"):
                frames = SceneCamera(open_scene(name, seed), fps)
            else:
                frames = open_source(
                    name,
                    fps=fps,
                    size=size,
                    channel=channel,
                    override_clock=override_clock,
                    patience=patience,
                    insecure=insecure,
                )
            on_failure.callback(frames.close)
            sensor = _in_front_of(frames, chip, seed)
        else:
            on_failure.callback(sensor.close)
        if first or last:
            sensor = Excerpt(sensor, first, last)
        on_failure.pop_all()
    return sensor


def _open_without_frames(
    name: str, chip: str | None, reading: Reading, size: tuple[int, int] | None, seed: int, patience: Patience
) -> OpenSensor | None:
    """The sensors that have no source of whole frames behind them."""
    if name.lower().startswith("genicam:"):
        reading.check_plain(name)
        from .genicam import open_genicam

        return open_genicam(name, chip=chip, fps=reading.fps, size=size, seed=seed, patience=patience)
    if name.lower().endswith(".mcap"):
        reading.check_plain(name)
        if chip not in (None, PLAIN_SAMPLER):
            raise InputError("A recording holds only what its own sensor read, so no chip can be put in front of it.")
        from .playback import Playback

        return Playback(name)
    if name.startswith("demo:"):
        reading.check_plain(name)
        if chip != PLAIN_SAMPLER:
            from .chips import chip_on_scene

            return chip_on_scene(chip or DEMO_CHIP, open_scene(name, seed), seed=seed)
    return None


def _in_front_of(frames: Source, chip: str | None, seed: int) -> OpenSensor:
    sensor: OpenSensor
    if chip is None or chip == PLAIN_SAMPLER:
        from .roi_sampler import RoiSampler

        sensor = RoiSampler(frames)
    else:
        from .chips import chip_on_source

        sensor = chip_on_source(chip, frames, seed=seed)
    sensor.file = frames if isinstance(frames, FiniteSource) else None
    return sensor
