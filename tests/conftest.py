import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

COMPILED = "sensor.block_mean core.recording.samples tracker.watch tracker.follow tracker.spot"
COMPILE = """
import importlib, sys
from foveate.core import compiling
compiling.expect(*sys.argv[1:])
for name in sys.argv[1:]:
    importlib.import_module(name)
"""


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Fill a cold cache once, on every core, or each of xdist's workers would compile all of it for itself."""
    if session.config.pluginmanager.has_plugin("dsession"):
        modules = [f"foveate.{name}" for name in COMPILED.split()]
        subprocess.run([sys.executable, "-c", COMPILE, *modules])  # the tests report whatever fails here


@pytest.fixture(autouse=True)
def own_folders(tmp_path_factory, monkeypatch):
    """No test reads or changes the history or the settings of whoever runs it."""
    folder = tmp_path_factory.mktemp("data")
    monkeypatch.setenv("FOVEATE_DATA", str(folder))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(folder / "config"))


@pytest.fixture(autouse=True)
def no_word_of_compiling(monkeypatch):
    """With a cold cache, the notice would land in whichever test's log came first."""
    monkeypatch.setattr("foveate.app.cli.tracking.show_in_terminal", lambda tell: None)


@pytest.fixture(scope="session")
def footage():
    folder = Path(__file__).resolve().parents[2] / "shared" / "footage"
    if not folder.is_dir():
        pytest.skip("the evaluation footage is not part of the repository, and ../shared/footage is absent")
    return folder


@pytest.fixture
def cli(capsys):
    """Run a command line in this process; returns (exit status, standard output, standard error)."""
    from foveate.app.cli import run

    def invoke(*arguments):
        status = run([str(argument) for argument in arguments])
        return (status, *capsys.readouterr())

    return invoke
