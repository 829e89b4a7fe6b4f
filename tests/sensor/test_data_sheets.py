import re
import shutil
from pathlib import Path

import pytest

from foveate.core import InputError, Limits, Window
from foveate.core.settings_file import read_toml
from foveate.sensor.chips import chip_names, load_sheet
from foveate.sensor.chips.catalogue import BASES, look_up
from foveate.sensor.chips.sheet import SECTIONS
from support.chip_figures import ROWS, rate

ROOT = Path(__file__).resolve().parents[2]
VERSION_1 = ROOT / "tests" / "fixtures" / "chip-v1.toml"
VERSION_2 = ROOT / "tests" / "fixtures" / "chip-v2.toml"
MANUAL = ROOT / "docs" / "chips.md"


def test_a_version_1_sheet_describes_a_new_chip():
    rules = {"depths": (1, 2, 4, 8), "max_windows": 2, "exclusive": (1, 2)}
    assert load_sheet(str(VERSION_1)).limits() == Limits(96, 64, name="pocket", full_scale=1023, **rules)
    assert 1e6 / rate(str(VERSION_1), Window(0, 0, 8, 5, 2)) == pytest.approx(10 + 5 * (2 * 2 + 8 * 0.25))
    assert 1e6 / rate(f"{VERSION_1}+slow+frame_us=1e+2", Window(0, 0, 8, 5, 2)) == pytest.approx(100 + 5 * (2 * 2 + 8))


def test_a_version_2_sheet_states_a_lag_and_any_sheet_can_be_given_one():
    assert load_sheet(str(VERSION_2)).limits() == Limits(96, 64, name="late", depths=(1, 2, 4), full_scale=4095, lag=2)
    assert load_sheet(f"{VERSION_2}+triggered").limits().lag == 0
    assert load_sheet(f"{VERSION_1}+lag=3").limits().lag == 3


@pytest.mark.parametrize("name", chip_names())
def test_every_built_in_figure_is_marked(name):
    table = read_toml(ROOT / "resources" / "chips" / f"{name}.toml")
    for section in [*(table[key] for key in SECTIONS if key in table), *table.get("options", {}).values()]:
        assert all(isinstance(figure, dict) and figure.keys() & set(BASES) for figure in section.values())
    assert all(load_sheet(f"{name}+{option}") != load_sheet(name) for option in table.get("options", ()))


def test_a_sheet_extends_another_and_its_changes_are_not_published(tmp_path):
    folder = tmp_path / "c++ [old]"
    folder.mkdir()
    (folder / "base.toml").write_text('version = 1\nextends = "jpl-foveal+cds=false"\n[array]\nmax_windows = "none"')
    (folder / "mine.TOML").write_text('version = 1\nextends = "base.toml"\n[timing]\nrow_us = { fitted = 3 }')
    entry = look_up(f"{folder / 'mine.TOML'}+bits=9")
    sheet = entry.sheet()
    assert (sheet.name, sheet.array.max_windows, sheet.pixel.cds, sheet.output.bits) == ("mine+bits=9", None, False, 9)
    marks = {key: figure.basis for (_, key), figure in entry.all_figures().items()}
    assert [marks[key] for key in ("width", "row_us", "cds", "hot_pixels")] == ["published", "fitted", *["assumed"] * 2]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_sheet_saved_on_windows_reads_the_same(tmp_path, encoding):
    path = tmp_path / "chip.toml"
    path.write_text(VERSION_1.read_text(), encoding, newline="\r\n")
    assert load_sheet(str(path)) == load_sheet(str(VERSION_1))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version = 1", "version = 3", "needs a newer Foveate"),
        ("version = 1", "", "should begin with version = 2"),
        ("frame_us = 10", "lag = 1", "states 'lag', so it should begin with version = 2"),
        ("pixel_us = 1\n", "lag = 1\n", "states 'lag', so it should begin with version = 2"),
        ("version = 1", 'version = 1\nextends = "chip.toml"', "extends itself"),
        ("version = 1", "version = 1\nextends = 3", "'extends' should be"),
        ("version = 1", "version = 1\nexposure = 3", "'exposure' is wrong: it should be a table"),
        ("read_noise_e", "read_noise", "did you mean 'pixel.read_noise_e'"),
        ("[pixel]", "[pixels]", "unknown setting 'pixels'"),
        ("fitted = 2.0", "guessed = 2.0", "'timing.row_us' is wrong: it needs exactly one mark"),
        ("fitted = 2.0", "fitted = nan", "'timing.row_us' is wrong"),
        ("bits = 10", "bits = 40", "'output.bits' is wrong"),
        ("bits = 10", "bits = 4\noffset = 64", "no room for signal"),
        ("width = { published = 96 }", "", "'array.width' is missing"),
        ("[1, 2, 4, 8]", "[1, 80]", "does not fit in 96x64"),
        ("[1, 2, 4, 8]", '"8..1"', "a span such as"),
        ("frame_us = 10", "dwell_s = 1", "free-running"),
        ("frame_us = 10", "ports = [[1], [1]]", "names a window twice"),
        ("pixel_us = 1\n", "pixel_ms = 1\n", "options.slow: unknown figure 'pixel_ms'"),
    ],
)
def test_a_faulty_sheet_is_refused_with_the_cause(tmp_path, old, new, cause):
    path = Path(shutil.copy(VERSION_1, tmp_path / "chip.toml"))
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=re.escape(cause)) as refusal:
        load_sheet(str(path))
    assert str(path) in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("jpl", "one of autoscale, imagav"),
        ("absent.toml", "Cannot read absent.toml"),
        ("rare-ccd+fast", "it takes +measured, +free-running"),
        ("wta+gian=2", "did you mean 'gain'"),
        ("wta+combine=skip", "can only average"),
        ("imagav+feedback_capacitor=64", "from 1 to 63"),
        ("imagav+pixel_us=0", "reading must take time"),
    ],
)
def test_a_faulty_name_is_refused_with_the_cause(name, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        load_sheet(name)


def test_each_key_belongs_to_one_section_and_is_in_the_manual():
    keys = [key for section in SECTIONS.values() for key in section.model_fields]
    assert len(keys) == len(set(keys))
    assert [key for key in keys if f"`{key}`" not in MANUAL.read_text("utf-8")] == []


def test_the_manual_has_every_reproduced_figure():
    manual = MANUAL.read_text("utf-8")
    assert [row for row in ROWS if f"| `{row.chip}` | {row.figure} | {row.published} |" not in manual] == []
