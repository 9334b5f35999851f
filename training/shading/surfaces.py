"""Lit cloth without a pattern, a file to a seed. Seeds that are already there are skipped, so a run resumes.

python -m training.shading.surfaces FOLDER FIRST_SEED LAST_SEED

A surface is (H, W, 4) float32: the fabric's u and v in pixels, the log shading, and the coverage. The files are named
for its kind. For `creases`, u and v are shifts, and the surface is added to another.
"""

import sys
from pathlib import Path

import cv2
import numpy as np

from benchmarks.scenes import cloth, layered, views
from textureshop_core.imaging.arrays import Array, Box
from textureshop_core.imaging.resample import blur, central_differences, pixel_grid, resize
from textureshop_core.shape.normals import normals_from_slopes

from ..garments.draping import unworn_scene, worn_scene
from ..garments.rendering import photograph, random_light

KINDS = "garment", "sheet", "garment", "creases"  # taken in turn
GARMENT_CELLS = 44  # which makes a garment about 600 pixels in size
SIDE = 560  # of a sheet, and of a field of creases
SHIRT_SHARE = 0.5  # of the garments; shirts have the most collars, plackets and pockets


def garment_surface(random: np.random.Generator) -> Array:
    style = "shirt" if random.random() < SHIRT_SHARE else None
    setting = str(random.choice(["worn", "worn", "hanging", "flat"]))
    scene = worn_scene(random, style) if setting == "worn" else unworn_scene(random, setting, style)
    shot = photograph(scene, 0, GARMENT_CELLS, random, plain=True)
    if shot is None:
        return garment_surface(random)
    return np.dstack([shot.fabric, np.log(shot.shading), shot.mask])[Box.around(shot.mask).slices]


def sheet_surface(random: np.random.Generator) -> Array:
    sheet, zoom = cloth.drape(str(random.choice(cloth.KINDS)), random), random.uniform(0.95, 1.3)
    if random.random() < 0.6:
        view = layered.view_slumped(sheet, random, SIDE, zoom)
    else:
        view = views.view_sheet(sheet, SIDE, (*random.normal(0, 0.25, 2), random.normal(0, 0.3)), zoom)
    return np.dstack([view.uv, np.log(random_light(view.depth, view.normals, random)), view.mask])


def crease_field(random: np.random.Generator) -> Array:
    """Return wrinkles finer than a simulation gives: bunches of curved ridges, some of them sharp or leaning."""
    between = random.uniform
    x, y = np.moveaxis(pixel_grid((SIDE, SIDE)), 2, 0)
    wander = between(0, 6) * resize(random.standard_normal((14, 14, 2)), x.shape, smooth=True)
    places, height = x + wander[..., 0] + 1j * (y + wander[..., 1]), np.zeros(x.shape, np.float32)
    for _ in range(random.integers(14, 45)):
        middle, course, width = complex(*between(0, SIDE, 2)), between(0, np.pi), np.exp(between(0.7, 2.7))
        for _ in range(random.integers(1, 7)):
            centre = middle + 4 * width * complex(*random.normal(0, 1, 2))
            length = width * between(4, 14) + between(5, 30)
            box = Box(int(centre.real - length), int(centre.imag - length), int(2 * length), int(2 * length))
            if not (0 < centre.real < SIDE and 0 < centre.imag < SIDE):
                continue
            near = box.within(Box.of(height)).slices
            local = (places[near] - centre) * np.exp(-1j * (course + random.normal(0, 0.25)))
            along = local.real / length
            taper = (1 - 1.2 * along**2).clip(0)
            across = (local.imag - random.normal(0, 0.15) * length * along**2) / (width * (0.4 + 0.6 * taper))
            across *= np.where(across > 0, np.exp(random.normal(0, 0.6)), 1)
            profile = np.exp(-(np.hypot(across, between(0.1, 1.5)) ** between(1.2, 2)))
            fade = (2 - 2 * np.abs(local.imag) / length).clip(0, 1)
            height[near] += between(-0.7, 1.3) * width * profile / (profile.max() + 1e-9) * taper**2 * fade
    slopes = np.dstack(central_differences(height))
    light = np.log(random_light(height, normals_from_slopes(slopes), random))
    slant = random.normal(0, 0.45, 2)
    return np.dstack([height[..., None] * slant + _shortening(slopes), light - np.median(light), np.ones_like(light)])


def _shortening(slopes: Array) -> Array:
    """Return the shifts (H, W, 2) of a pattern that crowds together where the cloth slopes away."""
    stretch = slopes**2 / (1 + np.sqrt(1 + (slopes**2).sum(2, keepdims=True)))
    shifts = np.dstack([np.cumsum(stretch[..., 0], 1), np.cumsum(stretch[..., 1], 0)])
    local = [cv2.blur(shifts[..., axis], window) for axis, window in enumerate(((41, 1), (1, 41)))]
    return blur(shifts - np.dstack(local), 1.0)


def write(folder: Path, seed: int) -> None:
    kind = KINDS[seed % len(KINDS)]
    path = folder / f"{kind}-{seed}.npy"
    if not path.exists():
        make = {"garment": garment_surface, "sheet": sheet_surface, "creases": crease_field}[kind]
        with path.with_suffix(".part").open("wb") as file:
            np.save(file, make(np.random.default_rng(seed)).astype(np.float32))
        path.with_suffix(".part").replace(path)


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True, exist_ok=True)
    for next_seed in range(int(sys.argv[2]), int(sys.argv[3]) + 1):
        write(Path(sys.argv[1]), next_seed)
