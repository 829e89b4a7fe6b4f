"""numba's cache of compiled code, made to survive damage and to clear up after itself."""

import logging
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching

log = logging.getLogger(__name__)
_ENTRY = re.compile(r".+_(?P<fingerprint>[0-9a-f]{8})-\d+\.py\d+\w*(\.\d+)?\.nb[ic](\.tmp\.\w+)?")


def cache_for(function: Callable[..., Any]) -> "MendingCache | None":
    """None if there is nowhere to keep one."""
    fingerprint = _fingerprint(Path(function.__code__.co_filename).parent)
    # numba watches only the kernel's own file, but it files the compiled code under this name.
    function.__qualname__ += f"_{fingerprint}"
    try:
        return MendingCache(function, fingerprint)
    except (RuntimeError, OSError):
        _warn_unkept()
        return None


class MendingCache(caching.FunctionCache):  # type: ignore[misc]
    """What cannot be loaded is compiled again, and what cannot be saved is still used."""

    def __init__(self, function: Callable[..., Any], fingerprint: str) -> None:
        super().__init__(function)
        self._fingerprint = fingerprint

    def holds(self, signatures: tuple[Any, ...], context: Any) -> bool:
        try:
            index = self._cache_file._load_index()
            return all(self._index_key(signature, context.codegen()) in index for signature in signatures)
        except Exception:  # unpickling a damaged file raises whatever it runs into
            return False

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # as above
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:  # a full disk, or a damaged index that could not be replaced
            _warn_unkept()
        # numba gives each folder of sources a place of its own. Somebody else's locator may share one.
        if type(self._impl.locator).__module__ == caching.__name__:
            _delete_stale(Path(self.cache_path), self._fingerprint)


@cache
def _fingerprint(folder: Path) -> str:
    return f"{zlib.crc32(b''.join(path.read_bytes() for path in sorted(folder.glob('*.py')))):08x}"


@cache
def _delete_stale(place: Path, fingerprint: str) -> None:
    with suppress(OSError):
        for path in place.iterdir():
            if (entry := _ENTRY.fullmatch(path.name)) and entry["fingerprint"] != fingerprint:
                path.unlink(missing_ok=True)


@cache
def _warn_unkept() -> None:
    log.warning("Compiled code cannot be saved, so every start is slow; set NUMBA_CACHE_DIR to a writable folder.")
