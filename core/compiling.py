"""Compiling on every core. numba uses one, so other processes fill its cache while this one imports.

This process takes kernels in the order in which they are declared, and the workers take them from the other end.
Whoever first creates a kernel's file in a shared folder compiles it. Importing this does not import numba.
"""

import atexit
import gc
import importlib
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .jit import Kernel

MAX_WORKERS = 3  # each takes about 300 MB
POLL_S = 0.05
_LIST = "list"  # the file that names the kernels which are needed now
_LATER = "--later"

_expected: list[str] | None = None
_later: list[str] = []
_crew: "_Crew | None" = None
_collected: "list[Kernel] | None" = None  # only in a worker
_known: "dict[int, Kernel]" = {}  # a worker's kernels, by the identity of their functions
_tell: Callable[[int, int], None] | None = None


def expect(*modules: str, later: tuple[str, ...] = ()) -> None:
    """Name the modules that are about to be imported. Only if a kernel then proves not to be cached do workers start.

    Once they have done those, they go on to the `later` ones for as long as this process lives.
    """
    global _expected
    _expected, _later[:] = list(modules), later


def progress() -> tuple[int, int] | None:
    """How many kernels are done, and of how many (0 until that is known). None unless some are being compiled."""
    crew = _crew
    done, total = crew.progress() if crew else (1, 1)
    return None if done == total > 0 else (done, total)


def on_progress(tell: Callable[[int, int], None]) -> None:
    """While workers are at it, call `tell(done, total)` on the importing thread after each kernel."""
    global _tell
    _tell = tell


def declare(kernel: "Kernel") -> None:
    """Make `kernel` ready, here or with help."""
    global _crew
    if _collected is not None:
        _collected.append(kernel)
        return
    if _expected is None or not kernel.can_be_shared or (not _crew and kernel.is_cached):
        kernel.make_ready()
        return
    if (_crew is None or not _crew.is_at_work()) and not kernel.is_cached:
        module = kernel.function.__module__
        with suppress(OSError):  # it can all be done here
            _crew = _Crew([module.rpartition(".")[0] or module, module, *_expected], _later)
    if crew := _crew:
        crew.board.share(kernel, crew.is_at_work)
        if _tell and kernel.name in crew.board.listed():
            _tell(*crew.progress())
    else:
        kernel.make_ready()


class _Board:
    """The folder through which processes share the work out."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def listed(self) -> list[str]:
        try:
            return (self.folder / _LIST).read_text().split()
        except OSError:
            return []

    def post(self, names: list[str]) -> None:
        draft = self.folder / f"{_LIST}.{os.getpid()}"
        draft.write_text(" ".join(names))
        with suppress(OSError):  # Windows refuses while another worker's copy is being read
            draft.replace(self.folder / _LIST)

    def is_done(self, name: str) -> bool:
        return (self.folder / f"{name}.done").exists()

    def claim(self, name: str) -> bool:
        try:
            (self.folder / name).touch(exist_ok=False)
        except OSError as error:
            return not isinstance(error, FileExistsError)
        return True

    def share(self, kernel: "Kernel", others_live: Callable[[], bool], *, claimed: bool = False) -> None:
        """Make `kernel` ready, waiting for whoever has already begun on it."""
        if not (claimed or self.claim(kernel.name)):
            while not self.is_done(kernel.name) and others_live():
                time.sleep(POLL_S)
        try:
            kernel.make_ready()
        finally:
            with suppress(OSError):
                (self.folder / f"{kernel.name}.done").touch()


class _Crew:
    """The workers. They end when the work does, or with this process."""

    def __init__(self, modules: list[str], later: list[str]) -> None:
        self.board = _Board(Path(tempfile.mkdtemp(prefix="foveate-compiling-")))
        self._workers: list[subprocess.Popen[bytes]] = []
        atexit.register(self._dismiss)
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        line = [sys.executable, "-P", "-c", f"from {__name__} import work; work()", str(self.board.folder)]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        quiet = subprocess.DEVNULL
        for _ in range(min(max(cores - 1, 1), MAX_WORKERS)):
            # On one core a worker only counts the kernels.
            arguments = [*line, str(int(cores > 1)), *modules, _LATER, *later]
            worker = subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, env=environment)
            self._workers.append(worker)

    def is_at_work(self) -> bool:
        """False once one has failed, since it may have left a claim behind."""
        codes = [worker.poll() for worker in self._workers]
        return None in codes and not any(codes)

    def progress(self) -> tuple[int, int]:
        names = self.board.listed()
        if not names and not self.is_at_work():
            return 1, 1
        return sum(map(self.board.is_done, names)), len(names)

    def _dismiss(self) -> None:
        for worker in self._workers:
            worker.kill()
            worker.communicate()
        shutil.rmtree(self.board.folder, ignore_errors=True)


def work() -> None:
    """A worker's whole life."""
    global _collected
    _end_with_parent()
    sys.modules.setdefault("scipy.linalg.cython_blas", None)  # type: ignore[arg-type]  # slow to import, and unused
    gc.disable()  # the process is short-lived, and collections take a tenth of its time
    folder, compiles, *names = sys.argv[1:]
    board, split = _Board(Path(folder)), names.index(_LATER)
    for modules in (names[:split], names[split + 1 :]):
        _collected = []
        for module in modules:
            importlib.import_module(module)
        _known.update((id(kernel.function), kernel) for kernel in _collected)
        if not board.listed():
            board.post([kernel.name for kernel in _collected])
        for kernel in reversed(_collected) if int(compiles) else ():
            if not board.is_done(kernel.name) and not (board.folder / kernel.name).exists():
                # A kernel is compiled against the declared signatures of those that it calls.
                for callee in _callees(kernel.function, set()):
                    board.share(callee, lambda: True)
                if board.claim(kernel.name):
                    board.share(kernel, lambda: True, claimed=True)
        # It stays until the others are done too, so that no more workers are started for them.
        while not all(map(board.is_done, board.listed())):
            time.sleep(POLL_S)
        if hasattr(os, "nice"):
            os.nice(10)


def _callees(function: Any, seen: set[int]) -> Iterator["Kernel"]:
    """The kernels that `function` calls, itself or through helpers, the innermost first."""
    names = list(_names_in(function.__code__))
    values = [function.__globals__.get(name) for name in names]
    modules = [value for value in values if isinstance(value, ModuleType)]
    for value in (*values, *(vars(module).get(name) for module in modules for name in names)):
        called = getattr(value, "py_func", None)
        if called is not None and id(called) not in seen:
            seen.add(id(called))
            yield from _callees(called, seen)
            if id(called) in _known:
                yield _known[id(called)]


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _end_with_parent() -> None:
    """Standard input closes however the parent ends."""

    def wait() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=wait, daemon=True).start()
