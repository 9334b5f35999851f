import numpy as np
import pytest
from PIL import Image

from tests import pictures

from .hub import hub  # noqa: F401
from .stand_ins import use_tiny_model


@pytest.fixture
def tiny(without_model, monkeypatch):
    """Retexture wants the tiny model, which is missing."""
    use_tiny_model(monkeypatch)


@pytest.fixture
def photos(tmp_path, monkeypatch):
    """In the current folder: photos/ball.png and photos/tube.png with their masks, and plaid.png."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "photos").mkdir()
    files = {"plaid": pictures.plaid(48, 12)}
    for name, shape in (("ball", pictures.ball), ("tube", pictures.cylinder)):
        normals, mask = shape(56)
        files |= {f"photos/{name}": pictures.photograph(pictures.lit(normals), mask), f"photos/{name}.mask": mask}
    for name, values in files.items():
        Image.fromarray(np.rint(np.clip(values, 0, 1) * 255).astype(np.uint8)).save(f"{name}.png")
    return tmp_path
