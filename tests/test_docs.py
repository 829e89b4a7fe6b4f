"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import click
import pytest

from foveate.app.cli import foveate
from foveate.core import Settings, load_settings
from foveate.core.settings_file import _all_keys

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def fenced(language):
    return [
        pytest.param(code, id=f"{page.name}-{number}")
        for page in PAGES
        for number, code in enumerate(
            re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M), 1
        )
    ]


@pytest.mark.parametrize("code", fenced("python"))
def test_python_examples_run_and_print_something(code, tmp_path):
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, timeout=280)
    assert done.returncode == 0, done.stderr
    assert done.stdout.strip()


@pytest.mark.parametrize("text", fenced("toml"))
def test_toml_examples_are_settings_or_data_sheets(text, tmp_path, cli):
    path = tmp_path / "example.toml"
    path.write_text(text, "utf-8")
    if tomllib.loads(text).keys() <= Settings.model_fields.keys():
        assert load_settings(path) != Settings()
    else:
        status, _, error = cli("chips", path)
        assert status == 0, error


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_command_lines_are_accepted(page):
    text = page.read_text("utf-8").replace("\\\n", " ")
    for block in re.findall(r"^```(?:sh|console|bash)\n(.*?)^```", text, re.S | re.M):
        for line in re.findall(r"^(?:\$ )?foveate( .*)?$", block, re.M):
            words = shlex.split(line, comments=True)
            command = foveate.get_command(
                None, words.pop(0) if words and words[0] in foveate.list_commands(None) else "window"
            )
            assert isinstance(command.make_context("foveate", words), click.Context)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), f"{page.name} links to {target}"
        if anchor:
            headings = re.findall(r"^#+ (.*)$", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_every_setting_is_documented():
    text = (ROOT / "docs" / "settings.md").read_text("utf-8")
    assert [key for key in _all_keys(Settings) if not re.search(rf"[`.\[]{key}[`\]]", text)] == []
