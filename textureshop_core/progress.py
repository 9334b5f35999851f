"""Progress reports from long work."""

from collections.abc import Callable

Progress = Callable[[float, str], object]
"""Called with the fraction done and the step's name. It cancels the work by raising; the exception passes through."""


def no_progress(fraction: float, step: str) -> None:
    """Ignore a progress report."""


def never_falling(progress: Progress) -> Progress:
    """Return a callback that reports the highest fraction so far, for steps that may come out of order."""
    highest = 0.0

    def report(fraction: float, step: str) -> object:
        nonlocal highest
        highest = max(highest, fraction)
        return progress(highest, step)

    return report


def sub_progress(progress: Progress, start: float, end: float) -> Progress:
    """Return the callback for a step that takes up `start` to `end` of the whole."""
    return lambda fraction, step: progress(start + (end - start) * fraction, step)
