"""Make the weights of the follower's segmenter, from generated scenes alone.

    pip install torch scikit-image
    PYTHONPATH=tests python -m training tracker/follow/network.npz

It needs about 3 GB of memory. The seeds are fixed, but another processor or library version rounds differently.
"""

import argparse
from importlib.resources import files
from pathlib import Path

import numpy as np
import torch

from foveate.tracker.follow.cues import CUES, SIDE

from .fitting import Network, fit
from .scenes import MASK, Studio

EXAMPLES_A_SCENE = 3


def generate(scenes, seed):
    """Cues and masks in bytes, and labels: the four edges, then whether the target is there."""
    studio, count = Studio(seed, files("skimage") / "data"), scenes * EXAMPLES_A_SCENE
    cues, masks = np.empty((count, SIDE, SIDE, CUES), np.int8), np.empty((count, MASK, MASK), np.uint8)
    labels = np.empty((count, 5), np.float32)
    examples = (example for _ in range(scenes) for example in studio.examples(EXAMPLES_A_SCENE))
    for index, (seen, mask, edges, present) in enumerate(examples):
        cues[index], masks[index], labels[index] = seen * 127, mask, (*edges, present)
    return cues, masks, labels


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("weights", type=Path, help="the file to write")
    parser.add_argument("--scenes", type=int, default=24_000)
    parser.add_argument("--steps", type=int, default=5_000)
    parser.add_argument("--seed", type=int, default=3)
    arguments = parser.parse_args()
    torch.manual_seed(0)
    network, examples = Network(), generate(arguments.scenes, arguments.seed)
    print("step, then the losses: edges' surprise, edges' miss, mask, presence")
    fit(network, *examples, arguments.steps, lambda step, losses: print(step, np.round(losses, 3), flush=True))
    np.savez_compressed(arguments.weights, **network.weights())


if __name__ == "__main__":
    main()
