"""From a chip's name to its data sheet: files, `extends`, options, and the mark on each figure."""

import difflib
import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ... import resources
from ...core.errors import InputError
from ...core.settings_file import read_toml, validated
from .sheet import SECTIONS, SHEET_VERSION, SINCE_VERSION, DataSheet

BASES = ("published", "fitted", "assumed")
_BUILT_IN = Path(resources.__file__).parent / "chips"
_SECTION_OF = {key: name for name, section in SECTIONS.items() for key in section.model_fields}
# TOML has no null, so this word takes an inherited limit away.
_NOTHING = "none"


class Figure(NamedTuple):
    """A value in a data sheet, and which of BASES it stands on."""

    value: Any
    basis: str = "assumed"
    note: str = ""


Figures = dict[tuple[str, str], Figure]  # by section and key


@dataclass(slots=True)
class Entry:
    """A data sheet as it was written, with whatever it extends filled in."""

    heading: dict[str, Any] = field(default_factory=dict)
    figures: Figures = field(default_factory=dict)
    options: dict[str, Figures] = field(default_factory=dict)
    origin: str = ""

    def sheet(self) -> DataSheet:
        table = dict(self.heading)
        for (section, key), figure in self.figures.items():
            table.setdefault(section, {})[key] = None if figure.value == _NOTHING else figure.value
        return validated(DataSheet, table, self.origin)

    def all_figures(self) -> Figures:
        """Every figure in force, defaults included, in the order of the sections."""
        sheet = self.sheet()
        return {
            (name, key): self.figures.get((name, key), Figure(value))
            for name in SECTIONS
            for key, value in getattr(sheet, name) or ()
        }


def chip_names() -> tuple[str, ...]:
    """The built-in chips."""
    return tuple(sorted(path.stem for path in _BUILT_IN.glob("*.toml")))


def load_sheet(name: str) -> DataSheet:
    """The data sheet that `name` stands for; InputError names anything wrong with it."""
    return look_up(name).sheet()


def look_up(name: str, folder: Path = Path(), children: tuple[Path, ...] = ()) -> Entry:
    """`name` is a built-in chip or a file in `folder`, then any +option or +key=value."""
    path, changes = _locate(name, folder)
    if path.resolve() in children:
        raise InputError(f"{path} extends itself.")
    entry = _read(path, children)
    for change in changes:
        entry.figures |= _change(entry, change)
    suffix = "".join(f"+{change}" for change in changes)
    if isinstance(entry.heading["name"], str):
        entry.heading["name"] += suffix
    entry.origin = (path.stem if path.parent == _BUILT_IN else str(path)) + suffix
    return entry


def _locate(name: str, folder: Path) -> tuple[Path, list[str]]:
    # A path may hold plus signs of its own, so changes are looked for only after its ending.
    file = re.fullmatch(r"(.*\.toml)((?:\+.*)?)", name, re.I | re.S)
    base, plus, rest = (file[1], file[2][:1], file[2][1:]) if file else name.partition("+")
    changes = re.split(r"(?<!\de)\+|\+(?!\d)", rest) if plus else []  # but not the plus in 1e+6
    if base.lower() in chip_names():
        return _BUILT_IN / f"{base.lower()}.toml", changes
    if file:
        return folder / base, changes
    raise InputError(f"There is no chip {base!r}; give a .toml data sheet or one of {', '.join(chip_names())}.")


def _read(path: Path, children: tuple[Path, ...]) -> Entry:
    table = read_toml(path)
    version = table.pop("version", None)
    if type(version) is int and version > SHEET_VERSION:
        raise InputError(f"{path} has data sheet version {version}, which needs a newer Foveate.")
    if type(version) is not int or version < 1:
        raise InputError(f"{path} is not a data sheet: it should begin with version = {SHEET_VERSION}.")
    parent = table.pop("extends", None)
    if not isinstance(parent, str | None):
        raise InputError(f"{path}: 'extends' should be a chip's name in quotes.")
    entry = Entry() if parent is None else look_up(parent, path.parent, (*children, path.resolve()))
    stated: list[str] = []
    for option, figures in _table(table.pop("options", {}), path, "options").items():
        where = f"options.{option}"
        entry.options[option] = {
            _place(key, f"{path}, {where}"): _figure(value, path, f"{where}.{key}")
            for key, value in _table(figures, path, where).items()
        }
        stated += figures
    for section in SECTIONS:
        for key, value in _table(table.pop(section, {}), path, section).items():
            entry.figures[section, key] = _figure(value, path, f"{section}.{key}")
            stated.append(key)
    for key in stated:
        if version < SINCE_VERSION.get(key, 1):
            raise InputError(f"{path} states '{key}', so it should begin with version = {SINCE_VERSION[key]}.")
    entry.heading |= {"name": path.stem, **table}
    return entry


def _table(value: Any, path: Path, key: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{path}: '{key}' is wrong: it should be a table.")
    return value


def _figure(value: Any, path: Path, key: str) -> Figure:
    if not isinstance(value, dict):
        return Figure(value)
    marks = [mark for mark in value if mark != "note"]
    if len(marks) != 1 or marks[0] not in BASES:
        raise InputError(f"{path}: '{key}' is wrong: it needs exactly one mark of {', '.join(BASES)}.")
    return Figure(value[marks[0]], marks[0], str(value.get("note", "")))


def _place(key: str, origin: str) -> tuple[str, str]:
    if key not in _SECTION_OF:
        guesses = difflib.get_close_matches(key, _SECTION_OF, 1)
        hint = f" (did you mean '{guesses[0]}'?)" if guesses else ""
        raise InputError(f"{origin}: unknown figure {key!r}{hint}.")
    return _SECTION_OF[key], key


def _change(entry: Entry, change: str) -> Figures:
    name = entry.heading["name"]
    key, equals, text = (part.strip() for part in change.partition("="))
    if not equals:
        if key not in entry.options:
            known = "".join(f"+{option}, " for option in entry.options)
            raise InputError(f"{name} has no option {key!r}; it takes {known}{'or ' if known else ''}+figure=value.")
        return entry.options[key]
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        value = text  # a word needs no quotes
    return {_place(key, str(name)): Figure(value)}
