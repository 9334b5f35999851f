"""The renderer: any texture, through a surface's coordinates and light, as a layer."""

from dataclasses import dataclass, replace

import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.colour import as_rgba, luminance
from ..imaging.layers import Layer
from ..imaging.resample import bounded_shape, smoothstep, weighted_resize
from ..imaging.sampler import IDENTITY, Edges, Sampler
from ..synthesis.tiling import seamless_tile
from .placing import chained
from .rim import Overlay, Rim

DARKEST = 0.012  # no real cloth reflects less, and pure black would show no folds
KNEE = 0.8  # of white: above it highlights are compressed, so that a white fabric keeps its form
BUSY = (0.1, 0.5)  # a texture's scatter of log luminance, from a plain weave to a print that masks faint shading
MARGIN = 2  # a pixel's footprint depends on neighbours this far away


@dataclass(frozen=True)
class Fabric:
    """A texture ready to be sampled. `peak` is how bright it gets; `matrix` leads from its own to `pixels`.

    `busyness` goes from 0 for a plain colour to 1 for a bold print. `mean_colour` (3,) is linear.
    """

    pixels: Image
    sampler: Sampler
    matrix: Array
    peak: float
    busyness: float
    mean_colour: Array

    @classmethod
    def of(cls, texture: Image, edges: Edges) -> "Fabric":
        colours, alpha = weighted_resize(texture[..., :3], texture[..., 3], bounded_shape(texture.shape, 128 * 128))
        peak = float(np.quantile(colours.max(2)[alpha >= alpha.max() / 2], 0.97))
        scatter = np.log(luminance(colours).clip(0) + 4 * DARKEST)[alpha >= alpha.max() / 2].std()
        return cls(
            texture,
            Sampler(texture, edges),
            IDENTITY,
            peak,
            float(smoothstep(np.array(scatter), *BUSY)),
            colours[alpha >= alpha.max() / 2].mean(0),
        )

    @classmethod
    def tiled(cls, swatch: Image) -> "Fabric":
        """Return an opaque swatch, mended to repeat without seams."""
        tile = seamless_tile(swatch)
        return replace(cls.of(tile.pixels, "repeat"), matrix=tile.matrix)


@dataclass(frozen=True)
class View:
    """A part of a surface, pixel by pixel. `uv` and `covered` reach `MARGIN` beyond `box`, as far as `around`."""

    box: Box
    around: Box
    uv: Array
    covered: Mask
    shading: Array
    coverage: Mask
    rim: Rim | None
    trim: Overlay | None = None


def render(view: View, fabric: Fabric, matrix: Array, name: str, *, as_group: bool = False) -> Layer:
    """Put `fabric` on the surface. `matrix` leads from the view's coordinates to the fabric's pixels."""
    inner = view.box.moved(-view.around.x, -view.around.y).slices
    pixels = np.ascontiguousarray(fabric.sampler.sample(view.uv, view.covered, chained(fabric.matrix, matrix))[inner])
    np.maximum(pixels, 0, out=pixels)
    if fabric.peak < DARKEST:
        pixels[..., :3] += np.float32(DARKEST - fabric.peak)
    light = _with_shoulder(np.atleast_3d(view.shading), fabric.peak)
    pixels *= as_rgba(light)
    mask = view.coverage if view.rim is None else view.rim.mended(pixels, view.coverage, fabric.mean_colour)
    if view.trim is not None:
        mask = view.trim.cut_out(pixels, mask)
    if not as_group:
        return Layer(name, view.box, pixels, mask)
    for edge in (view.rim, view.trim):
        if edge is not None:  # the colour that hides the old cloth may be brighter than any fabric in that light
            light[edge.at] = np.maximum(light[edge.at], pixels[edge.at][:, :3].max(1, keepdims=True, initial=0))
    return Layer(
        name,
        view.box,
        pixels,
        mask,
        children=(
            Layer("Fabric", view.box, np.dstack([pixels[..., :3] / light, pixels[..., 3]])),
            Layer("Shading", view.box, as_rgba(np.minimum(light, 1)), mode="multiply"),
            Layer("Highlights", view.box, as_rgba(1 / np.maximum(light, 1)), mode="divide"),
        ),
    )


def _with_shoulder(shading: Array, peak: float) -> Array:
    """Bend the brightest light so that it approaches, and does not pass, what would turn the fabric pure white."""
    white = max(1.04, 1 / max(peak, DARKEST))
    knee = KNEE * white
    over = np.maximum(shading - knee, 0)
    return np.maximum(shading - over + (white - knee) * np.tanh(over / (white - knee)), 1e-4)
