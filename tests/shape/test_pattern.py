import cv2
import numpy as np
import pytest

from benchmarks.scenes.prints import printed
from tests.pictures import draped, photograph
from textureshop_core.imaging.colour import to_linear
from textureshop_core.imaging.resample import blur, central_differences, dilate_mask
from textureshop_core.shape.pattern import find_pattern

SIDE = 400
ALL = np.ones((SIDE, SIDE), bool)


def pattern_of(shading, mask, colour=(0.6, 0.5, 0.4)):
    noise = np.random.default_rng(0).normal(0, 0.004, (*mask.shape, 3))
    return find_pattern(to_linear((photograph(shading, mask, colour) + noise).clip(0, 1).astype(np.float32)), mask)


@pytest.mark.parametrize(("kind", "families"), [("stripes", 1), ("checks", 2), ("chess", 2), ("dots", 0)])
def test_a_pattern_is_told_by_its_families_of_lines(kind, families):
    view, shading = draped(side=SIDE)
    assert len(pattern_of(shading, view.mask, printed(view.uv / 22, kind)).lines) == families


@pytest.mark.parametrize(("repeat", "degrees"), [(8, 3), (20, 3), (45, 4.5)])
def test_stripes_are_traced_through_folds(repeat, degrees):
    view, shading = draped(side=SIDE)
    dye = blur(np.where(view.uv[..., :1] % repeat < repeat / 2, (0.7, 0.7, 0.6), (0.3, 0.06, 0.08)), 0.7)
    (lines,) = pattern_of(shading, view.mask, dye).lines
    dx, dy = central_differences(view.uv[..., 0])
    trusted = dilate_mask(view.mask, -4) & (lines.confidence > 0.5)
    assert trusted.sum() > 0.8 * view.mask.sum()
    assert np.degrees(np.abs(np.angle(lines.orientation * (dx - 1j * dy) ** 2)))[trusted].mean() / 2 < degrees
    assert lines.repeat == pytest.approx(repeat, rel=0.15)


@pytest.mark.parametrize("kind", ["hanging", "lying", "covering", "stretched"])
def test_folds_and_a_logo_are_no_pattern(kind):
    view, shading = draped(kind)
    dye = np.full((*shading.shape, 3), 200, np.uint8)
    assert pattern_of(shading, view.mask) is None
    assert pattern_of(shading, view.mask, cv2.putText(dye, "HELLO", (50, 140), 0, 1.8, (20, 20, 20), 5) / 255) is None


@pytest.mark.parametrize("repeat", [12, 15, 30])
@pytest.mark.parametrize("kind", ["knife", "rounded"])
def test_pleats_are_no_stripes(kind, repeat):
    phase = np.tile(np.arange(SIDE) / repeat, (SIDE, 1))
    profile = phase % 1 if kind == "knife" else np.abs(np.sin(np.pi * phase))
    assert pattern_of(blur(0.45 + 0.5 * profile, 0.8), ALL) is None


def test_fine_faint_lines_are_stripes_only_if_they_do_not_hang_like_pleats():
    ripple = np.tile(0.75 + 0.15 * np.sin(np.arange(SIDE, dtype=np.float32)), (SIDE, 1))
    assert pattern_of(ripple, ALL) is None
    assert len(pattern_of(ripple.T, ALL).lines) == 1


@pytest.mark.parametrize("shape", [(1, 1), (30, 30), (5, 2000), (60, 60)])
def test_a_tiny_or_black_selection_has_no_pattern(shape):
    assert find_pattern(np.zeros((*shape, 3), np.float32), np.ones(shape, bool)) is None
