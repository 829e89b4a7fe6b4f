"""One way to compile hot loops."""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(*signatures: Any, fastmath: bool = False) -> Callable[[F], F]:
    """Compile a function for these numba signatures on import, so that no loop ever waits for the compiler.

    Without signatures it is a helper, compiled into the kernels that call it. Keep the helpers and constants of a
    kernel in its own folder: a change there, and only there, compiles it again. A `fastmath` kernel's helpers must be
    inlined, or its first run will round differently from the cached ones.
    """
    options = {"nogil": True, "fastmath": fastmath, "error_model": "numpy"}

    def decorate(function: F) -> F:
        if not signatures:
            return cast(F, numba.njit(**options)(function))
        # numba watches only the kernel's own file, but it files the compiled code under this name.
        function.__qualname__ += f"_{_fingerprint(Path(function.__code__.co_filename).parent):08x}"
        return cast(F, numba.njit(list(signatures), cache=True, **options)(function))

    return decorate


@cache
def _fingerprint(folder: Path) -> int:
    return zlib.crc32(b"".join(path.read_bytes() for path in sorted(folder.glob("*.py"))))


def inlined(function: F) -> F:
    """A helper pasted into its callers, so that constant arguments specialise its loops."""
    return cast(F, numba.njit(inline="always")(function))
