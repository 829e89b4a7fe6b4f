"""Running the user's command for an alert: an argument list, details in the environment, no shell."""

import json
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from typing import Any

from ...core.errors import InputError
from .courier import Undelivered

_DETAILS = (
    *("id", "type", "source", "at", "frame", "time", "file", "file_time", "cause", "test"),
    *("visit", "track", "box", "zone", "label", "snapshot", "close_up"),
)


class Program:
    def __init__(self, arguments: Sequence[str], timeout_s: float) -> None:
        if any("\0" in argument for argument in arguments):
            raise InputError("The alert command holds a NUL character.")
        if shutil.which(arguments[0]) is None:
            raise InputError(f"The alert command {arguments[0]!r} was not found, or cannot be run.")
        self.name = f"the command {arguments[0]!r}"
        self._arguments = list(arguments)
        self._timeout_s = timeout_s

    def deliver(self, notice: dict[str, Any]) -> None:
        details = {f"FOVEATE_{key.upper()}": _as_text(notice.get(key, "")) for key in _DETAILS}
        try:
            # A process group of its own spares it from Ctrl-C, and lets a time-out end its children too.
            process = subprocess.Popen(
                self._arguments,
                env={**os.environ, **details, "FOVEATE_JSON": json.dumps(notice)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                start_new_session=True,
            )
        except OSError as error:
            raise Undelivered(f"it could not be started ({error.strerror})") from None
        try:
            status = process.wait(self._timeout_s)
        except subprocess.TimeoutExpired:
            if sys.platform == "win32":
                process.kill()
            else:
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            # It has probably done its work, such as sounding a siren, so it is not run again.
            raise Undelivered(f"it was stopped after {self._timeout_s:g} s", final=True) from None
        if status:
            raise Undelivered(f"it ended with status {status}")


def _as_text(value: object) -> str:
    return (",".join(map(str, value)) if isinstance(value, list) else str(value)).replace("\0", "")
