"""One way to compile hot loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from . import compiling
from .jit_cache import cache_for

F = TypeVar("F", bound=Callable[..., Any])


def kernel(*signatures: Any, fastmath: bool = False) -> Callable[[F], F]:
    """Compile a function for these numba signatures on import, so that no loop ever waits for the compiler.

    Without signatures it is a helper, compiled into the kernels that call it. Keep the helpers and constants of a
    kernel in its own folder: a change there, and only there, compiles it again. A `fastmath` kernel's helpers must be
    inlined, or its first run will round differently from the cached ones.
    """
    options = {"nogil": True, "fastmath": fastmath, "error_model": "numpy", "no_cfunc_wrapper": True}

    def decorate(function: F) -> F:
        dispatcher = numba.njit(**options)(function)
        if signatures and not numba.config.DISABLE_JIT:
            compiling.declare(Kernel(dispatcher, signatures))
        return cast(F, dispatcher)

    return decorate


def inlined(function: F) -> F:
    """A helper pasted into its callers, so that constant arguments specialise its loops."""
    return cast(F, numba.njit(inline="always")(function))


class Kernel:
    """A declared kernel, as a piece of work."""

    def __init__(self, dispatcher: Any, signatures: tuple[Any, ...]) -> None:
        self.function = function = dispatcher.py_func
        self.name = f"{function.__module__}.{function.__name__}"
        self._dispatcher, self._signatures = dispatcher, signatures
        self._cache = cache_for(function)
        self._ready = False
        if self._cache is not None:
            dispatcher._cache = self._cache

    @property
    def is_cached(self) -> bool:
        return self._cache is not None and self._cache.holds(self._signatures, self._dispatcher.targetctx)

    @property
    def can_be_shared(self) -> bool:
        """Whether what another process compiles can reach this one."""
        return self._cache is not None

    def make_ready(self) -> None:
        """Load it, or else compile it."""
        if not self._ready:
            for signature in self._signatures:
                self._dispatcher.compile(signature)
            self._dispatcher.disable_compile()
            self._ready = True
