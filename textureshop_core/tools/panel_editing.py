"""Retexture's stages that carry out the user's panel edits."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Image
from ..imaging.layers import Layer, mixed
from ..imaging.resample import bounded_shape
from ..panels.kinds import NAMED_PANELS
from ..surface.chart import Chart
from ..surface.guide import with_lines
from ..surface.panel_map import PanelMap, placed_panels
from .garment import Garment
from .job import Cache, Job
from .panel_edits import KEEP, MAIN, OTHER_FABRICS, PanelEdit, PanelEdits
from .sources import plain_colour

LINE_PIXELS = 1_000_000  # of the picture on which lines are drawn: finer than any working grid
SEAM_OVERSHOOT = 0.05  # of the garment's size: a drawn seam that stops this short of an edge still cuts through


@dataclass(frozen=True)
class EditedPanels:
    """`edits` holds one for each label of the `map`, and `numbers` which of the user's that is, from 0, or else -1."""

    map: PanelMap
    edits: tuple[PanelEdit, ...]
    numbers: tuple[int, ...]
    notes: tuple[str, ...]

    @property
    def turns(self) -> Array:
        """For each label, the complex factor on its fabric coordinates."""
        return np.array([np.exp(1j * np.radians(edit.angle)) / edit.scale for edit in self.edits], np.complex64)

    @property
    def other_fabrics(self) -> list[str]:
        return sorted({edit.fabric for edit in self.edits} - {MAIN, KEEP})

    def wearing(self, fabric: str) -> Array:
        """For each label, whether the panel has this fabric."""
        return np.array([edit.fabric == fabric for edit in self.edits])


def guide_of(job: Job, garment: Garment) -> Image | None:
    """Return a guide picture that spans the garment's frame: the user's own, and the edits' seams and grain lines."""
    edits: PanelEdits = job.settings["panel_edits"] or PanelEdits()
    given = job.inputs.get("guide")

    def drawn() -> Image | None:
        guide = None if given is None else given[garment.frame.slices]
        if not edits.seams and not edits.grain:
            return guide
        if guide is None:
            guide = np.zeros((*bounded_shape(garment.coverage.shape, LINE_PIXELS), 4), np.float32)
        zoom = np.divide(guide.shape[1::-1], garment.frame[2:])
        seams, grain = ([(job.on_inputs(line) - garment.frame[:2] + 0.5) * zoom for line in lines]
                        for lines in (edits.seams, edits.grain))
        return with_lines(guide, seams, grain, overshoot=SEAM_OVERSHOOT * garment.size * zoom[0])

    return job.cache.get("guide", (garment, given, edits.seams, edits.grain, job.origin), drawn)


def edited_panels(job: Job, panels: PanelMap) -> EditedPanels:
    """Give each panel the last of the edits that names it."""
    given = (job.settings["panel_edits"] or PanelEdits()).panels
    numbers, notes = np.full(len(panels.kinds), -1), []
    for number, edit in enumerate(given):
        if edit.fabric in OTHER_FABRICS and OTHER_FABRICS[edit.fabric] not in job.inputs:
            raise TextureshopError(f"A panel is to have the {edit.fabric} fabric, but none is chosen. Choose it, "
                                   f"or pass {edit.fabric}-texture.")
        if edit.at is None:
            labels = np.flatnonzero(np.isin(panels.kinds, NAMED_PANELS[str(edit.panel)]))
            missing = f"No {edit.panel} can be found on this garment, so that edit was left out. Draw its seam."
        else:
            labels = np.trim_zeros(np.array([panels.label_at(job.on_inputs([edit.at])[0])]))
            missing = "The point {:g},{:g} is not on the garment, so its panel edit was left out.".format(*edit.at)
        numbers[labels] = number
        notes += [missing] * (len(labels) == 0)
    edits = tuple(PanelEdit() if number < 0 else given[number] for number in numbers)
    return EditedPanels(panels, edits, tuple(numbers.tolist()), tuple(notes))


def placed_by_panel(job: Job, garment: Garment, flat: Chart, panels: EditedPanels) -> Chart:
    """Return the flat chart with each panel's own angle, scale and offset."""
    placings = tuple((edit.angle, edit.scale, edit.offset) for edit in panels.edits)

    def placed() -> Chart:
        shifts = np.array([complex(*garment.moved_by(edit.offset)) for edit in panels.edits])
        is_moved = shifts.any() or (panels.turns != 1).any()
        return placed_panels(flat, panels.map.labels, panels.turns, shifts) if is_moved else flat

    return job.cache.get("placed by panel", (flat, panels.map, placings), placed)


def with_panel_fabrics(job: Job, main: Layer, panels: EditedPanels, dress_in: Callable[[Job], Layer]) -> Layer:
    """Return the `main` layer with other fabrics on the panels that have them, and holes where panels are kept.

    `dress_in` renders the whole garment in the texture of the job that it is given.
    """
    if panels.wearing(MAIN).all():
        return main
    layers = {MAIN: main}
    for number, fabric in enumerate(panels.other_fabrics):
        cache = job.cache.get(f"stages of other fabric {number}", (), Cache)
        texture = (job.inputs[OTHER_FABRICS[fabric]] if fabric in OTHER_FABRICS else
                   cache.call("colour", _plain_texture, fabric))
        layers[fabric] = dress_in(replace(job, inputs={**job.inputs, "texture": texture}, cache=cache))
    shares = [panels.map.coverage(panels.wearing(fabric), main.box) for fabric in (*layers, KEEP)]
    total = np.maximum(sum(shares), 1e-6)  # where three panels meet, none has the majority
    return mixed(list(layers.values()), [share / total for share in shares[:-1]])


def _plain_texture(colour: str) -> Image:
    return plain_colour(colour).linear()
