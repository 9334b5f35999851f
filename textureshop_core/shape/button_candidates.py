"""Candidate buttons: the discs that the button network proposes, with their circles, colours and log odds."""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import interpolate_at, resize, scaled_shape
from .button_network import propose_buttons, review_buttons

# Contrasts are distances in sRGB.
CONTEXT = 12  # in the network's pixels: what it sees beyond the part that is searched
REVIEW_SIZE, MAX_REVIEW_ZOOM = 570, 2.0  # the garment's size in pixels in the largest view of a disc, and its limit
MAX_REVIEW_RADIUS = 9.0  # in pixels, in that view: a larger disc leaves no room for its cloth
MIN_DEPTH = 0.5  # in radii: how far inside the selection a disc's centre must lie
RAYS = 16  # samples round each ring
COMPASS = np.column_stack([function(2 * np.pi * np.arange(RAYS) / RAYS) for function in (np.cos, np.sin)])
FACE, EDGE, BESIDE, FURTHER = 0.35, 0.7, 1.45, 2.3  # rings about a disc's centre, in radii
NOISE = 0.008  # added to the cloth's unevenness, so that a faint disc on clean cloth is not clear
DISTINCT, CLEAR = 1.5, 3.0  # the clarity of a disc that stands out all round: just, and plainly
CONTRAST_ODDS = 1.5  # the log odds that a clear disc gains for a unit of contrast
SAME_RADIUS = 1.8  # the greatest ratio between two buttons of one set
SAME_COLOUR, SAME_LIGHT = 0.14, 1.4  # the greatest difference between their faces, once light of this ratio is allowed


@dataclass(frozen=True)
class Discs:
    """Candidate buttons.

    Attributes:
        xy: (N, 2) centres, in pixels.
        radius: (N,) in pixels.
        odds: (N,) the log odds of a button.
        colour: (N, 3) each disc's sRGB.
        contrast: (N,) its distance from that of the cloth round it, negative if the disc is darker.
        clarity: (N,) signal to noise: the contrast on the disc's weakest side, over the unevenness of the cloth.
    """

    xy: Array
    radius: Array
    odds: Array
    colour: Array
    contrast: Array
    clarity: Array

    @classmethod
    def empty(cls) -> "Discs":
        return cls(*(np.zeros((0, *channels)) for channels in ((2,), (), (), (3,), (), ())))

    def __getitem__(self, which: Array) -> "Discs":
        return Discs(*(field[which] for field in vars(self).values()))

    def __add__(self, other: "Discs") -> "Discs":
        return Discs(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def colour_gap(self, others: "Discs") -> Array:
        """Return (N,) each disc's distance in sRGB from the nearest in colour of some others."""
        return np.linalg.norm(others.colour[:, None] - self.colour, axis=2).min(0)

    def alike(self) -> Mask:
        """Return (N, N): whether two discs could be of one set."""
        light = np.einsum("ic,jc->ij", self.colour, self.colour) / ((self.colour**2).sum(1) + 1e-6)
        lit = light.clip(1 / SAME_LIGHT, SAME_LIGHT)[..., None] * self.colour
        near = np.linalg.norm(self.colour[:, None] - lit, axis=2) < SAME_COLOUR
        near &= self.radius[:, None] < SAME_RADIUS * self.radius
        return near & near.T


def propose_discs(
    colours: Image, solid: Mask, part: Mask, size: float, zoom: float, min_odds: float = -np.inf
) -> Discs:
    """Return the discs at the peaks of the network's output.

    Args:
        colours: (H, W, 3) float32 sRGB.
        solid: (H, W) bool mask of the garment.
        part: Bool mask of what is searched, which broadcasts against that.
        size: The garment's size, in pixels.
        zoom: How much the network's input is enlarged.
        min_odds: The log odds from which a peak is worth a review.
    """
    searched = solid & part
    if not searched.any():
        return Discs.empty()
    box = Box.around(searched).grown(round(CONTEXT / zoom)).within(Box.of(solid))
    shape = scaled_shape((box.height, box.width), zoom)
    xy, radius, odds = propose_buttons(
        resize(colours[box.slices], shape, smooth=True), resize(searched[box.slices], shape) > 0.5
    )
    xy, radius = xy[odds > min_odds], radius[odds > min_odds]
    xy, radius = (xy + 0.5) / shape[::-1] * (box.width, box.height) - 0.5 + (box.x, box.y), radius / zoom
    if len(xy):
        inside = interpolate_at(solid.view(np.uint8), xy[:, None] + (MIN_DEPTH * radius + 1)[:, None, None] * COMPASS)
        xy, radius = xy[inside.all(1)], radius[inside.all(1)]
    return measure_discs(colours, xy, radius, size) if len(xy) else Discs.empty()


def review_zoom(size: float) -> float:
    """Return how much a garment of this size in pixels is enlarged for a close look."""
    return min(REVIEW_SIZE / size, MAX_REVIEW_ZOOM)


def measure_discs(colours: Image, xy: Array, radius: Array, size: float) -> Discs:
    """Review discs at `xy` (N, 2) with `radius` (N,), and measure how far each stands out from even cloth."""
    zoom = np.minimum(review_zoom(size), MAX_REVIEW_RADIUS / radius)
    xy, radius, odds = review_buttons(colours, xy, zoom)
    rays = radius[:, None, None] * COMPASS
    face, edge, beside, further = (
        interpolate_at(colours, xy[:, None] + ring * rays) for ring in (FACE, EDGE, BESIDE, FURTHER)
    )
    colour = (2 * face + edge).mean(1) / 3
    difference = colour - (beside + further).mean(1) / 2
    contrast = np.linalg.norm(difference, axis=1)
    hue = difference / (contrast[:, None] + 1e-9)
    inner, beside, further = (np.einsum("nrc,nc->nr", ring, hue) for ring in ((face + edge) / 2, beside, further))
    weakest = np.sort(inner - beside)[:, RAYS // 8]
    # A button casts a shadow on one side. What is like the disc itself, further off, is more of a print.
    around = np.hstack([beside, further])
    uneven = np.sort(around - np.median(around, 1, keepdims=True))[:, -RAYS // 4]
    clarity = weakest / (uneven + NOISE)
    odds = odds + CONTRAST_ODDS * contrast * (clarity / CLEAR).clip(0, 1)
    return Discs(xy, radius, odds, colour, np.copysign(contrast, difference.sum(1)), clarity)
