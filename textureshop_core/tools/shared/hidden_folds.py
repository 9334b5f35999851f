"""Tells when an old pattern is so bold that the shading under it is partly a guess, and says so."""

from ...shape.shading import Shading
from ...toolkit.stages import stage

BOLD_CONTRAST = 0.35  # the standard deviation of the log albedo from which a pattern outweighs most folds
PLAIN = 0.5  # the busyness below which a fabric shows every fault of the shading
ROUGH_SHADING = (
    "The old pattern hides fine folds, seams and collar edges, so a plain fabric may look smooth or wrongly creased. "
    "Use a patterned fabric, or a photo of plain cloth."
)


@stage
def hides_folds(shading: Shading) -> bool:
    """Return whether the garment has such a pattern."""
    if shading.pattern is None or (shading.log_intensity - shading.measured)[shading.solid].std() <= BOLD_CONTRAST:
        return False
    lines = shading.pattern.lines  # folds are read well between level stripes, since most of them cross those
    return len(lines) != 1 or bool(lines[0].orientation[shading.solid].real.mean() > 0)


def notes_on_shading(is_guess: bool, busyness: float, strength: float) -> tuple[str, ...]:
    """Return a note if shading that `is_guess` will show, at its `strength`, on a fabric of this `busyness`."""
    return (ROUGH_SHADING,) if is_guess and busyness < PLAIN and strength else ()
