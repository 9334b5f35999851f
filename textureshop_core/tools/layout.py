"""Retexture's stages that find a garment's panels and body."""

from concurrent.futures import Future

from ..imaging.threads import meanwhile
from ..models import ModelUnavailable
from ..models.catalogue import DINOV2_SMALL
from ..models.store import model_state
from ..panels.layout import Layout, find_layout
from ..panels.network import Prediction, predict
from ..shape.shading import Shading
from .garment import Garment
from .job import Job

Notes = tuple[str, ...]
SMALLEST_GARMENT = 48  # in pixels, by the root of its area: a smaller selection is too coarse to show panels


def coming_prediction(job: Job, garment: Garment) -> Future[tuple[Prediction, Notes]] | None:
    """Start the panel network in another thread, since it does not depend on the shading. None if it is not wanted."""
    if not job.settings["panels"] or garment.size < SMALLEST_GARMENT:
        return None
    return job.cache.get("prediction", (garment, model_state(DINOV2_SMALL)), lambda: meanwhile(_predicted, garment))


def layout_of(job: Job, garment: Garment, shading: Shading) -> tuple[Layout | None, Notes]:
    """Return the layout, which is None for what stays one piece, and what the user should know about it."""
    coming = coming_prediction(job, garment)
    if coming is None:
        return None, ()
    prediction, notes = coming.result()
    return job.cache.get("layout", (prediction, shading),
                         lambda: find_layout(prediction, garment.inside, shading.cloth)), notes


def _predicted(garment: Garment) -> tuple[Prediction, Notes]:
    try:
        return predict(garment.photo, garment.coverage, pretrained=True), ()
    except ModelUnavailable as error:
        return predict(garment.photo, garment.coverage, pretrained=False), error.notes
