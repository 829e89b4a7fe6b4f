"""The settings in force, and the file in which they outlive the window."""

import os
from pathlib import Path
from typing import Any, Literal

import platformdirs

from ....core.errors import InputError
from ....core.redact import redact
from ....core.settings import Settings
from ....core.settings_file import load_settings, save_settings, validated
from .request import Request

MOST_RECENT = 8
Part = Literal["sensor", "watch", "follow", "window"]


def settings_path() -> Path:
    return platformdirs.user_config_path("foveate", appauthor=False) / "settings.toml"


class Preferences:
    """Foveate's own file is kept up to date. A `config` file of the user's is written only by `save_as`.

    If the own file cannot be read, `problem` says why, and the file is left as it is.
    """

    def __init__(self, own: Path, config: Path | None = None) -> None:
        self.problem = ""
        self.config: Path | None = None
        self.recordings = platformdirs.user_videos_path() / "Foveate"
        self._own = own
        self._stored = Settings()
        try:
            if os.path.lexists(own):
                self._stored = load_settings(own)
        except InputError as error:
            self.problem = f"{error} Until it is mended, the defaults apply and changes are not kept."
        self.settings = self._stored
        if config is not None:
            self.load(config)

    def load(self, config: Path) -> None:
        """Use the user's file for everything but the window's own layout."""
        loaded = load_settings(config)
        self.settings = loaded.model_copy(update={"window": self.settings.window})
        self.config = None if config.resolve() == self._own.resolve() else config

    def change(self, part: Part, **values: Any) -> None:
        """Set some keys of one table; InputError, and no change, if they are not valid."""
        section = getattr(self.settings, part)
        changed = validated(type(section), dict(section) | values, "That setting is refused")
        self.settings = self.settings.model_copy(update={part: changed})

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
        save_settings(self.settings, path)

    def _to_keep(self) -> Settings:
        return self._stored.model_copy(update={"window": self.settings.window}) if self.config else self.settings
