import os
import socket
import subprocess
import sys
import time

import pytest

from tests import pool_tasks
from tests.cluster import cluster  # noqa: F401
from textureshop_core import TextureshopError, pool
from textureshop_core.pool import run_all


class Stop(TextureshopError):
    pass


def stop_at_half(fraction, step):
    if fraction >= 0.5:
        raise Stop


def eventually(condition):
    return any(condition() or time.sleep(0.05) for _ in range(600))


@pytest.mark.parametrize("processes", [1, 2])
def test_every_item_gives_its_result_or_its_error(processes):
    told = []
    results = dict(run_all(pool_tasks.square, [3, -1, 5], processes=processes, progress=lambda f, _: told.append(f)))
    assert (results[0], str(results[1]), results[2]) == (9, "-1 is negative.", 25)
    assert told == sorted(told) and told[-1] == 1 and 0.5 / 3 in told


def test_a_bug_is_not_taken_for_bad_input():
    with pytest.raises(RuntimeError, match="TypeError"):
        list(run_all(pool_tasks.square, ["a", "b"], processes=2))


def test_a_killed_worker_is_replaced_and_only_its_killer_is_given_up(tmp_path):
    results = dict(run_all(pool_tasks.die, [tmp_path / "once", "always", "never"], processes=2))
    assert results[0] == results[2] == "survived" and "killed" in str(results[1])


@pytest.mark.parametrize("processes", [1, 2])
def test_cancelling_leaves_no_worker(tmp_path, processes):
    with pytest.raises(Stop):
        list(run_all(pool_tasks.work_slowly, [tmp_path] * processes, processes=processes, progress=stop_at_half))
    others = {int(path.stem) for path in tmp_path.glob("*.started")} - {os.getpid()}
    assert len(others) == 2 * (processes - 1)
    for pid in others if os.name == "posix" else ():
        with pytest.raises(ProcessLookupError):
            os.kill(pid, 0)


def test_a_script_needs_no_guard_and_its_workers_end_with_it(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(f"""
import os, pathlib, sys
sys.path[:] = {sys.path!r}
from tests import pool_tasks
from textureshop_core.pool import run_all
print("once", sorted(run_all(pool_tasks.square, [2, 3], processes=2)), flush=True)
list(run_all(pool_tasks.work_slowly, [pathlib.Path.cwd()] * 2, processes=2,
             progress=lambda f, _: f < 0.5 or os._exit(0)))
""")
    # The workers hold the standard error open, so this returns only when they have gone.
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, timeout=50)
    assert done.stdout == "once [(0, 4), (1, 9)]\n" and "Traceback" not in done.stderr


def test_a_cluster_reports_cancels_and_says_when_it_is_gone(cluster, tmp_path, monkeypatch):  # noqa: F811
    results = dict(run_all(pool_tasks.square, [3, -1], scheduler=cluster.address))
    assert results[0] == 9 and isinstance(results[1], TextureshopError)
    with pytest.raises(Stop):
        list(run_all(pool_tasks.work_slowly, [tmp_path], scheduler=cluster.address, progress=stop_at_half))
    assert eventually(lambda: list(tmp_path.glob("*.stopped")))

    monkeypatch.setattr(pool.cluster, "WAIT_FOR_WORKERS", 0.3)
    with pytest.raises(TextureshopError, match="no workers"):
        list(run_all(pool_tasks.die, ["always"], scheduler=cluster.address))
    with pytest.raises(TextureshopError, match="Check that its scheduler runs"):
        monkeypatch.undo()
        list(run_all(pool_tasks.square, [1], scheduler=cluster.address, progress=lambda *_: cluster.scheduler.kill()))


def test_a_scheduler_that_is_not_there_is_named(monkeypatch):
    monkeypatch.setattr(pool.cluster, "WAIT_FOR_SCHEDULER", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        for address in (f"127.0.0.1:{reserved.getsockname()[1]}", "nonsense://"):
            with pytest.raises(TextureshopError, match="No Dask scheduler answers"):
                list(run_all(pool_tasks.square, [1], scheduler=address))
    with pytest.raises(TextureshopError, match="must be an address"):
        list(run_all(pool_tasks.square, [1], scheduler=" "))


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(TextureshopError, match="pip install distributed"):
        list(run_all(pool_tasks.square, [1], scheduler="unused"))
