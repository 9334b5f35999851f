"""Train the shading network for one kind of cloth, on a folder of surfaces. It resumes from its checkpoint.

python -m training.shading.train patterned|plain FOLDER STEPS CHECKPOINT.pt OUTPUT.npz
"""

import sys
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from textureshop_core.shape import fold_network
from textureshop_core.shape.shading_network import INPUTS, build_shading_input

from ..reliefs.fine_tuning import fine_tune, load_fold_network, run
from .examples import Studio

RATE, DECAY = 0.013, 0.02
BATCHES = (96, 10), (128, 6), (192, 3)  # the side of a photo, and how many; broad plaids need the larger
SCALE_WEIGHTS = 3.5, 2.4, 1.4, 0.8, 0.45, 0.2  # of the error's gradient, at each half of the size
TOLERANCE = 0.002  # log shading below which an error counts by its square


def gradient_loss(miss: Tensor, mask: Tensor) -> Tensor:
    """Return the size of an (N, 1, H, W) error's gradient, over several scales. A constant error costs nothing.

    Each photo counts by the root of its own, or else those in which little can be seen would outweigh the rest.
    """
    total, miss = torch.zeros(len(miss)), miss * mask
    for weight in SCALE_WEIGHTS:
        mean = miss / mask.clamp(min=1e-3)
        for axis in (2, 3):
            length = mask.shape[axis] - 1
            both = mask.narrow(axis, 0, length) * mask.narrow(axis, 1, length)
            size = (mean.diff(dim=axis).square() + TOLERANCE**2).sqrt()
            total = total + weight * (size * both).sum((1, 2, 3)) / (both.sum((1, 2, 3)) + 1e-3)
        miss, mask = functional.avg_pool2d(miss, 2), functional.avg_pool2d(mask, 2)
    return total.sqrt().mean()


def starting_layers() -> nn.ModuleDict:
    """Return the fold network, which already reads shading, with this network's inputs and a flat output."""
    torch.manual_seed(0)
    layers = load_fold_network(fold_network.INPUTS)
    first = layers["enter0"].weight.detach().view(-1, 9, fold_network.INPUTS, 4)[:, :, :INPUTS].clone()
    first[:, :, 2:] = 0.3 * first[:, :, 0].std() * torch.randn_like(first[:, :, 2:])
    layers["enter0"].weight = nn.Parameter(first.flatten(1))
    with torch.no_grad():
        layers["leave0"].weight.zero_()
    return layers


def train(cloth: str, folder: Path, steps: int, checkpoint: Path, output: Path) -> None:
    layers, studio = starting_layers(), Studio(folder, plain={"patterned": False, "plain": True}[cloth])

    def loss_of(random: np.random.Generator) -> Tensor:
        side, count = BATCHES[random.integers(len(BATCHES))]
        photos = [studio.photograph(side, random) for _ in range(count)]
        x = torch.from_numpy(np.array([build_shading_input(colours, mask) for colours, mask, _ in photos]))
        truth = torch.from_numpy(np.array([shading for *_, shading in photos], np.float32))
        return gradient_loss((run(layers, x)[0][..., 0] - truth)[:, None], x[:, None, ..., 1].contiguous())

    fine_tune(layers, loss_of, steps, RATE, checkpoint, output, DECAY)


if __name__ == "__main__":
    train(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]), Path(sys.argv[4]), Path(sys.argv[5]))
