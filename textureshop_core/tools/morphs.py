"""The `morph` tool."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.compiled import start_compiler
from ..imaging.files import MAX_PIXELS
from ..imaging.layers import Layer
from ..imaging.resample import resize
from ..imaging.threads import meanwhile
from ..morphing.distance import Sample, distance, sample_features
from ..morphing.morph import Morph
from ..morphing.warps import Edges, edges_of, find_warps
from ..morphing.weights import along, shares
from ..progress import Progress, portion, silent
from .canvas import checked_size, shown_part
from .job import Job, Result

MOST_POINTS = 200


def morph(job: Job) -> Result:
    settings, pictures, maps = job.settings, job.inputs["pictures"], job.inputs.get("weight_maps") or ()
    count, frames = len(pictures), settings["frames"]
    _check(pictures, maps, job.inputs.get("points") or (), frames)
    meanwhile(start_compiler)
    weights = shares(settings["weights"], count, "weights")
    colours = shares(settings["color_weights"] or settings["weights"], count, "color weights")
    still = frames == 1 and not maps
    leader = int(weights.argmax()) if still and weights.max() == 1 else 0
    shape = checked_size(settings["size"] or pictures[leader].shape[1::-1])
    route = _route(job) if frames > 1 or len(maps) == 1 else list(range(count))
    found = {"note": "Through pictures " + ", ".join(str(n + 1) for n in route)} if len(route) < count else {}
    if frames > 1:
        checked_frames(frames, shape)
        layers = _frames(job, shape, route, np.array([0.5]) if job.preview else np.linspace(0, 1, frames))
        return Result(layers[len(layers) // 2], found=found, canvas=shape, frames=() if job.preview else layers)

    if maps:
        weights = along(maps[0].clip(0, 1), len(route)) if len(maps) == 1 else _painted(maps, weights)
        colours = weights if settings["color_weights"] is None else colours
        if len(colours) != len(route):
            raise TextureshopError("Colour weights need every picture, but the shortest route leaves some out. "
                                   "Set route to all.")
    used = [n for n in range(len(route)) if weights[n].any() or colours[n].any()]
    box = shown_part(job, shape)
    pixels = _morph_of(job, shape, tuple(route[n] for n in used), portion(job.progress, 0.1, 0.4)).mixed(
        weights[used], colours[used], sharpness=settings["sharpness"], box=box, progress=portion(job.progress, 0.4, 1))
    return Result(Layer("Morph", box, pixels), found=found, canvas=shape)


def checked_frames(count: int, shape: tuple[int, int]) -> None:
    if count * shape[0] * shape[1] > MAX_PIXELS:
        raise TextureshopError(f"{count} frames of {shape[1]} x {shape[0]} are over the limit of "
                               f"{MAX_PIXELS // 10**6} MP in all. Ask for fewer frames, or a smaller size.")


def _frames(job: Job, shape: tuple[int, int], route: list[int], positions: Array) -> list[Layer]:
    layers = []
    for done, weights in enumerate(along(positions, len(route)).T):
        job.progress(0.1 + 0.9 * done / len(positions), "Morphing")
        leg = min(int(np.flatnonzero(weights)[0]), len(route) - 2)
        pair = weights[leg : leg + 2]
        pixels = _morph_of(job, shape, tuple(route[leg : leg + 2]), silent).mixed(
            pair, pair, sharpness=job.settings["sharpness"])
        layers.append(Layer(f"Frame {done + 1}", Box.of(pixels), pixels))
    return layers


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
        raise TextureshopError(f"The pictures have {' and '.join(map(str, counts))} matching points. Give each the "
                               f"same number, from 1 to {MOST_POINTS}.")
    for number, (each, picture) in enumerate(zip(points, pictures, strict=False), 1):
        if not (np.abs(_in_unit_square(each, picture) - 0.5) <= 0.55).all():
            raise TextureshopError(f"A matching point lies outside picture {number}. Move it inside.")


def _in_unit_square(points: Array, picture: Image) -> Array:
    return (points + 0.5) / picture.shape[1::-1]


def _painted(maps: Sequence[Mask], rest: Array) -> Array:
    """Return weights that sum to 1 everywhere. Where the paint comes to less, the plain weights make it up."""
    shape = max((each.shape for each in maps), key=np.prod)
    weights = np.array([resize(each, shape).clip(0, 1) for each in maps])
    weights += rest[:, None, None] * (1 - weights.sum(0)).clip(0)
    return weights / weights.sum(0)


def _route(job: Job) -> list[int]:
    pictures = job.inputs["pictures"]
    if len(pictures) == 2 or job.settings["route"] == "all":
        return list(range(len(pictures)))

    def shortest() -> list[int]:
        from ..morphing.complexes import route_through

        samples, distances = [sample_features(picture) for picture in pictures], {}
        pairs = list(combinations(enumerate(map(Sample, samples)), 2))
        for done, ((i, first), (j, second)) in enumerate(pairs):
            job.progress(0.1 * done / len(pairs), "Finding the route")
            distances[i, j] = distance(first, second)
        return route_through(len(pictures), distances)

    return job.cache.get("route", (len(pictures), *pictures), shortest)


def _morph_of(job: Job, shape: tuple[int, int], used: tuple[int, ...], progress: Progress) -> Morph:
    """Return the morph of some of the pictures. The edges are judged from all, so that every leg treats them alike."""
    everything, points = job.inputs["pictures"], job.inputs.get("points") or ()
    flexibility = job.settings["flexibility"]
    given = (len(everything), len(points), *everything, *points)
    edges: Edges = job.settings["edges"]
    if job.settings["edges"] == "auto":
        edges = job.cache.get("edges", given, lambda: "fixed" if points else edges_of(everything))
    pictures = [everything[n] for n in used]
    warps = job.cache.get("warps", (used, shape, edges, flexibility, *given), lambda: find_warps(
        pictures, shape, edges, flexibility=flexibility,
        points=[_in_unit_square(points[n], everything[n]) for n in used] if points else None,
        progress=progress))
    return job.cache.get("morph", (warps,), lambda: Morph(pictures, warps, shape))
