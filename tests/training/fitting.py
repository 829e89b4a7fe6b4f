"""The segmenter's network in PyTorch, and its training. tracker/follow/network.py runs the same layers."""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from foveate.tracker.follow.cues import CUES, SIDE

BATCH = 64
LAYERS = {  # channels in, channels out, kernel, stride
    "fine1": (CUES, 16, 3, 2),
    "fine2": (16, 16, 3, 1),
    "middle1": (16, 32, 3, 2),
    "middle2": (32, 32, 3, 1),
    "coarse1": (32, 48, 3, 2),
    "coarse2": (48, 48, 3, 1),
    "coarse3": (48, 48, 3, 1),
    "to_middle": (48, 32, 1, 1),
    "middle3": (32, 32, 3, 1),
    "to_fine": (32, 16, 1, 1),
    "fine3": (16, 16, 3, 1),
}


class Network(nn.Module):
    def __init__(self):
        super().__init__()
        self.layers = nn.ModuleDict(
            {
                name: nn.Sequential(nn.Conv2d(ins, outs, size, stride, size // 2, bias=False), nn.BatchNorm2d(outs))
                for name, (ins, outs, size, stride) in LAYERS.items()
            }
        )
        self.maps, self.presence = nn.Conv2d(16, 5, 1), nn.Linear(48, 1)

    def forward(self, cues):
        """Logits: of the mask, of the left, right, top and bottom edges' places, and of the target's presence."""

        def through(values, *names):
            for name in names:
                values = self.layers[name](values).relu_()
            return values

        fine = through(cues, "fine1", "fine2")
        middle = through(fine, "middle1", "middle2")
        coarse = through(middle, "coarse1", "coarse2", "coarse3")
        middle = through(middle + functional.interpolate(through(coarse, "to_middle"), scale_factor=2), "middle3")
        fine = through(fine + functional.interpolate(through(middle, "to_fine"), scale_factor=2), "fine3")
        maps = self.maps(fine).float().contiguous()
        edges = torch.cat([maps[:, 1:3].logsumexp(2), maps[:, 3:5].logsumexp(3)], 1)
        return maps[:, 0], edges, self.presence(coarse.mean((2, 3))).float()[:, 0]

    def weights(self):
        """Each layer as (rows, columns, channels in, channels out) and a bias, with its batch norm folded in."""
        convolutions = {name: nn.utils.fuse_conv_bn_eval(*layer) for name, layer in self.eval().layers.items()}
        arrays = {"presence": self.presence.weight[0], "presence_bias": self.presence.bias}
        for name, layer in (convolutions | {"maps": self.maps}).items():
            arrays |= {name: layer.weight.permute(2, 3, 1, 0), f"{name}_bias": layer.bias}
        return {name: array.detach().contiguous().numpy().astype(np.float16) for name, array in arrays.items()}


def batch(rng, cues, masks, labels):
    """Random examples, mirrored and transposed at random."""
    picks = rng.integers(len(cues), size=BATCH)
    cues, masks, labels = (torch.from_numpy(array[picks]) for array in (cues, masks, labels))
    edges = labels[:, :4]
    if rng.random() < 0.5:
        cues, masks, edges = cues.flip(2), masks.flip(2), torch.cat([SIDE - edges[:, [1, 0]], edges[:, 2:]], 1)
    if rng.random() < 0.15:
        cues, masks, edges = cues.transpose(1, 2), masks.transpose(1, 2), edges[:, [2, 3, 0, 1]]
    return (cues.contiguous().bfloat16() / 127).permute(0, 3, 1, 2), masks / 255, edges, labels[:, 4]


def losses(outputs, masks, edges, present):
    mask, places, presence = outputs
    centres = torch.arange(1, SIDE, 2)
    wanted = (1 - (edges.clamp(1, SIDE - 1)[..., None] - centres).abs() / 2).relu()
    surprise = -(wanted * places.log_softmax(2)).sum(2).mean(1)
    miss = ((places.softmax(2) * centres).sum(2) - edges).abs().mean(1)
    entropy = functional.binary_cross_entropy_with_logits
    terms = (
        (surprise * present).mean(),
        0.3 * (miss * present).mean(),
        4 * entropy(mask, masks),
        entropy(presence, present),
    )
    return torch.stack(terms)


def orthogonalised(matrix):
    """By Newton-Schulz steps, as in the Muon optimiser, which needs far fewer examples than Adam."""
    tall = len(matrix) > matrix.shape[1]
    matrix = (matrix.T if tall else matrix) / (matrix.norm() + 1e-7)
    for _ in range(5):
        square = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * square @ square - 4.775 * square) @ matrix
    return matrix.T if tall else matrix


def fit(network, cues, masks, labels, steps, report):
    rng = np.random.default_rng(0)
    network.to(memory_format=torch.channels_last).train()
    kernels = {layer[0].weight: torch.zeros_like(layer[0].weight) for layer in network.layers.values()}
    adam = torch.optim.AdamW([value for value in network.parameters() if value not in kernels], weight_decay=0)
    recent = []
    for step in range(1, steps + 1):
        pace = min(step / 30, 1, 1.4 * (1 - step / steps) + 0.01)
        inputs, *wanted = batch(rng, cues, masks, labels)
        with torch.autocast("cpu", torch.bfloat16):
            outputs = network(inputs)
        terms = losses(outputs, *wanted)
        network.zero_grad()
        terms.sum().backward()
        adam.param_groups[0]["lr"] = 0.008 * pace
        adam.step()
        with torch.no_grad():
            for kernel, momentum in kernels.items():
                momentum.lerp_(kernel.grad, 0.08)
                change = orthogonalised(kernel.grad.lerp(momentum, 0.92).flatten(1)).reshape(kernel.shape)
                kernel.mul_(1 - 0.0004 * pace).sub_(change, alpha=0.02 * pace)
        recent.append(terms.detach())
        if step % max(steps // 10, 1) == 0:
            report(step, torch.stack(recent).mean(0).tolist())
            recent.clear()
