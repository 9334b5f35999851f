"""How near the recovered shape and the fabric's place come to the truth, on generated scenes.

    python -m benchmarks.accuracy [--scenes 8]

Training uses seeds from 1000 up, so the fold network has seen none of these.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import textureshop_core
from textureshop_core import samples
from textureshop_core.imaging.arrays import Array
from textureshop_core.imaging.resample import pixel_grid
from textureshop_core.shape.normal_maps import encode_normals
from textureshop_core.shape.normals import flip_y, normalise

from .scenes import cloth, views
from .scenes.errors import normal_error, placement_error
from .scenes.photos import photographed
from .scenes.prints import printed

SIDE = 512


def normal_errors(view: views.View, photo: Array) -> list[float]:
    found = [textureshop_core.normals(photo, mask=view.mask, method=method) for method in ("gradient", "surface")]
    fields = [np.float32([0, 0, 1]), *(normalise(flip_y(stored * 2 - 1)) for stored in found)]
    return [normal_error(field, view.normals, view.mask) for field in fields]


def placement_errors(view: views.View, photo: Array, scratch: Path) -> list[float]:
    fields = [pixel_grid(view.mask.shape)]
    for normals in (None, encode_normals(view.normals)):
        textureshop_core.retexture(photo, samples.plaid(), mask=view.mask, normals=normals, save_map=scratch)
        with np.load(scratch) as stored:
            fields.append(stored["uv"])
    return [100 * placement_error(field, view.uv, view.mask) for field in fields]


def pattern_errors(seed: int, scratch: Path) -> list[float]:
    random = np.random.default_rng(seed)
    view = views.view_sheet(cloth.drape(cloth.KINDS[seed % len(cloth.KINDS)], random), 2 * SIDE).halved()
    photo, shading = photographed(view, random, paint=printed(view.uv / 32, ("checks", "dots")[seed % 2]))
    textureshop_core.replace(photo, samples.plaid(), mask=view.mask, save_map=scratch)
    with np.load(scratch) as stored:
        places = [
            100 * placement_error(field, view.uv, view.mask) for field in (pixel_grid(view.mask.shape), stored["uv"])
        ]
        return [*places, float(np.log(stored["shading"] / shading.clip(0.01))[view.mask].std())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scenes", type=int, default=8, help="how many of each kind")
    count = parser.parse_args().scenes
    print(
        "| Scenes | Normals: flat | `gradient` | `surface` | Worst, over flat | Placement: flat | Ours | True normals |"
    )
    with tempfile.TemporaryDirectory() as folder:
        for kind in ("cloth, one lamp", "cloth, soft light", "carvings"):
            angles, places = [], []
            for seed in range(count):
                random = np.random.default_rng(seed)
                view = (
                    views.view_carving(random, 2 * SIDE)
                    if kind == "carvings"
                    else views.view_sheet(cloth.drape(cloth.KINDS[seed % len(cloth.KINDS)], random), 2 * SIDE)
                ).halved()
                photo, _ = photographed(view, random, soft="soft" in kind)
                angles.append(normal_errors(view, photo))
                if kind != "carvings":
                    places.append(placement_errors(view, photo, Path(folder, "map.npz")))
            cells = [
                *(f"{mean:.1f}°" for mean in np.mean(angles, 0)),
                f"{max(row[2] / row[0] for row in angles):.2f}",
                *([f"{mean:.1f}%" for mean in np.mean(places, 0)] if places else [""] * 3),
            ]
            print(f"| {kind.capitalize()} | {' | '.join(cells)} |", flush=True)
        flat, ours, light = np.mean([pattern_errors(seed, Path(folder, "map.npz")) for seed in range(count)], 0)
        print(f"Replace Pattern: placement {ours:.1f}% (flat {flat:.1f}%), log shading error {light:.3f}")


if __name__ == "__main__":
    main()
