"""A server on the loopback interface that stands in for Hugging Face."""

import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from .stand_ins import CONTENTS

STORAGE = "/storage"  # the real hub also redirects to where the file is kept


class Hub(ThreadingHTTPServer):
    """Answers with `status` and `body`. It sends half, waits for `proceed`, and sends the rest unless it `drops`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.status, self.body, self.drops, self.asked = 200, CONTENTS, False, []
        self.halfway, self.proceed = threading.Event(), threading.Event()
        self.proceed.set()
        self.url = f"http://127.0.0.1:{self.server_port}"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        hub = self.server
        if self.path != STORAGE:
            hub.asked.append(self.path)
            self.send_response(302)
            self.send_header("Location", STORAGE)
            self.end_headers()
            return
        self.send_response(hub.status)
        self.send_header("Content-Length", len(hub.body))
        self.end_headers()
        with suppress(OSError):  # the client may have cancelled
            self.wfile.write(hub.body[: len(hub.body) // 2])
            hub.halfway.set()
            hub.proceed.wait()
            if not hub.drops:
                self.wfile.write(hub.body[len(hub.body) // 2 :])

    def log_message(self, *arguments):
        pass


@pytest.fixture
def hub(without_model, monkeypatch):
    """Downloads are allowed, and go to this server."""
    with Hub() as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        monkeypatch.delenv("HF_HUB_OFFLINE")
        monkeypatch.setenv("HF_ENDPOINT", server.url)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server
        server.proceed.set()
        server.shutdown()
