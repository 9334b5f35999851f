"""The mask that a request's clicks stand for. It is found on the whole photo, so previews and results share it."""

from __future__ import annotations

from dataclasses import replace

from ..errors import TextureshopError
from ..runner.selection import NO_GARMENT, find_selection, read_features, with_refinement
from ..selection.garment import PhotoFeatures, Selection
from ..toolkit.declaration import AT, NOT_AT
from ..toolkit.stages import separately, stage
from .inputs import LoadedInputs

__all__ = ["read_features", "with_selection"]

WHOLE_LAYER = "No garment was found, so all of the layer is used. Click what you want to select."


def with_selection(
    given: LoadedInputs, full: LoadedInputs, features: PhotoFeatures, *, proposing: bool
) -> tuple[LoadedInputs, tuple[str, ...]]:
    """Return `given`, which may be a reduced `full`, with its mask; and notes. `proposing` may find no garment."""
    selection = find_selection(features, full.mask, given.settings)
    if selection is None:
        if not proposing:
            raise TextureshopError(NO_GARMENT)
        return given, (WHOLE_LAYER,) * (given.tool.result != "selection")
    with separately(("selection", given.reduced)):
        mask = _coverage(selection, given.photo.shape[:2])
    is_optional = proposing and not (given.settings[AT] or given.settings[NOT_AT])  # the dialog has its check box
    settings = given.settings if is_optional else with_refinement(given.settings)
    return replace(given, inputs=given.inputs | {"mask": mask}, settings=settings), selection.notes


_coverage = stage(Selection.coverage)
