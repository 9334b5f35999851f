"""The order in which textures are melded, and the transition between each and the next. Not in the paper.

- Most have cells, which rise out of the next as a relief and wear it as their skin (`relief.py`).
- On a plain texture, a figure stays opaque and shrinks (`figures.py`).
- Two plaids exchange their warp, and then their weft (`plaids.py`).
- Two scattered prints are cut along seams. So are textures that align, but only where they differ (`seams.py`).
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

from ..imaging.arrays import Array, Image
from ..imaging.threads import parallel_map
from .cells import find_cells
from .figures import ShrinkingFigure
from .plaids import ThreadExchange
from .relief import Relief, is_muddled, layout_strength
from .seams import SeamCut, measure_agreement
from .traits import Traits
from .transitions import Transition


class Stack(NamedTuple):
    """How a set of textures is melded.

    Attributes:
        order: Their numbers, from the top down. Plain ones are lowest.
        transitions: From each but the last to all that lie under it.
        agreements: From `measure_agreement`, for each two neighbours whose shapes compete.
        muddled: The levels of the stack whose shapes probably cross those of the next.
    """

    order: list[int]
    transitions: list[Transition]
    agreements: list[Array]
    muddled: list[int]


def plan_stack(aligned: Sequence[Image], traits: Sequence[Traits], means: Array) -> Stack:
    """Plan a meld.

    Args:
        aligned: The textures as periodic premultiplied sRGB (h, w, 4), warped onto each other and in one palette.
        traits: What each was like before.
        means: (n, 4), their mean colours before.
    """
    cells = cache(lambda: parallel_map(find_cells, aligned))
    agreement = cache(lambda first, second: measure_agreement(aligned[first], aligned[second]))

    def special(top: int, under: int) -> Callable[[], Transition] | None:
        """Return how to plan the transition of a pair that makes no relief."""
        own, other = traits[top], traits[under]
        if not own.competes_with(other):
            return partial(ShrinkingFigure, aligned[top], means[under], own.period, own.flatness, own.is_plaid)
        agreeing = agreement(*sorted((top, under)))
        if agreeing.any() or (own.is_scattered_print and other.is_scattered_print):
            period, flatness = max(own.period, other.period), min(own.flatness, other.flatness)
            return partial(SeamCut, aligned[top], aligned[under], agreeing, period, flatness)
        return partial(ThreadExchange, aligned[top], aligned[under]) if own.is_plaid and other.is_plaid else None

    def plan(top: int, under: int) -> Transition:
        make = special(top, under)
        return make() if make else Relief(aligned[top], aligned[under], cells()[top], traits[top], traits[under])

    order = sorted(range(len(aligned)), key=lambda n: -traits[n].contrast)
    if not all(special(*pair) for pair in pairwise(order)):
        order.sort(key=lambda n: (sum(map(traits[n].is_plain_beside, traits)), -layout_strength(cells()[n], traits[n])))
    pairs = list(pairwise(order))
    return Stack(
        order,
        [plan(*pair) for pair in pairs],
        [agreement(*sorted((top, under))) for top, under in pairs if traits[top].competes_with(traits[under])],
        [
            level
            for level, (top, under) in enumerate(pairs)
            if traits[top].veils(traits[under])
            or (not special(top, under) and is_muddled(cells()[top], cells()[under], traits[top], traits[under]))
        ],
    )
