"""What local processes and a cluster have in common: running one item, and the events that report on it."""

from collections.abc import Callable, Generator, Sequence
from typing import Any, Literal, NamedTuple

from ..errors import TextureshopError
from ..progress import Progress

Work = Callable[[Any, Progress], Any]

TICK_SECONDS = 0.2  # between chances to cancel; shorter responds sooner, but sends a cluster more messages
KILLED = "Every process that worked on it was killed, perhaps for want of memory. Use fewer workers, or reduce it."


class Event(NamedTuple):
    """News of the item at `position`. The `value` is its fraction done, its result, or the traceback of a bug.

    A tick concerns no item. It only lets the caller cancel while the workers are silent.
    """

    kind: Literal["progress", "result", "bug", "tick"]
    position: int = -1
    value: Any = None


Events = Generator[Event, None, None]


def run_item(function: Work, item: Any, progress: Progress, cancellations: Sequence[BaseException] = ()) -> Any:
    """Return the item's result, or its error if the user can mend it.

    `cancellations` collects what `progress` raises, which must pass through even if it is a TextureshopError.
    """
    try:
        return function(item, progress)
    except TextureshopError as error:
        if cancellations:
            raise
        return TextureshopError(str(error))  # without its traceback, which would keep the item's arrays alive
    except MemoryError:
        return TextureshopError("There is not enough memory for it. Use fewer workers, or reduce it.")
