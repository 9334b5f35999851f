"""The selected garment and its analysis, stage by stage, as the tools share it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Box, Image, Mask, working_box
from ..imaging.matte import Matte
from ..imaging.resample import resize, scaled_shape
from ..imaging.threads import meanwhile
from ..matting.background import Background
from ..matting.refinement import refine_edges
from ..matting.spill import without_spill
from ..progress import Progress
from ..shape.body import worn_score
from ..shape.network import load_network
from ..shape.normals import flipped, unit
from ..shape.recover import Shape, recover_shape
from ..shape.shading import Shading, find_shading
from ..shape.trim import find_trim
from .job import Job

GRID_SIZE = 300  # the root of the garment's area on the grid where fabric is laid; finer costs time and shows no more
PREVIEW_GRID_SIZE = 150
MOST_GRID_PIXELS = 500_000  # bounds the grid of a thin or scattered selection


@dataclass(frozen=True)
class Garment:
    """`photo` and `coverage` are cut to `frame`. `bounds`, within that, holds all that is selected.

    `inside` is the selection on the working grid, which spans the frame. `size` is the root of its area, in pixels.
    If the edges were refined, `background` holds the frame's pixels along and beside them without the old colour.
    """

    frame: Box
    bounds: Box
    photo: Image
    coverage: Mask
    inside: Mask
    size: float
    background: Background = field(default_factory=Background.empty)

    @classmethod
    def of(cls, photo: Image, mask: Mask | None, grid_size: int = GRID_SIZE, refine: bool = False) -> "Garment":
        if mask is not None and mask.shape != photo.shape[:2]:
            raise TextureshopError("The mask is {1} x {0}, but the photo is {3} x {2}. Make them the same size."
                                   .format(*mask.shape, *photo.shape))
        visible = photo[..., 3] > 0
        coverage = visible.astype(np.float32) if mask is None else mask.clip(0, 1) * visible
        if not coverage.any():
            raise TextureshopError(
                "The mask is empty. Select the garment, or paint it white." if mask is not None and not mask.any()
                else "The photo is transparent wherever it is selected. Select a part that can be seen.")
        frame = working_box(coverage)
        photo, coverage, background = photo[frame.slices], coverage[frame.slices], Background.empty()
        if refine and mask is not None:
            edges = refine_edges(photo, coverage)
            coverage, background = edges.coverage, without_spill(photo, edges)
        size = float(coverage.sum(dtype=np.float64) / coverage.max()) ** 0.5
        factor = min(1.0, grid_size / size, (MOST_GRID_PIXELS / coverage.size) ** 0.5)
        inside = resize(coverage > 0, scaled_shape(coverage.shape, factor)) > 0
        return cls(frame, Box.around(coverage), photo, coverage, inside, size, background)

    @cached_property
    def changed(self) -> Box:
        """All that new fabric and its light may change. `apply` sees just this much of the photo."""
        return working_box(self.coverage)

    def shown(self, window: Box | None, *, with_background: bool = False) -> Box:
        """Return the part of the frame to render, for a window in the photo's pixels."""
        box = self.changed if with_background and self.background else self.bounds
        box = box if window is None else box.within(window.moved(-self.frame.x, -self.frame.y))
        return self.bounds._replace(width=1, height=1) if box.empty else box

    def moved_by(self, offset: tuple[float, float]) -> Array:
        """Turn an offset in percent of the selection into one in units of its size."""
        return np.array(offset) / 100 * (self.bounds.width, self.bounds.height) / self.size


def garment_of(job: Job) -> Garment:
    photo, mask = job.inputs["photo"], job.inputs.get("mask")
    return job.cache.call("garment", Garment.of, photo, mask, PREVIEW_GRID_SIZE if job.reduced else GRID_SIZE,
                          bool(job.settings.get("refine_edges")))


def shading_of(job: Job, garment: Garment) -> Shading:
    remove = job.settings["remove_print"]
    job.cache.call("network", meanwhile, load_network)
    return job.cache.get("shading", (garment, remove),
                         lambda: find_shading(garment.photo, garment.coverage, remove_print=remove))


def coming_trim(job: Job, garment: Garment, shading: Shading) -> Callable[[], Matte]:
    """Start on what stays in front of the new fabric, in the frame's pixels. The function returned waits for it."""
    if not job.settings["keep_trim"]:
        return Matte.empty
    return job.cache.call("trim", meanwhile, find_trim, garment.photo, shading).result


def given_light(job: Job, option: str = "light") -> Array | None:
    light = job.settings[option]
    return None if light is None else unit(flipped(np.array(light) / np.abs(light).max())).astype(np.float32)


def given_lamp(job: Job, option: str) -> Array | None:
    """Return a light as low relief is read by it: (x, y) toward it, with a length of 1 once it rakes."""
    light = given_light(job, option)
    return None if light is None else light[:2] / max(0.5, float(np.hypot(*light[:2])))


def shape_of(job: Job, garment: Garment, shading: Shading, progress: Progress) -> Shape:
    return job.cache.get("shape", (shading, job.settings["light"]), lambda: recover_shape(
        shading, light=given_light(job), worn=worn_score(garment.photo, garment.coverage), progress=progress))


def light_option(light: Array) -> tuple[float, ...]:
    """Return a light as the option of that name takes it."""
    return tuple(round(float(part), 3) for part in flipped(light))
