"""From the `model` setting to a detector that is ready to run."""

import json
from collections.abc import Callable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import BinaryIO

import cv2

from ...core.errors import FoveateError, InputError
from . import graph_cache
from .detector import LOOK_PIXELS, SWEEP_PIXELS, Detector, Network
from .detr import Detr
from .hub import WEIGHTS, fetch_weights, sha256
from .labels import COCO_IDS
from .progress import OnProgress, TerminalProgress

GRAPH_VERSION = 1  # raise it whenever detr_graph.py changes what it writes
EXTRA = ("huggingface_hub", "onnx", "safetensors")


def check_model(model: str | Path | None) -> Path | None:
    """Raise what can be known without loading anything."""
    if not all(map(find_spec, EXTRA)) or int(cv2.__version__.split(".")[0]) < 5:
        raise InputError('Recognition needs its extra: run pip install ".[recognise]" in Foveate\'s folder.')
    if not model:
        return None
    try:
        path = Path(model).expanduser()
        exists, lacks_weights = path.exists(), path.is_dir() and not (path / WEIGHTS).is_file()
    except (OSError, RuntimeError) as error:
        raise InputError(f"The recognition model {model} cannot be read.") from error
    if not exists:
        raise InputError(f"The recognition model {path} does not exist.")
    if lacks_weights:
        raise InputError(f"The folder {path} holds no {WEIGHTS}; for an ONNX detector, name the file itself.")
    return path


def load_detector(
    model: str | Path | None = None,
    on_progress: OnProgress | None = None,
    *,
    pixels: int = LOOK_PIXELS,
    most_pixels: int = SWEEP_PIXELS,
) -> Detector:
    """`model` is a folder with DETR's weights or an ONNX file with YOLO's output. Without it, DETR is downloaded."""
    path = check_model(model)
    cv2.setNumThreads(1)
    try:
        return Detector(_network(path, on_progress or TerminalProgress()), pixels, most_pixels)
    except OSError as error:
        raise FoveateError(f"The recognition model cannot be loaded: {error}.") from error


def _network(path: Path | None, on_progress: OnProgress) -> Network:
    if path is None:
        return _detr("detr-resnet-50", lambda: fetch_weights(on_progress), COCO_IDS)
    if not path.is_dir():
        from .yolo import Yolo

        return Yolo(path)
    from safetensors import SafetensorError

    weights = path / WEIGHTS
    try:
        return _detr(sha256(weights)[:16], lambda: weights, _class_names(path / "config.json"))
    except (SafetensorError, cv2.error, TypeError) as error:
        raise InputError(f"{weights} is damaged, or is not DETR with a ResNet-50 backbone.") from error


def _detr(name: str, get_weights: Callable[[], Path], names: Mapping[int, str]) -> Detr:
    name = f"{name}-v{GRAPH_VERSION}"
    if graph := graph_cache.cached(name):
        return Detr(graph, names)
    weights = get_weights()

    def write(out: BinaryIO) -> None:
        from .detr_graph import write_graph

        write_graph(weights, out)

    with graph_cache.built(name, write) as graph:
        return Detr(graph, names)


def _class_names(config: Path) -> Mapping[int, str]:
    if not config.exists():
        return COCO_IDS
    try:
        return {int(index): str(name) for index, name in json.loads(config.read_bytes())["id2label"].items()}
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{config} does not name the model's classes under id2label.") from error
