"""The settings in force, and the file in which they outlive the window."""

import os
from pathlib import Path
from typing import Any, Literal

import platformdirs

from ....core.errors import InputError
from ....core.redact import redact
from ....core.settings import Settings, source_key
from ....core.settings_file import load_own_settings, load_settings, save_settings, validated
from ...session import Request

MOST_RECENT = 8
Part = Literal["sensor", "watch", "recognise", "follow", "alerts", "history", "window"]


def settings_path() -> Path:
    return platformdirs.user_config_path("foveate", appauthor=False) / "settings.toml"


class Logins:
    """Stream passwords, held while the window is open and never written."""

    def __init__(self) -> None:
        self._typed: dict[str, str] = {}

    def set_aside(self, address: str) -> str:
        """The address without its secrets."""
        bare = source_key(address) if "://" in address else address
        self._typed[bare] = address
        return bare

    def restore(self, bare: str, source: str) -> str:
        """A camera's two streams share a login, so one that was not typed is taken from `source` on the same host."""
        address = self._typed.get(bare, bare)
        scheme, _, rest = address.partition("://")
        login, at, place = source.partition("://")[2].rpartition("@")
        same_place = source.startswith(f"{scheme}://") and rest.split("/")[0] == place.split("/")[0]
        return f"{scheme}://{login}@{rest}" if at and same_place and "@" not in rest else address


class Preferences:
    """Foveate's own file is kept up to date. A `config` file of the user's is written only by `save_as`.

    `settings` are those in force on the present `source`; its sensor, zones and masks are changed for it alone.
    If the own file cannot be read, `problem` says why, and the file is left as it is.
    """

    def __init__(self, own: Path, config: Path | None = None) -> None:
        self.problem = ""
        self.config: Path | None = None
        self.source: str | None = None
        self.recordings = platformdirs.user_videos_path() / "Foveate"
        self._own = own
        self._stored = Settings()
        try:
            if os.path.lexists(own):
                self._stored = load_own_settings(own)
        except InputError as error:
            self.problem = f"{error} Until it is mended, the defaults apply and changes are not kept."
        self._saved = self._stored
        self._take(self._stored)
        if config is not None:
            self.load(config)

    @property
    def unsaved(self) -> bool:
        """Whether there are changes that the `config` file lacks."""
        return self.config is not None and self._whole != _with_window(self._saved, self._whole)

    @property
    def source_has_own(self) -> bool:
        return self.source is not None and self._whole.has_source(self.source)

    def of(self, source: str) -> Settings:
        return self._whole.for_source(source)

    def turn_to(self, source: str | None) -> None:
        self.source = source
        self._take(self._whole)

    def reset_source(self) -> None:
        if self.source is not None:
            self._take(self._whole.without_source(self.source))

    def load(self, config: Path) -> None:
        """Use the user's file for everything but the window's own layout."""
        is_own = config.resolve() == self._own.resolve()
        loaded = load_own_settings(config) if is_own else load_settings(config)
        self._saved, self.config = loaded, None if is_own else config
        self._take(_with_window(loaded, self._whole))

    def change(self, part: Part, **values: Any) -> None:
        """Set some keys of one table; InputError, and no change, if they are not valid."""
        section = getattr(self.settings, part)
        changed = validated(type(section), dict(section) | values, "That setting is refused")
        edited = self.settings.model_copy(update={part: changed})
        self._take(edited if self.source is None else self._whole.with_source(self.source, edited))

    def remember(self, request: Request) -> None:
        """Put a source at the head of the recent list, without its password."""
        if request.is_demo:
            return
        name = str(Path(request.source).absolute()) if request.is_path else redact(request.source)
        if name.isprintable():  # a file name that is not valid Unicode cannot be written as TOML
            others = [other for other in self.settings.window.recent if other != name]
            self.change("window", recent=(name, *others)[:MOST_RECENT])

    def save(self) -> None:
        """Bring the own file up to date, if anything has changed."""
        keep = self._to_keep()
        if not self.problem and keep != self._stored:
            self._stored = keep  # first, so that a failure is reported once for each change
            save_settings(keep, self._own)

    def save_as(self, path: Path) -> None:
        """Write the present source's settings as the general ones, so that the file suits any name for it.

        Only a `config` that tells sources apart is written with each under its name.
        """
        several = self.config is not None and bool(self._saved.sources or self.settings.sources)
        written = self._whole if several else self.settings.model_copy(update={"sources": ()})
        save_settings(written, path)
        if self.config is not None:
            self._saved = written
            self._take(written)

    def _take(self, whole: Settings) -> None:
        self._whole = whole
        self.settings = whole if self.source is None else whole.for_source(self.source)

    def _to_keep(self) -> Settings:
        return _with_window(self._stored, self._whole) if self.config else self._whole


def _with_window(settings: Settings, other: Settings) -> Settings:
    return settings.model_copy(update={"window": other.window})
