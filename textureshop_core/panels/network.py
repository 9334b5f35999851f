"""The panel network: a small U-Net that predicts a garment's panels, UV Jacobian and body normals.

Its input is the selection and its shading. With DINOv2's features as well, it is more accurate.
`training/train_panels.py` makes `panels.onnx`, from rendered garments alone.
"""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import resize
from ..models import dinov2
from .kinds import PanelKind
from .network_input import CropWindow, compute_pixel_input, compute_token_input

WEIGHTS = Path(__file__).with_name("panels.onnx")
FEATURES = len(dinov2.FEATURE_BLOCKS) * dinov2.CHANNELS

# The network's output channels.
KINDS = slice(0, len(PanelKind))  # logits
JACOBIAN = slice(KINDS.stop, KINDS.stop + 4)  # du/dx, du/dy, dv/dx, dv/dy
NORMALS = slice(JACOBIAN.stop, JACOBIAN.stop + 2)  # x and y
ACROSS = slice(NORMALS.stop, NORMALS.stop + 1)  # the distance from the centre front, over the garment's size
OUTPUTS = ACROSS.stop
# What a mirror does to them.
MIRRORED_KINDS = [kind.mirrored.value for kind in PanelKind]
MIRRORED_SIGNS = np.array([1, -1, -1, 1, -1, 1, -1], np.float32)


@dataclass(frozen=True)
class PanelPrediction:
    """The network's `channels` (h, w, OUTPUTS), which span a `window` on a `photo` of this extent."""

    channels: Array
    window: CropWindow
    photo: Box
    garment_probability: float  # that the selection is a garment at all

    def on_grid(self, shape: tuple[int, ...]) -> Array:
        """Return the channels on a grid of `shape` that spans the photo."""
        return self.window.spread(self.channels, self.photo, shape)


def predict(photo: Image, coverage: Mask, *, pretrained: bool) -> PanelPrediction:
    """Run the panel network on a photo and on its mirror image, and average the two.

    Args:
        photo: (H, W, 4) linear RGBA, cropped to its `working_box`.
        coverage: (H, W) selection, from 0 to 1.
        pretrained: Whether to use DINOv2's features.

    Returns:
        The network's output, and where it lies on the photo.

    Raises:
        ModelUnavailable: `pretrained` is set and DINOv2 cannot be loaded.
    """
    window = CropWindow.around(Box.around(coverage))
    picture, selected = window.cut(photo, coverage)
    pixels = compute_pixel_input(picture, selected)
    # Features, and a plane of ones that says that they are there. A mirrored picture's go in the second half.
    tokens = np.zeros((2, FEATURES + 1, *window.tokens), np.float32)
    if pretrained:
        tokens[0, :-1], tokens[0, -1] = compute_token_input(picture, selected), 1
    network = cv2.dnn.readNetFromONNX(np.fromfile(WEIGHTS, np.uint8))
    straight = _run(network, pixels, tokens)
    mirrored = _run(network, pixels[..., ::-1], tokens[::-1, ..., ::-1])[:, ::-1]
    mirrored = np.dstack([mirrored[..., MIRRORED_KINDS], mirrored[..., KINDS.stop :] * MIRRORED_SIGNS])
    channels = (straight + mirrored) / 2
    other = np.average(
        softmax_kinds(channels)[..., PanelKind.NOT_A_GARMENT], weights=resize(selected, channels.shape) + 1e-9
    )
    return PanelPrediction(channels, window, Box.of(coverage), 1 - float(other))


def softmax_kinds(channels: Array) -> Array:
    """Return each pixel's probability (H, W, len(Kind)) of lying on each kind of panel."""
    odds = np.exp(channels[..., KINDS] - channels[..., KINDS].max(2, keepdims=True))
    return odds / np.einsum("hwk->hw", odds)[..., None]


def _run(network: "cv2.dnn.Net", pixels: Array, tokens: Array) -> Array:
    network.setInput(np.ascontiguousarray(pixels[None], np.float32), "pixels")
    network.setInput(np.ascontiguousarray(tokens).reshape(1, -1, *tokens.shape[2:]), "tokens")
    return network.forward()[0].transpose(1, 2, 0).copy()
