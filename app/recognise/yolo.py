"""The user's own ONNX detector, with the output layout of YOLOv5 or YOLOv8."""

import ast
from pathlib import Path

import cv2
import numpy as np
import onnx
from google.protobuf.message import DecodeError  # type: ignore[import-untyped, unused-ignore]

from ...core.errors import InputError
from .detector import Floats, resized
from .labels import COCO_80, membership

STRIDE = 32
PADDING = 114 / 255  # the grey that YOLO is trained to find round a picture


class Yolo:
    """Each candidate is a box (centre, width and height in input pixels) and a score for each class.

    v5 gives a row for each, with an objectness after the box; v8 gives a column for each, and no objectness.
    Classes are named by the file's `names` entry, and are otherwise COCO's 80.
    """

    def __init__(self, path: Path) -> None:
        try:
            self._rows, self._cols, notes = _described(path)
            self._net = cv2.dnn.readNetFromONNX(str(path))
            shape = self._forward(np.zeros((self._rows or 2 * STRIDE, self._cols or 2 * STRIDE, 3), np.float32)).shape
            names = _names(notes["names"]) if "names" in notes else None
        except (cv2.error, DecodeError, OSError, ValueError, SyntaxError, TypeError, StopIteration) as error:
            raise InputError(f"{path} is not an ONNX detector of colour pictures that OpenCV can run.") from error
        classes = len(names) if names else 80
        fits = len(shape) == 3 and (shape[1] == 4 + classes or shape[2] == 5 + classes)
        if notes.get("end2end") == "True":
            raise InputError(f"{path} is an end-to-end detector; export it with end2end=False.")
        if not fits:
            raise InputError(
                f"{path} has an output of shape {shape}, which is neither YOLOv5's layout (1, n, {5 + classes}) nor "
                f"YOLOv8's (1, {4 + classes}, n) for {'its' if names else 'the usual'} {classes} classes."
            )
        self._by_column = shape[1] == 4 + classes and (shape[2] != 5 + classes or shape[1] < shape[2])
        self._members = membership(names or COCO_80, classes)

    def detect(self, rgb: Floats) -> tuple[Floats, Floats]:
        height, width, _ = rgb.shape
        rows, cols = self._rows or height + -height % STRIDE, self._cols or width + -width % STRIDE
        scale = min(rows / height, cols / width)
        height, width = max(round(height * scale), 1), max(round(width * scale), 1)
        top, left = (rows - height) // 2, (cols - width) // 2
        padded = np.full((rows, cols, 3), PADDING, np.float32)
        padded[top : top + height, left : left + width] = resized(rgb, width, height)
        output = self._forward(padded)[0]
        if self._by_column:
            boxes, scores = output[:4].T, output[4:].T
        else:
            boxes, scores = output[:, :4], output[:, 5:] * output[:, 4:5]
        boxes = (boxes - np.array([left, top, 0, 0])) / np.array([width, height, width, height])
        return scores @ self._members, boxes.astype(np.float32)

    def _forward(self, rgb: Floats) -> Floats:
        self._net.setInput(np.ascontiguousarray(rgb.transpose(2, 0, 1)[None]))
        return np.array(self._net.forward(self._net.getUnconnectedOutLayersNames())[0], np.float32)


def _described(path: Path) -> tuple[int, int, dict[str, str]]:
    """The input's rows and columns, 0 where any number will do, and the file's metadata."""
    model = onnx.load(path, format="protobuf", load_external_data=False)
    weights = {tensor.name for tensor in model.graph.initializer}
    picture = next(entry for entry in model.graph.input if entry.name not in weights)
    _, _, rows, cols = (max(side.dim_value, 0) for side in picture.type.tensor_type.shape.dim)
    return rows, cols, {entry.key: entry.value for entry in model.metadata_props}


def _names(text: str) -> dict[int, str]:
    names = ast.literal_eval(text)
    return {int(index): str(name) for index, name in (names.items() if isinstance(names, dict) else enumerate(names))}
