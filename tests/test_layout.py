"""The import table of docs/architecture.md, and the public API that every release keeps."""

import ast
import importlib
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
MAY_IMPORT = {
    "core": {"core"},
    "sensor": {"sensor", "core", "resources"},
    "tracker": {"tracker", "core"},
    "app": {"app", "core", "sensor", "tracker", "resources"},
    "resources": set(),
}
GUI = ROOT / "app" / "gui"
QT = ("PyQt6", "pyqtgraph")
MAY_USE_QT = (GUI / "views", GUI / "launch.py", GUI / "display.py")
PUBLIC = {
    "core": "AddTarget Arm Box Command Configure CorrectTarget DropTarget EndOfSource Event Expose Follow "
    "FoveateError IllegalPlan InputError Limits Loop "
    "Mask NoFrameYet Pin Plan Readout Result Sensor Settings Step Target Tile Tracker Unpin Watch WatchSettings "
    "Window Zone load_settings save_settings",
    "sensor": "OpenSensor open_sensor",
    "tracker": "Pilot",
}


def imports(folder):
    """(file, absolute module name, whether it was written relatively) for every import in a folder."""
    for path in sorted((ROOT / folder).rglob("*.py")):
        package = ("foveate", *path.relative_to(ROOT).parts[:-1])
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name, False) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = package[: len(package) - node.level + 1] if node.level else ()
                for alias in node.names:
                    yield path, ".".join(filter(None, (*base, node.module, alias.name))), bool(node.level)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_what_it_may(folder):
    for path, module, relative in imports(folder):
        top, *rest = module.split(".")
        if top == "foveate":
            assert relative, f"{path} should import {module} relatively"
            assert rest[0] in MAY_IMPORT[folder], f"{path} may not import {module}"
        if top in QT or module.startswith("foveate.app.gui.views"):
            assert any(path.is_relative_to(place) for place in MAY_USE_QT), f"{path} may not import Qt or the views"
        if module.startswith("foveate.app.gui"):
            assert path.is_relative_to(GUI) or path == ROOT / "app/cli/window.py", f"{path} may not import the window"


@pytest.mark.parametrize("package", PUBLIC)
def test_the_public_api_is_exactly_what_was_promised(package):
    module = importlib.import_module(f"foveate.{package}")
    assert sorted(module.__all__) == PUBLIC[package].split()
    assert all(hasattr(module, name) for name in module.__all__)
