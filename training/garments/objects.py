"""Photos of things that are not garments, and so stay one piece: sheets, curtains, cushions, vases and figures."""

import numpy as np

from benchmarks.scenes import cloth, layered, views
from textureshop_core.imaging.arrays import Array, Box
from textureshop_core.imaging.resample import blur, central_differences, interpolate_at, pixel_grid, resize
from textureshop_core.panels.network_input import CropWindow
from textureshop_core.shape.normals import normalise, normals_from_slopes

from .prints import random_albedo, random_backdrop
from .rendering import Shot, exposed, random_light

SIDE = 320


def photograph_object(sheet: Array, cells: int, random: np.random.Generator) -> Shot:
    """Photograph a draped `sheet`, or something solid, at `cells` pixels to a token."""
    between, thing = (
        random.uniform,
        random.choice(["sheet", "curtains", "figure", "vase", "cushion"], p=[0.36, 0.14, 0.25, 0.15, 0.1]),
    )
    if thing in ("sheet", "curtains"):
        roll = between(-np.pi, np.pi) if random.random() < 0.25 else random.normal(0, 0.05)
        view = views.view_sheet(
            sheet * [between(0.5, 1.1), 1, 1], SIDE, (*random.normal(0, 0.15, 2), roll), between(0.8, 1.3)
        )
        if thing == "curtains":
            view.mask[:, np.abs(np.arange(SIDE) / SIDE - between(0.4, 0.6)) < between(0.03, 0.15)] = False
    elif thing == "figure":
        view = layered.view_statue(sheet, random, SIDE) if random.random() < 0.5 else views.view_carving(random, SIDE)
    else:
        view = _vase(random) if thing == "vase" else _cushion(random)
    if view.mask.sum() < SIDE:
        return photograph_object(sheet, cells, random)
    window = CropWindow.around(Box.around(view.mask))
    shape, step = window.shape(cells), window.token_size / cells
    places = pixel_grid(shape) * step + (window.left, window.top)
    mask = (interpolate_at(view.mask.astype(np.float32), places) > 0.5) & (np.abs(places - SIDE / 2).max(2) < SIDE / 2)
    normals = normalise(np.where(mask[..., None], interpolate_at(view.normals, places), np.float32([0, 0, 1])))
    albedo, (u, v) = random_backdrop(shape, random), interpolate_at(view.uv, places)[mask].T * between(0.4, 1.2) / SIDE
    albedo[mask] = random_albedo(u, v, np.zeros(len(u), bool), random, 0.65)
    light = random_light(interpolate_at(view.depth.astype(np.float32), places) / step, normals, random)
    return Shot(
        exposed(albedo * light[..., None], random),
        mask,
        np.zeros(shape, np.uint8),
        np.zeros((*shape, 2, 2), np.float32),
        normals,
        np.full(shape, np.nan, np.float32),
    )


def _solid(depth: Array) -> views.View:
    depth = (SIDE * depth).astype(np.float32)
    return views.View(
        depth, normals_from_slopes(np.dstack(central_differences(depth))), depth > 0, pixel_grid(depth.shape)
    )


def _vase(random: np.random.Generator) -> views.View:
    x, y = np.moveaxis(pixel_grid((SIDE, SIDE)) / SIDE - 0.5, 2, 0)
    radius = blur(resize(random.uniform(0.25, 1, (random.integers(1, 7), 1)), (SIDE, 1)), 6) * random.uniform(
        0.15, 0.48
    )
    rim = ((0.46 - np.abs(y)) / random.uniform(0.005, 0.3)).clip(0, 1)
    return _solid((radius**2 * rim * (2 - rim) - x**2).clip(0) ** 0.5)


def _cushion(random: np.random.Generator) -> views.View:
    x, y = np.moveaxis(pixel_grid((SIDE, SIDE)) / SIDE - 0.5, 2, 0) / random.uniform(0.28, 0.46, (2, 1, 1))
    x, y = x + random.normal(0, 0.1) * y, y * (1 + random.uniform(0, 0.12) * (1 - x**2))
    creases = 1 + 0.04 * resize(cloth.smooth_noise(random, 64, 0.05, 0.02), x.shape, smooth=True)
    return _solid(random.uniform(0.03, 0.15) * creases * ((1 - x**2).clip(0) * (1 - y**2).clip(0)) ** 0.5)
