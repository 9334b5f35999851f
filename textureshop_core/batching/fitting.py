"""A worker's share of a batch: one photo, analysed once and dressed in each of its fabrics."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from ..errors import TextureshopError
from ..imaging.arrays import Box
from ..imaging.files import read_picture
from ..imaging.picture import Picture
from ..imaging.saving import picture_writer, write_files
from ..progress import Progress
from ..tools.catalogue.garments import RETEXTURE
from ..tools.job import Cache, Job
from ..tools.sources import Sources, read_sources
from .plan import Outfit
from .records import FOLDER, is_done, recipe_of, record_bytes, record_of

T = TypeVar("T")

UNDRESSED = replace(RETEXTURE, inputs=tuple(spec for spec in RETEXTURE.inputs if spec.kind != "texture"))
# The options that reach into the analysis, earliest stage first. Fabrics that agree on them are laid in a row.
ANALYSED = ("remove_print", "light", "roundness", "fold_depth", "normals_format", "overhangs", "shading", "keep_detail")


@dataclass(frozen=True)
class Fitting:
    """Outfits of one sitter."""

    folder: Path
    outfits: list[Outfit]


class _StripCache(Cache):
    """Keeps each strip of a large photo's coordinates and light, where a dialog's cache keeps only the last."""

    def call(self, stage: str, function: Callable[..., T], *arguments: Any) -> T:
        boxes = [argument for argument in arguments if isinstance(argument, Box)]
        return super().call(f"{stage} {boxes}" if boxes else stage, function, *arguments)


def fit(fitting: Fitting, progress: Progress) -> dict[Path, str]:
    """Make the pictures that are not there yet, and return why any could not be made."""
    folder, sitter = fitting.folder, fitting.outfits[0].sitter
    if not (folder / FOLDER).is_dir():
        raise TextureshopError(f"A worker cannot see {str(folder)!r}. Every worker needs the photos, the fabrics and "
                               "the output folder at the same paths as here.")
    outfits = sorted(fitting.outfits, key=lambda outfit: repr([outfit.settings[name] for name in ANALYSED]))
    recipes = [recipe_of(outfit) for outfit in outfits]  # before reading, in case a file changes meanwhile
    sources, cache, failed = read_sources(UNDRESSED, asdict(sitter)), _StripCache(), {}
    write_files({record_of(sitter, folder): lambda file: file.write(record_bytes(sources.photo))}, lasting=False)
    for done, (outfit, recipe) in enumerate(zip(outfits, recipes, strict=True)):
        progress(done / len(outfits), "Dressing")
        try:
            if not is_done(outfit, folder):  # by a worker that was killed
                _save(_dressed(sources, outfit, cache), outfit, recipe, folder)
        except TextureshopError as error:
            failed[outfit.output] = str(error)
        except MemoryError:
            failed[outfit.output] = "There is not enough memory for it. Use fewer workers, or reduce the photo."
        except Exception as error:  # a fault of ours with one pair is no reason to lose a night's work
            failed[outfit.output] = f"Textureshop failed ({error!r}). `textureshop retexture` on this pair shows where."
    return failed


def _dressed(sources: Sources, outfit: Outfit, cache: Cache) -> Picture:
    inputs = sources.inputs | {"texture": read_picture(outfit.fabric).linear()}
    layer = RETEXTURE.run(Job(inputs, outfit.settings, cache=cache)).layer
    return sources.photo.under(layer.moved(*sources.frame[:2]))


def _save(picture: Picture, outfit: Outfit, recipe: str, folder: Path) -> None:
    record = record_of(outfit, folder)
    try:
        outfit.output.parent.mkdir(parents=True, exist_ok=True)
        record.unlink(missing_ok=True)
    except OSError as error:
        raise TextureshopError(f"Cannot write {str(outfit.output)!r}: {error.strerror}.") from error
    write_files({outfit.output: picture_writer(picture, outfit.output.suffix)})
    write_files({record: lambda file: file.write(record_bytes(picture, recipe))}, lasting=False)
