"""Which of a detector's classes count as a person, a vehicle or an animal."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.result import Label

# Aeroplanes are left out: DETR sees one in roofs and decking.
NAMES: dict[Label, str] = {
    "person": "person people pedestrian human",
    "vehicle": "vehicle bicycle car motorcycle motorbike bus train truck boat van",
    "animal": "animal bird cat dog horse sheep cow elephant bear zebra giraffe deer fox rabbit raccoon squirrel",
}
LABELS = tuple(NAMES)

# COCO's movers. YOLO numbers the 80 classes in a row; DETR keeps the data set's own ids, which have gaps.
_TRAFFIC = ("person", "bicycle", "car", "motorcycle", "airplane", "bus", "train", "truck", "boat")
_ANIMALS = ("bird", "cat", "dog", "horse", "sheep", "cow", "elephant", "bear", "zebra", "giraffe")
COCO_80 = dict(enumerate(_TRAFFIC)) | dict(enumerate(_ANIMALS, 14))
COCO_IDS = dict(enumerate(_TRAFFIC, 1)) | dict(enumerate(_ANIMALS, 16))


def membership(names: Mapping[int, str], classes: int) -> NDArray[np.float32]:
    """(classes, labels), 1 where a class belongs to a label: class scores times this are label scores."""
    members = [[names.get(index, "").lower() in NAMES[label].split() for label in LABELS] for index in range(classes)]
    if not np.any(members):
        raise InputError("None of the model's classes is named as a person, a vehicle or an animal.")
    return np.array(members, np.float32)
