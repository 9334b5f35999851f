"""The mask that a request's clicks stand for. It is found on the whole photo, so previews and results share it."""

from __future__ import annotations

from dataclasses import replace

from ..errors import TextureshopError
from ..progress import Progress
from ..tools.declaration import AT, NOT_AT
from ..tools.job import Cache
from ..tools.selecting import NO_GARMENT, features_of, selection_of, with_refinement
from .loading import Given

WHOLE_LAYER = "No garment was found, so all of the layer is used. Click what you want to select."


class Selector:
    def __init__(self) -> None:
        self._stages = Cache()

    def prepare(self, full: Given, progress: Progress) -> tuple[str, ...]:
        """Do the slow step ahead of the first click. Return the notes on the model."""
        progress(0.0, "Looking at the photo")
        return features_of(full.photo, self._stages).notes

    def resolve(
        self, given: Given, full: Given, progress: Progress, *, proposing: bool
    ) -> tuple[Given, tuple[str, ...]]:
        """Return `given`, which may be a reduced `full`, with its mask; and notes. `proposing` may find no garment."""
        notes = self.prepare(full, progress)
        selection = selection_of(full.photo, full.mask, given.settings, self._stages)
        if selection is None:
            if not proposing:
                raise TextureshopError(NO_GARMENT)
            return given, notes + (WHOLE_LAYER,) * (given.tool.result != "selection")
        mask = self._stages.call(f"mask, reduced: {given.reduced}", selection.coverage, given.photo.shape[:2])
        is_optional = proposing and not (given.settings[AT] or given.settings[NOT_AT])  # the dialog has its check box
        settings = given.settings if is_optional else with_refinement(given.settings)
        return replace(given, inputs=given.inputs | {"mask": mask}, settings=settings), notes + selection.notes
