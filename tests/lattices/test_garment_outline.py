"""With nothing selected, SAM parts a patterned garment from things in its pattern's colours."""

import numpy as np
import pytest

from benchmarks.scenes.garments import garment_shot
from textureshop_core.imaging.colour import as_rgba, to_linear
from textureshop_core.lattices.detection import detect_lattice
from textureshop_core.lattices.garment_outline import outline_garment


@pytest.fixture(scope="module")
def checked_tee():
    """The photo, a mask by colour that takes in the backdrop under a sleeve, the lattice, and the true mask."""
    shot = garment_shot("flat", "tee", 1)
    tee, (y, x) = shot.mask, np.indices(shot.mask.shape)
    dye = np.where(tee, 1 - 0.3 * (y // 12 % 2 + x // 12 % 2), 1)
    photo = as_rgba(to_linear((shot.picture * dye[..., None]).astype(np.float32)))
    beside = (y > np.median(y[tee])) & (x < np.median(x[tee]))
    return photo, (tee | beside).astype(np.float32), detect_lattice(photo, tee.astype(np.float32)), tee


def test_the_outline_leaves_out_what_only_has_the_pattern_s_colours(checked_tee, with_model):
    photo, shown, lattice, truth = checked_tee
    found, spill = outline_garment(photo, shown, lattice) > 0.5, (shown > 0) & ~truth
    assert found[truth].mean() > 0.95 and found[spill].mean() < 0.2


def test_there_is_no_outline_without_the_model(checked_tee):
    assert outline_garment(*checked_tee[:3]) is None
