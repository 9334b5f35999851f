"""Morph Layers: Matusik, Zwicker and Durand, "Texture Design Using a Simplicial Complex of Morphable Textures"."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from ...errors import TextureshopError
from ...imaging.arrays import Array, Box, Image, Mask
from ...imaging.compiled import preload_llvm
from ...imaging.layers import DeferredLayer, Layer
from ...imaging.resample import resize
from ...imaging.threads import run_in_background
from ...morphing.distance import TextureSample, distance, sample_features
from ...morphing.melding import Meld
from ...morphing.morph import TILE, Morph
from ...morphing.source import reduced_copy
from ...morphing.warps import Edges, classify_edges, find_warps
from ...morphing.weights import barycentric_weights, weights_along_path
from ...progress import Progress, no_progress
from ...toolkit.job import Context, Result
from ...toolkit.stages import Cache, stage
from ..shared.canvas import check_frames, checked_size, layer_in_strips, visible_part
from . import MorphInputs, MorphOptions

MOST_POINTS = 200
MAX_WHOLE_TILES = 3  # a picture up to this many tiles high is drawn at once, which balances the threads better
STRIP_PIXELS = 1 << 20  # each thread stores this much at once: less takes less memory, and draws more margins
MUDDLED = (
    "Bold lines of one texture cross the other's shapes, so the morph may look broken or doubled. Give one of them "
    "80% or more, or morph through a texture that lies between them."
)
POINT_MARGIN = 0.05  # of a picture's side: how far outside it a matching point may lie


def morph(inputs: MorphInputs, options: MorphOptions, context: Context) -> Result:
    """Warp the pictures onto each other, meld or average them, and restore the sharpness that mixing loses."""
    pictures, maps, frames, count = inputs.pictures, inputs.weight_maps, options.frames, len(inputs.pictures)
    _check(pictures, maps, inputs.points, frames)
    run_in_background(preload_llvm)
    weights = barycentric_weights(options.weights, count, "weights")
    colours = barycentric_weights(options.color_weights or options.weights, count, "color weights")
    leader = int(weights.argmax()) if frames == 1 and not maps and weights.max() == 1 else 0
    shape = checked_size(options.size or pictures[leader].shape[1::-1])

    # An animation, or a single weight map, passes through the pictures one after another.
    takes_shortcut = (frames > 1 or len(maps) == 1) and count > 2 and options.route == "shortest"
    route = (
        _shortest_route(_reduced(pictures), progress=context.between(0, 0.1)) if takes_shortcut else list(range(count))
    )
    found = {"note": "Through pictures " + ", ".join(str(n + 1) for n in route)} if len(route) < count else {}
    if frames > 1:
        check_frames(frames, shape)
        return replace(_animate(inputs, options, shape, route, context), found=found)

    if maps:
        weights = (
            weights_along_path(maps[0].clip(0, 1), len(route)) if len(maps) == 1 else _painted_weights(maps, weights)
        )
        colours = weights if options.color_weights is None else colours
        if len(colours) != len(route):
            raise TextureshopError(
                "Colour weights need every picture, but the shortest route leaves some out. Set route to all."
            )
    used = [n for n in range(len(route)) if weights[n].any() or colours[n].any()]
    box = visible_part(context.window, shape)
    aligned = _align(inputs, options, shape, [route[n] for n in used], context.between(0.1, 0.4))
    layer = _draw("Morph", aligned, weights[used], colours[used], options, box, context, context.between(0.4, 1))
    return Result(layer, found=found, canvas=shape, notes=_notes(aligned, colours[used]))


def _draw(
    name: str,
    aligned: Morph,
    weights: Array,
    colours: Array,
    options: MorphOptions,
    box: Box,
    context: Context,
    progress: Progress = no_progress,
) -> Layer:
    if not context.defers or box.height <= MAX_WHOLE_TILES * TILE:
        return Layer(
            name, box, aligned.mixed(weights, colours, sharpness=options.sharpness, box=box, progress=progress)
        )
    drawing = aligned.drawing(weights, colours, options.sharpness)
    return layer_in_strips(lambda strip: Layer(name, strip, drawing(strip)), box, context, progress, STRIP_PIXELS)


def _notes(aligned: Morph, colours: Array) -> tuple[str, ...]:
    return (MUDDLED,) if aligned.is_muddled(colours) else ()


def _animate(
    inputs: MorphInputs, options: MorphOptions, shape: tuple[int, int], route: list[int], context: Context
) -> Result:
    """Return the frames along the route, or for a preview only the middle one."""
    if context.preview:
        return Result(_draw_frame(inputs, options, shape, route, 0.5, "Frame 1", context), canvas=shape)
    frames = _Frames(inputs, options, shape, route, context)
    middle, box = cache(lambda: frames[len(frames) // 2]), Box(0, 0, shape[1], shape[0])
    layer = DeferredLayer(
        f"Frame {len(frames) // 2 + 1}", box, draw=lambda part: middle().cropped(part), strip_pixels=STRIP_PIXELS
    )
    return Result(layer, canvas=shape, frames=frames, notes=frames.find_notes(context.between(0.1, 1)))


class _Frames(Sequence[Layer]):
    """The frames of an animation. Each is drawn when it is asked for, since all together may not fit in memory."""

    def __init__(
        self, inputs: MorphInputs, options: MorphOptions, shape: tuple[int, int], route: list[int], context: Context
    ) -> None:
        self._arguments, self._context, self._cache = (inputs, options, shape, route), context, Cache()
        self._positions = np.linspace(0, 1, options.frames)

    def __len__(self) -> int:
        return len(self._positions)

    def __getitem__(self, index: Any) -> Any:
        number = range(len(self))[index]
        with self._cache.in_use():
            return _draw_frame(*self._arguments, self._positions[number], f"Frame {number + 1}", self._context)

    def find_notes(self, progress: Progress) -> tuple[str, ...]:
        """Return the note of any frame. The first leg comes last, so that it stays ready to be drawn."""
        inputs, options, shape, route = self._arguments
        with self._cache.in_use():
            for leg in reversed(range(len(route) - 1)):
                progress(1 - (leg + 1) / (len(route) - 1), "Lining up")
                aligned = _align(inputs, options, shape, route[leg : leg + 2], no_progress)
                shares = self._positions * (len(route) - 1) - leg
                if any(aligned.is_muddled(np.array([1 - each, each])) for each in shares if 0 < each < 1):
                    return (MUDDLED,)
        return ()


def _draw_frame(
    inputs: MorphInputs,
    options: MorphOptions,
    shape: tuple[int, int],
    route: list[int],
    position: float,
    name: str,
    context: Context,
) -> Layer:
    """Return the frame at a `position` from 0 to 1 along the route."""
    weights = weights_along_path(np.array(position), len(route))
    leg = min(int(np.flatnonzero(weights)[0]), len(route) - 2)
    pair, aligned = weights[leg : leg + 2], _align(inputs, options, shape, route[leg : leg + 2], no_progress)
    return _draw(name, aligned, pair, pair, options, Box(0, 0, shape[1], shape[0]), context)


def _check(pictures: Sequence[Image], maps: Sequence[Mask], points: Sequence[Array], frames: int) -> None:
    count = len(pictures)
    if count < 2:
        raise TextureshopError("A morph needs two or more pictures. Give another, or select more layers.")
    if len(maps) not in (0, 1, count):
        raise TextureshopError(f"There are {len(maps)} weight maps for {count} pictures. Give one each, or just one.")
    if maps and frames > 1:
        raise TextureshopError("Weight maps make one picture, not frames. Leave the maps out, or set frames to 1.")
    if len(points) not in (0, count):
        raise TextureshopError(f"There are matching points for {len(points)} of {count} pictures. Give a set for each.")
    counts = [len(each) for each in points]
    if len(set(counts)) > 1 or not all(0 < each <= MOST_POINTS for each in counts):
        raise TextureshopError(
            f"The pictures have {' and '.join(map(str, counts))} matching points. Give each the "
            f"same number, from 1 to {MOST_POINTS}."
        )
    for number, (each, picture) in enumerate(zip(points, pictures, strict=False), 1):
        if not (np.abs(_in_unit_square(each, picture) - 0.5) <= 0.5 + POINT_MARGIN).all():
            raise TextureshopError(f"A matching point lies outside picture {number}. Move it inside.")


def _in_unit_square(points: Array, picture: Image) -> Array:
    return (points + 0.5) / picture.shape[1::-1]


def _painted_weights(maps: Sequence[Mask], rest: Array) -> Array:
    """Return weights that sum to 1 everywhere. Where the paint comes to less, the plain weights make it up."""
    shape = max((each.shape for each in maps), key=np.prod)
    weights = np.array([resize(each, shape).clip(0, 1) for each in maps])
    weights += rest[:, None, None] * (1 - weights.sum(0)).clip(0)
    return weights / weights.sum(0)


@stage
def _shortest_route(pictures: Sequence[Image], *, progress: Progress) -> list[int]:
    """Return the numbers of the pictures on the shortest path from the first to the last."""
    from ...morphing.simplicial_complex import find_route  # slow to import, and seldom wanted

    samples, distances = [sample_features(picture) for picture in pictures], {}
    pairs = list(combinations(enumerate(map(TextureSample, samples)), 2))
    for done, ((i, first), (j, second)) in enumerate(pairs):
        progress(done / len(pairs), "Finding the route")
        distances[i, j] = distance(first, second)
    return find_route(len(pictures), distances)


def _align(
    inputs: MorphInputs, options: MorphOptions, shape: tuple[int, int], used: list[int], progress: Progress
) -> Morph:
    """Return the morph of some of the pictures. The edges are judged from all, so that every leg treats them alike."""
    edges = _automatic_edges(inputs) if options.edges == "auto" else options.edges
    points = [inputs.points[n] for n in used] if inputs.points else []
    # Whole pictures, such as two faces, have one partner for each feature, and nothing that could be cut along.
    melded = _automatic_edges(inputs) != "fixed" if options.method == "auto" else options.method == "meld"
    pictures, reduced = ([each[n] for n in used] for each in (inputs.pictures, _reduced(inputs.pictures)))
    return _warp(pictures, reduced, points, shape, edges, options.flexibility, melded, progress=progress)


def _automatic_edges(inputs: MorphInputs) -> Edges:
    return "fixed" if inputs.points else _judge_edges(_reduced(inputs.pictures))


_judge_edges = stage(classify_edges)


@stage
def _reduced(pictures: Sequence[Image]) -> list[Image]:
    """Return the copies that are analysed. Only drawing reads a large picture itself, so it may be a `LazyArray`."""
    return list(map(reduced_copy, pictures))


@stage
def _warp(
    pictures: list[Image],
    reduced: list[Image],
    points: list[Array],
    shape: tuple[int, int],
    edges: Edges,
    flexibility: float,
    melded: bool,
    *,
    progress: Progress,
) -> Morph:
    landmarks = list(map(_in_unit_square, points, pictures)) or None
    warps = find_warps(
        reduced, shape, edges, flexibility=flexibility, points=landmarks, melded=melded, progress=progress
    )
    return Morph(pictures, warps, shape, Meld(warps) if melded and len(pictures) > 1 else None, reduced)
