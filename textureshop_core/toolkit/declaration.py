"""How a tool is declared. Its Python function, subcommand, GIMP procedure and reference page all come from this."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal

from ..errors import TextureshopError
from ..models.catalogue import SAM2_TINY, Model
from .fields import declared_inputs, declared_options
from .options import Input, Option

if TYPE_CHECKING:
    from .job import Context, Job, Result

# Names that the front ends act on.
PANELS = "panels"  # the option without which a tool uses no model
AT, NOT_AT = "at", "not_at"  # the clicks that add to the selection, and those that take from it
FIND_GARMENT = "find_garment"  # the option that selects the main garment, if nothing else is selected
REFINE_EDGES = "refine_edges"
FRAMES = "frames"  # the option that asks for an animation, when it is over 1
PREVIEW = "preview"  # the option that only the dialog has
CUBE = "cube"  # the extra that saves the picture of a volume
FRAMES_PER_SECOND = 12.5  # unless the tool has an option `fps`


def frame_milliseconds(settings: Mapping[str, Any]) -> int:
    return round(1000 / settings.get("fps", FRAMES_PER_SECOND))


@dataclass(frozen=True)
class Extra:
    """An output on request: `--save-NAME FILE` if it has `help`, and a check box in GIMP if it has a `label`.

    One that is named after a `data` input is what the tool makes of that input, and comes exactly when that is given.
    """

    name: str
    help: str | None
    label: str | None = None


@dataclass(frozen=True)
class Tool:
    """A tool, made by `declare`. Its pipeline is imported only to run it, so a declaration loads no algorithm.

    Its `result` is a layer `masked` by the selection, an unmasked `layer` over the photo, a `picture` of its own, a
    `selection`, or a `lattice` or `volume`, whose layer only shows it. It can use the pretrained `models`, which front
    ends offer to download, and works without them too. `menu` is its submenu in GIMP; the main jobs have none.
    One that `reads_in_parts` takes the pictures that it mixes as `LazyArray`s, if they are large.
    """

    name: str
    title: str
    summary: str
    input_type: type
    option_type: type
    inputs: tuple[Input, ...]
    options: tuple[Option, ...]
    extras: tuple[Extra, ...] = ()
    example: str = ""
    in_gimp: bool = True
    result: Literal["masked", "layer", "picture", "lattice", "volume", "selection"] = "masked"
    models: tuple[Model, ...] = ()
    menu: str = ""
    reads_in_parts: bool = False

    @classmethod
    def declare(cls, name: str, title: str, summary: str, *, inputs: type, options: type, **details: Any) -> Tool:
        """Return the tool whose inputs and options are the fields of two dataclasses, in its own folder."""
        return cls(
            name,
            title,
            summary,
            inputs,
            options,
            tuple(declared_inputs(inputs)),
            tuple(declared_options(options)),
            **details,
        )

    @property
    def python_name(self) -> str:
        return self.name.replace("-", "_")

    @property
    def mixes(self) -> bool:
        """Whether it works on several pictures, and not on one photo."""
        return self.inputs[0].many

    @property
    def has_canvas(self) -> bool:
        """Whether its result is a picture of its own, which does not lie over the photo."""
        return self.result in ("picture", "volume")

    @property
    def grows(self) -> bool:
        """Whether its result's size is the user's to choose, and does not follow from its pictures."""
        return any(option.kind == "size" and option.default for option in self.options)

    @property
    def public_options(self) -> tuple[Option, ...]:
        """The options that change the result, which are all that Python and the command line offer."""
        return tuple(option for option in self.options if option.name != PREVIEW)

    @property
    def saved(self) -> tuple[Extra, ...]:
        """The extras that can be saved as files."""
        return tuple(extra for extra in self.extras if extra.help)

    @property
    def companions(self) -> set[str]:
        """The input maps that come out again as the extra of the same name, as `Extra` describes."""
        return {extra.name for extra in self.extras} & {spec.name for spec in self.inputs if spec.kind == "data"}

    def selects(self, settings: Mapping[str, Any], *, has_mask: bool) -> bool:
        """Tell whether the mask is yet to be made or changed: by clicks, or by finding the garment."""
        finds = settings.get(FIND_GARMENT) or self.result == "selection"
        return bool(settings.get(AT) or settings.get(NOT_AT) or (finds and not has_mask))

    def models_for(self, *, selecting: bool) -> tuple[Model, ...]:
        return tuple(dict.fromkeys((SAM2_TINY,) * selecting + self.models))

    def option(self, name: str) -> Option:
        return next(option for option in self.options if option.name == name)

    def settings(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return every option's checked value, with defaults for those not given."""
        known = [option.name for option in self.options]
        for name in given:
            if name not in known:
                raise TextureshopError(f"{self.name} has no option {name!r}. Its options are: {', '.join(known)}.")
        return {option.name: option.checked(given.get(option.name)) for option in self.options}

    def load_pipeline(self) -> Callable[[Any, Any, Context], Result]:
        """Import the function of the tool's name from `pipeline.py`, beside its declaration."""
        return getattr(import_module(f"{self.option_type.__module__}.pipeline"), self.python_name)

    def run(self, job: Job) -> Result:
        """Run the pipeline, and add the notes that any tool may have on its inputs."""
        from .artwork import note_artwork  # so that a declaration loads no algorithm

        with job.cache.in_use():
            result = self.load_pipeline()(self.input_type(**job.inputs), self.option_type(**job.settings), job.context)
        return replace(result, notes=note_artwork(job.inputs, job.settings) + result.notes)
