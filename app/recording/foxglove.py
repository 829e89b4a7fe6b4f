"""An MCAP file for robotics viewers: a picture for each frame, beside the frame's targets and events."""

import base64
import json
from typing import IO, Any

import cv2
from mcap.writer import Writer

from ...core.loop import Step
from ...core.recording import records
from ...core.recording.json_schema import schema_name, schema_text
from ...core.recording.schema import EventRecord, TargetsRecord
from ...core.recording.writer import to_json
from .mp4 import Image

JPEG_QUALITY = 85
_TEXT, _WHOLE_NUMBER = {"type": "string"}, {"type": "integer"}
_COMPRESSED_IMAGE = {
    "type": "object",
    "properties": {
        "timestamp": {"type": "object", "properties": {"sec": _WHOLE_NUMBER, "nsec": _WHOLE_NUMBER}},
        "frame_id": _TEXT,
        "data": _TEXT | {"contentEncoding": "base64"},
        "format": _TEXT,
    },
}


class FoxgloveWriter:
    """Messages are stamped with source time. The topics are not a recording's, so that it is not taken for one."""

    def __init__(self, file: IO[bytes]) -> None:
        self._writer = Writer(file)
        self._writer.start(library="foveate")
        self._image = self._channel("image", "foxglove.CompressedImage", json.dumps(_COMPRESSED_IMAGE).encode())
        self._targets = self._channel("targets", schema_name(TargetsRecord), schema_text(TargetsRecord))
        self._events = self._channel("events", schema_name(EventRecord), schema_text(EventRecord))

    def add_results(self, step: Step) -> None:
        if not step.offline:  # an empty list too, since a viewer goes on showing the last message
            targets = [records.target_record(target) for target in step.targets]
            self._add(self._targets, step, {"frame": step.frame, "time": step.time, "targets": targets})
        for event in step.events:
            self._add(self._events, step, records.event_record(event))

    def add_picture(self, step: Step, rgb: Image) -> None:
        jpeg = cv2.imencode(".jpg", cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR), [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])[1]
        seconds, nanoseconds = divmod(_nanoseconds(step), 10**9)
        message = {
            "timestamp": {"sec": seconds, "nsec": nanoseconds},
            "frame_id": "camera",
            "data": base64.b64encode(jpeg.tobytes()).decode(),
            "format": "jpeg",
        }
        self._add(self._image, step, message)

    def finish(self) -> None:
        self._writer.finish()  # type: ignore[no-untyped-call]

    def _channel(self, topic: str, name: str, schema: bytes) -> int:
        schema_id = self._writer.register_schema(name, "jsonschema", schema)
        return self._writer.register_channel(f"/foveate/{topic}", "json", schema_id)

    def _add(self, channel: int, step: Step, message: Any) -> None:
        time = _nanoseconds(step)
        self._writer.add_message(channel, time, to_json(message), time, step.frame % 2**32)


def _nanoseconds(step: Step) -> int:
    return round(step.time * 1e9)
