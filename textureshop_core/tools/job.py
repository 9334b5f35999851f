"""One run of a tool: what goes in, what comes out, and what is kept for the next run."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from types import MethodType
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.layers import Layer
from ..progress import Progress, silent

if TYPE_CHECKING:
    from ..lattices.lattice import Lattice
    from ..surface.chart import Chart
    from ..surface.surface_map import SurfaceMap
    from .panel_editing import EditedPanels

T = TypeVar("T")


class Cache:
    """The latest result of each stage of the work, so that its size is bounded however many runs there are."""

    def __init__(self) -> None:
        self._stages: dict[str, tuple[tuple[Any, ...], Any]] = {}

    def get(self, stage: str, key: tuple[Any, ...], compute: Callable[[], T]) -> T:
        """Return the stage's result for `key`, whose settings compare by value and all else by identity."""
        held = self._stages.get(stage)
        if held is None or not all(map(_same, held[0], key)):
            self._stages.pop(stage, None)
            self._stages[stage] = key, compute()
        return self._stages[stage][1]

    def call(self, stage: str, function: Callable[..., T], *arguments: Any) -> T:
        """Return `function` of the arguments. Both are the key."""
        return self.get(stage, (function, *arguments), lambda: function(*arguments))


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, tuple) and isinstance(b, tuple):  # which may hold arrays
        return len(a) == len(b) and all(x == y if np.isscalar(x) and np.isscalar(y) else _same(x, y)
                                        for x, y in zip(a, b, strict=True))
    return a is b or (isinstance(a, str | int | float | MethodType) and type(a) is type(b) and a == b)


@dataclass(frozen=True)
class Job:
    """`inputs` holds arrays as `Input` describes them, `settings` comes from `Tool.settings`.

    Pass the same arrays and `cache` again and only the stages whose settings changed are repeated. With a `window`
    only that part of the photo is rendered, with the pixels that it has in the whole. A `preview` may show what a
    final run would refuse, and one whose photo is `reduced` may be laid on a coarser grid.
    """

    inputs: Mapping[str, Any]
    settings: Mapping[str, Any]
    extras: frozenset[str] = frozenset()
    window: Box | None = None
    progress: Progress = silent
    cache: Cache = field(default_factory=Cache)
    preview: bool = False
    reduced: bool = False
    reduction: float = 1.0  # how many of the final picture's pixels one of a reduced photo's spans
    origin: tuple[int, int] = (0, 0)  # where the corner of the inputs lies in the user's whole photo, at full size

    def on_inputs(self, points: Sequence[Sequence[float]]) -> Array:
        """Return points (n, 2), given as x, y in the user's whole photo, in the pixels of the inputs."""
        return (np.reshape(points, (-1, 2)) - self.origin + 0.5) / self.reduction - 0.5


@dataclass(frozen=True)
class Result:
    """`layer` is the main new layer, and `extra_layers` go beside it, keyed by the extra that asked for them.

    `found` holds the values that the tool chose for options left automatic, by option name. A tool
    that makes a picture of its own gives its `canvas` (height, width), on which the layers lie.
    `frames` are pictures in a row, each of which fills the canvas, and `layer` is then one of them. A `volume` is
    (depth, height, width, 3 or 4) in 8-bit sRGB. For a preview to draw, `coverage` is a selection that was made, and
    `panels` are a garment's, with their flat coordinates.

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
    panels: tuple[EditedPanels, Chart] | None = None
