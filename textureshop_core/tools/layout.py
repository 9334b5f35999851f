"""Retexture's stages that find a garment's panels and body."""

from concurrent.futures import Future

from ..imaging.threads import meanwhile
from ..models import ModelUnavailable
from ..models.catalogue import DINOV2_SMALL
from ..models.store import model_state
from ..panels.layout import SURE_GARMENT, Layout, find_layout
from ..panels.network import Prediction, predict
from ..shape.shading import Shading
from .garment import Garment
from .job import Job

Notes = tuple[str, ...]
SMALLEST_GARMENT = 48  # in pixels, by the root of its area: a smaller selection is too coarse to show panels
FULLEST_BOUNDS = 0.97  # a selection that fills more of its bounds is a rectangle or the whole photo, not a garment
DOUBTFUL = 0.5, SURE_GARMENT  # the probabilities of a garment between which the user is told of the doubt
LEFT_WHOLE = "This may be a garment, but it was left in one piece. Select all of it, or cut its panels with a guide."
CUT_ANYWAY = "This may not be a garment, but it was laid as one. If the pattern runs oddly, turn panels off."


def coming_prediction(job: Job, garment: Garment) -> Future[tuple[Prediction, Notes]] | None:
    """Start the panel network in another thread, since it does not depend on the shading. None if it is not wanted."""
    is_rectangle = garment.size**2 > FULLEST_BOUNDS * garment.bounds.width * garment.bounds.height
    if not job.settings["panels"] or garment.size < SMALLEST_GARMENT or is_rectangle:
        return None
    return job.cache.get("prediction", (garment, model_state(DINOV2_SMALL)), lambda: meanwhile(_predicted, garment))


def coming_layout(job: Job, garment: Garment, shading: Shading) -> Future[tuple[Layout | None, Notes]]:
    """Start on the layout, which is None for what stays one piece, and on what the user should know about it."""
    coming = coming_prediction(job, garment)
    return job.cache.get("layout", (coming, shading), lambda: meanwhile(_laid_out, coming, garment, shading))


def _laid_out(
    coming: Future[tuple[Prediction, Notes]] | None, garment: Garment, shading: Shading
) -> tuple[Layout | None, Notes]:
    if coming is None:
        return None, ()
    prediction, notes = coming.result()
    layout = find_layout(prediction, garment.inside, shading.cloth, patterned=shading.pattern is not None)
    if DOUBTFUL[0] < prediction.garment_probability < DOUBTFUL[1]:
        notes += (LEFT_WHOLE if layout is None else CUT_ANYWAY,)
    return layout, notes


def _predicted(garment: Garment) -> tuple[Prediction, Notes]:
    try:
        return predict(garment.photo, garment.coverage, pretrained=True), ()
    except ModelUnavailable as error:
        return predict(garment.photo, garment.coverage, pretrained=False), error.notes
