"""Views with cloth over cloth, or cloth over a figure, built from simpler views."""

import cv2
import numpy as np

from textureshop_core.imaging.arrays import Array, Mask
from textureshop_core.imaging.resample import blur, central_differences, distance_inside, inpaint_pull_push, resize
from textureshop_core.shape.body import inflate_silhouette
from textureshop_core.shape.normals import integrate_normals, normalise, normals_from_slopes, slopes_from_normals

from .cloth import smooth_noise
from .views import View, view_carving, view_sheet


def view_slumped(sheet: Array, random: np.random.Generator, side: int, zoom: float) -> View:
    """Look at a sheet whose folds are deepened and lean over, so that they hide one another."""
    relief = sheet[..., 2] - blur(sheet[..., 2], 8)
    lean = [
        random.uniform(-1.2, 1.2) + 0.7 * smooth_noise(random, len(sheet), 0.2, 0.2),
        random.uniform(0, 1.6) + 0 * relief,
        random.uniform(0, 1) + 0 * relief,
    ]
    return view_sheet(sheet + relief[..., None] * np.dstack(lean), side, (0, 0, random.normal(0, 0.25)), zoom)


def view_statue(sheet: Array, random: np.random.Generator, side: int) -> View:
    """Look at a figure with folds carved into parts of it."""
    figure = view_carving(random, side)
    for _ in range(random.integers(1, 3)):
        folds = view_sheet(sheet, side, (0, 0, random.uniform(-np.pi, np.pi)), random.uniform(1.0, 1.5))
        where = resize(smooth_noise(random, 32, 0.12, 0.12), (side, side), smooth=True) + random.uniform(0, 1) > 0
        relief = inpaint_pull_push(folds.depth, folds.mask)
        relief = (relief - blur(relief, side / 25) + random.uniform(0, 0.015) * side) * blur(where, 1.5)
        figure = View(
            figure.depth + relief,
            normals_from_slopes(slopes_from_normals(figure.normals) + np.dstack(central_differences(relief))),
            figure.mask,
            figure.uv,
        )
    return figure


def view_shirt(sheet: Array, random: np.random.Generator, side: int) -> View:
    """Look at a body, two sleeves and a few flaps, each of its own folds, worn or lying flat."""
    between, roundness = random.uniform, random.uniform(0.3, 0.8) if random.random() < 0.6 else random.uniform(0, 0.12)
    shoulder, waist, hem = between(0.17, 0.28), between(0.14, 0.28), between(0.16, 0.36)
    half = [(0.08, 0.04), (shoulder, 0.1), (shoulder, 0.3), (waist, 0.6), (hem, 0.96)]
    outlines = [
        (
            [(0.5 + x, y) for x, y in half] + [(0.5 - x, y) for x, y in half[::-1]] + [(0.5, between(0.06, 0.25))],
            roundness,
        )
    ]
    for way in (-1, 1):
        angle, length, width = between(0.1, 1.0), between(0.2, 0.7), between(0.06, 0.09)
        along, across = np.array([way * np.sin(angle), np.cos(angle)]), np.array([way * np.cos(angle), -np.sin(angle)])
        start = np.array([0.5 + way * (shoulder - 0.04), 0.14])
        outlines.append(
            (
                [start + a * length * along + b * width * across for a, b in ((0, -1), (0, 0.8), (1, 0.8), (1, -0.8))],
                roundness,
            )
        )
    for _ in range(random.integers(0, 4)):
        outlines.append((list(between((0.35, 0.1), (0.65, 0.8)) + between(-0.16, 0.16, (3, 2))), -1.0))
    depth, normals = np.zeros((side, side), np.float32), normalise(np.zeros((side, side, 3), np.float32))
    mask, strength = np.zeros((side, side), bool), between(0.3, 1.1)
    for outline, inflation in outlines:
        part = (
            blur(
                cv2.fillPoly(np.zeros((side, side), np.uint8), [(np.array(outline) * side).astype(np.int32)], 1),
                0.012 * side,
            )
            > 0.5
        )
        if inflation < 0:
            depth += part * mask * between(0.002, 0.015) * side
            continue
        folds = view_slumped(sheet, random, side, between(1.05, 1.6))
        height, slope = _piece(
            part,
            folds,
            inflation,
            strength
            * resize(0.7 + 0.35 * smooth_noise(random, 32, 0.2, 0.2), (side, side), smooth=True).clip(0.05, 1.2),
        )
        if (part & mask).any():
            height += np.median((depth - height)[part & mask]) + between(-0.02, 0.04) * side
        front = part & (~mask | (height > depth))
        depth[front], normals[front], mask = height[front], normals_from_slopes(slope)[front], mask | part
    return View(np.where(mask, depth, depth[mask].min()), normals, mask, np.zeros((side, side, 2), np.float32))


def _piece(part: Mask, folds: View, inflation: float, strength: Array) -> tuple[Array, Array]:
    body = inflation * inflate_silhouette(part, hem=1.0).clip(-8, 8)
    small = (len(part) // 2, len(part) // 2)
    height = 2 * resize(
        integrate_normals(normalise(resize(normals_from_slopes(body), small)), resize(part, small) > 0), part.shape
    )
    relief = inpaint_pull_push(folds.depth, folds.mask)
    broad = blur(relief, len(part) / 10)
    slope = body + strength[..., None] * (
        inpaint_pull_push(slopes_from_normals(folds.normals), folds.mask) - np.dstack(central_differences(broad))
    )
    return inpaint_pull_push(height, distance_inside(part) > 2) + strength * (relief - broad), slope
