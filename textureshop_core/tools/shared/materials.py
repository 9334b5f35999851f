"""What Blend Textures and Solid Texture share."""

from collections.abc import Sequence

from ...errors import TextureshopError
from ...imaging.arrays import Array

TONGUE = 0.17  # the size of a transition's tongues and islands, over an exemplar's


def check_weight_maps(maps: Sequence[Array], count: int, noun: str) -> None:
    if maps and len(maps) not in (count, count - 1):
        raise TextureshopError(
            f"The number of weight maps is {len(maps)}, and of {noun}s {count}. Give one map for each {noun}, "
            f"or leave out the first {noun}'s."
        )
    if len(maps) == count and not any(weight.max() > 0 for weight in maps):
        raise TextureshopError(f"The weight maps are all empty. Paint each white where its {noun} should grow.")
