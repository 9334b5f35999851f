"""How much the halfway frame between two textures is a double exposure, for a cross-fade and each method of Morph.

    python -m benchmarks.ghosting [FOLDER] [--pairs 20]

Without a folder, the pairs are drawn from the manual's textures. Two measures are printed. Neither knows how the
frame was made. A patchwork of the two textures scores near 0, unless it crowds in the shapes of both.

- Ghosting. Where two pictures lie on top of each other, small windows hold the edges of both. The frame then has fewer
  calm places, and its slopes are spread more evenly: their distribution is nearer to a Gaussian. This is the share of
  the inputs' distance from a Gaussian that the frame has lost, and no change of contrast wins it back. Melding matches
  the distribution of slopes itself, so for `meld` a low figure is necessary but not enough: look at the frames too.
- Veil. The share of the inputs' mean contrast that the frame has lost.

It also prints the jumpiness of an animation: its largest step between frames over its mean step. A cross-fade has 1.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import textureshop_core as textureshop
from docs.scripts.materials import collection
from textureshop_core.batching.folders import Folders
from textureshop_core.imaging.arrays import Array, Image
from textureshop_core.imaging.colour import luminance, to_srgb
from textureshop_core.imaging.files import read_picture
from textureshop_core.imaging.resample import blur, central_differences, resize

SHAPE = (256, 256)
SLOPE_SIGMAS = (0.8, 1.6)  # in pixels
CONTRAST_SIGMAS = (1, 16)
MIN_SPARSITY = 0.05  # two textures that are nearly noise have no ghosts to show, and their ratio would be noise too
FRAMES = 9
GAUSSIAN_RATIO = np.pi**0.5 / 2  # of the mean length of a Gaussian vector in the plane to its RMS length


def sparsity(picture: Image) -> float:
    """Return 0 if the slopes of an sRGB picture are Gaussian, and up to 1 as they gather in fewer, stronger edges."""
    lengths = [np.hypot(*central_differences(blur(luminance(picture), sigma))) + 1e-6 for sigma in SLOPE_SIGMAS]
    return float(np.mean([1 - each.mean() / np.sqrt((each**2).mean()) / GAUSSIAN_RATIO for each in lengths]))


def contrast(picture: Image) -> float:
    return float((blur(picture, CONTRAST_SIGMAS[0]) - blur(picture, CONTRAST_SIGMAS[1])).std())


def ghosting(frame: Image, first: Image, second: Image) -> float:
    """Return the share of the inputs' sparsity that a halfway frame has lost. Each counts by its contrast."""
    expected = np.average([sparsity(first), sparsity(second)], weights=[contrast(first), contrast(second)])
    return float(max(0, expected - sparsity(frame)) / max(expected, MIN_SPARSITY))


def veil(frame: Image, first: Image, second: Image) -> float:
    return max(0, 1 - 2 * contrast(frame) / (contrast(first) + contrast(second)))


def jumpiness(frames: Array) -> float:
    steps = np.abs(np.diff(frames, axis=0)).mean((1, 2, 3))
    return float(steps.max() / steps.mean())


def cross_fade(first: Image, second: Image) -> Array:
    return np.linspace(first, second, FRAMES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--pairs", type=int, default=20)
    arguments = parser.parse_args()
    if arguments.folder:
        textures = [to_srgb(read_picture(path).linear()[..., :3]) for path in Folders().pictures(arguments.folder)]
    else:
        textures = list(collection().values())
    random = np.random.default_rng(0)
    pairs = [
        [resize(textures[n], SHAPE) for n in random.choice(len(textures), 2, replace=False)]
        for _ in range(arguments.pairs)
    ]
    methods: dict[str, Callable[..., Array]] = {"cross-fade": cross_fade}
    methods |= {name: partial(textureshop.morph, frames=FRAMES, method=name) for name in ("average", "meld")}
    print(f"{'':12}{'ghosting':>10}{'veil':>10}{'jumpiness':>10}")
    for name, animate in methods.items():
        scores = []
        for pair in pairs:
            frames = animate(*pair)
            scores.append((ghosting(frames[FRAMES // 2], *pair), veil(frames[FRAMES // 2], *pair), jumpiness(frames)))
        print(f"{name:12}" + "".join(f"{score:10.2f}" for score in np.mean(scores, 0)), flush=True)


if __name__ == "__main__":
    main()
