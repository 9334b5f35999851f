"""The button network: a small convolutional network that tells a button from the cloth's own print.

It sees about a seventh of the garment's size at a time, so it knows a button by its rim, holes and shadow, and by the
pattern that it interrupts. It has learnt from generated cloth only (see training/buttons/).
"""

from collections.abc import Callable
from typing import Any

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import blur, resize
from .unet import has_relu, load_weights

WEIGHTS_FILE = "buttons.npz"
GRID_SIZE = 380  # the garment's size, in pixels, at which its buttons are as large as those learnt
STRIDE = 8  # the input's sides are multiples of this
INPUTS, OUTPUTS = 4, 2  # channels. The output has half the input's size

# The input's normalisation. The weights were trained with these, so a change needs retraining.
BROAD_SIGMA, FINE_SIGMA = 8.0, 1.5  # in pixels
BROAD_FLOOR, FINE_FLOOR = 0.04, 0.03  # contrasts in sRGB, below which they are no longer amplified
TYPICAL_RADIUS = 5.0  # in pixels: the radius is learnt as the log of its ratio to this

MIN_ODDS, MAX_PEAKS = -2.5, 80  # the log odds from which a peak is proposed, and how many are, the likeliest first
PEAK_WINDOW = 11  # in pixels

# A button's log odds vary by a unit or two with its place within the stride, and so with the crop. The likeliest peaks
# are therefore reviewed at fixed places within it, and their odds are averaged.
REVIEWED_ODDS, MAX_REVIEWED = -0.5, 16
VIEWS = np.array([(-3, -2, 1), (-1, 1, -1), (0, -1, -1), (2, 0, 1)])  # x and y from a patch's middle; -1 mirrors it
PATCH, PEAK_DRIFT = 40, 5  # in pixels: the sides of a view, and of the window in which its peak may lie


def build_input(colours: Image) -> Array:
    """Return (H, W, INPUTS) float32 from sRGB: the colours at even local contrast, and the finest grey detail."""
    mean = np.full((1, 3), 1 / 3)
    broad, grey = colours - blur(colours, BROAD_SIGMA), cv2.transform(colours, mean)
    spread = np.sqrt(blur(cv2.transform(broad * broad, mean), BROAD_SIGMA).clip(0)) + np.float32(BROAD_FLOOR)
    fine = grey - blur(grey, FINE_SIGMA)
    return cv2.merge([*(plane / spread for plane in cv2.split(broad)), 2 * fine / (np.abs(fine) + FINE_FLOOR)])


def forward(x: Any, layer: Callable[[str, Any], Any]) -> Any:
    """Run the layers on (..., H, W, INPUTS) in NumPy or PyTorch. `layer` applies the named one, with any ReLU."""
    x = layer("enter1", _join(layer("enter0", _join(x))))
    x = x + layer("down1", x)
    deep = layer("enter2", _join(x))
    deep = deep + layer("down2", deep)
    deep = deep + layer("again2", deep)
    x = x + _split(layer("leave2", deep))
    return _split(layer("leave1", x + layer("up1", x)))


def _join(x: Any) -> Any:
    """Pack 2 x 2 pixels into one. Unlike a pixel unshuffle, this keeps each pixel's channels together: a quick copy."""
    *batch, height, width, _ = x.shape
    return (
        x.reshape(*batch, height // 2, 2, width // 2, -1).swapaxes(-3, -2).reshape(*batch, height // 2, width // 2, -1)
    )


def _split(x: Any) -> Any:
    *batch, height, width, _ = x.shape
    return x.reshape(*batch, height, width, 2, -1).swapaxes(-3, -2).reshape(*batch, 2 * height, 2 * width, -1)


def propose_buttons(colours: Image, solid: Mask) -> tuple[Array, Array, Array]:
    """Run the network, and find the peaks of its output.

    Args:
        colours: (H, W, 3) float32 sRGB, in which the garment has about GRID_SIZE.
        solid: (H, W) bool mask of the garment.

    Returns:
        The peaks' centres (N, 2) and radii (N,) in pixels, and the log odds (N,) that each is a button.
    """
    height, width = solid.shape
    features = build_input(np.pad(colours, ((0, -height % STRIDE), (0, -width % STRIDE), (0, 0)), "edge"))
    odds, log_radius = (plane[:height, :width] for plane in _predict(features))
    y, x = np.nonzero(solid & (odds > MIN_ODDS) & (odds >= cv2.dilate(odds, np.ones((PEAK_WINDOW,) * 2, np.uint8))))
    order = np.argsort(-odds[y, x], kind="stable")[:MAX_PEAKS]
    y, x = y[order], x[order]
    xy, odds = np.column_stack([x, y]), odds[y, x]
    if likely := min(MAX_REVIEWED, int((odds > REVIEWED_ODDS).sum())):
        odds[:likely] = (odds[:likely] + _review(features, xy[:likely]).sum(1)) / (len(VIEWS) + 1)
    return xy, TYPICAL_RADIUS * np.exp(log_radius[y, x]), odds


def _predict(features: Array) -> list[Array]:
    """Return the log odds (H, W) that a button is centred on each pixel, and the log of its relative radius."""
    weights = load_weights(WEIGHTS_FILE)
    output = forward(features, lambda name, values: weights[name].apply(values, relu=has_relu(name)))
    return [resize(plane, features.shape, smooth=True) for plane in cv2.split(output)]


def _review(features: Array, xy: Array) -> Array:
    """Return the log odds (N, len(VIEWS)) of the peaks at `xy`, from one mosaic of the patches round them."""
    padded, steps = np.pad(features, ((PATCH, PATCH), (PATCH, PATCH), (0, 0)), "edge"), np.arange(PATCH)
    places = PATCH // 2 + VIEWS[:, :2]
    rows = PATCH + xy[:, 1, None, None] + steps - places[:, 1, None]
    columns = PATCH + xy[:, 0, None, None] + (steps - places[:, 0, None]) * VIEWS[:, 2, None]
    mosaic = padded[rows.swapaxes(1, 2)[..., None], columns[:, None]].reshape(len(xy) * PATCH, -1, INPUTS)
    odds = cv2.dilate(_predict(mosaic)[0], np.ones((PEAK_DRIFT,) * 2, np.uint8))
    return odds.reshape(len(xy), PATCH, len(VIEWS), PATCH)[:, places[:, 1], np.arange(len(VIEWS)), places[:, 0]]
