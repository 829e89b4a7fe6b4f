import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_data_folder(tmp_path_factory, monkeypatch):
    """No test adds to the history of whoever runs it."""
    monkeypatch.setenv("FOVEATE_DATA", str(tmp_path_factory.mktemp("data")))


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
