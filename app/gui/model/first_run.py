"""Showing the source's picture while a first run waits for the compiler."""

import threading
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from ....core.commands import Follow
from ....core.errors import FoveateError, NoFrameYet
from ....core.protocols import Picture
from ....sensor.opening import PLAIN_SAMPLER
from ....sensor.source import Source
from ...compile_notice import expect, progress
from ...session import Request
from .notices import COMPILER

PREVIEW_FPS = 5  # of a demo: rendering it takes the interpreter from the compiler
POLL_S = 0.05


class Preview(NamedTuple):
    """`aspect` is the picture's true width over its height."""

    picture: Picture
    aspect: float


def previews(request: Request, stopped: Callable[[], bool]) -> Iterator[Preview]:
    """Load the kernels that `request` needs. While they have to be compiled, yield what the source shows.

    The source is closed again at the end, and any fault in it is left for the session to report.
    """
    task = request.task
    expect(task.method if isinstance(task, Follow) else "watch", recording=True, rest_later=True)
    COMPILER.listen()
    loader = threading.Thread(target=_load_kernels, args=(request,), name="foveate-loader", daemon=True)
    loader.start()

    def loading(wait_s: float) -> bool:
        loader.join(wait_s)
        return loader.is_alive() and not stopped()

    while loading(POLL_S) and not (COMPILER.notice or progress()):
        pass
    if loading(0) and _can_be_opened_twice(request):
        with suppress(FoveateError), closing(_open(request, lambda: loading(0))) as source:
            yield from _frames(source, loading)
    loader.join()


def _load_kernels(request: Request) -> None:
    on_chip = request.chip != PLAIN_SAMPLER and (request.chip or request.is_demo)
    tracker = "tracker.spot" if isinstance(request.task, Follow) else "tracker.watch"
    for module in (tracker, "sensor.chips.chip" if on_chip else "sensor.block_mean"):
        import_module(f"....{module}", __package__)


def _can_be_opened_twice(request: Request) -> bool:
    if request.is_path:
        with suppress(OSError, ValueError):
            return Path(request.source).is_file() or Path(request.source).is_dir()
        return False
    return request.is_demo or request.is_camera or "://" in request.source


def _open(request: Request, wanted: Callable[[], bool]) -> Source:
    from ....sensor.scenes import SceneCamera, open_scene
    from ....sensor.sources import Patience, open_source

    def give_up_if_late(_: bool) -> None:
        if not wanted():
            raise FoveateError("The preview is no longer needed.")

    if request.is_demo:
        return SceneCamera(open_scene(request.source, request.seed), PREVIEW_FPS)
    patience = Patience(on_wait=give_up_if_late)
    return open_source(
        request.source, size=request.size, channel=request.channel, insecure=request.insecure, patience=patience
    )


def _frames(source: Source, loading: Callable[[float], bool]) -> Iterator[Preview]:
    """A file stays on its first frame, from which tracking will start."""
    info = source.info
    while True:
        with suppress(NoFrameYet):
            yield Preview(source.next_frame(), info.width * info.pixel_aspect / info.height)
        if not (info.live or info.generated) or not loading(1 / PREVIEW_FPS):
            return
