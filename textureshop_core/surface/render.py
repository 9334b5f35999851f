"""The renderer: samples a texture through a surface's coordinates, shades it, and returns a layer."""

from dataclasses import dataclass, replace

import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.colour import as_rgba, luminance
from ..imaging.layers import Layer
from ..imaging.resample import bounded_shape, smoothstep, weighted_resize
from ..imaging.sampler import IDENTITY, Edges, Sampler
from ..synthesis.tiling import seamless_tile
from .edge_compositing import EdgePixels, TrimOverlay
from .placement import compose_affine

MIN_ALBEDO = 0.012  # no real cloth reflects less, and pure black would show no folds
KNEE = 0.8  # of white: above it highlights are compressed, so that a white fabric keeps its form
# A texture's scatter of log luminance, from a plain weave to a print that masks faint shading.
BUSYNESS_RANGE = 0.1, 0.5
FOOTPRINT_MARGIN = 2  # a pixel's footprint depends on neighbours this far away
STATISTICS_PIXELS = 128 * 128  # a texture is measured at this size, which averages away its weave
PEAK_QUANTILE = 0.97  # of its brightness: higher lets a few glints dim the whole fabric's highlights
BLACK_LEVEL = 4 * MIN_ALBEDO  # added before the logarithm, so that noise in black does not count as a print
MIN_WHITE = 1.04  # the shading that even a white fabric may approach: more clips its highlights


@dataclass(frozen=True)
class Fabric:
    """A texture ready to be sampled.

    Attributes:
        pixels: (H, W, 4) linear RGBA.
        sampler: filters them.
        matrix: (2, 3), from the original swatch's pixels to these. They differ if it was made to tile.
        peak: the linear albedo of its brightest parts.
        busyness: from 0 for a plain colour to 1 for a bold print.
        mean_colour: (3,) linear RGB.
    """

    pixels: Image
    sampler: Sampler
    matrix: Array
    peak: float
    busyness: float
    mean_colour: Array

    @classmethod
    def of(cls, texture: Image, edges: Edges) -> "Fabric":
        """Measure a linear RGBA texture. `edges` says what is sampled beyond it."""
        shape = bounded_shape(texture.shape, STATISTICS_PIXELS)
        colours, alpha = weighted_resize(texture[..., :3], texture[..., 3], shape)
        opaque = alpha >= alpha.max() / 2
        peak = float(np.quantile(colours.max(2)[opaque], PEAK_QUANTILE))
        scatter = np.log(luminance(colours).clip(0) + BLACK_LEVEL)[opaque].std()
        busyness = float(smoothstep(np.array(scatter), *BUSYNESS_RANGE))
        return cls(texture, Sampler(texture, edges), IDENTITY, peak, busyness, colours[opaque].mean(0))

    @classmethod
    def tiled(cls, swatch: Image) -> "Fabric":
        """Return a fabric that repeats without seams, from an opaque swatch."""
        tile = seamless_tile(swatch)
        return replace(cls.of(tile.pixels, "repeat"), matrix=tile.matrix)


@dataclass(frozen=True)
class SurfacePart:
    """A part of a surface, at the photo's resolution.

    Attributes:
        box: the pixels to render.
        around: `box` grown by `FOOTPRINT_MARGIN`, within the photo.
        uv: (around.height, around.width, 2) texture coordinates.
        covered: bool, where in `around` they are valid.
        shading: linear, grey or RGB, over `box`.
        coverage: the selection over `box`, from 0 to 1.
        rim: the mixed pixels along the outline, if the old colour is to be removed from them.
        trim: what stays in front of the fabric.
        glare: linear light that is added over `box`, whatever the fabric's colour.
    """

    box: Box
    around: Box
    uv: Array
    covered: Mask
    shading: Array
    coverage: Mask
    rim: EdgePixels | None
    trim: TrimOverlay | None = None
    glare: Array | None = None


def render(view: SurfacePart, fabric: Fabric, matrix: Array, name: str, *, as_group: bool = False) -> Layer:
    """Put a fabric on a part of a surface.

    Args:
        view: the surface's coordinates, shading and coverage.
        fabric: the texture.
        matrix: (2, 3), from the view's coordinates to the original swatch's pixels.
        name: the layer's.
        as_group: whether to add child layers for the fabric, its shading, its highlights and any glare.

    Returns:
        A masked layer over `view.box`, in linear RGBA.
    """
    inner = view.box.moved(-view.around.x, -view.around.y).slices
    pixels = np.ascontiguousarray(
        fabric.sampler.sample(view.uv, view.covered, compose_affine(fabric.matrix, matrix))[inner]
    )
    np.maximum(pixels, 0, out=pixels)
    if fabric.peak < MIN_ALBEDO:
        pixels[..., :3] += np.float32(MIN_ALBEDO - fabric.peak)
    light = _compress_highlights(np.atleast_3d(view.shading), fabric.peak)
    pixels *= as_rgba(light)
    if view.glare is not None:
        pixels[..., :3] += view.glare[..., None]
    mask = view.coverage if view.rim is None else view.rim.composite(pixels, view.coverage, fabric.mean_colour)
    if view.trim is not None:
        mask = view.trim.cut_out(pixels, mask)
    if not as_group:
        return Layer(name, view.box, pixels, mask)
    diffuse, glare = pixels[..., :3], tuple[Layer, ...]()
    if view.glare is not None:
        added = np.minimum(view.glare[..., None], diffuse)
        diffuse, glare = diffuse - added, (Layer("Glare", view.box, as_rgba(added), mode="add"),)
    for edge in (view.rim, view.trim):
        if edge is not None:  # the colour that hides the old cloth may be brighter than any fabric in that light
            light[edge.at] = np.maximum(light[edge.at], diffuse[edge.at].max(1, keepdims=True, initial=0))
    return Layer(
        name,
        view.box,
        pixels,
        mask,
        children=(
            Layer("Fabric", view.box, np.dstack([diffuse / light, pixels[..., 3]])),
            Layer("Shading", view.box, as_rgba(np.minimum(light, 1)), mode="multiply"),
            Layer("Highlights", view.box, as_rgba(1 / np.maximum(light, 1)), mode="divide"),
            *glare,
        ),
    )


def _compress_highlights(shading: Array, peak: float) -> Array:
    """Compress the brightest shading, so that a fabric of albedo `peak` approaches white without clipping."""
    white = max(MIN_WHITE, 1 / max(peak, MIN_ALBEDO))
    knee = KNEE * white
    over = np.maximum(shading - knee, 0)
    return np.maximum(shading - over + (white - knee) * np.tanh(over / (white - knee)), 1e-4)
