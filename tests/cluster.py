"""A real Dask scheduler and two workers, on loopback. Use it as `from tests.cluster import cluster  # noqa: F401`."""

import os
import subprocess
import sys
from dataclasses import dataclass, field

import pytest

SCHEDULER = """
import asyncio, distributed

async def serve():
    async with distributed.Scheduler(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0") as it:
        it.http_server.stop()
        print(it.address, flush=True)
        await asyncio.to_thread(open(0).read)

asyncio.run(serve())
"""
WORKER = """
import asyncio, os, sys, distributed

async def serve():
    async with distributed.Worker(sys.argv[1], host="127.0.0.1", nthreads=1, memory_limit=0, dashboard=False,
                                  dashboard_address="127.0.0.1:0", local_directory=sys.argv[2]) as it:
        it.http_server.stop()
        print(it.address, flush=True)
        await asyncio.to_thread(open(0).read)
        os._exit(0)

asyncio.run(serve())
"""


@dataclass
class Cluster:
    """`workers` are Popens: kill one to lose it for good. All end with the test's process, whose pipe they watch."""

    address: str = ""
    workers: list = field(default_factory=list)
    scheduler: subprocess.Popen | None = None


def _start(code, *arguments):
    variables = os.environ | {
        "PYTHONPATH": os.pathsep.join(sys.path),
        "OPENBLAS_NUM_THREADS": "1",
        "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    }
    return subprocess.Popen(
        [sys.executable, "-c", code, *map(str, arguments)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=variables,
    )


@pytest.fixture
def cluster(tmp_path_factory):
    made = Cluster(scheduler=_start(SCHEDULER))
    try:
        made.address = made.scheduler.stdout.readline().strip()
        assert made.address.startswith("tcp://127.0.0.1:")
        made.workers = [_start(WORKER, made.address, tmp_path_factory.mktemp("dask")) for _ in range(2)]
        assert all(worker.stdout.readline() for worker in made.workers)
        yield made
    finally:
        for process in (*made.workers, made.scheduler):
            process.kill()
            process.communicate()
