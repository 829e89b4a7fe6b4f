"""Telling the user why the first run is slow."""

from collections.abc import Callable
from typing import Any

NOTICE = "Compiling for this processor. This happens once and can take a minute."


def on_first_compile(tell: Callable[[str], None]) -> None:
    """Call `tell`, on the compiling thread, when numba first compiles instead of loading from its cache."""
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        told = False

        def on_start(self, _: Any) -> None:
            if not self.told:
                self.told = True
                tell(NOTICE)

        def on_end(self, _: Any) -> None:
            """Only the start matters."""

    event.register("numba:compile", Listener())
