"""The selected garment, and the stages that analyse its shading and shape."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...errors import TextureshopError
from ...imaging.arrays import Array, Box, Image, Mask, working_box
from ...imaging.matte import SparseMatte
from ...imaging.resample import resize, scaled_shape
from ...matting.background import Background
from ...matting.refinement import refine_edges
from ...matting.spill import without_spill
from ...models.catalogue import SAM2_TINY
from ...models.store import model_state
from ...progress import Progress
from ...shape.body import estimate_worn
from ...shape.fold_network import load_network
from ...shape.shading import Shading, find_shading
from ...shape.shape_from_shading import SurfaceShape, recover_shape
from ...shape.trim import find_trim
from ...toolkit.fields import Direction
from ...toolkit.job import Context
from ...toolkit.stages import stage
from ...tuning import release_freed_memory
from .directions import light_vector

GRID_SIZE = 300  # the root of the garment's area on the grid where fabric is laid; finer costs time and shows no more
PREVIEW_GRID_SIZE = 150
FULLEST_BOUNDS = 0.97  # the share of its bounds from which a selection counts as a rectangle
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
    def of(
        cls,
        photo: Image,
        mask: Mask | None,
        grid_size: int = GRID_SIZE,
        refine: bool = False,
        with_model: bool = False,
    ) -> "Garment":
        """Cut a linear RGBA photo to its mask. `refine` and `with_model` are as `refine_edges` describes."""
        if mask is not None and mask.shape != photo.shape[:2]:
            raise TextureshopError(
                "The mask is {1} x {0}, but the photo is {3} x {2}. Make them the same size.".format(
                    *mask.shape, *photo.shape
                )
            )
        coverage = _visible_coverage(photo, mask)
        if not coverage.any():
            raise TextureshopError(
                "The mask is empty. Select the garment, or paint it white."
                if mask is not None and not mask.any()
                else "The photo is transparent wherever it is selected. Select a part that can be seen."
            )
        refine = refine and mask is not None
        frame = working_box(coverage, wide=refine and with_model)
        photo, coverage, background = photo[frame.slices], coverage[frame.slices], Background.empty()
        if refine:
            edges = refine_edges(photo, coverage, with_model=with_model)
            kept = working_box(edges.coverage) if with_model else Box.of(coverage)  # no later step needs more
            background = without_spill(photo, edges).cropped(kept)
            frame, photo, coverage = kept.moved(frame.x, frame.y), photo[kept.slices], edges.coverage[kept.slices]
            del edges
            release_freed_memory()
        size = float(coverage.sum(dtype=np.float64) / coverage.max()) ** 0.5
        factor = min(1.0, grid_size / size, (MOST_GRID_PIXELS / coverage.size) ** 0.5)
        inside = resize(coverage > 0, scaled_shape(coverage.shape, factor)) > 0
        return cls(frame, Box.around(coverage), photo, coverage, inside, size, background)

    @property
    def is_rectangle(self) -> bool:
        """Whether the selection is a box or the whole photo, and so follows no outline."""
        return self.size**2 > FULLEST_BOUNDS * self.bounds.width * self.bounds.height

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


def _visible_coverage(photo: Image, mask: Mask | None) -> Mask:
    """Return the selection from 0 to 1, and 0 where the photo is transparent. It is `mask` itself if that is so."""
    visible = photo[..., 3] > 0
    if mask is None:
        return visible.astype(np.float32)
    if mask.min() >= 0 and mask.max() <= 1 and visible.all():
        return mask
    coverage = mask.clip(0, 1)
    coverage *= visible
    return coverage


def crop_garment(
    photo: Image, mask: Mask | None, context: Context, *, refine_edges: bool = False, with_model: bool = True
) -> Garment:
    """Return the selected part of a linear RGBA photo, on the working grid that suits this run.

    Edges are refined with SAM's help unless `with_model` is off, or this is a reduced preview, which must be quick.
    """
    model = model_state(SAM2_TINY) if refine_edges and with_model and not context.reduced else None
    return _cropped(photo, mask, PREVIEW_GRID_SIZE if context.reduced else GRID_SIZE, refine_edges, model)


@stage
def _cropped(photo: Image, mask: Mask | None, grid_size: int, refine: bool, model: str | None) -> Garment:
    """`model` is the state of SAM's file, so that a download takes effect at once; or None, to do without it."""
    return Garment.of(photo, mask, grid_size, refine, with_model=model is not None)


_fold_network = stage(load_network)


@stage
def read_shading(garment: Garment, remove_print: bool) -> Shading:
    """Separate the garment's shading from its albedo: its colour, and with `remove_print` any pattern or logo."""
    _fold_network.start()  # for `read_shape`, which mostly follows
    return find_shading(garment.photo, garment.coverage, remove_print=remove_print)


@stage
def read_shape(garment: Garment, shading: Shading, light: Direction | None, *, progress: Progress) -> SurfaceShape:
    """Recover the folds and the body from the shading, and the light unless that is given."""
    worn = estimate_worn(garment.photo, garment.coverage)
    return recover_shape(shading, light=light_vector(light), worn=worn, progress=progress)


@stage
def read_trim(garment: Garment, shading: Shading, keep_trim: bool) -> SparseMatte:
    """Return the buttons, zips and necklaces that stay in front of the new fabric, in the frame's pixels."""
    return find_trim(garment.photo, shading) if keep_trim else SparseMatte.empty()
