"""What users set. Coordinates and sizes are fractions of the frame; times are seconds."""

import os
from collections import Counter
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from .redact import redact
from .result import EventType, Label

SETTINGS_VERSION = 2

Method = Literal["correlation", "centroid", "brightest"]
Fraction = Annotated[float, Field(ge=0, le=1, strict=True)]
Seconds = Annotated[float, Field(ge=0, strict=True)]
Positive = Annotated[float, Field(gt=0, strict=True)]
Polygon = Annotated[tuple[tuple[Fraction, Fraction], ...], Field(min_length=3)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def _refuse_repeats(names: list[str], what: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"two {what} are named {name!r}")


class Zone(Section):
    """A named area. Where zones are set, only a visitor inside one raises an alert.

    `alert_on` takes the place of the watch settings' own, inside this zone.
    """

    name: Annotated[str, Field(min_length=1)]
    points: Polygon
    alert_on: tuple[Label, ...] = ()


class Mask(Section):
    """An area in which nothing is looked for."""

    name: str = ""
    points: Polygon


class WatchSettings(Section):
    """Everything that the watching tracker's results depend on.

    A target's size is its longer side over the frame's height (at most 1). `alert_on` restricts alerts to these
    labels while a recogniser is working, and `looks_per_s` is the most close-ups that it is asked about.
    """

    sensitivity: Fraction = 0.5
    min_size: Fraction = 0.03
    max_size: Fraction = 1.0
    dwell_s: Seconds = 0.0
    arming_delay_s: Seconds = 0.0
    cooldown_s: Seconds = 0.0
    park_s: Positive = 120.0
    alert_on: tuple[Label, ...] = ()
    looks_per_s: Annotated[float, Field(gt=0, le=100, strict=True)] = 3.0
    zones: tuple[Zone, ...] = ()
    masks: tuple[Mask, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> "WatchSettings":
        if self.min_size > self.max_size:
            raise ValueError("min_size is larger than max_size")
        _refuse_repeats([zone.name for zone in self.zones], "zones")
        return self


class MqttSettings(Section):
    host: Annotated[str, Field(min_length=1)]
    port: Annotated[int, Field(ge=1, le=65535, strict=True)] = 1883
    topic: Annotated[str, Field(pattern=r"^[^#+\x00]+$")] = "foveate"
    username: str | None = None
    password: str | None = Field(default=None, repr=False)
    tls: bool = False
    ca_file: str | None = None
    discovery: bool = True


class AlertSettings(Section):
    """Where alerts go; `events` are those for the webhook and the command. Never recorded: it can hold secrets."""

    folder: str | None = None
    webhook: str | None = Field(default=None, repr=False)
    command: tuple[str, ...] = ()
    events: tuple[EventType, ...] = ("intruder", "blind", "offline", "restored")
    mqtt: MqttSettings | None = None
    timeout_s: Annotated[float, Field(gt=0, le=600, strict=True)] = 5.0
    retries: Annotated[int, Field(ge=0, le=10, strict=True)] = 2

    @field_validator("webhook")
    @classmethod
    def _is_web_address(cls, url: str | None) -> str | None:
        if url is not None:
            try:
                parts = urlsplit(url)
                valid = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
            except ValueError:  # its message may quote a password
                valid = False
            if not valid:
                raise ValueError("it should be an http:// or https:// address")
        return url


class SensorSettings(Section):
    """How a source is opened. `chip` is a chip's name, a data sheet's path or "roi"; left out, the source decides."""

    chip: str | None = None
    exposure_s: Annotated[float, Field(gt=0, le=10, strict=True)] | None = None
    channel: Annotated[int, Field(ge=1, strict=True)] | None = None
    wait: bool = False
    insecure: bool = False
    main_stream: str | None = Field(default=None, repr=False)


class SourceSettings(Section):
    """What one source has of its own. Each part that is set takes the place of the general one, whole."""

    source: Annotated[str, Field(min_length=1)]
    sensor: SensorSettings | None = None
    zones: tuple[Zone, ...] | None = None
    masks: tuple[Mask, ...] | None = None

    @field_validator("source")
    @classmethod
    def _no_password(cls, source: str) -> str:
        return _without_login(source)

    @model_validator(mode="after")
    def _consistent(self) -> "SourceSettings":
        _refuse_repeats([zone.name for zone in self.zones or ()], "zones")
        return self


class HistorySettings(Section):
    """Keeping a live source's visits. With `enabled` left out, the window does and `watch` does not."""

    enabled: bool | None = None
    folder: Annotated[str, Field(pattern=r"^[^\x00]+$")] | None = None
    before_s: Seconds = 5.0
    after_s: Seconds = 5.0
    keep_mb: Positive = 2000.0
    keep_days: Positive | None = None


class RecogniseSettings(Section):
    """`model` is a folder that holds DETR, or an ONNX detector with YOLO's output; left out, DETR is downloaded."""

    enabled: bool = False
    model: str | None = None


class FollowSettings(Section):
    method: Method = "correlation"


class MeasureSettings(Section):
    """The axes of a table of measurements. `scale` is written as "0.35um" or "1m/412px"; `origin` is in pixels."""

    scale: str | None = None
    origin: tuple[Annotated[float, Field(strict=True)], Annotated[float, Field(strict=True)]] | None = None
    y_up: bool = False


class WindowSettings(Section):
    """What the desktop window remembers. Other commands ignore it."""

    recent: tuple[str, ...] = ()
    muted: bool = False
    labels: bool = True
    record_picture: bool = True
    view: Literal["scene", "sensor", "both"] = "both"
    geometry: str = ""
    layout: str = ""


class Settings(Section):
    """A whole settings file."""

    version: Annotated[int, Field(ge=1, le=SETTINGS_VERSION, strict=True)] = SETTINGS_VERSION
    sensor: SensorSettings = Field(default_factory=SensorSettings)
    watch: WatchSettings = Field(default_factory=WatchSettings)
    recognise: RecogniseSettings = Field(default_factory=RecogniseSettings)
    follow: FollowSettings = Field(default_factory=FollowSettings)
    measure: MeasureSettings = Field(default_factory=MeasureSettings)
    alerts: AlertSettings = Field(default_factory=AlertSettings)
    history: HistorySettings = Field(default_factory=HistorySettings)
    window: WindowSettings = Field(default_factory=WindowSettings)
    sources: tuple[SourceSettings, ...] = ()

    @field_validator("version")
    @classmethod
    def _current(cls, _: int) -> int:
        """Version 2 only adds keys, so what was read as version 1 is version 2 as it stands."""
        return SETTINGS_VERSION

    @model_validator(mode="after")
    def _consistent(self) -> "Settings":
        _refuse_repeats([own.source for own in self.sources], "sources")
        return self

    @property
    def recognising(self) -> bool:
        """Whether a recogniser is wanted. Restricting alerts to some labels, anywhere, asks for one."""
        return self.recognise.enabled or bool(self.watch.alert_on) or any(zone.alert_on for zone in self.watch.zones)

    def has_source(self, source: str) -> bool:
        """Whether `source` has settings of its own."""
        return self._own(source) is not None

    def for_source(self, source: str) -> "Settings":
        """The settings in force on `source`: its own are moved into the place of the general ones."""
        own = self._own(source)
        if own is None:
            return self
        areas = {name: value for name, value in (("zones", own.zones), ("masks", own.masks)) if value is not None}
        changes = {"sensor": own.sensor or self.sensor, "watch": self.watch.model_copy(update=areas)}
        return self.without_source(source).model_copy(update=changes)

    def with_source(self, source: str, edited: "Settings") -> "Settings":
        """Take in an edited `for_source`: its sensor, zones and masks for `source` alone, and the rest for all."""
        parts = {
            "sensor": (edited.sensor, self.sensor),
            "zones": (edited.watch.zones, self.watch.zones),
            "masks": (edited.watch.masks, self.watch.masks),
        }
        sources = self.without_source(source).sources
        if own := {name: value for name, (value, general) in parts.items() if value != general}:
            sources += (SourceSettings.model_validate({"source": source_key(source), **own}),)
        watch = edited.watch.model_copy(update={"zones": self.watch.zones, "masks": self.watch.masks})
        in_order = tuple(sorted(sources, key=lambda each: each.source))  # so that an undone change is no change
        return edited.model_copy(update={"sensor": self.sensor, "watch": watch, "sources": in_order})

    def without_source(self, source: str) -> "Settings":
        """Reset `source` to the general settings."""
        own = self._own(source)
        return self.model_copy(update={"sources": tuple(other for other in self.sources if other is not own)})

    def _own(self, source: str) -> SourceSettings | None:
        key = source_key(source)
        return next((own for own in self.sources if source_key(own.source) == key), None)


def is_path(source: str) -> bool:
    """Whether `source` names a file or folder, and not a camera, a demo, an address or standard input."""
    special = source == "-" or "://" in source or source.startswith("demo:") or source.lower().startswith("genicam:")
    return not (special or source.isdecimal())


def source_key(source: str) -> str:
    """One name for a source however it was typed: a path in full, and an address without its login."""
    # Not Path.resolve, which would follow a camera's stable link in /dev to a number that changes.
    name = os.path.abspath(source) if is_path(source) else _without_login(source)  # noqa: PTH100
    return name.encode("utf-8", "backslashreplace").decode()  # TOML cannot hold a name that is not Unicode


def _without_login(source: str) -> str:
    return redact(source).replace("***@", "", 1)
