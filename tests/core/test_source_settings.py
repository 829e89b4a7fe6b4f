import os
from pathlib import Path

import pytest

from foveate.core import InputError, Mask, Settings, WatchSettings, Zone, load_settings, save_settings
from foveate.core.settings import SensorSettings
from foveate.core.settings_file import load_own_settings

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "settings-v1.toml"
TRIANGLE = ((0, 0), (1, 0), (1, 1))
DOOR = "rtsp://me:s3cret@door.example/live?token=t0ken"
EDITED = Settings(
    sensor=SensorSettings(chip="wta", exposure_s=0.005),
    watch=WatchSettings(dwell_s=2, zones=[Zone(name="porch", points=TRIANGLE)], masks=[Mask(points=TRIANGLE)]),
)


def own_parts(settings):
    return settings.sensor, settings.watch.zones, settings.watch.masks


def test_areas_and_sensor_stay_with_their_source_and_the_rest_is_shared():
    settings = Settings().with_source(DOOR, EDITED)
    assert settings.for_source(DOOR) == EDITED
    assert settings.for_source("0").watch == WatchSettings(dwell_s=2)
    assert settings.for_source("0").sensor == SensorSettings()
    assert settings.has_source(DOOR) and not settings.has_source("0")
    assert settings.without_source(DOOR) == Settings(watch=WatchSettings(dwell_s=2))
    assert len({settings, Settings()}) == 2


def test_a_source_can_do_without_the_general_areas_and_chip(tmp_path):
    save_settings(EDITED.with_source("0", Settings()), tmp_path / "a.toml")
    settings = load_settings(tmp_path / "a.toml")
    assert own_parts(settings.for_source("0")) == own_parts(Settings())
    assert own_parts(settings.for_source("1")) == own_parts(EDITED)


@pytest.mark.parametrize(
    ("typed", "again"),
    [
        (DOOR, "rtsp://other:p@ss/word@door.example/live?token=new"),
        (DOOR, "rtsp://door.example/live?token=***"),
        ("clip.mp4", "./sub/../clip.mp4"),
        (os.fsdecode(b"caf\xe9.mp4"),) * 2,
    ],
)
def test_a_source_is_found_however_it_is_typed_and_no_password_is_kept(tmp_path, typed, again):
    path = tmp_path / "a.toml"
    save_settings(Settings().with_source(typed, EDITED), path)
    assert load_settings(path).for_source(again) == EDITED
    assert "s3cret" not in path.read_text() and "t0ken" not in path.read_text()


def test_a_source_named_twice_is_refused_without_its_password(tmp_path):
    path = tmp_path / "a.toml"
    path.write_text(f"[[sources]]\nsource = '{DOOR}'\n" * 2)
    with pytest.raises(InputError, match="two sources are named 'rtsp://door") as refusal:
        load_settings(path)
    assert "s3cret" not in str(refusal.value)


@pytest.mark.parametrize(
    ("recent", "known"),
    [('["0", "rtsp://***@door.example/live?token=***"]', ("0", DOOR)), ("[]", ("demo:intruder", "demo:beacon"))],
)
def test_the_windows_version_1_file_loses_nothing_and_spares_new_sources(tmp_path, recent, known):
    path = tmp_path / "settings.toml"
    path.write_text(VERSION_1.read_text("utf-8").replace('["demo:beacon"]', recent), "utf-8")
    before, migrated = load_settings(path), load_own_settings(path)
    for source in known:
        assert migrated.for_source(source).model_copy(update={"sources": ()}) == before
    assert own_parts(migrated.for_source("new.mp4")) == own_parts(Settings())
    save_settings(migrated, path)
    assert load_own_settings(path) == migrated


def test_a_version_1_config_still_applies_to_any_source():
    settings = load_settings(VERSION_1)
    assert settings.for_source("new.mp4") == settings and settings.watch.zones
