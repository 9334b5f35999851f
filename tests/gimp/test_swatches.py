"""Clean Swatch and Synthesize Texture in real GIMP."""

import numpy as np
import pytest

import textureshop_core
from tests.pictures import plaid
from textureshop_core import samples
from textureshop_core.imaging.colour import to_unit
from textureshop_core.imaging.files import read_picture

from .comparing import assert_same
from .studio import placed

pytestmark = pytest.mark.usefixtures("forked_workers")

LITTERED, FLORAL = samples.littered()[::2, ::2].copy(), samples.floral()[:128, :128].copy()


def test_clean_gives_the_cores_layer_and_the_mask_in_every_form(gimp, tmp_path):
    expected = textureshop_core.clean(LITTERED, save_mask=tmp_path / "mask.png")
    dominant = to_unit(read_picture(tmp_path / "mask.png").values[..., 0])
    image = gimp.image(300, 240)
    layer = gimp.layer(image, LITTERED, "Gravel", at=(20, 10))
    result = gimp.run("clean", image, layer, mask=True, selection=True, layer_mask=True, types=True)
    assert gimp.names(image) == ["Texture analysis", "Clean swatch", "Gravel"] and result.get_offsets()[1:] == (20, 10)
    assert_same(gimp.read(result), expected, 1.01 / 255)  # both are rounded to 8 bits, and a tie may go either way
    assert (
        np.array_equal(gimp.read(result)[dominant > 0], gimp.read(layer)[dominant > 0]) and 0.8 < dominant.mean() < 0.97
    )
    assert np.array_equal(gimp.read(result.get_mask(), "Y")[..., 0], 1 - dominant)
    for channel in (*image.get_channels(), image.get_selection()):
        assert np.array_equal(gimp.read(channel, "Y")[..., 0], placed(dominant, (20, 10), (240, 300)))
    assert [channel.get_name() for channel in image.get_channels()] == ["Clean texture"]


def test_a_cleaned_part_reopens_with_its_selection_and_is_a_swatch_for_other_tools(gimp):
    image, layer = gimp.open(LITTERED)
    part = np.zeros(LITTERED.shape[:2], np.uint8)
    part[:120, 100:] = 255
    gimp.select(image, part)
    result = gimp.run("clean", image, layer)
    before = gimp.shown(image)
    gimp.Gimp.Selection.none(image)
    result = gimp.run("clean", image, result, mode="WITH_LAST_VALS")
    assert gimp.names(image) == ["Clean swatch", "Photo"] and np.array_equal(gimp.shown(image), before)
    grown = gimp.run("synthesize", image, result, width=200, height=200)
    assert np.ptp(gimp.read(grown)[..., :3], axis=2).max() < 0.3  # no coin and no thread


def test_a_selected_button_is_refilled_from_the_cloth_outside_the_selection(gimp):
    cloth = np.rint(255 * plaid(200, 27.5, 8)).astype(np.uint8)
    away = np.hypot(*(np.indices((200, 200)) - 90))
    image, layer = gimp.open(np.where(away[..., None] < 11, np.uint8([230, 200, 70]), cloth))
    gimp.select(image, np.uint8(255 * (away < 16)))
    gimp.run("clean", image, layer)
    assert np.abs(gimp.shown(image)[..., :3] - cloth / 255)[away < 11].mean() < 0.04


def test_synthesize_makes_a_new_image_with_its_maps_and_reopens_there(gimp, tmp_path):
    image, layer = gimp.open(deep := FLORAL.astype(np.uint16) * 257, "Floral", precision="U16_NON_LINEAR")
    heights = gimp.layer(image, FLORAL[..., :1].repeat(3, 2), "Heights")
    result = gimp.run("synthesize", image, layer, width=300, height=200, tileable=True, height_map=heights)
    expected = textureshop_core.synthesize(
        deep, size=(300, 200), tileable=True, height_map=FLORAL[..., 0], save_height_map=tmp_path / "h.png"
    )
    made = result.get_image()
    assert (
        made != image and gimp.names(image) == ["Heights", "Floral"] and made.get_precision() == image.get_precision()
    )
    assert gimp.names(made) == ["Texture", "Height map", "Floral"]
    assert_same(gimp.shown(made), expected, 1.5 / 255)
    assert_same(gimp.read(made.get_layers()[1]), read_picture(tmp_path / "h.png").rgb(), 1.5 / 255)

    gimp.run("synthesize", made, result, mode="WITH_LAST_VALS")
    assert gimp.names(made) == ["Texture", "Height map", "Floral"]
    assert_same(gimp.shown(made), expected, 1.5 / 255)


@pytest.mark.parametrize("base", ["RGB", "GRAY"])
def test_a_layer_is_made_tileable_in_place_and_becomes_a_pattern(gimp, base):
    name = f'../"Blüten" {base}'
    image, layer = gimp.open(FLORAL, name, base=base)
    for suffix in ("", " 2"):
        result = gimp.run("synthesize", image, layer, mend_edges=True, pattern=True)
        assert result.get_image() == image and (result.get_width(), result.get_height()) == (128, 128)
        canvas, filled = gimp.open(np.zeros((128, 128, 3), np.uint8))
        gimp.Gimp.context_set_pattern(gimp.Gimp.Pattern.get_by_name(f"{name} texture{suffix}"))
        filled.fill(gimp.Gimp.FillType.PATTERN)
        assert_same(gimp.shown(canvas), gimp.read(result), 1 / 255)
