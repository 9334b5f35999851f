import threading
from functools import partial

import numpy as np
import pytest

from textureshop_core.toolkit.stages import ByContent, Cache, separately, stage


@pytest.fixture
def counted():
    """A stage that returns how many times it has run, with a cache in use."""
    calls = []

    @stage
    def count(*args, **kwargs):
        calls.append(threading.current_thread())
        return len(calls)

    count.calls = calls
    with Cache().in_use():
        yield count


PICTURE = np.zeros((8, 8))


@pytest.mark.parametrize(
    "make",
    [
        lambda: 1.5,
        lambda: "wrap",
        lambda: (1, [2, PICTURE]),
        lambda: {"a": PICTURE},
        lambda: np.array([0, 0, 1.0]),
        lambda: partial(np.add, PICTURE, out=None),
        lambda: ByContent(np.ones((8, 8))),
        lambda: PICTURE.sum,
    ],
)
def test_equal_arguments_are_not_computed_again(counted, make):
    assert [counted(make()), counted(make())] == [1, 1]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (1, 2),
        (None, 0),
        ((1, 2), (1, 2, 3)),
        ({"a": 1}, {"b": 1}),
        (PICTURE, PICTURE.copy()),
        (np.zeros(3), np.ones(3)),
        (partial(np.add, 1), partial(np.add, 2)),
        (ByContent(PICTURE), ByContent(PICTURE + 1)),
        (PICTURE, None),
        (PICTURE.sum, PICTURE.copy().sum),
    ],
)
def test_any_other_argument_is(counted, first, second):
    assert [counted(first), counted(second), counted(option=second), counted(option=first)] == [1, 2, 3, 4]


def test_progress_is_no_part_of_the_key(counted):
    assert counted(1, progress=print) == counted(1, progress=repr)


def test_only_the_latest_result_is_kept_in_each_part(counted):
    assert [counted(1), counted(2), counted(1)] == [1, 2, 3]
    with separately("other"):
        assert counted(2) == 4
    assert counted(1) == 3


def test_a_started_stage_runs_once_in_another_thread(counted):
    counted.start(5)
    assert counted(5) == 1 and counted.calls[0] is not threading.current_thread()


def test_a_cancelled_stage_is_run_again():
    outcomes = iter([KeyboardInterrupt, None])

    @stage
    def work():
        if error := next(outcomes):
            raise error
        return "done"

    with Cache().in_use():
        with pytest.raises(KeyboardInterrupt):
            work()
        assert work() == "done"


def test_a_copy_shares_results_but_not_later_ones_and_may_delegate(counted):
    cache, shared = Cache(), Cache()
    with cache.in_use(), separately(0):
        counted(1)
    with cache.copy().in_use(), separately(0):
        assert [counted(1), counted(2)] == [1, 2]
    with cache.in_use(), separately(0):
        assert counted(1) == 1
    for each in (Cache(), Cache()):
        each.delegate([counted], shared)
        with each.in_use():
            assert counted(7) == 3
