"""What users set. Coordinates and sizes are fractions of the frame; times are seconds."""

from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from .result import EventType, Label

SETTINGS_VERSION = 1

Method = Literal["correlation", "centroid", "brightest"]
Fraction = Annotated[float, Field(ge=0, le=1, strict=True)]
Seconds = Annotated[float, Field(ge=0, strict=True)]
Polygon = Annotated[tuple[tuple[Fraction, Fraction], ...], Field(min_length=3)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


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
    park_s: Annotated[float, Field(gt=0, strict=True)] = 120.0
    alert_on: tuple[Label, ...] = ()
    looks_per_s: Annotated[float, Field(gt=0, le=100, strict=True)] = 3.0
    zones: tuple[Zone, ...] = ()
    masks: tuple[Mask, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> "WatchSettings":
        if self.min_size > self.max_size:
            raise ValueError("min_size is larger than max_size")
        names = [zone.name for zone in self.zones]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"two zones are named {name!r}")
        return self


class MqttSettings(Section):
    host: Annotated[str, Field(min_length=1)]
    port: Annotated[int, Field(ge=1, le=65535, strict=True)] = 1883
    topic: Annotated[str, Field(pattern=r"^[^#+\x00]+$")] = "foveate"
    username: str | None = None
    password: str | None = Field(default=None, repr=False)
    tls: bool = False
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
    """`chip` is a chip's name, a data sheet's path or "roi"; left out, the source decides."""

    chip: str | None = None
    exposure_s: Annotated[float, Field(gt=0, le=10, strict=True)] | None = None


class RecogniseSettings(Section):
    """`model` is a folder that holds DETR, or an ONNX detector with YOLO's output; left out, DETR is downloaded."""

    enabled: bool = False
    model: str | None = None


class FollowSettings(Section):
    method: Method = "correlation"


class WindowSettings(Section):
    """What the desktop window remembers. Other commands ignore it."""

    recent: tuple[str, ...] = ()
    muted: bool = False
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
    alerts: AlertSettings = Field(default_factory=AlertSettings)
    window: WindowSettings = Field(default_factory=WindowSettings)
