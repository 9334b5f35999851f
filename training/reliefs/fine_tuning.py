"""Training the fold network's weights further for another task. Needs PyTorch."""

from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from textureshop_core.shape.unet import STRIDE, forward, has_relu

from ..train import Layer, save

MOMENTUM, WARM_UP, REPORT_STEPS = 0.9, 30, 100
NEWTON_SCHULZ = 3.4445, -4.775, 2.0315  # the coefficients of Jordan et al.'s Muon
OUTPUT_LAYERS = "leave0", "light"


def load_fold_network(inputs: int) -> nn.ModuleDict:
    """Return the shipped fold network, with zero weights for any `inputs` beyond its own."""
    layers = nn.ModuleDict()
    with (files("textureshop_core.shape") / "folds.npz").open("rb") as file, np.load(file) as stored:
        for name in (name for name in stored.files if "." not in name):
            weight = stored[name].astype(np.float32)
            if name == "enter0":
                weight = np.pad(weight, ((0, 0), (0, 0), (0, 4 * inputs - weight.shape[2]), (0, 0)))
            side, _, channels, outputs = weight.shape
            layers[name] = layer = Layer(channels, outputs, side, rectified=has_relu(name), normalised=False)
            layer.weight = nn.Parameter(torch.from_numpy(weight.reshape(-1, outputs).T.copy()))
            layer.bias = nn.Parameter(torch.from_numpy(stored[name + ".bias"].astype(np.float32)))
    return layers


def run(layers: nn.ModuleDict, x: Tensor) -> tuple[Tensor, Tensor]:
    """Return the outputs (N, H, W, 3) and (N, 3), for inputs (N, H, W, C)."""
    x = x.permute(0, 3, 1, 2)
    share = functional.avg_pool2d(x[:, 1:2], STRIDE)
    share = share / share.sum((2, 3), keepdim=True)
    field, whole = forward(
        x,
        lambda name, values: layers[name](values),
        lambda values: functional.pixel_unshuffle(values, 2),
        lambda values: functional.pixel_shuffle(values, 2),
        lambda values: (values * share).sum((2, 3), True),
    )
    return field.permute(0, 2, 3, 1), whole.flatten(1)


def _orthogonalised(matrix: Tensor) -> Tensor:
    """Muon's step, in float32: PyTorch's own uses bfloat16, which most processors only emulate."""
    is_tall = matrix.shape[0] > matrix.shape[1]
    x = (matrix.T if is_tall else matrix) / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = x @ x.T
        x = NEWTON_SCHULZ[0] * x + (NEWTON_SCHULZ[1] * gram + NEWTON_SCHULZ[2] * gram @ gram) @ x
    return (x.T if is_tall else x) * max(matrix.shape) ** 0.5


def fine_tune(
    layers: nn.ModuleDict,
    loss_of: Callable[[np.random.Generator], Tensor],
    steps: int,
    rate: float,
    checkpoint: Path,
    output: Path,
    decay: float = 0.0,
) -> None:
    """Train up to `steps`, resuming from the `checkpoint` if it exists, and write the weights to `output`.

    `loss_of` draws a batch and returns its loss. `rate` is the peak step, as a share of each layer's typical weight.
    Each step shrinks the weights by `decay` times the rate, which a long run needs.
    """
    torch.set_flush_denormal(True)
    matrices = {name: layer.weight for name, layer in layers.items() if name not in OUTPUT_LAYERS}
    scales = {name: float(weight.detach().std()) for name, weight in matrices.items()}
    velocity, done = {name: torch.zeros_like(weight) for name, weight in matrices.items()}, 0
    adam = torch.optim.Adam([p for p in layers.parameters() if all(p is not m for m in matrices.values())])
    if checkpoint.exists():
        done, weights, velocity, moments = torch.load(checkpoint)
        layers.load_state_dict(weights)
        adam.load_state_dict(moments)
    recent = []
    for step in range(done + 1, steps + 1):
        loss = loss_of(np.random.default_rng(step))
        layers.zero_grad()
        loss.backward()
        now = rate * min(step / WARM_UP, 1, 1.3 * (1.01 - step / steps))
        adam.param_groups[0]["lr"] = now / 4
        adam.step()
        with torch.no_grad():
            for name, weight in matrices.items():
                velocity[name].lerp_(weight.grad, 1 - MOMENTUM)
                weight *= 1 - decay * now
                weight -= now * scales[name] * _orthogonalised(weight.grad.lerp(velocity[name], MOMENTUM))
        recent.append(loss.item())
        if step % REPORT_STEPS == 0 or step == steps:
            print(f"step {step}: loss {np.mean(recent):.4f}", flush=True)
            recent.clear()
            torch.save((step, layers.state_dict(), velocity, adam.state_dict()), checkpoint)
            save(layers, output)
