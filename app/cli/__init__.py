"""The `foveate` command."""

import gc
import importlib
import logging
import os
import sys
import threading
from collections.abc import Sequence
from typing import NoReturn

import click

# Each is the `command` of the module of that name, imported only when it is used.
COMMANDS = ("watch", "follow", "sample", "replay", "chips", "experiment", "cameras")
WINDOW = "window"
INTERRUPTED = 130
START_S = 3.0


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [WINDOW, *COMMANDS]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        command: click.Command = importlib.import_module(f".{cmd_name}", __name__).command
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not args or args[0] not in (WINDOW, *COMMANDS, "-h", "--help", "--version"):
            args = [WINDOW, *args]
        return super().parse_args(ctx, args)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="foveate", message="foveate %(version)s")
def foveate() -> None:
    """Track what moves from a few windows of samples.

    With no command, `foveate [SOURCE | RECORDING]` opens the window; with no source, the demo.

    A SOURCE is demo:intruder, demo:beacon, a camera number, genicam:ADDRESS, a video, a folder of videos or images,
    a TIFF, FITS or SER stack, a URL, or - for standard input.
    """


def run(arguments: Sequence[str]) -> int:
    """Run a command line and return its exit status. An expected error is printed as one sentence."""
    from ...core.errors import FoveateError, InputError

    try:
        return int(foveate.main(list(arguments), "foveate", standalone_mode=False) or 0)
    except click.ClickException as error:
        return _fail(error.format_message(), 2)
    except FoveateError as error:
        return _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except click.Abort:
        return INTERRUPTED


def main() -> NoReturn:
    # The work is many small operations; idle BLAS threads would only burn CPU.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _hurry_the_start()
    logging.basicConfig(format="foveate: %(message)s", handlers=[_StandardError()])
    sys.exit(run(sys.argv[1:]))


def _hurry_the_start() -> None:
    """These save a fifth of the time to the first frame."""
    # Wherever SciPy is installed numba imports its BLAS, which no kernel uses.
    sys.modules.setdefault("scipy.linalg.cython_blas", None)  # type: ignore[arg-type]
    # Imports leave no garbage for a full collection to find.
    young, middle, old = gc.get_threshold()
    gc.set_threshold(young, middle, 1_000_000)

    def settle() -> None:
        gc.freeze()  # or each full collection stalls the loop for 70 ms, walking through numba
        gc.set_threshold(young, middle, old)

    restore = threading.Timer(START_S, settle)
    restore.daemon = True
    restore.start()


class _StandardError(logging.Handler):
    """Looks up sys.stderr for each message, so that warnings appear above a progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr)


def _fail(message: str, status: int) -> int:
    from ...core.redact import redact

    click.echo(f"foveate: {redact(message)}", err=True)
    return status
