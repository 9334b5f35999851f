"""The button network: a small convolutional network that tells a button from the cloth's own print.

It sees about a seventh of the garment's size at a time, so it knows a button by its rim, holes and shadow, and by the
pattern that it interrupts. It has learnt from generated cloth only (see training/buttons/).
"""

from collections.abc import Callable
from typing import Any

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import blur, interpolate_at, pixel_grid, resize
from .unet import has_relu, load_weights

WEIGHTS_FILE = "buttons.npz"
GRID_SIZE = 440  # the garment's size, in pixels, at which its buttons are as large as those learnt
STRIDE = 8  # the input's sides are multiples of this
INPUTS, OUTPUTS = 4, 2  # channels. The output has half the input's size

# The input's normalisation. The weights were trained with these, so a change needs retraining.
BROAD_SIGMA, FINE_SIGMA = 8.0, 1.5  # in pixels
BROAD_FLOOR, FINE_FLOOR = 0.04, 0.03  # contrasts in sRGB, below which they are no longer amplified
TYPICAL_RADIUS = 5.0  # in pixels: the radius is learnt as the log of its ratio to this

MIN_ODDS, MAX_PEAKS = -3.0, 24  # the log odds from which a peak is proposed, and how many are, the likeliest first
PEAK_WINDOW = 11  # in pixels

# A peak's log odds vary by a unit or two with the scale and its place within the stride, and so with the selection.
# It is therefore reviewed in views that are centred on it. A wrinkle seldom looks like a button in all of them.
VIEW_SCALES = (1.0, 0.8, 0.64)  # of each round's views, over the greatest
ROUNDS = ((0, 0, 1), (2, -2, -1), (-1, 1, -1), (-3, 3, 1))  # x and y from a view's middle; -1 mirrors it
DROPPED_BELOW = (-2.2, -1.7, -1.3)  # the mean log odds, after each round, that are not worth another
SURE_ODDS = 2.5  # and those that need no other
PATCH, DRIFT = 32, 3  # in pixels: the side of a view, and how far from its place a peak may lie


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
    return np.column_stack([x, y]), TYPICAL_RADIUS * np.exp(log_radius[y, x]), odds[y, x]


def review_buttons(colours: Image, xy: Array, zoom: Array) -> tuple[Array, Array, Array]:
    """Average the network's output over shifted, mirrored and scaled views of some places.

    Args:
        colours: (H, W, 3) float32 sRGB.
        xy: (N, 2) the places, in pixels.
        zoom: (N,) how much the largest view of each is enlarged.

    Returns:
        The centres (N, 2), radii (N,) and log odds (N,) of the peaks there, as from `propose_buttons`.
    """
    mean, live = np.column_stack([xy, np.zeros((len(xy), 2))]), np.arange(len(xy))
    for done, (view, least) in enumerate(zip(ROUNDS, (-np.inf, *DROPPED_BELOW), strict=True)):
        live = live[(mean[live, 3] > least) & (mean[live, 3] < SURE_ODDS)]
        if len(live):
            mean[live] += (_view(colours, mean[live, :2], zoom[live], *view) - mean[live]) / (done + 1)
    return mean[:, :2], mean[:, 2], mean[:, 3]


def _predict(features: Array) -> list[Array]:
    """Return the log odds (H, W) that a button is centred on each pixel, and the log of its relative radius."""
    weights = load_weights(WEIGHTS_FILE)
    output = forward(features, lambda name, values: weights[name].apply(values, relu=has_relu(name)))
    return [resize(plane, features.shape, smooth=True) for plane in cv2.split(output)]


def _view(colours: Image, xy: Array, zoom: Array, x: int, y: int, mirror: int) -> Array:
    """Return (N, 4) each peak's x, y, radius and log odds, as means over VIEW_SCALES, from one mosaic of patches."""
    x, y = x + PATCH // 2, y + PATCH // 2
    offsets = np.hstack([(pixel_grid((PATCH, PATCH)) - (x, y)) * (mirror, 1) / scale for scale in VIEW_SCALES])
    places = (xy[:, None, None] + offsets / zoom[:, None, None, None]).reshape(-1, *offsets.shape[1:])
    odds, log_radius = _predict(build_input(interpolate_at(colours, places, smooth=True)))
    views = np.dstack([places, TYPICAL_RADIUS * np.exp(log_radius), odds]).reshape(len(xy), PATCH, -1, PATCH, 4)
    near = views[:, y - DRIFT : y + DRIFT + 1, :, x - DRIFT : x + DRIFT + 1].swapaxes(1, 2)
    near = near.reshape(*near.shape[:2], -1, 4)
    peaks = np.take_along_axis(near, near[..., 3:].argmax(2, keepdims=True), 2)[:, :, 0]
    peaks[..., 2] /= np.outer(zoom, VIEW_SCALES)
    return peaks.mean(1)
