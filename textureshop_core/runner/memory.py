"""Estimating a job's peak memory from its sizes, so that work which cannot fit is refused before it starts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ..errors import TextureshopError
from ..imaging.files import MAX_PIXELS
from ..toolkit.declaration import FRAMES, Tool
from .free_memory import GIGABYTE, memory_for_job

Shape = tuple[int, int]


class Cost(NamedTuple):
    """A tool's peak: `fixed` gigabytes, and bytes for each pixel of its `photo` and of any `canvas` asked for."""

    fixed: float = 0.5
    photo: int = 50
    canvas: int = 0


# For the jobs of `python -m benchmarks.speed`: 8-bit photos, all selected. A tool that is not listed has the default.
COSTS: dict[str, Cost] = {
    "apply": Cost(0.3, 42),
    "blend": Cost(0.25, 20, 24),
    "carve": Cost(0.3, 29),
    "clean": Cost(0.2, 41),
    "edit-normals": Cost(0.15, 35),
    "emboss": Cost(0.35, 38),
    "height": Cost(0.2, 33),
    "lattice": Cost(0.25, 27),
    "morph": Cost(0.7, 12, 6),
    "normals": Cost(0.3, 33),
    "regularity": Cost(0.4, 27, 6),
    "relight": Cost(0.3, 33),
    "replace": Cost(0.4, 34),
    "retexture": Cost(0.55, 35),
    "select": Cost(0.8, 38),
    "solid": Cost(0.4, 20),
    "straighten": Cost(0.45, 39),
    "swatch": Cost(0.4, 25, 19),
    "synthesize": Cost(0.2, 25, 19),
}
# Bytes for each pixel.
STORED = 3  # of the photo outside the selection's bounds
READING = 15  # of the whole photo, while its mask is read
LINED_UP = 16  # of a map or a guide
TEXTURE = 40  # of a fabric or a relief
FRAME = 4  # of an animation's frame
EXTRAS = {"layers": 16}

UNCHECKED = GIGABYTE / 20  # pixels that take less are not worth the time that asking the system takes
MARGIN = 0.95  # of the pixels that would just fit: the size that is named still fits a moment later


@dataclass(frozen=True)
class Workload:
    """The sizes on which a job's memory depends. Shapes are a height and a width.

    Attributes:
        tool: its name.
        photos: the photo, or the pictures that are mixed.
        textures: the other pictures that have a size of their own.
        canvas: the result's size, if the user chose it.
        frames: how many pictures the result has.
        selected: the share of the photo that the tool is given.
        more: further bytes for each of those pixels.
        layer: further bytes for each pixel of the result.
    """

    tool: str
    photos: tuple[Shape, ...]
    textures: tuple[Shape, ...] = ()
    canvas: Shape | None = None
    frames: int = 1
    selected: float = 1.0
    more: int = 0
    layer: int = 0

    @classmethod
    def of(
        cls, tool: Tool, shapes: Mapping[str, tuple[Shape, ...]], settings: Mapping[str, Any], layer: int = 0
    ) -> "Workload":
        """`shapes` holds those of each input that is given, by name."""
        first, *others = tool.inputs
        size = next((settings.get(option.name) for option in tool.options if option.kind == "size"), None)
        return cls(
            tool.name,
            shapes.get(first.name, ()),
            tuple(shape for spec in others if spec.kind == "texture" for shape in shapes.get(spec.name, ())),
            size and (size[1], size[0]),
            settings.get(FRAMES) or 1,
            more=LINED_UP * sum(spec.kind in ("data", "guide") and spec.name in shapes for spec in others),
            layer=layer,
        )


class _Part(NamedTuple):
    """The bytes that grow with some pictures, the largest of which has this `shape`."""

    bytes: float
    name: str
    shape: Shape


def check_memory(work: Workload, held: float | None = 0.0) -> None:
    """Refuse a job that cannot fit. It has `held` so many bytes already; None is the whole process's.

    Raises:
        TextureshopError: It cannot fit. The message names the largest size that would.
    """
    if work.canvas and math.prod(work.canvas) * work.frames > MAX_PIXELS:
        return  # the tool refuses that on any computer
    fixed, growing = COSTS.get(work.tool, Cost()).fixed * GIGABYTE, sum(part.bytes for part in _parts(work))
    if growing < UNCHECKED or fixed + growing <= (room := memory_for_job(held)):
        return
    work = replace(work, selected=work.selected or 1.0)  # a selection that has not been read may be of any size
    parts = sorted(_parts(work), reverse=True)
    needed, (height, width) = fixed + sum(part.bytes for part in parts), parts[0].shape
    raise TextureshopError(
        f"There is not enough memory for {parts[0].name} of {width} x {height}: it needs about "
        f"{needed / GIGABYTE:.1f} GB, and {room / GIGABYTE:.1f} GB is free. {_remedy(parts, room - fixed)}"
    )


def _parts(work: Workload) -> list[_Part]:
    cost, parts = COSTS.get(work.tool, Cost()), []
    result = work.layer + FRAME * (work.frames - 1)
    if work.photos:
        each = cost.photo + work.more + (0 if work.canvas else result / len(work.photos))
        each = max(READING, STORED + work.selected * (each - STORED))
        parts.append(_part("a picture" if len(work.photos) == 1 else "pictures", work.photos, each))
    if work.textures:
        parts.append(_part("a texture", work.textures, TEXTURE))
    if work.canvas:
        parts.append(_part("a result", (work.canvas,), cost.canvas + result))
    return parts


def _part(name: str, shapes: tuple[Shape, ...], bytes_per_pixel: float) -> _Part:
    return _Part(bytes_per_pixel * sum(map(math.prod, shapes)), name, max(shapes, key=math.prod))


def _remedy(parts: list[_Part], room: float) -> str:
    """Name the size of the largest part, which is the first, at which all fit in `room` bytes; or sizes for all."""
    others = sum(part.bytes for part in parts[1:])
    is_enough = others < room / 2
    share = (room - others) / parts[0].bytes if is_enough else room / (others + parts[0].bytes)
    factor = math.sqrt(max(0.0, MARGIN * share))
    sizes = [(int(part.shape[1] * factor), int(part.shape[0] * factor)) for part in parts]
    if min(sizes[0]) < 1:
        return "No size would fit. Close other programs."
    rest = "".join(
        f", with {part.name} of {max(1, width)} x {max(1, height)}"
        for part, (width, height) in zip(parts[1:], sizes[1:], strict=True)
        if not is_enough
    )
    return f"The largest size that fits is {sizes[0][0]} x {sizes[0][1]}{rest}. Reduce it, or close other programs."
