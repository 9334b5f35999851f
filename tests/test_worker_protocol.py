"""The rules that the plug-in and the worker share."""

import json
import queue
import threading
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gimp_plugins import logs, processes, protocol
from gimp_plugins.geometry import Rect
from textureshop_core.imaging.arrays import Box, working_box
from textureshop_core.worker import inbox, look_ahead

quick = settings(derandomize=True, deadline=None, max_examples=150, database=None)
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=6,
)
near_messages = st.fixed_dictionaries(
    {"protocol": st.just(protocol.VERSION) | json_values, "type": st.sampled_from(["run", "refused"]) | json_values},
    optional={"id": st.integers() | json_values, "message": json_values},
)


@quick
@given(st.binary() | (json_values | near_messages).map(lambda value: json.dumps(value).encode()))
def test_any_line_is_a_well_formed_message_or_a_protocol_error(line):
    try:
        message = protocol.decode(line)
    except protocol.ProtocolError:
        return
    assert message["type"] == "refused" and isinstance(message["id"], int) and isinstance(message["message"], str)


@quick
@given(st.text(st.characters() | st.sampled_from("\n\r\udce9")), json_values)
def test_any_text_travels_on_one_ascii_line_and_arrives_unchanged(text, more):
    line = protocol.encode("refused", id=1, message=text, more=more)
    assert line.isascii() and line.splitlines() == [line[:-1]]
    message = protocol.decode(line)
    assert (message["message"], message["more"]) == (text, more)


def test_another_version_is_named_as_such():
    with pytest.raises(protocol.ProtocolError, match="different versions"):
        protocol.decode(b'{"protocol": 999, "type": "ready", "folder": ""}')


@quick
@given(*[st.integers(0, 900)] * 2, *[st.integers(1, 900)] * 2)
def test_the_plug_in_sends_all_that_a_tool_looks_at(x, y, width, height):
    mask = np.zeros((1400, 1400), bool)
    mask[y : y + height, x : x + width] = True
    sent = Rect(*Box.around(mask)).with_margin()
    for box in (working_box(mask), working_box(mask, wide=True)):
        assert Rect(*box).within(sent) == tuple(box)


def test_only_previews_go_stale(monkeypatch):
    waiting, preview, final = inbox.Inbox(), {"view": {"fit": [9, 9]}}, {}
    for request in preview, final, preview:
        waiting.put(request)
    monkeypatch.setattr(time, "monotonic", lambda: 1e12)
    assert waiting.overtakes(preview) and not waiting.overtakes(final)
    assert [waiting.take()[1] for _ in range(3)] == [True, False, False]
    assert not waiting.overtakes(preview)


def test_a_preview_may_finish_while_a_slider_is_still_moving(monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: 5.0)
    waiting, preview = inbox.Inbox(), {"view": {"fit": [9, 9]}}
    waiting.put(preview)
    assert not waiting.overtakes(preview) and waiting.overtakes(preview, is_drafted=True)


class Steps:
    """Work for a `LookAhead` that goes on reporting progress until it may `end`."""

    def __init__(self, subject="photo", settings="plain"):
        self.begun, self.end, self.outcome = threading.Event(), threading.Event(), queue.SimpleQueue()
        self.work, self.count = look_ahead.Work(self._run, subject, settings), 0

    def _run(self, progress):
        self.begun.set()
        outcome = "abandoned"
        try:
            while not self.end.wait(0.001):
                progress(0.5, "Working")
                self.count += 1
            outcome = "finished"
        finally:
            self.outcome.put(outcome)


@pytest.fixture
def ahead(monkeypatch):
    monkeypatch.setattr(look_ahead, "REST_SECONDS", 0.01)
    monkeypatch.setattr(look_ahead, "REPORT_SECONDS", 0.01)
    ahead, steps = look_ahead.LookAhead(), Steps()
    ahead.plan(steps.work)
    assert steps.begun.wait(60)
    yield ahead, steps
    steps.end.set()


def test_work_ahead_waits_for_a_request_and_is_finished_for_one_that_needs_it(ahead):
    ahead, steps = ahead
    with ahead.paused():
        count = steps.count
        time.sleep(0.03)
        assert steps.count <= count + 1
        ahead.make_way("photo", "plain", lambda _, step: step == "Working" and steps.end.set())
        assert steps.outcome.get_nowait() == "finished"


def test_work_ahead_is_ended_for_a_request_with_other_settings(ahead):
    ahead, steps = ahead
    with ahead.paused():
        ahead.make_way("photo", "turned", lambda *_: None)
        assert steps.outcome.get_nowait() == "abandoned"


@pytest.mark.parametrize(("subject", "outcome"), [("photo", "finished"), ("another", "abandoned")])
def test_newer_work_ends_the_older_only_if_it_has_another_subject(ahead, subject, outcome):
    (ahead, steps), newer = ahead, Steps(subject, "turned")
    ahead.plan(newer.work)
    if not newer.begun.wait(60 if outcome == "abandoned" else 0.03):
        steps.end.set()
    assert steps.outcome.get(timeout=60) == outcome and newer.begun.wait(60)
    newer.end.set()


def test_the_workers_environment_keeps_all_but_gimps_own_variables():
    foreign = ["PYTHONHOME", "PythonPath", "LD_PRELOAD", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "__PYVENV_LAUNCHER__"]
    kept = {"PATH": "p", "HOME": "h", "SystemRoot": "s", "NUMBA_CACHE_DIR": "n", "GIMP3_DIRECTORY": "g"}
    assert processes.clean_environment(dict.fromkeys(foreign, "x") | kept) == kept


def test_on_windows_the_worker_gets_no_console():
    assert processes.detachment("win32") == {"creationflags": 0x08000000}


def test_logs_do_not_pile_up(tmp_path):
    for number in range(logs.KEPT + 5):
        message = logs.with_log("It broke.", f"details {number}", tmp_path)
    assert len(list(tmp_path.iterdir())) == logs.KEPT
    assert (tmp_path / message.partition("Log: ")[2]).read_text().endswith(f"details {number}")
