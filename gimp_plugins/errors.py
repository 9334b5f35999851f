"""The errors that the plug-in shows."""


class Refusal(Exception):
    """Something that the user can mend. The message names the cause and the remedy."""


class Cancelled(Exception):
    """The user left a dialog without pressing OK."""


class WorkerError(Refusal):
    """The worker is missing or has failed, through no fault of the input."""
