"""The one error that users see."""


class TextureshopError(ValueError):
    """A mistake in the input. The message names the cause and the remedy, in one line."""
