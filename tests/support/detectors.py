"""Tiny ONNX detectors with YOLO's output, and pictures for them."""

import numpy as np
from onnx import TensorProto, helper, numpy_helper, save

from foveate.core import Tile, Window

SIDE = 64


def write_yolo(path, candidates, *, layout="v8", classes=80, side=SIDE, **metadata):
    """A detector that reports `candidates` in proportion to the picture's reddest pixel.

    Each is (centre x, centre y, width, height, {class: score}) in input pixels. With v5, objectness is a half.
    """
    first = 4 if layout == "v8" else 5
    boxes, scores = np.zeros((2, 1, 20, first + classes), np.float32)
    for row, (*box, found) in enumerate(candidates):
        boxes[0, row, :first] = (*box, 0.5)[:first]
        for index, score in found.items():
            scores[0, row, first + index] = score
    if layout == "v8":
        boxes, scores = boxes.transpose(0, 2, 1), scores.transpose(0, 2, 1)
    constants = {"boxes": boxes, "scores": scores, "red": np.array([1, 0, 0], np.float32).reshape(1, 3, 1, 1)}
    nodes = [
        helper.make_node("Conv", ["images", "red"], ["reds"], kernel_shape=[1, 1]),
        helper.make_node("ReduceMax", ["reds"], ["by_row"], axes=[3], keepdims=0),
        helper.make_node("ReduceMax", ["by_row"], ["reddest"], axes=[2]),
        helper.make_node("Mul", ["reddest", "scores"], ["seen"]),
        helper.make_node("Add", ["seen", "boxes"], ["output0"]),
    ]
    graph = helper.make_graph(
        nodes,
        "tiny",
        [helper.make_tensor_value_info("images", TensorProto.FLOAT, [1, 3, side or "height", side or "width"])],
        [helper.make_tensor_value_info("output0", TensorProto.FLOAT, boxes.shape)],
        [numpy_helper.from_array(values, name) for name, values in constants.items()],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8)
    helper.set_model_props(model, {key: str(value) for key, value in metadata.items()})
    save(model, path)
    return path


def flat_tile(window=None, level=255.0):
    window = window or Window(0, 0, SIDE, SIDE, role="identify")
    return Tile(window, np.full((window.rows, window.cols), level, np.float32))
