"""The photo and its rough selection at the bounded size where the outline is found."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import to_srgb
from ..imaging.resample import central_differences, dilate_mask, distance_inside, resize, scaled_shape

STUDY_SIZE = 360  # the root of the garment's area, in pixels; more finds thinner hair and costs time
MOST_STUDY_PIXELS = 600_000  # bounds a thin or scattered selection
REACH = 0.037  # of the garment's size: how far the outline may move. More mends worse selections, and risks good ones
LEAST_REACH = 4.0  # pixels
WHOLE = 0.97  # the coverage from which a pixel is fully selected
LIGHTNESS_WEIGHT = 0.6  # against hue and saturation, which shading changes less
DARK = 18.0  # in L*: the hue of darker pixels is more and more noise


@dataclass(frozen=True)
class Study:
    """`colours` (h, w, 3) are sRGB values. `features` are CIELAB, with a* and b* scaled so that shade keeps them.

    `rough` is the selection's coverage. The bool `partial` marks where that is neither 0 nor 1 in the photo's own
    pixels, and `visible` where the photo is opaque. `size` is the root of the selection's area in pixels.
    """

    colours: Image
    features: Array
    rough: Mask
    partial: Mask
    visible: Mask
    size: float

    @classmethod
    def of(cls, photo: Image, rough: Mask) -> "Study":
        size = float(rough.sum(dtype=np.float64)) ** 0.5
        factor = min(1.0, STUDY_SIZE / size, (MOST_STUDY_PIXELS / rough.size) ** 0.5)
        shape = scaled_shape(rough.shape, factor)
        small = resize(photo, shape)
        colours = to_srgb(small[..., :3].clip(0, 1))
        features = cv2.cvtColor(colours, cv2.COLOR_RGB2Lab)
        features[..., 1:] *= chroma_gain(features[..., :1])
        features[..., 0] *= LIGHTNESS_WEIGHT
        partial = resize((rough > 1 - WHOLE) & (rough < WHOLE), shape) > 0.5
        return cls(colours, features, resize(rough, shape), partial, small[..., 3] > 0.9, size * factor)

    @cached_property
    def steepness(self) -> Array:
        """How much the features change per pixel."""
        across, down = central_differences(self.features)
        return np.sqrt(dot(across, across) + dot(down, down))

    @property
    def reach(self) -> float:
        """How far the outline may move, in pixels."""
        return max(LEAST_REACH, REACH * self.size)


def chroma_gain(lightness: Array) -> Array:
    """Return the factor that brings a* and b* at this L* to what they would be at a middle grey."""
    return (50 + DARK) / (lightness + DARK)


def signed_distance(inside: Mask) -> Array:
    """Return each pixel's distance to the outline of a bool mask: positive inside, and 0.5 beside the outline."""
    return np.where(inside, distance_inside(inside) - 0.5, 0.5 - distance_inside(~inside))


def closed(mask: Mask, radius: float) -> Mask:
    """Add to a bool mask all that a disc of this radius cannot reach from outside."""
    margin = int(radius) + 2
    return dilate_mask(dilate_mask(np.pad(mask, margin), radius), -radius)[margin:-margin, margin:-margin]


def frame_edge(like: Array) -> Mask:
    """Mark the outermost pixels of an (h, w) array."""
    edge = np.ones(like.shape, bool)
    edge[1:-1, 1:-1] = False
    return edge


def length(vectors: Array) -> Array:
    """Return the length along the last axis, several times quicker than `numpy.linalg.norm`."""
    return np.sqrt(dot(vectors, vectors))


def dot(a: Array, b: Array) -> Array:
    return np.einsum("...k,...k->...", a, b)
