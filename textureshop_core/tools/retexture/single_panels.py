"""The stages that carry out the user's edits to single panels."""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import TextureshopError
from ...imaging.arrays import Array, Image
from ...imaging.layers import Layer, mix_layers
from ...imaging.picture import plain_colour
from ...imaging.resample import bounded_shape
from ...panels.kinds import NAMED_PANELS
from ...surface.chart import Chart
from ...surface.guide import add_guide_lines
from ...surface.panel_map import PanelMap, transform_panels
from ...surface.placement import TextureTransform
from ...toolkit.fields import Pair
from ...toolkit.job import Context
from ...toolkit.panel_edits import KEEP, MAIN, OTHER_FABRICS, PanelEdit, PanelEdits
from ...toolkit.stages import separately, stage
from ..shared.fabric import prepare_fabric, prepare_texture, swatch_from_photo
from ..shared.garment import Garment
from ..shared.rendering import Surface, render_fabric
from . import RetextureInputs, RetextureOptions
from .scale import choose_scale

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


def draw_edited_lines(
    garment: Garment, guide: Image | None, edits: PanelEdits | None, context: Context
) -> Image | None:
    """Return a guide picture that spans the garment's frame: the user's own, and the edits' seams and grain lines."""
    edits = edits or PanelEdits()
    seams, grain = ([context.on_inputs(line).tolist() for line in lines] for lines in (edits.seams, edits.grain))
    return _guide(garment, guide, seams, grain)


@stage
def _guide(garment: Garment, given: Image | None, seams: list[list[Pair]], grain: list[list[Pair]]) -> Image | None:
    guide = None if given is None else given[garment.frame.slices]
    if not seams and not grain:
        return guide
    if guide is None:
        guide = np.zeros((*bounded_shape(garment.coverage.shape, LINE_PIXELS), 4), np.float32)
    zoom = np.divide(guide.shape[1::-1], garment.frame[2:])
    cuts, directions = ([(np.array(line) - garment.frame[:2] + 0.5) * zoom for line in each] for each in (seams, grain))
    return add_guide_lines(guide, cuts, directions, overshoot=SEAM_OVERSHOOT * garment.size * zoom[0])


def match_edits(panels: PanelMap, inputs: RetextureInputs, edits: PanelEdits | None, context: Context) -> EditedPanels:
    """Give each panel the last of the edits that names it."""
    given = (edits or PanelEdits()).panels
    numbers, notes = np.full(len(panels.kinds), -1), []
    for number, edit in enumerate(given):
        if edit.fabric in OTHER_FABRICS and getattr(inputs, OTHER_FABRICS[edit.fabric]) is None:
            raise TextureshopError(
                f"A panel is to have the {edit.fabric} fabric, but none is chosen. Choose it, "
                f"or pass {edit.fabric}-texture."
            )
        if edit.at is None:
            labels = np.flatnonzero(np.isin(panels.kinds, NAMED_PANELS[str(edit.panel)]))
            missing = f"No {edit.panel} can be found on this garment, so that edit was left out. Draw its seam."
        else:
            labels = np.trim_zeros(np.array([panels.label_at(context.on_inputs([edit.at])[0])]))
            missing = "The point {:g},{:g} is not on the garment, so its panel edit was left out.".format(*edit.at)
        numbers[labels] = number
        notes += [missing] * (len(labels) == 0)
    by_label = tuple(PanelEdit() if number < 0 else given[number] for number in numbers)
    return EditedPanels(panels, by_label, tuple(numbers.tolist()), tuple(notes))


def place_single_panels(garment: Garment, flat: Chart, panels: EditedPanels) -> Chart:
    """Return the flat chart with each panel's own angle, scale and offset."""
    shifts = [complex(*garment.moved_by(edit.offset)) for edit in panels.edits]
    is_moved = any(shifts) or (panels.turns != 1).any()
    return _placed(flat, panels.map.labels, list(panels.turns), shifts) if is_moved else flat


@stage
def _placed(flat: Chart, labels: Array, turns: list[complex], shifts: list[complex]) -> Chart:
    return transform_panels(flat, labels, np.array(turns, np.complex64), np.array(shifts))


def add_panel_fabrics(
    main: Layer,
    surface: Surface,
    panels: EditedPanels,
    placing: TextureTransform,
    inputs: RetextureInputs,
    options: RetextureOptions,
    context: Context,
) -> Layer:
    """Return the `main` layer with other fabrics on the panels that have them, and holes where panels are kept."""
    if panels.wearing(MAIN).all():
        return main
    layers = {MAIN: main}
    for number, name in enumerate(panels.other_fabrics):
        with separately(number):
            given = getattr(inputs, OTHER_FABRICS[name]) if name in OTHER_FABRICS else _plain_texture(name)
            given, _ = swatch_from_photo(given, options.placement, options.make_swatch)
            texture = prepare_texture(given, options.placement, options.clean_swatch)
            scale, _ = choose_scale(texture, surface.garment, options, context)
            fabric, matrix = prepare_fabric(texture, options.placement, True), replace(placing, scale=scale).matrix
            layers[name] = render_fabric(
                surface, fabric, matrix(texture.shape), options.placement, context, context.between(1.0, 1.0)
            )

    def mix(strip: Layer) -> Layer:
        others = [layers[name].cropped(strip.box) for name in panels.other_fabrics]
        shares = [panels.map.coverage(panels.wearing(name), strip.box) for name in (*layers, KEEP)]
        total = np.maximum(sum(shares), 1e-6)  # where three panels meet, none has the majority
        return mix_layers([strip, *others], [share / total for share in shares[:-1]])

    return main.mapped(mix)


@stage
def _plain_texture(colour: str) -> Image:
    return plain_colour(colour).linear()
