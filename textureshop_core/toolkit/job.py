"""One run of a tool: what goes in, and what comes out."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.layers import Layer
from ..progress import Progress, no_progress, sub_progress
from .stages import Cache

if TYPE_CHECKING:
    from ..lattices.lattice import Lattice
    from ..surface.panel_map import PanelPreview
    from ..surface.surface_map import SurfaceMap


@dataclass(frozen=True)
class Context:
    """What a pipeline is told beside its inputs and options.

    Attributes:
        extras: the names of the extra outputs that are wanted.
        window: the only part of the photo to render, with the pixels that it has in the whole. None is all of it.
        preview: whether this is for a dialog, which may show what a final run would refuse.
        reduced: whether the inputs are reduced, so that a coarser working grid will do.
        reduction: how many of the final picture's pixels one of the inputs' spans.
        origin: where the corner of the inputs lies in the user's whole photo, at full size.
        defers: whether the layers are only to be stored as pictures, so that they may be drawn as that is done.
        show_draft: if a dialog is waiting, shows it a rough result, which stands in until the real one is returned.
        changed: the options that differ from those of the dialog's latest finished picture of this garment.
    """

    extras: frozenset[str] = frozenset()
    window: Box | None = None
    progress: Progress = no_progress
    preview: bool = False
    reduced: bool = False
    reduction: float = 1.0
    origin: tuple[int, int] = (0, 0)
    defers: bool = False
    show_draft: Callable[[Result], object] | None = None
    changed: frozenset[str] = frozenset()

    def between(self, start: float, end: float) -> Progress:
        """Return the callback for a step that takes up this part of the progress bar."""
        return sub_progress(self.progress, start, end)

    def on_inputs(self, points: Sequence[Sequence[float]]) -> Array:
        """Return points (n, 2), given as x, y in the user's whole photo, in the pixels of the inputs."""
        return (np.reshape(points, (-1, 2)) - self.origin + 0.5) / self.reduction - 0.5


@dataclass(frozen=True)
class Job:
    """What a front end hands to `Tool.run`: arrays as `Input` describes them, and the result of `Tool.settings`.

    Pass the same arrays and `cache` again, and only the stages whose arguments changed are repeated.
    """

    inputs: Mapping[str, Any]
    settings: Mapping[str, Any]
    context: Context = field(default_factory=Context)
    cache: Cache = field(default_factory=Cache)


@dataclass(frozen=True)
class Result:
    """`layer` is the main new layer, and `extra_layers` go beside it, keyed by the extra that asked for them.

    `found` holds the values that the tool chose for options left automatic, by option name. A tool
    that makes a picture of its own gives its `canvas` (height, width), on which the layers lie.
    `frames` are pictures in a row, each of which fills the canvas, and `layer` is then one of them. A `volume` is
    (depth, height, width, 3 or 4) in 8-bit sRGB. For a preview to draw, `coverage` is a selection that was made, and
    `panels` are a garment's.

    Each of the `notes` tells the user, in one line of plain text, why the result may disappoint and what to try. A run
    that reuses cached stages must return their notes again.
    """

    layer: Layer
    extra_layers: Mapping[str, Layer] = field(default_factory=dict)
    surface_map: SurfaceMap | None = None
    found: Mapping[str, Any] = field(default_factory=dict)
    canvas: tuple[int, int] | None = None
    lattice: Lattice | None = None
    frames: Sequence[Layer] = ()
    volume: Array | None = None
    notes: tuple[str, ...] = ()
    coverage: Mask | None = None
    panels: PanelPreview | None = None
