"""The panel network: a small U-Net over the selection and its shading, which takes in DINOv2's features halfway down.

It is also trained with those features withheld, so the same weights work without the pretrained model.
"""

import copy
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional

from textureshop_core.panels.network import JACOBIAN, OUTPUTS
from textureshop_core.panels.network_input import INPUT_CELLS, TOKEN_GRIDS

WIDTHS = (24, 48, 96, 128)  # channels at 4, 2, 1 and half a pixel to a token
COMPONENTS = 256  # principal components of DINOv2's features that training keeps


def convolution(inputs: int, outputs: int, side: int = 3, stride: int = 1, dilation: int = 1) -> nn.Sequential:
    padding = dilation * ((side - stride + 1) // 2)
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, side, stride, padding, dilation, bias=False),
        nn.BatchNorm2d(outputs, momentum=0.03),
        nn.ReLU(),
    )


class Residual(nn.Module):
    def __init__(self, width: int, dilation: int = 1) -> None:
        super().__init__()
        self.branch = convolution(width, width, dilation=dilation)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.branch(x)


class PanelNetwork(nn.Module):
    """Takes `pixels` and `tokens` as `textureshop_core.panels.network` lays them out, but with COMPONENTS features."""

    def __init__(self) -> None:
        super().__init__()
        fine, medium, token, coarse = WIDTHS
        self.down = nn.ModuleList(
            [
                nn.Sequential(convolution(3, fine, 6, 4), Residual(fine)),
                nn.Sequential(convolution(fine, medium, stride=2), Residual(medium)),
                convolution(medium, token, stride=2),
            ]
        )
        self.embed = nn.Conv2d(2 * (COMPONENTS + 1), token, 1, bias=False)
        self.mix = nn.Sequential(Residual(token), Residual(token))
        self.deep = nn.Sequential(convolution(token, coarse, stride=2), Residual(coarse), Residual(coarse, 2))
        self.whole = nn.Sequential(nn.Conv2d(coarse, coarse, 1), nn.ReLU(), nn.Conv2d(coarse, coarse, 1))
        self.told = Residual(coarse, 2)
        self.narrow = nn.ModuleList([nn.Conv2d(a, b, 1) for a, b in ((coarse, token), (token, medium), (medium, fine))])
        self.up = nn.ModuleList([Residual(width) for width in (token, medium, fine)])
        self.answer, self.coarse_answer = nn.Conv2d(fine, OUTPUTS, 1), nn.Conv2d(medium, OUTPUTS, 1)
        with torch.no_grad():  # begin as a flat paste
            self.answer.weight *= 0.1
            self.coarse_answer.weight *= 0.1
            self.answer.bias[JACOBIAN] = torch.tensor([1.0, 0, 0, 1]) - self.coarse_answer.bias[JACOBIAN]

    def forward(self, pixels: Tensor, tokens: Tensor) -> Tensor:
        fine = self.down[0](pixels)
        medium = self.down[1](fine)
        token = self.mix(self.down[2](medium) + self.embed(tokens))
        x = self.deep(token)
        # Subtracted, since OpenCV 5 fuses a sum with the convolution before it, and then cannot broadcast.
        x = self.told(x - self.whole(functional.adaptive_avg_pool2d(x, 1)))
        levels = []
        for skip, narrow, up in zip((token, medium, fine), self.narrow, self.up, strict=True):
            x = up(skip + _doubled(narrow(x)))
            levels.append(x)
        return self.answer(x) + _doubled(self.coarse_answer(levels[1]))


def _doubled(x: Tensor) -> Tensor:
    return functional.interpolate(x, scale_factor=2.0, mode="bilinear")


def export(network: PanelNetwork, mean: Tensor, basis: Tensor, path: Path) -> None:
    """Write the network as ONNX, with the projection of features less their `mean` (C,) on `basis` (C, COMPONENTS)."""
    network = copy.deepcopy(network).eval().to(memory_format=torch.contiguous_format)
    halves = []
    for half in network.embed.weight.detach()[..., 0, 0].chunk(2, 1):
        weights = half[:, :-1] @ basis.T
        halves += [weights, half[:, -1:] - weights @ mean[:, None]]
    network.embed = nn.Conv2d(2 * (len(mean) + 1), WIDTHS[2], 1, bias=False)
    network.embed.weight.data = torch.cat(halves, 1)[..., None, None]
    rows, columns = TOKEN_GRIDS[0]
    inputs = (
        torch.zeros(1, 3, INPUT_CELLS * rows, INPUT_CELLS * columns),
        torch.zeros(1, 2 * (len(mean) + 1), rows, columns),
    )
    sizes = {name: {2: f"{name}_rows", 3: f"{name}_columns"} for name in ("pixels", "tokens", "answer")}
    torch.onnx.export(
        network,
        inputs,
        path,
        input_names=["pixels", "tokens"],
        output_names=["answer"],
        dynamic_axes=sizes,
        opset_version=13,
        dynamo=False,
    )
