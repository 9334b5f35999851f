"""The logs that failures leave behind. A run that succeeds leaves none."""

from __future__ import annotations

import tempfile
import time
from contextlib import suppress
from pathlib import Path

KEPT = 10


def with_log(message: str, details: str, folder: Path) -> str:
    """Write a new log, and return `message` with its path."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(
            "w",
            encoding="utf-8",
            errors="replace",
            dir=folder,
            delete=False,
            prefix=time.strftime("%Y%m%d-%H%M%S-"),
            suffix=".log",
        ) as log:
            log.write(f"{message}\n\n{details}")
    except OSError as error:
        return f"{message}\nNo log could be written in {folder}: {error.strerror}."
    for old in sorted(path for path in folder.glob("*.log") if path.name != Path(log.name).name)[: 1 - KEPT]:
        with suppress(OSError):  # another run may have removed it
            old.unlink()
    return f"{message}\nLog: {log.name}"
