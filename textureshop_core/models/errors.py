"""What a tool is told when it cannot have a pretrained model."""

from ..errors import TextureshopError


class ModelNote(str):
    """A note about the installation and not about one picture, so that front ends say it only once."""


class ModelUnavailable(TextureshopError):
    """A model cannot be used. The message names the cause and the remedy, in one line."""

    @property
    def notes(self) -> tuple[str, ...]:
        """What a tool that falls back on a built-in method adds to its result's notes."""
        return (ModelNote(f"A built-in method was used, which is less accurate. {self}"),)


class ModelsSwitchedOff(ModelUnavailable):
    """The user chose to work without models, and needs no note about it."""

    @property
    def notes(self) -> tuple[str, ...]:
        return ()
