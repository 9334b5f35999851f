"""How much feature matching mends seams, and how true recovered heights are.

    python -m benchmarks.relief [--bricks SWATCH ...] [--materials FOLDER]

The folder holds NAME.color.jpg and NAME.height.png for each material.
"""

import argparse
from pathlib import Path

import numpy as np
from skimage import data

import textureshop_core
from benchmarks.scenes.seams import seam_costs
from textureshop_core.imaging.files import read_picture
from textureshop_core.imaging.picture import Picture


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--bricks", nargs="*", type=Path, default=[])
    parser.add_argument("--materials", type=Path)
    arguments = parser.parse_args()
    swatches = {path.stem: read_picture(path) for path in arguments.bricks}
    falls = []
    for name, swatch in (swatches or {"scikit-image's brick": Picture(data.brick()[..., None])}).items():
        plain, matched = np.mean([seam_costs(swatch.linear(), seed) for seed in range(2)], 0)
        falls.append(1 - matched / plain)
        print(f"{name}: mean seam cost {plain:.4f}, with feature matching {matched:.4f}: {falls[-1]:.0%} less")
    print(f"Mean: {np.mean(falls):.0%} less")
    for path in sorted(arguments.materials.glob("*.color.jpg")) if arguments.materials else ():
        true = read_picture(str(path).replace(".color.jpg", ".height.png"), is_data=True).values[..., 0]
        found = textureshop_core.height(path)[..., 0]
        print(f"{path.name.partition('.')[0]}: correlation {np.corrcoef(true.ravel(), found.ravel())[0, 1]:.2f}")


if __name__ == "__main__":
    main()
