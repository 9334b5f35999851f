"""Training examples: views of generated shapes, kept on disk and lit afresh each time that they are used.

python -m training.examples FOLDER plain|layered FIRST_SEED LAST_SEED
"""

import sys
from pathlib import Path

import cv2
import numpy as np

from benchmarks.scenes import cloth, layered, lighting, views
from textureshop_core.imaging.arrays import Array, Mask
from textureshop_core.imaging.resample import blur, dilate_mask, resize
from textureshop_core.shape.body import inflate_silhouette
from textureshop_core.shape.fold_network import MIRROR, build_input
from textureshop_core.shape.normals import normalise, normals_from_slopes

SIDE = 128
SHEET_VIEWS, CARVINGS = 16, 5  # for each seed


def plain_views(seed: int) -> dict[str, Array]:
    random = np.random.default_rng(seed)
    between = random.uniform
    sheet = cloth.drape(cloth.KINDS[seed % len(cloth.KINDS)], random)
    seen = []
    for _ in range(SHEET_VIEWS):
        roll = between(-np.pi, np.pi) if random.random() < 0.3 else random.normal(0, 0.1) * (random.random() < 0.6)
        tip = random.normal(0, 0.15, 2) * (random.random() < 0.5)
        zoom = between(0.8, 1.0) if random.random() < 0.6 else between(1.0, 1.7)
        stretched = sheet * [between(0.85, 1.15), 1, between(0.8, 1.3)]
        view = views.view_sheet(stretched, 2 * SIDE, (tip[0], tip[1], roll), zoom).halved()
        seen.append((view, _selection(view.mask, random) if random.random() < 0.35 else view.mask))
    for _ in range(CARVINGS):
        view = views.view_carving(random, 2 * SIDE).halved()
        seen.append((view, view.mask))
    return _packed(seen)


def layered_views(seed: int) -> dict[str, Array]:
    random = np.random.default_rng(seed)
    sheet = cloth.drape(cloth.KINDS[seed % len(cloth.KINDS)], random)
    found = [layered.view_slumped(sheet, random, 2 * SIDE, random.uniform(0.85, 1.5)) for _ in range(SHEET_VIEWS // 2)]
    found += [layered.view_shirt(sheet, random, 2 * SIDE) for _ in range(SHEET_VIEWS // 2)]
    found += [layered.view_statue(sheet, random, 2 * SIDE) for _ in range(2 * CARVINGS)]
    return _packed(
        [
            (view, _selection(view.mask, random) if random.random() < 0.25 else view.mask)
            for view in map(views.View.halved, found)
        ]
    )


def _packed(seen: list[tuple[views.View, Mask]]) -> dict[str, Array]:
    return {
        "normals": np.array([view.normals for view, _ in seen], np.float16),
        "horizon": np.array([lighting.horizons(np.ascontiguousarray(view.depth)) for view, _ in seen]),
        "mask": np.array([mask for _, mask in seen]),
        "body": np.array([normals_from_slopes(inflate_silhouette(mask)) for _, mask in seen], np.float16),
        "solid": np.arange(len(seen)) >= SHEET_VIEWS,
    }


def _selection(mask: Mask, random: np.random.Generator) -> Mask:
    """Cut the outline as a neckline, a hem or an arm in front would, so that a square edge says nothing."""
    cut = dilate_mask(mask, -random.uniform(0, 4)).astype(np.uint8)
    for _ in range(random.integers(1, 7)):
        bearing, reach = random.uniform(0, 2 * np.pi), random.uniform(0.38, 0.7) * SIDE
        centre = (int(SIDE / 2 + reach * np.cos(bearing)), int(SIDE / 2 + reach * np.sin(bearing)))
        axes = (int(random.integers(10, 55)), int(random.integers(3, 28)))
        cv2.ellipse(cut, centre, axes, random.uniform(0, 180), 0, 360, 0, -1)
    return cut > 0 if cut.sum() > 0.3 * mask.sum() else mask


def photograph(view: dict[str, Array], random: np.random.Generator) -> tuple[Array, Array, Array]:
    """Light a view as a camera might see it. Return the network's input, and the true normals and light."""
    between = random.uniform
    normals, mask, body = view["normals"].astype(np.float32), view["mask"], view["body"].astype(np.float32)
    soft = random.random() < (0.25 if view["solid"] else 0.4)
    lamps = lighting.random_lamps(random, soft=soft)
    light = lamps[0].direction
    image = lighting.shade(normals, view["horizon"], lamps, between(0, 0.5), between(0.2, 0.7))
    if random.random() < 0.18:  # a head, an arm or a window frame stands in the light
        field = resize(random.standard_normal((3, 3)), mask.shape, smooth=True) - between(-0.5, 0.8)
        shadow = blur(np.abs(field) < between(0.1, 0.5) if random.random() < 0.6 else field > 0.3, between(0.3, 2.5))
        image -= shadow * (
            between(0.3, 0.7) * image if random.random() < 0.5 else lamps[0].on(normals, view["horizon"])
        )
    if random.random() < 0.25:
        halfway = normalise(light + np.array([0, 0, 1], np.float32))
        image += between(0, 0.35) * image * np.einsum("hwc,c->hw", normals, halfway).clip(0) ** between(6, 60)
    if random.random() < 0.5:
        image += between(0, 0.25) * blur(image * mask, between(2, 6))  # light that the cloth throws on itself
    if soft or random.random() < 0.35:
        image = image.clip(0) ** np.exp(random.normal(0, 0.25))
        for cells, amount in ((2, 0.2), (5, 0.04), (40, 0.012)):  # light falls off, and dye is uneven
            image *= np.exp(
                between(0, amount) * resize(random.standard_normal((cells, cells)), mask.shape, smooth=True)
            )
    if random.random() < 0.2:
        image = blur(image, between(0.4, 1.0))
    image += between(0, 0.006) * random.standard_normal(mask.shape, np.float32)
    if random.random() < 0.5:
        image, mask, light = image[:, ::-1], mask[:, ::-1], light * MIRROR
        normals, body = normals[:, ::-1] * MIRROR, body[:, ::-1] * MIRROR
    told = normalise(light + random.normal(0, 0.07, 3)) if random.random() < 0.35 else None
    return build_input(image, mask, body, told), normals, light


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    make = {"plain": plain_views, "layered": layered_views}[sys.argv[2]]
    for number in range(int(sys.argv[3]), int(sys.argv[4]) + 1):
        np.savez(folder / f"{number}.npz", allow_pickle=False, **make(number))
