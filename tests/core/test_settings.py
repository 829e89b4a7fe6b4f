import codecs
import json
import sys
import tomllib
from pathlib import Path

import pytest

from foveate.core import InputError, Settings, load_settings, save_settings

FIXTURE = Path(__file__).parents[1] / "fixtures" / "settings-v1.toml"
VERSION_2 = FIXTURE.with_name("settings-v2.toml")
TEXT = FIXTURE.read_text("utf-8")
TRIANGLE = "points = [[0, 0], [1, 0], [1, 1]]"


def test_version_1_opens_whole():
    read = json.loads(load_settings(FIXTURE).model_dump_json(exclude_unset=True))
    assert read == tomllib.loads(TEXT) | {"version": 2}


def test_version_2_opens_whole():
    read = json.loads(load_settings(VERSION_2).model_dump_json(exclude_unset=True))
    assert read == tomllib.loads(VERSION_2.read_text("utf-8"))


@pytest.mark.parametrize("settings", [Settings(), load_settings(FIXTURE), load_settings(VERSION_2)])
def test_saved_settings_read_back_and_are_private(settings, tmp_path):
    path = tmp_path / "new" / "settings.toml"
    save_settings(settings, path)
    assert load_settings(path) == settings
    assert tomllib.loads(path.read_text("utf-8"))["version"] == 2
    assert list(path.parent.iterdir()) == [path]
    assert sys.platform == "win32" or path.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
    ],
)
def test_files_from_other_editors_read_the_same(tmp_path, newline, mark, encoding):
    path = tmp_path / "door.toml"
    path.write_bytes(mark + TEXT.replace("\n", newline).encode(encoding))
    assert load_settings(path) == load_settings(FIXTURE)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("[watch]\nsensitivty = 0.5", "unknown setting 'watch.sensitivty' (did you mean 'watch.sensitivity'?)"),
        ("dwell_s = 1", "did you mean 'watch.dwell_s'"),
        ("[watch]\nsensitivity = 2", "'watch.sensitivity'"),
        ("[watch]\nsensitivity = true", "'watch.sensitivity'"),
        ("[watch]\ndwell_s = nan", "'watch.dwell_s'"),
        ("[watch]\nmin_size = 0.5\nmax_size = 0.2", "min_size is larger than max_size"),
        (f"[[watch.zones]]\n{TRIANGLE}", "'watch.zones[1].name' is missing"),
        ("[[watch.zones]]\nname = 'a'\npoints = [[0, 0], [1, 1]]", "at least 3"),
        ("[[watch.zones]]\nname = 'a'\npoints = [[0, 0], [640, 0], [1, 1]]", "'watch.zones[1].points[2][1]'"),
        (f"[[watch.zones]]\nname = 'a'\n{TRIANGLE}\n" * 2, "two zones are named 'a'"),
        ("[alerts]\ncommand = 'say hello'", "'alerts.command' is wrong: it should be a list"),
        ("[alerts]\nwebhook = 'ftp://me:s3cret@host'", "'alerts.webhook'"),
        ("[alerts]\nwebhook = 'http://me:s3cret/x@host'", "'alerts.webhook'"),
        ("[alerts.mqtt]\nhost = 'a'\ntopic = 'door/#'", "'alerts.mqtt.topic'"),
        ("version = 3", "needs a newer Foveate"),
        ("[watch\n", "line 1"),
        ("# \udce9", "save the file as UTF-8"),
    ],
)
def test_a_wrong_setting_is_named_with_its_file(tmp_path, text, named):
    path = tmp_path / "door.toml"
    path.write_text(text, "utf-8", "surrogateescape")
    with pytest.raises(InputError) as refusal:
        load_settings(path)
    message = str(refusal.value)
    assert str(path) in message and named in message
    assert "\n" not in message and "s3cret" not in message


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"nowhere\.toml: No such file"):
        load_settings(tmp_path / "nowhere.toml")
