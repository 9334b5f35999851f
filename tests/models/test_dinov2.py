import os
import subprocess
import sys

import numpy as np
import pytest

from textureshop_core import TextureshopError
from textureshop_core.models import ModelUnavailable, dinov2, runtime

# The first four channels of the token in row 4, column 1 of waves(6, 4), from the publisher's model in PyTorch.
REFERENCE = [[-1.0694, -2.48, 0.5099, 0.8584], [-0.8381, -1.206, -0.1209, -0.1056], [-0.7668, -0.425, 0.9537, -1.2796]]


def waves(rows, columns):
    y, x = np.mgrid[: rows * dinov2.PATCH, : columns * dinov2.PATCH]
    return (0.5 + 0.5 * np.sin(np.stack([x / 3, y / 5, (x + y) / 7], -1))).astype(np.float32)


def test_the_features_are_those_of_the_publishers_model(with_model):
    features = dinov2.patch_features(waves(6, 4))
    assert (features.shape, features.dtype) == ((3, 6, 4, 384), np.float32)
    assert np.allclose(features[:, 4, 1, :4], REFERENCE, atol=2e-3)
    assert np.allclose(features.mean(-1), 0, atol=1e-4) and np.allclose(features.var(-1), 1, atol=1e-2)


@pytest.mark.parametrize("grid", [(3, 5), (24, 16)])
def test_the_features_are_the_same_on_any_thread_count(with_model, monkeypatch, grid):
    results = set()
    for threads in "1238":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        results.add(dinov2.patch_features(waves(*grid)).tobytes())
    assert len(results) == 1


def test_it_stays_loaded_until_models_are_switched_off(with_model, monkeypatch):
    assert dinov2.load() is dinov2.load()
    monkeypatch.setenv("TEXTURESHOP_NO_MODELS", "1")
    with pytest.raises(ModelUnavailable, match="switched off"):
        dinov2.load()


def test_it_runs_without_training_libraries_and_with_telemetry_off(with_model):
    code = (
        "import os, sys; from textureshop_core.models import dinov2; dinov2.load(); "
        "print(os.environ['ORT_DISABLE_TELEMETRY'], *{'torch', 'onnx', 'safetensors'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "1\n"


def test_a_runtime_that_does_not_load_makes_the_model_unavailable(with_model, tmp_path):
    (tmp_path / "onnxruntime.py").write_text("raise ImportError('DLL load failed')")
    code = "from textureshop_core.models import dinov2; dinov2.load()"
    done = subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])},
    )
    assert "ModelUnavailable: The DINOv2 model needs ONNX Runtime, which does not load (DLL load" in done.stderr


def test_a_platform_without_the_runtime_is_not_told_to_download(without_model, monkeypatch):
    monkeypatch.setattr(runtime, "has_runtime", lambda: False)
    with pytest.raises(ModelUnavailable, match="needs ONNX Runtime, which is not installed"):
        dinov2.load()


@pytest.mark.parametrize(
    "picture",
    [
        np.zeros((28, 30, 3)),
        np.zeros((28, 28)),
        np.zeros((28, 28, 4)),
        np.zeros((0, 28, 3)),
        np.zeros((28, 28, 3), np.uint8),
        np.full((28, 28, 3), np.nan),
    ],
)
def test_an_unsuitable_picture_is_refused(picture):
    with pytest.raises(TextureshopError, match="DINOv2 needs"):
        dinov2.patch_features(picture)
