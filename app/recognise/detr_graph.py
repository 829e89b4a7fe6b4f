"""DETR-R50 (Carion et al., 2020) as an ONNX graph, written from its safetensors weights.

The graph takes a picture of any size. Its inputs are `image`, (1, 3, rows, cols), and `positions`, (cells, 256), with
one row for each cell of the backbone's output. Its outputs are `scores`, (100, classes + 1), and `boxes`, (100, 4).
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from onnx import GraphProto, ModelProto, TensorProto, helper, numpy_helper
from safetensors import safe_open

WIDTH, HEADS, LAYERS, QUERIES = 256, 8, 6, 100
BLOCKS = (3, 4, 6, 3)
BACKBONE = "model.backbone.conv_encoder.model"
EPSILON = 1e-5
Weights = Callable[[str], NDArray[np.float32]]


def write_graph(weights: Path, out: BinaryIO) -> None:
    with safe_open(weights, "np") as stored:
        graph = _Graph(lambda name: stored.get_tensor(name).astype(np.float32, copy=False), out)
        memory = _encoder(graph, _backbone(graph, "image"))
        _heads(graph, _decoder(graph, memory))
    graph.finish()


class _Graph:
    """Protocol buffers that follow each other in a file merge, so each weight is written and then forgotten."""

    def __init__(self, weights: Weights, out: BinaryIO) -> None:
        self.weights = weights
        self._out = out
        self._nodes: list[Any] = []
        self._constants = 0

    def constant(self, values: NDArray[Any]) -> str:
        self._constants += 1
        tensor = numpy_helper.from_array(np.ascontiguousarray(values), f"c{self._constants}")
        self._out.write(ModelProto(graph=GraphProto(initializer=[tensor])).SerializeToString())
        return str(tensor.name)

    def node(self, kind: str, *inputs: str, output: str | None = None, **attributes: Any) -> str:
        output = output or f"n{len(self._nodes)}"
        self._nodes.append(helper.make_node(kind, inputs, [output], **attributes))
        return output

    def reshape(self, x: str, *shape: int) -> str:
        return self.node("Reshape", x, self.constant(np.array(shape, np.int64)))

    def linear(self, x: str, name: str, gain: float = 1.0) -> str:
        weight, bias = (self.constant(self.weights(f"{name}.{part}") * gain) for part in ("weight", "bias"))
        return self.node("Gemm", x, weight, bias, transB=1)

    def norm(self, x: str, name: str) -> str:
        weight, bias = (self.constant(self.weights(f"{name}.{part}")) for part in ("weight", "bias"))
        return self.node("LayerNormalization", x, weight, bias, axis=-1, epsilon=EPSILON)

    def finish(self) -> None:
        def described(**shapes: list[int | str]) -> list[Any]:
            return [helper.make_tensor_value_info(name, TensorProto.FLOAT, shape) for name, shape in shapes.items()]

        inputs = described(image=[1, 3, "rows", "cols"], positions=["cells", WIDTH])
        outputs = described(scores=[QUERIES, "classes"], boxes=[QUERIES, 4])
        graph = helper.make_graph(self._nodes, "detr", inputs, outputs)
        model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
        self._out.write(model.SerializeToString())


def _convolution(graph: _Graph, x: str, name: str, norm: str, stride: int = 1) -> str:
    """With the batch norm that follows it folded in."""
    kernel = graph.weights(f"{name}.weight")
    scale, shift, mean, variance = (
        graph.weights(f"{norm}.{part}") for part in ("weight", "bias", "running_mean", "running_var")
    )
    gain = scale / np.sqrt(variance + EPSILON)
    folded = graph.constant(kernel * gain[:, None, None, None]), graph.constant(shift - mean * gain)
    side = kernel.shape[-1]
    return graph.node("Conv", x, *folded, kernel_shape=[side] * 2, strides=[stride] * 2, pads=[side // 2] * 4)


def _backbone(graph: _Graph, x: str) -> str:
    """ResNet-50, ending in one row of features for each 32 x 32 cell."""
    x = graph.node("Relu", _convolution(graph, x, f"{BACKBONE}.conv1", f"{BACKBONE}.bn1", 2))
    x = graph.node("MaxPool", x, kernel_shape=[3, 3], strides=[2, 2], pads=[1] * 4)
    for stage, blocks in enumerate(BLOCKS, 1):
        for block in range(blocks):
            name = f"{BACKBONE}.layer{stage}.{block}"
            stride = 2 if stage > 1 and block == 0 else 1
            y = graph.node("Relu", _convolution(graph, x, f"{name}.conv1", f"{name}.bn1"))
            y = graph.node("Relu", _convolution(graph, y, f"{name}.conv2", f"{name}.bn2", stride))
            if block == 0:
                x = _convolution(graph, x, f"{name}.downsample.0", f"{name}.downsample.1", stride)
            y = _convolution(graph, y, f"{name}.conv3", f"{name}.bn3")
            x = graph.node("Relu", graph.node("Add", y, x))
    projection = (graph.constant(graph.weights(f"model.input_projection.{part}")) for part in ("weight", "bias"))
    x = graph.node("Conv", x, *projection, kernel_shape=[1, 1])
    return graph.node("Transpose", graph.reshape(x, WIDTH, -1), perm=[1, 0])


def _attend(graph: _Graph, x: str, queries: str, keys: str, values: str, name: str) -> str:
    def by_head(rows: str, part: str, order: list[int], gain: float = 1.0) -> str:
        projected = graph.linear(rows, f"{name}.{part}_proj", gain)
        return graph.node("Transpose", graph.reshape(projected, -1, HEADS, WIDTH // HEADS), perm=order)

    queries = by_head(queries, "q", [1, 0, 2], (WIDTH // HEADS) ** -0.5)
    shares = graph.node("Softmax", graph.node("MatMul", queries, by_head(keys, "k", [1, 2, 0])), axis=-1)
    mixed = graph.node("MatMul", shares, by_head(values, "v", [1, 0, 2]))
    mixed = graph.reshape(graph.node("Transpose", mixed, perm=[1, 0, 2]), -1, WIDTH)
    return graph.norm(graph.node("Add", x, graph.linear(mixed, f"{name}.out_proj")), f"{name}_layer_norm")


def _feed_forward(graph: _Graph, x: str, name: str) -> str:
    y = graph.linear(graph.node("Relu", graph.linear(x, f"{name}.fc1")), f"{name}.fc2")
    return graph.norm(graph.node("Add", x, y), f"{name}.final_layer_norm")


def _encoder(graph: _Graph, x: str) -> str:
    for layer in range(LAYERS):
        name = f"model.encoder.layers.{layer}"
        placed = graph.node("Add", x, "positions")
        x = _feed_forward(graph, _attend(graph, x, placed, placed, x, f"{name}.self_attn"), name)
    return x


def _decoder(graph: _Graph, memory: str) -> str:
    keys = graph.node("Add", memory, "positions")
    slots = graph.constant(graph.weights("model.query_position_embeddings.weight"))
    x = graph.constant(np.zeros((QUERIES, WIDTH), np.float32))
    for layer in range(LAYERS):
        name = f"model.decoder.layers.{layer}"
        placed = graph.node("Add", x, slots)
        x = _attend(graph, x, placed, placed, x, f"{name}.self_attn")
        x = _attend(graph, x, graph.node("Add", x, slots), keys, memory, f"{name}.encoder_attn")
        x = _feed_forward(graph, x, name)
    return graph.norm(x, "model.decoder.layernorm")


def _heads(graph: _Graph, x: str) -> None:
    graph.node("Softmax", graph.linear(x, "class_labels_classifier"), axis=-1, output="scores")
    for layer in range(2):
        x = graph.node("Relu", graph.linear(x, f"bbox_predictor.layers.{layer}"))
    graph.node("Sigmoid", graph.linear(x, "bbox_predictor.layers.2"), output="boxes")
