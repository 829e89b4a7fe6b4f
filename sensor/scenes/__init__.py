"""Generated scenes with known truth."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ..frame import Frame
from ..source import Scene

DEMOS = ("demo:intruder", "demo:beacon")
_DEFAULT_FPS = 30.0


def open_scene(name: str, seed: int = 0) -> Scene:
    """One of DEMOS. The same seed gives the same scene."""
    if name == "demo:intruder":
        from .yard import Yard

        return Yard(seed=seed)
    if name == "demo:beacon":
        from .beacon import Beacon

        return Beacon(seed=seed)
    raise InputError(f"There is no {name}; the demos are {' and '.join(DEMOS)}.")


@dataclass(frozen=True, slots=True)
class ScenePicture:
    """A scene at one moment, rendered only if someone looks."""

    scene: Scene
    time: float

    def rgb(self) -> NDArray[np.uint8]:
        return self.scene.rgb(self.time)


class SceneCamera:
    """A scene as an ordinary source of whole frames."""

    def __init__(self, scene: Scene, fps: float | None = None) -> None:
        self.info = scene.info
        self._scene = scene
        self._fps = fps or scene.info.fps or _DEFAULT_FPS
        self._count = 0

    def next_frame(self) -> Frame:
        time = self._count / self._fps
        self._count += 1
        return Frame.from_array(self._scene.rgb(time), time)

    def close(self) -> None:
        """A scene holds nothing open."""
