"""The stages that find a garment's panels, their grain, and the body under them."""

from ...models import ModelUnavailable
from ...models.catalogue import DINOV2_SMALL
from ...models.store import model_state
from ...panels.layout import MIN_BODY_PROBABILITY, MIN_GARMENT_PROBABILITY, SURE_GARMENT, PanelLayout, find_layout
from ...panels.network import PanelPrediction, predict
from ...shape.shading import Shading
from ...toolkit.stages import stage
from ..shared.garment import Garment

Notes = tuple[str, ...]
SMALLEST_GARMENT = 48  # in pixels, by the root of its area: a smaller selection is too coarse to show panels
FULLEST_BOUNDS = 0.97  # a selection that fills more of its bounds is a rectangle or the whole photo, not a garment
LEFT_WHOLE = "This may be a garment, but it was left in one piece. Select all of it, or cut its panels with a guide."
CUT_ANYWAY = "This may not be a garment, but it was laid as one. If the pattern runs oddly, turn panels off."


def read_layout(garment: Garment, shading: Shading, wanted: bool) -> tuple[PanelLayout | None, Notes]:
    """Return the layout, which is None for what is no garment, and what the user should know about it."""
    return _layout(garment, shading, model_state(DINOV2_SMALL)) if wanted and _may_have_panels(garment) else (None, ())


def predict_panels(garment: Garment) -> tuple[PanelPrediction, Notes]:
    """Return the panel network's output, which does not wait for the shading, and any note on the model."""
    return _prediction(garment, model_state(DINOV2_SMALL))


def start_panel_network(garment: Garment, wanted: bool) -> None:
    """Start the panel network in another thread. It does not need the shading."""
    if wanted and _may_have_panels(garment):
        _prediction.start(garment, model_state(DINOV2_SMALL))


def start_layout(garment: Garment, shading: Shading, wanted: bool) -> None:
    if wanted and _may_have_panels(garment):
        _layout.start(garment, shading, model_state(DINOV2_SMALL))


def _may_have_panels(garment: Garment) -> bool:
    is_rectangle = garment.size**2 > FULLEST_BOUNDS * garment.bounds.width * garment.bounds.height
    return garment.size >= SMALLEST_GARMENT and not is_rectangle


@stage
def _layout(garment: Garment, shading: Shading, model: str) -> tuple[PanelLayout | None, Notes]:
    prediction, notes = _prediction(garment, model)
    layout = find_layout(
        prediction,
        garment.inside,
        shading.measured,
        shading.log_intensity,
        patterned=shading.pattern is not None,
        striped=shading.pattern is not None and len(shading.pattern.lines) == 1,
    )
    if MIN_BODY_PROBABILITY <= prediction.garment_probability < SURE_GARMENT:
        notes += (LEFT_WHOLE if prediction.garment_probability < MIN_GARMENT_PROBABILITY else CUT_ANYWAY,)
    return layout, notes


@stage
def _prediction(garment: Garment, model: str) -> tuple[PanelPrediction, Notes]:
    """Run the panel network. `model` is the state of DINOv2's file, so that a download takes effect at once."""
    try:
        return predict(garment.photo, garment.coverage, pretrained=True), ()
    except ModelUnavailable as error:
        return predict(garment.photo, garment.coverage, pretrained=False), error.notes
