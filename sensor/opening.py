"""From the names that users type to a sensor."""

import os
from contextlib import ExitStack

from ..core.errors import InputError
from .scenes import SceneCamera, open_scene
from .source import OpenSensor, Source

PLAIN_SAMPLER = "roi"
DEMO_CHIP = "jpl-foveal"


def open_sensor(
    source: str | int | os.PathLike[str],
    *,
    chip: str | None = None,
    fps: float | None = None,
    size: tuple[int, int] | None = None,
    seed: int = 0,
) -> OpenSensor:
    """Open a demo, a camera number, a video, a folder of images, a TIFF stack, a URL or a recording.

    `chip` is an emulated imager's name or data sheet, or "roi" for the plain sampler; demos default to
    jpl-foveal and everything else to "roi". `fps` is the rate asked of a camera or assumed for a source
    with no clock, `size` the (width, height) asked of a camera. `seed` sets a demo's scene and a chip's noise.
    """
    # Imports wait until they are needed: each costs start-up time, and some compile on first use.
    name = str(source) if isinstance(source, int) else os.fspath(source)
    frames: Source
    if name.lower().endswith(".mcap"):
        if chip not in (None, PLAIN_SAMPLER):
            raise InputError("A recording holds only what its own sensor read, so no chip can be put in front of it.")
        from .playback import Playback

        return Playback(name)
    if name.startswith("demo:"):
        scene = open_scene(name, seed)
        if chip != PLAIN_SAMPLER:
            from .chips import chip_on_scene

            return chip_on_scene(chip or DEMO_CHIP, scene, seed=seed)
        frames = SceneCamera(scene, fps)
    else:
        from .sources import open_source

        frames = open_source(name, fps=fps, size=size)
    with ExitStack() as on_failure:
        on_failure.callback(frames.close)
        sensor: OpenSensor
        if chip is None or chip == PLAIN_SAMPLER:
            from .roi_sampler import RoiSampler

            sensor = RoiSampler(frames)
        else:
            from .chips import chip_on_source

            sensor = chip_on_source(chip, frames, seed=seed)
        on_failure.pop_all()
    return sensor
