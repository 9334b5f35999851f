"""The `select` tool, and the step before other tools that turns clicks into their mask."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Box, Image, Mask, working_box
from ..imaging.layers import Layer
from ..matting.refinement import refine_edges
from ..models.catalogue import SAM2_TINY
from ..models.store import model_state
from ..selection.garment import PhotoFeatures, Selection, encode_photo, propose_garment, select_at
from .declaration import AT, FIND_GARMENT, NOT_AT, REFINE_EDGES, Tool
from .job import Cache, Job, Result
from .sources import read_photo_and_mask

NO_GARMENT = "No garment was found in the photo. Click it (on the command line, --at X,Y), or give a mask."


def select(job: Job) -> Result:
    photo, rough = job.inputs["photo"], job.inputs.get("mask")
    if rough is None or not rough.any():
        raise TextureshopError("Nothing is selected. Click the garment.")
    job.progress(0.0, "Refining the edges")
    coverage = job.cache.call("refined", _refined, photo, rough) if job.settings[REFINE_EDGES] else rough
    pixels = np.broadcast_to(coverage[..., None], photo.shape)
    return Result(Layer("Selection", Box.of(photo), pixels, is_data=True, kind="selection"), coverage=coverage)


def _refined(photo: Image, rough: Mask) -> Mask:
    box, coverage = working_box(rough).slices, np.zeros_like(rough)
    coverage[box] = refine_edges(photo[box], rough[box]).coverage
    return coverage


def features_of(photo: Image, cache: Cache) -> PhotoFeatures:
    """Return what clicks are answered from. This is the slow step, and is done once for a photo."""
    return cache.get("features", (photo, model_state(SAM2_TINY)), lambda: encode_photo(photo))


def selection_of(photo: Image, mask: Mask | None, settings: Mapping[str, Any], cache: Cache) -> Selection | None:
    """Return `mask` as changed by the settings' clicks; or without clicks, the main garment, if there is one."""
    features = features_of(photo, cache)
    if settings[AT] or settings[NOT_AT]:
        return cache.call("clicked", select_at, features, settings[AT] or (), settings[NOT_AT] or (), mask)
    return cache.call("proposed", propose_garment, features)


def with_refinement(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings for a mask that came from clicks, whose outline is always a few pixels off."""
    return {name: True if name == REFINE_EDGES else value for name, value in settings.items()}


def resolve_selection(
    tool: Tool, given: Mapping[str, Any], settings: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any], tuple[str, ...]]:
    """Return the inputs and settings with clicks, or FIND_GARMENT, turned into a mask; and the notes on that mask.

    `given` holds paths or arrays by input name. Raises TextureshopError if a garment is to be found, and none is.
    """
    if not tool.selects(settings, has_mask=given.get("mask") is not None):
        return dict(given), dict(settings), ()
    picture, mask = read_photo_and_mask(given["photo"], given.get("mask"))
    photo, cache = picture.linear(), Cache()
    selection = selection_of(photo, mask, settings, cache)
    if selection is None:
        raise TextureshopError(NO_GARMENT)
    done = {name: None for name in (AT, NOT_AT, FIND_GARMENT) if name in settings}
    notes = tuple(dict.fromkeys(features_of(photo, cache).notes + selection.notes))
    inputs = {**given, "photo": picture, "mask": selection.coverage(photo.shape[:2])}
    return inputs, with_refinement(settings) | done, notes
