"""The step before a tool that turns clicks, or a request to find the garment, into its mask."""

from collections.abc import Mapping
from typing import Any

from ..errors import TextureshopError
from ..imaging.arrays import Image, Mask
from ..models.catalogue import SAM2_TINY
from ..models.store import model_state
from ..selection.garment import PhotoFeatures, Selection, encode_photo, propose_garment, select_at
from ..toolkit.declaration import AT, FIND_GARMENT, NOT_AT, REFINE_EDGES
from ..toolkit.stages import stage
from .sources import ReadMask, read_photo_and_mask

NO_GARMENT = "No garment was found in the photo. Click it (on the command line, --at X,Y), or give a mask."


def read_features(photo: Image) -> PhotoFeatures:
    """Return what clicks are answered from. This is the slow step, and is done once for a photo."""
    return _features(photo, model_state(SAM2_TINY))


def find_selection(features: PhotoFeatures, mask: Mask | None, settings: Mapping[str, Any]) -> Selection | None:
    """Return `mask` as changed by the settings' clicks; or without clicks, the main garment, if there is one."""
    if settings[AT] or settings[NOT_AT]:
        return _clicked(features, settings[AT] or (), settings[NOT_AT] or (), mask)
    return _proposed(features)


@stage
def _features(photo: Image, model: str) -> PhotoFeatures:
    """`model` is the state of SAM's file, so that a download takes effect at once."""
    return encode_photo(photo)


_clicked, _proposed = stage(select_at), stage(propose_garment)


def with_refinement(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings for a mask that came from clicks, whose outline is always a few pixels off."""
    return {name: True if name == REFINE_EDGES else value for name, value in settings.items()}


def resolve_selection(
    given: Mapping[str, Any], settings: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any], tuple[str, ...]]:
    """Return the inputs and settings with clicks, or FIND_GARMENT, turned into a mask; and the notes on that mask.

    Call it only if `Tool.selects`. `given` holds paths or arrays by input name. Raises TextureshopError if a garment
    is to be found, and none is.
    """
    picture, mask, mask_notes = read_photo_and_mask(given["photo"], given.get("mask"))
    features = read_features(picture.linear())
    selection = find_selection(features, mask, settings)
    if selection is None:
        raise TextureshopError(NO_GARMENT)
    done = {name: None for name in (AT, NOT_AT, FIND_GARMENT) if name in settings}
    notes = tuple(dict.fromkeys(mask_notes + features.notes + selection.notes))
    inputs = {**given, "photo": picture, "mask": ReadMask(selection.coverage(features.shape))}
    return inputs, with_refinement(settings) | done, notes
