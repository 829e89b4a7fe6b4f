"""Reading and writing settings, and other TOML that users type."""

import codecs
import difflib
import os
import tempfile
import tomllib
from pathlib import Path
from typing import Any, TypeVar, get_args

import tomli_w
from pydantic import BaseModel, ValidationError

from .errors import FoveateError, InputError
from .settings import SETTINGS_VERSION, SensorSettings, Settings

MAX_BYTES = 1 << 20
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN_TYPES = {"tuple_type": "it should be a list in [ ]", "model_type": "it should be a table"}

M = TypeVar("M", bound=BaseModel)


def load_settings(path: str | os.PathLike[str]) -> Settings:
    """Read a settings file; InputError names the file and the key of anything wrong in it."""
    return _settings_in(read_toml(Path(path)), str(path))


def load_own_settings(path: Path) -> Settings:
    """Read the file that the window keeps for itself.

    Version 1 had one sensor and one set of areas for every source. They go to each source that the window
    remembers, which then behaves as it did, while a new source starts without them.
    """
    table = read_toml(path)
    settings = _settings_in(table, str(path))
    # Demos are not remembered, so a window that has been open and remembers nothing has shown only them.
    known = settings.window.recent or (("demo:intruder", "demo:beacon") if settings.window.geometry else ())
    if table.get("version") != 1 or not known:
        return settings
    bare = settings.watch.model_copy(update={"zones": (), "masks": ()})
    migrated = settings.model_copy(update={"sensor": SensorSettings(), "watch": bare})
    for source in known:
        migrated = migrated.with_source(source, settings.for_source(source))
    return migrated


def _settings_in(table: dict[str, Any], origin: str) -> Settings:
    version = table.get("version")
    if isinstance(version, int) and version > SETTINGS_VERSION:
        raise InputError(f"{origin} has settings version {version}, which needs a newer Foveate.")
    return validated(Settings, table, origin)


def save_settings(settings: Settings, path: str | os.PathLike[str]) -> None:
    """Write a settings file whole or not at all. Only its owner can read it, as it may hold passwords."""
    target = Path(path).resolve()
    text = tomli_w.dumps(settings.model_dump(mode="json", exclude_none=True))
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
            draft = Path(scratch, target.name)
            draft.touch(0o600)
            draft.write_text(text, encoding="utf-8")
            draft.replace(target)
    except OSError as error:
        raise FoveateError(f"Cannot write {path}: {error.strerror}.") from None


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a TOML file as any editor may have saved it."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is over 1 MB, too large for a TOML file of Foveate's.")
    try:
        return tomllib.loads(raw.decode(_encoding(raw)).replace("\r\n", "\n").replace("\r", "\n"))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}, is not UTF-8 or UTF-16 text: save the file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    except RecursionError:
        raise InputError(f"{path} is not valid TOML: it is nested too deeply.") from None


def validated(model: type[M], table: dict[str, Any], origin: str) -> M:
    """`table` as a `model`, or an InputError that names `origin` and the first wrong key, never its value."""
    try:
        return model.model_validate(table)
    except ValidationError as error:
        # A misspelt key also makes a required one missing; the misspelling is the cause.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in fault["loc"]).lstrip(".")
    if fault["type"] == "extra_forbidden":
        guesses = difflib.get_close_matches(str(fault["loc"][-1]), _all_keys(model), 1)
        hint = f" (did you mean '{_all_keys(model)[guesses[0]]}'?)" if guesses else ""
        raise InputError(f"{origin}: unknown setting '{key}'{hint}.")
    if fault["type"] == "missing":
        raise InputError(f"{origin}: '{key}' is missing.")
    reason = _PLAIN_TYPES.get(fault["type"], fault["msg"])
    reason = reason.removeprefix("Value error, ").replace("Input should", "it should").replace("Tuple", "the list")
    reason = reason.replace(" after validation", "")
    raise InputError(f"{origin}: '{key}' is wrong: {reason}." if key else f"{origin}: {reason}.")


def _encoding(raw: bytes) -> str:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    # TOML starts with an ASCII character, so a zero byte there is UTF-16 without its mark.
    if raw[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if raw[1:2] == b"\0" else "utf-8-sig"


def _all_keys(model: type[BaseModel], prefix: str = "") -> dict[str, str]:
    """Each key's name, at any level, with its full dotted path."""
    keys: dict[str, str] = {}
    for name, field in model.model_fields.items():
        keys[name] = prefix + name
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                keys = _all_keys(kind, f"{prefix}{name}.") | keys
    return keys
