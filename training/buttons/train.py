"""Train the button network on cloth that is generated first. Needs PyTorch 2.9 or later.

python -m training.buttons.train STEPS OUTPUT.npz
"""

import sys
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from textureshop_core.imaging.arrays import Array
from textureshop_core.shape.button_network import INPUTS, OUTPUTS, build_input, forward
from textureshop_core.shape.unet import has_relu

from ..train import Layer, save
from .cloth import random_print
from .examples import example

PRINTS, VIEWS = 3700, 3  # fabrics, and the examples of each
BATCH, RATE, WARM_UP = 10, 6e-3, 40
MOMENTUM, DECAY, NEWTON_SCHULZ = 0.95, 0.05, (3.4445, -4.775, 2.0315)
RADIUS_WEIGHT = 2.0
PRIOR = -5.0  # the log odds of a button that training starts from
SHAPES = {  # inputs, outputs and side
    "enter0": (4 * INPUTS, 16, 3),
    "enter1": (64, 32, 1),
    "down1": (32, 32, 3),
    "enter2": (128, 48, 1),
    "down2": (48, 48, 3),
    "again2": (48, 48, 3),
    "leave2": (48, 128, 1),
    "up1": (32, 32, 3),
    "leave1": (32, 4 * OUTPUTS, 1),
}


def generate(random: np.random.Generator) -> list[tuple[Array, Array]]:
    tiles = (random_print(random) for _ in range(PRINTS))
    return [example(tile, random) for tile in tiles for _ in range(VIEWS)]


def augment(picture: Array, targets: Array, random: np.random.Generator) -> tuple[Array, Array]:
    """Return the network's input and targets for an example that is perhaps mirrored, at another exposure."""
    if random.random() < 0.5:
        picture, targets = picture[:, ::-1], targets[:, ::-1]
    if random.random() < 0.2:
        picture, targets = picture.transpose(1, 0, 2), targets.transpose(1, 0, 2)
    return build_input(np.ascontiguousarray(picture) * np.float32(random.uniform(0.7, 1.1) / 255)), targets


def loss_of(layers: nn.ModuleDict, x: Tensor, targets: Tensor) -> Tensor:
    found = forward(x, lambda name, values: layers[name](values.permute(0, 3, 1, 2)).permute(0, 2, 3, 1))
    button = functional.binary_cross_entropy_with_logits(found[..., 0], targets[..., 0])
    radius = ((found[..., 1] - targets[..., 1]).abs() * targets[..., 0]).mean()
    return button + RADIUS_WEIGHT * radius


@torch.no_grad()
def muon_step(weight: Tensor, momentum: Tensor, rate: float) -> None:
    """Take a step as `torch.optim.Muon` does. That works in bfloat16, which would double the time on most CPUs."""
    step = weight.grad.lerp(momentum.lerp_(weight.grad, 1 - MOMENTUM), MOMENTUM)
    step /= step.norm() + 1e-12
    first, third, fifth = NEWTON_SCHULZ
    for _ in range(5):
        gram = step @ step.T
        step = first * step + (third * gram + fifth * gram @ gram) @ step
    weight -= rate * (DECAY * weight + 0.2 * max(weight.shape) ** 0.5 * step)


def build() -> nn.ModuleDict:
    layers = nn.ModuleDict(
        {name: Layer(*shape, rectified=has_relu(name), normalised=has_relu(name)) for name, shape in SHAPES.items()}
    )
    with torch.no_grad():
        layers["leave1"].weight *= 0.1
        layers["leave1"].bias[::OUTPUTS] = PRIOR
    return layers


def train(layers: nn.ModuleDict, examples: list[tuple[Array, Array]], steps: int, output: Path) -> None:
    random = np.random.default_rng(1)
    momenta = {layer.weight: torch.zeros_like(layer.weight) for name, layer in layers.items() if name != "leave1"}
    adam = torch.optim.AdamW([p for p in layers.parameters() if p not in momenta], RATE, weight_decay=0)
    recent = []
    for step in range(1, steps + 1):
        batch = [augment(*examples[k], random) for k in random.integers(len(examples), size=BATCH)]
        x, targets = (torch.from_numpy(np.array(part, np.float32)) for part in zip(*batch, strict=True))
        loss = loss_of(layers, x, targets)
        (100 * loss).backward()
        rate = adam.param_groups[0]["lr"] = RATE * min(step / WARM_UP, 1, 1.4 * (1.005 - step / steps))
        adam.step()
        for weight, momentum in momenta.items():
            muon_step(weight, momentum, rate)
        layers.zero_grad()
        recent.append(loss.item())
        if step % 200 == 0 or step == steps:
            print(f"step {step}: loss {np.mean(recent):.4f}", flush=True)
            recent.clear()
            save(layers, output)


if __name__ == "__main__":
    torch.manual_seed(0)
    train(build(), generate(np.random.default_rng(0)), int(sys.argv[1]), Path(sys.argv[2]))
