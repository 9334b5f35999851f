"""A worker of a batch reads a model once, however many photos it is given."""

import distributed
import numpy as np
from PIL import Image

import textureshop_core
from tests import pictures
from tests.cluster import cluster  # noqa: F401

COUNT_READS = """
from textureshop_core.models import runtime
runtime.reads, read = [], runtime.read_model
runtime.read_model = lambda model: runtime.reads.append(model.name) or read(model)
"""


def test_each_dask_worker_reads_the_model_once(with_model, cluster, tmp_path):  # noqa: F811
    normals, mask = pictures.ball(80)
    files = {"fabric.png": pictures.plaid(48, 12)}
    for number in range(4):
        files[f"photos/{number}.png"] = pictures.photograph(pictures.lit(normals), mask) * (1 - number / 10)
        files[f"photos/{number}.mask.png"] = mask
    (tmp_path / "photos").mkdir()
    for name, values in files.items():
        Image.fromarray(np.rint(np.clip(values, 0, 1) * 255).astype(np.uint8)).save(tmp_path / name)

    with distributed.Client(cluster.address, set_as_default=False) as client:
        client.run(exec, COUNT_READS, {})
        out = tmp_path / "out"
        textureshop_core.batch(tmp_path / "photos", tmp_path / "fabric.png", output=out, scheduler=cluster.address)
        reads = client.run(eval, "__import__('sys').modules['textureshop_core.models.runtime'].reads", {})
    assert len(list(out.glob("*--fabric.png"))) == 4
    assert max(map(len, reads.values())) == 1
