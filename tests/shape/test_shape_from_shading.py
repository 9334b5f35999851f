import cv2
import numpy as np
import pytest

import textureshop_core
from tests.pictures import LIGHT, ball, degrees_between, draped, lit, normal_map, photograph, read_normals, rgba
from textureshop_core.imaging.colour import to_linear
from textureshop_core.imaging.files import read_picture
from textureshop_core.imaging.resample import blur, dilate_mask, resize
from textureshop_core.shape.gradient_method import estimate_silhouette_light
from textureshop_core.shape.normal_maps import decode_shape_map
from textureshop_core.shape.normals import flip_y, integrate_normals, normalise, normals_from_slopes
from textureshop_core.shape.refinement import refine_normals
from textureshop_core.toolkit.job import Job
from textureshop_core.tools.normals import NORMALS

FACING = np.float32([0, 0, 1])


def recovered(photo, mask, **options):
    return read_normals(textureshop_core.normals(photo, mask=mask, **options))


def estimates(photo, mask):
    return NORMALS.run(
        Job({"photo": rgba(to_linear(photo)), "mask": mask.astype(np.float32)}, NORMALS.settings({}))
    ).found


@pytest.mark.parametrize("kind", ["hanging", "stretched", "lying", "covering"])
def test_cloth_is_far_nearer_the_truth_than_a_flat_guess(kind):
    view, shading = draped(kind)
    error = degrees_between(recovered(photograph(shading, view.mask), view.mask), view.normals)[view.mask].mean()
    assert error < 0.55 * degrees_between(FACING, view.normals)[view.mask].mean()


@pytest.mark.parametrize(
    "light", [LIGHT, normalise(np.float32([0.6, -0.2, 0.8])), normalise(np.float32([0, -0.6, 0.8]))]
)
def test_a_ball_is_round_and_its_light_is_found(light):
    normals, mask = ball()
    photo = photograph(lit(normals, light), mask)
    found = estimates(photo, mask)
    assert degrees_between(recovered(photo, mask), normals)[mask].mean() < 12
    assert degrees_between(flip_y(found["light"]), light) < 15 and found["roundness"] > 0.7


def test_the_papers_formula_gives_a_ball_and_not_a_bowl():
    normals, mask = ball()
    assert degrees_between(estimate_silhouette_light(lit(normals), mask), LIGHT) < 12
    found = recovered(photograph(lit(normals), mask), mask, method="gradient", light=flip_y(LIGHT))
    assert degrees_between(found, normals)[mask & (normals @ LIGHT > 0.1)].mean() < 10


def test_a_torso_is_round_and_a_flat_lay_is_not():
    view, shading = draped("lying", side=200)
    mask = np.pad(view.mask, 30) & (cv2.circle(np.ones((260, 260), np.uint8), (130, 30), 45, 0, -1) > 0)
    flat_lay = photograph(np.pad(shading, 30) ** 0.5, mask, (0.1, 0.2, 0.5), (0.7, 0.7, 0.7))
    worn = flat_lay.copy()
    worn[:100, 85:175][~mask[:100, 85:175]] = 0.75, 0.55, 0.45
    worn[150:, 50:210][~mask[150:, 50:210]] = 0.1
    assert estimates(flat_lay, mask)["roundness"] < 0.25 and estimates(worn, mask)["roundness"] >= 0.5


def test_the_sliders_scale_folds_and_body_apart():
    view, shading = draped()
    photo = photograph(shading, view.mask)
    slants = [
        degrees_between(recovered(photo, view.mask, fold_depth=depth, roundness=roundness), FACING)[view.mask].mean()
        for depth, roundness in ((0, 0), (0.5, 0), (1, 0), (0, 1))
    ]
    assert slants[0] < 0.1 and slants[2] == pytest.approx(2 * slants[1], rel=0.03) and slants[3] > 30


def test_a_cast_shadow_tilts_the_cloth_far_less_than_its_darkness_suggests():
    view, shading = draped("lying")
    y, x = np.indices(view.mask.shape)
    shadow = blur(np.abs(x + 0.5 * y - 200) < 30, 2.5)
    clean, shaded = (recovered(photograph(shading * (1 - depth * shadow), view.mask), view.mask) for depth in (0, 0.6))
    assert degrees_between(clean, shaded)[view.mask & (shadow > 0.5)].mean() < 12


def test_refining_finds_wrinkles_that_the_guess_lacks():
    y, x = np.indices((96, 96), np.float32)
    truth = normals_from_slopes(np.dstack([0.25 * np.sin((x + y) / 2.5)] * 2))
    found = refine_normals(lit(truth), np.ones((96, 96), bool), np.tile(FACING, (96, 96, 1)), LIGHT)
    assert degrees_between(found, truth).mean() < 0.6 * degrees_between(FACING, truth).mean()


def test_the_height_map_of_a_ball_is_a_dome(tmp_path):
    normals, mask = ball()
    textureshop_core.normals(photograph(lit(normals), mask), mask=mask, save_height=tmp_path / "height.png")
    height = read_picture(tmp_path / "height.png").values[..., 0]
    assert height.dtype == np.uint16 and not height[~mask].any()
    assert np.corrcoef(height[mask], normals[..., 2][mask])[0, 1] > 0.93


@pytest.mark.parametrize("kind", ["y-up", "y-down", "height", "depth"])
@pytest.mark.parametrize("told", [True, False])
def test_maps_from_other_tools_are_read_whichever_way_they_run(kind, told):
    view, _ = draped("covering")
    height = integrate_normals(view.normals, view.mask)
    data = {
        "y-up": normal_map(view.normals),
        "y-down": (view.normals + 1) / 2,
        "height": height / 300 + 0.5,
        "depth": 40 - height,
    }[kind]
    rough = normalise(resize(resize(view.normals, (64, 64)), view.mask.shape))
    found = decode_shape_map(rgba(data), kind if told else "auto", view.mask, lambda: rough)
    assert degrees_between(found, view.normals)[dilate_mask(view.mask, -3)].mean() < (0.1 if "-" in kind else 5)


def test_a_painted_patch_lies_over_the_recovered_normals():
    normals, mask = ball()
    painting = np.zeros((160, 160, 4), np.float32)
    painting[60:100, 60:100] = 0.8, 0.5, 0.9, 1
    found = decode_shape_map(painting, "auto", mask, lambda: normals)
    np.testing.assert_allclose(found[80, 80], (0.6, 0, 0.8), atol=1e-3)
    np.testing.assert_allclose(found[:55], normals[:55], atol=1e-3)
