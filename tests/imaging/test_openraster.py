import io
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import textureshop_core
from tests import pictures


@pytest.mark.parametrize(("options", "count"), [({}, 3), ({"gloss": 0.8, "reflection": 0.3}, 4)])
def test_the_layers_blended_as_a_painting_program_does_give_the_result(tmp_path, options, count):
    normals, mask = pictures.ball(48)
    photo = pictures.photograph(pictures.lit(normals), mask)
    result = textureshop_core.retexture(
        photo, pictures.plaid(48, 12), mask=mask, method="wrap", save_layers=tmp_path / "a.ora", **options
    )
    with zipfile.ZipFile(tmp_path / "a.ora") as archive:
        layers = ElementTree.fromstring(archive.read("stack.xml")).findall("stack/stack/layer")[::-1]
        group, *others = (np.asarray(Image.open(io.BytesIO(archive.read(each.get("src"))))) / 255 for each in layers)
    for layer, above in zip(layers[1:], others, strict=True):
        under, colours = group[..., :3], above[..., :3]
        blended = {
            "svg:multiply": under * colours,
            "svg:src-over": colours,
            "svg:color-dodge": (under / (1.0001 - colours)).clip(0, 1),
        }[layer.get("composite-op")]
        under += above[..., 3:] * (blended - under)
    x, y = int(layers[0].get("x")), int(layers[0].get("y"))
    part = photo[y : y + len(group), x : x + group.shape[1]]
    part += group[..., 3:] * (group[..., :3] - part)
    assert len(layers) == count and np.abs(photo - result.clip(0, 1)).max() < 0.02
