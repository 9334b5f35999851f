"""What a result layer keeps of its inputs, as .npz. These live on in XCF files, so their formats are a promise."""

from __future__ import annotations

import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..errors import TextureshopError
from ..imaging.archives import read_arrays
from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.colour import to_unit
from ..imaging.layers import STRIP_PIXELS, Layer

DAMAGE = (ValueError, TypeError, LookupError, OverflowError)
MAX_LINEAR = 60_000  # times white: a little more than any file decodes to
MASK_ROUNDING = 0.6 / 255  # GIMP may hold a mask in 8 bits


def keep_swatch(path: Path, swatch: Image) -> str:
    return _write(path, linear=swatch)


def kept_swatch(path: Path) -> Image:
    with suppress(*DAMAGE):
        swatch = _read(path)["linear"].clip(-MAX_LINEAR, MAX_LINEAR).astype(np.float32)
        if swatch.ndim == 3 and swatch.shape[2] == 4 and swatch.size:
            swatch[..., 3] = swatch[..., 3].clip(0, 1)
            return np.nan_to_num(swatch)
    raise TextureshopError("The swatch saved with this layer is damaged. Choose it again.")


class Departures:
    """Collects where the mask of a layer at `box` departs from the selection: to hide the old rim or show buttons."""

    def __init__(self, selection: Mask, box: Box) -> None:
        self._selection, self._box = selection, box
        self._strips: dict[int, tuple[Array, Array, Array]] = {}

    def add(self, strip: Layer) -> None:
        assert strip.mask is not None
        selection = self._selection[strip.box.slices].astype(np.float32, copy=False)
        rows, columns = at = np.nonzero(strip.mask != selection)
        places = np.array([rows + strip.box.y - self._box.y, columns], np.int32)
        self._strips[strip.box.y] = places, selection[at], strip.mask[at]

    def arrays(self) -> dict[str, Array]:
        parts = zip(*(self._strips[top] for top in sorted(self._strips)), strict=True)
        at, selection, mask = (np.concatenate(each, -1) for each in parts)
        return {"shape": np.array([self._box.height, self._box.width]), "at": at, "selection": selection, "mask": mask}


def keep_mask(path: Path, mask: Mask, departures: Departures | None = None) -> str:
    """Keep the mask that a tool was given: as 8-bit `coverage`, and also `exact` if that rounds it.

    A masked result's `departures` from it are kept too, for `restore_selection`.
    """
    mask = mask.astype(np.float32, copy=False)
    arrays = {"coverage": np.empty(mask.shape, np.uint8)}
    for strip in (box.slices for box in Box.of(mask).strips(STRIP_PIXELS)):
        arrays["coverage"][strip] = np.rint(mask[strip] * 255)
        if not np.array_equal(to_unit(arrays["coverage"][strip]), mask[strip]):
            arrays["exact"] = mask
    return _write(path, **arrays, **(departures.arrays() if departures else {}))


def kept_mask(path: Path) -> Mask:
    with suppress(*DAMAGE):
        kept = _read(path)
        mask = kept["exact"].astype(np.float32) if "exact" in kept else to_unit(kept["coverage"].astype(np.uint8))
        if mask.ndim == 2 and mask.size:
            return np.nan_to_num(mask, copy=False).clip(0, 1, out=mask)
    raise TextureshopError("The selection saved with this layer is damaged. Select the part again.")


def restore_selection(path: Path, mask: Mask, box: Box) -> None:
    """Turn a result's mask, which lies at `box` in `mask`, back into its selection, except where it was repainted.

    Otherwise the garment would grow a little. The first release kept no more than this of a masked result's selection.
    """
    with suppress(*DAMAGE):  # the mask as it stands is nearly as good
        kept = _read(path)
        if tuple(kept["shape"]) == (box.height, box.width):
            rows, columns = kept["at"][0] + box.y, kept["at"][1] + box.x
            same = (rows >= 0) & (rows < mask.shape[0]) & (columns >= 0) & (columns < mask.shape[1])
            same[same] = np.abs(mask[rows[same], columns[same]] - kept["mask"][same]) <= MASK_ROUNDING
            mask[rows[same], columns[same]] = np.nan_to_num(kept["selection"][same]).clip(0, 1)


def _write(path: Path, **arrays: Array) -> str:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as npz:  # numpy's own level is slow
        for name, array in arrays.items():
            with npz.open(f"{name}.npy", "w") as npy:
                np.save(npy, array)
    return path.name


def _read(path: Path) -> dict[str, Array]:
    """Raise a TextureshopError, which is among DAMAGE, if the file cannot be read."""
    return read_arrays(path, "")
