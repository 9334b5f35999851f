"""A worker's share of a batch: one photo, analysed once and dressed in each of its fabrics."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any

from ..errors import TextureshopError
from ..imaging.picture import Picture
from ..imaging.saving import picture_writer, write_files
from ..models.errors import ModelNote
from ..progress import Progress
from ..runner.sources import Sources, read_sources
from ..toolkit.job import Context, Job
from ..toolkit.stages import Cache
from ..tools.retexture import RETEXTURE
from ..tools.shared.fabric import TEXTURE_STAGES
from .keeping import Shelf, read_fabric
from .plan import Outfit, Sitter
from .records import FOLDER, WITHOUT_MODEL, is_done, recipe_of, record_bytes, record_of

UNDRESSED = replace(RETEXTURE, inputs=tuple(spec for spec in RETEXTURE.inputs if spec.kind != "texture"))
# The options that reach into the analysis, earliest stage first. Fabrics that agree on them are laid in a row.
ANALYSED = ("refine_edges", "panels", "remove_print", "light", "roundness", "fold_depth", "normals_format",
            "panel_edits", "overhangs", "shading", "keep_detail")


@dataclass(frozen=True)
class Fitting:
    """Outfits of one sitter, of which as many as `threads` are made at once."""

    folder: Path
    outfits: list[Outfit]
    threads: int


@dataclass(frozen=True)
class Outcome:
    """By output path: why each picture that could not be made `failed`, and the `notes` on those that were."""

    failed: dict[Path, str]
    notes: dict[Path, tuple[str, ...]]


@lru_cache(maxsize=1)
def shelf_for(folder: Path) -> Shelf:
    """Return this process's fabrics, which it keeps until it works on another batch."""
    return Shelf()


def fit(fitting: Fitting, progress: Progress) -> Outcome:
    """Make the pictures that are not there yet."""
    folder, sitter = fitting.folder, fitting.outfits[0].sitter
    if not (folder / FOLDER).is_dir():
        raise TextureshopError(f"A worker cannot see {str(folder)!r}. Every worker needs the photos, the fabrics and "
                               "the output folder at the same paths as here.")
    # Before any file is read, in case it changes meanwhile. Some may be done, by a worker that was killed.
    recipes = {outfit.output: recipe_of(outfit) for outfit in fitting.outfits if not is_done(outfit, folder)}
    sources, overrides, photo_notes = _read_photo(sitter)
    outfits = sorted((replace(outfit, settings={**outfit.settings, **overrides})
                      for outfit in fitting.outfits if outfit.output in recipes), key=_analysis)
    write_files({record_of(sitter, folder): lambda file: file.write(record_bytes(sources.photo))}, lasting=False)
    failed: dict[Path, str] = {}
    notes: dict[Path, tuple[str, ...]] = {}
    analysis = Cache()

    def make(outfit: Outfit, cache: Cache) -> None:
        try:
            picture, said = _dressed(sources, outfit, shelf_for(folder), cache)
            said = photo_notes + said
            lacked_model = any(isinstance(note, ModelNote) for note in said)
            _save(picture, outfit, recipes[outfit.output] + WITHOUT_MODEL * lacked_model, folder)
            notes[outfit.output] = said
        except TextureshopError as error:
            failed[outfit.output] = str(error)
        except MemoryError:
            failed[outfit.output] = "There is not enough memory for it. Use fewer workers, or reduce the photo."
        except Exception as error:  # a fault of ours with one pair is no reason to lose a night's work
            failed[outfit.output] = f"Textureshop failed ({error!r}). `textureshop retexture` on this pair shows where."
        del recipes[outfit.output]

    def report() -> None:
        progress(1 - len(recipes) / len(fitting.outfits), "Dressing")

    helpers = ThreadPoolExecutor(fitting.threads)
    each = helpers.map if fitting.threads > 1 else map
    try:
        for _, alike in groupby(outfits, _analysis):
            waiting = list(alike)
            while waiting:  # until one has analysed the photo; the rest then share what it found
                make(first := waiting.pop(0), analysis)
                report()
                if first.output not in failed:
                    break
            for _ in each(lambda outfit: make(outfit, analysis.copy()), waiting):
                report()
    finally:
        helpers.shutdown(cancel_futures=True)
    return Outcome(failed, notes)


def _read_photo(sitter: Sitter) -> tuple[Sources, dict[str, Any], tuple[str, ...]]:
    """Return a photo's inputs with its garment selected, the settings that this changes, and the notes on it."""
    given: dict[str, Any] = dict(sitter.others, photo=sitter.photo)
    if not sitter.selecting:
        return read_sources(UNDRESSED, given), {}, ()
    from ..runner.selection import resolve_selection

    asked = RETEXTURE.settings(dict(sitter.selecting))
    given, settled, notes = resolve_selection(RETEXTURE, given, asked)
    changed = {name: value for name, value in settled.items() if value != asked[name]}
    return read_sources(UNDRESSED, given), changed, notes


def _analysis(outfit: Outfit) -> str:
    return repr([outfit.settings[name] for name in ANALYSED])


def _dressed(sources: Sources, outfit: Outfit, shelf: Shelf, cache: Cache) -> tuple[Picture, tuple[str, ...]]:
    """Return the picture and its notes."""
    inputs = sources.inputs | {name: read_fabric(path) for name, path in outfit.others}
    with shelf.lent(outfit.fabric) as bolt:
        cache.delegate(TEXTURE_STAGES, bolt.stages)
        result = RETEXTURE.run(Job(inputs | {"texture": bolt.texture}, outfit.settings, Context(origin=sources.frame[:2]), cache))
    return sources.photo.under(result.layer.moved(*sources.frame[:2])), result.notes


def _save(picture: Picture, outfit: Outfit, recipe: str, folder: Path) -> None:
    record = record_of(outfit, folder)
    try:
        outfit.output.parent.mkdir(parents=True, exist_ok=True)
        record.unlink(missing_ok=True)
    except OSError as error:
        raise TextureshopError(f"Cannot write {str(outfit.output)!r}: {error.strerror}.") from error
    write_files({outfit.output: picture_writer(picture, outfit.output.suffix)})
    write_files({record: lambda file: file.write(record_bytes(picture, recipe))}, lasting=False)
