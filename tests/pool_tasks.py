"""Work for the pool's tests, in a module that its workers can import."""

import os
import time

from textureshop_core.errors import TextureshopError


def square(number, progress):
    print("a library's chatter")
    progress(0.5, "Squaring")
    if number < 0:
        raise TextureshopError(f"{number} is negative.")
    return number * number


def die(item, progress):
    """Take the worker down: always, or only the first time if the item is a path."""
    if item == "always":
        os._exit(1)
    if item != "never" and not item.exists():
        item.touch()
        os._exit(1)
    return "survived"


def work_slowly(folder, progress):
    """Leave the process id in the folder, and work for a minute unless stopped."""
    (folder / f"{os.getpid()}.started").touch()
    try:
        for _ in range(1200):
            progress(0.5, "Working")
            time.sleep(0.05)
    except OSError:
        (folder / f"{os.getpid()}.stopped").touch()
        raise
