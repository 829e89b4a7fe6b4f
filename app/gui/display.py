"""Whether a window can open. Qt aborts the process when it cannot, so this is found out first."""

import ctypes
import importlib
import os
import re
import sys
from pathlib import Path

# Debian and Ubuntu's names where they do not follow from the library's own.
_PACKAGES = {"libglib-2.0.so.0": "libglib2.0-0", "libgthread-2.0.so.0": "libglib2.0-0"}
_MISSING = re.compile(r"(lib[\w.+-]+?\.so[.\d]*): cannot open shared object file")
# What Qt's X11 plugin needs beyond a desktop's usual set. The loader names only the first one missing.
_X11_LIBRARIES = (
    "libEGL.so.1",
    "libxcb-cursor.so.0",
    "libxcb-icccm.so.4",
    "libxcb-keysyms.so.1",
    "libxcb-shape.so.0",
    "libxkbcommon-x11.so.0",
)


def obstacle() -> str | None:
    """Why no window can open, as whole sentences; None if one can."""
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    on_x11 = sys.platform not in ("win32", "darwin") and platform in ("", "xcb") and (platform or not _has_wayland())
    if on_x11:
        display = os.environ.get("DISPLAY")
        if not display:
            return "There is no display (DISPLAY is not set), so the window cannot open."
        if not _x_server_answers():
            return f"The display {display} does not answer, so the window cannot open."
    try:
        importlib.import_module("PyQt6.QtWidgets")
        if on_x11:
            _load_x11_plugin()
    except (ImportError, OSError) as error:
        return advice(str(error), [name for name in _X11_LIBRARIES if on_x11 and not _loads(name)])
    return None


def advice(error: str, also_missing: list[str]) -> str:
    """What to install, given the loader's message and other libraries known to be absent."""
    missing = list(dict.fromkeys([*_MISSING.findall(error), *also_missing]))
    if not missing:
        return f"Qt cannot be loaded, so the window cannot open: {error.rstrip('.')}."
    packages = " ".join(dict.fromkeys(map(_package, missing)))
    return f"The window needs {', '.join(missing)}; on Debian or Ubuntu, run `sudo apt install {packages}`."


def _package(library: str) -> str:
    stem, _, version = library.lower().partition(".so.")
    return _PACKAGES.get(library) or f"{stem}{'-' if stem[-1].isdigit() else ''}{version}"


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def _has_wayland() -> bool:
    name = os.environ.get("WAYLAND_DISPLAY")
    return name is not None and Path(os.environ.get("XDG_RUNTIME_DIR", ""), name).is_socket()


def _x_server_answers() -> bool:
    try:
        xcb = ctypes.CDLL("libxcb.so.1")
    except OSError:
        return True  # loading Qt's plugin then names the library
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    failed = xcb.xcb_connection_has_error(connection)
    xcb.xcb_disconnect(connection)
    return not failed


def _load_x11_plugin() -> None:
    from PyQt6.QtCore import QLibraryInfo

    plugin = Path(QLibraryInfo.path(QLibraryInfo.LibraryPath.PluginsPath), "platforms", "libqxcb.so")
    if plugin.exists():
        ctypes.CDLL(str(plugin))
