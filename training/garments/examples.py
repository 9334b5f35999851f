"""Examples for the panel network, a file to a seed. Seeds that are already there are skipped, so a run resumes.

python -m training.garments.examples FOLDER FIRST_SEED LAST_SEED
"""

import sys
from pathlib import Path

import cv2
import numpy as np

from benchmarks.scenes import cloth
from textureshop_core.imaging.arrays import Array, Mask, working_box
from textureshop_core.imaging.resample import blur, resize, scaled_shape, weighted_resize
from textureshop_core.panels.network_input import INPUT_CELLS, OUTPUT_CELLS, compute_pixel_input, compute_token_input

from .draping import unworn_scene, worn_scene
from .objects import photograph_object
from .rendering import Shot, photograph

SETTINGS = {"worn": 0.6, "hanging": 0.13, "flat": 0.19, "object": 0.08}
STEEPEST = 3.0  # the most that a Jacobian may foreshorten


def shots(seed: int) -> list[Shot]:
    random = np.random.default_rng(seed)
    setting = str(random.choice(list(SETTINGS), p=list(SETTINGS.values())))
    if setting == "object":
        sheet = cloth.drape(str(random.choice(cloth.KINDS)), random)
        return [photograph_object(sheet, INPUT_CELLS, random) for _ in range(4)]
    scene = worn_scene(random) if setting == "worn" else unworn_scene(random, setting)
    others = [number for number in range(1, len(scene.garments)) if random.random() < 0.6]
    taken = (photograph(scene, number, INPUT_CELLS, random) for number in [0, 0, 0][: 2 + (setting == "worn")] + others)
    return [shot for shot in taken if shot is not None]


def packed(shot: Shot, random: np.random.Generator) -> dict[str, Array]:
    """Return the network's inputs for a JPEG of the shot and a hasty selection, and the truth."""
    answered = scaled_shape(shot.mask.shape, OUTPUT_CELLS / INPUT_CELLS)
    picture = np.rint(255 * shot.picture).astype(np.uint8)
    size = np.linalg.norm(shot.jacobian, axis=(2, 3))
    jacobian = shot.jacobian.reshape(*size.shape, 4) * np.minimum(1, STEEPEST / (size + 1e-9))[..., None]
    jacobian, defined = weighted_resize(jacobian, size > 0, answered)
    across, centred = weighted_resize(np.nan_to_num(shot.across), np.isfinite(shot.across), answered)
    normals = weighted_resize(shot.normals[..., :2], shot.mask, answered)[0]
    jpeg = cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, int(random.integers(80, 98))])[1]
    picture = _as_tools_see(cv2.imdecode(jpeg, cv2.IMREAD_COLOR) / np.float32(255), shot.mask)
    coverage = blur(_selection(shot.mask, random), 0.5)
    return {
        "pixels": np.rint(127 * compute_pixel_input(picture, coverage)).astype(np.int8),
        "tokens": compute_token_input(picture, coverage).astype(np.float16),
        "jpeg": jpeg,
        "kinds": np.where(shot.mask, shot.kinds, 255).astype(np.uint8),
        "fields": np.dstack([jacobian, normals, across, defined, centred]).astype(np.float16),
    }


def _as_tools_see(picture: Array, mask: Mask) -> Array:
    """Return the picture with all beyond the mask's `working_box` replaced by that box's edge."""
    box, (height, width) = working_box(mask), mask.shape
    margins = (box.y, height - box.y - box.height), (box.x, width - box.x - box.width), (0, 0)
    return np.pad(picture[box.slices], margins, "edge")


def _selection(mask: Mask, random: np.random.Generator) -> Mask:
    """Return a bool mask with its outline rounded and a few pixels off."""
    wobble = resize(random.standard_normal((24, 24)), mask.shape, smooth=True) * random.uniform(0, 0.13)
    return blur(mask, random.uniform(0.6, 2.8)) + wobble.clip(-0.3, 0.3) > random.uniform(0.38, 0.68)


def write(folder: Path, seed: int) -> None:
    path, random = folder / f"{seed}.npz", np.random.default_rng(seed)
    if not path.exists():
        arrays = {
            f"{number}.{name}": array
            for number, shot in enumerate(shots(seed))
            for name, array in packed(shot, random).items()
        }
        with path.with_suffix(".part").open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays)
        path.with_suffix(".part").replace(path)


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True, exist_ok=True)
    for next_seed in range(int(sys.argv[2]), int(sys.argv[3]) + 1):
        write(Path(sys.argv[1]), next_seed)
