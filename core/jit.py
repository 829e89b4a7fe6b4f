"""One way to compile hot loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(*signatures: Any, fastmath: bool = False) -> Callable[[F], F]:
    """Compile a function for these numba signatures on import, so that no loop ever waits for the compiler.

    Without signatures it is a helper, compiled into the kernels that call it. Keep helpers in their
    callers' file: numba's cache notices changes to that file only.
    """
    options = {"cache": bool(signatures), "nogil": True, "fastmath": fastmath, "error_model": "numpy"}
    decorate = numba.njit(list(signatures), **options) if signatures else numba.njit(**options)
    return cast(Callable[[F], F], decorate)


def inlined(function: F) -> F:
    """A helper pasted into its callers, so that constant arguments specialise its loops."""
    return cast(F, numba.njit(inline="always")(function))
