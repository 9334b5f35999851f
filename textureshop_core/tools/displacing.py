"""Retexture's displacement stage: the swatch's relief, laid on the garment and lifted."""

from dataclasses import replace

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Box, Image
from ..imaging.colour import as_rgba, luminance, to_srgb
from ..imaging.resample import fill, resize, scaled_shape
from ..imaging.sampler import Sampler
from ..shape.heights import curved, swatch_height
from ..surface.chart import Chart
from ..surface.displacement import Displacement, displace
from ..surface.placing import SPAN, Placing, chained
from ..surface.render import Fabric
from ..synthesis.tiling import seamless_tile
from .garment import Garment
from .job import Job

LIFT = 0.035  # of the swatch's size: the height of its relief at a displacement of 1
UPSAMPLING = 2
MOST_PIXELS = 1_200_000  # of the grid on which the relief is lifted
MOST_PREVIEW_PIXELS = 200_000


def displaced(
    job: Job, garment: Garment, normals: Array, lamp: Array, chart: Chart, texture: Image, fabric: Fabric,
    matrix: Array, placing: Placing, tiled: bool,
) -> tuple[Garment, Displacement]:
    """Return the garment with its new outline, and the displacement."""
    settings, size = job.settings, garment.coverage.shape
    height = job.cache.call("swatch height", _height, texture, fabric, job.inputs.get("height_map"), tiled)

    def lifted() -> tuple[Garment, Displacement]:
        most = MOST_PREVIEW_PIXELS if job.reduced else MOST_PIXELS
        shape = scaled_shape(size, min(UPSAMPLING, (most / garment.coverage.size) ** 0.5))
        solid = resize(garment.coverage, shape) >= resize(garment.coverage, shape).max() / 2
        bent = curved(height, settings["height_curve"])
        sampler = Sampler(as_rgba(bent), "repeat" if tiled else "mirror")
        laid = sampler.sample(chart.enlarged(shape, Box.of(solid)), solid, chained(fabric.matrix, matrix))[..., 0]
        room = 3 + max(garment.bounds[2:]) // 50  # a tool sees no further past the selection
        lift = min(room, settings["displacement"] * LIFT * SPAN * placing.scale * garment.size)
        relief = displace(laid, solid, fill(normals, garment.inside), lamp, lift, size)
        # A feathered selection stays feathered.
        outline = resize(relief.covered, size) * (garment.photo[..., 3] > 0) * garment.coverage.max()
        coverage = np.where(resize(solid, size) < 0.999, np.maximum(garment.coverage, outline), garment.coverage)
        return replace(garment, coverage=coverage, bounds=Box.around(coverage)), relief

    key = (garment, normals, chart, height, tuple(lamp.tolist()), tuple(matrix.ravel().tolist()),
           settings["displacement"], settings["height_curve"])
    return job.cache.get("displacement", key, lifted)


def _height(texture: Image, fabric: Fabric, given: Image | None, tiled: bool) -> Array:
    """Return the relief of the fabric's own pixels, which may be a tile made from the texture."""
    if given is None:
        return swatch_height(fabric.pixels[..., :3], repeat=(tiled, tiled))
    (rows, columns), (height, width) = given.shape[:2], texture.shape[:2]
    if abs(columns * height / (rows * width) - 1) > 0.02:
        raise TextureshopError(f"The height map is {columns} x {rows}, but the swatch is {width} x {height}. "
                               "Use the one that was made for this swatch.")
    values = resize(to_srgb(luminance(given[..., :3])), texture.shape)
    if tiled:  # it goes through the same cuts, in the place of alpha, which they do not look at
        values = seamless_tile(np.dstack([texture[..., :3], values + 1])).pixels[..., 3]
    return (values - values.min()) / max(float(np.ptp(values)), 1e-3)
