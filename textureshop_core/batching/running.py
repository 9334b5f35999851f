"""Carrying out a plan, and reporting on it."""

import itertools
import math
from collections import Counter
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from ..errors import TextureshopError
from ..imaging.saving import remove_drafts, write_files
from ..models.errors import ModelNote
from ..pool import run_all, worker_count
from ..progress import Progress, portion
from .api import Report
from .fitting import Fitting, Outcome, fit, shelf_for
from .plan import JOINT, SHEET, Outfit, Plan, Sitter
from .records import FOLDER, is_done, record_of
from .sheet import Cell, pages

FAILURES = "failures.txt"
MOST_NAMED = 3  # pictures, beside a note that they share


def run_plan(plan: Plan, scheduler: str | None, workers: int | None, progress: Progress) -> Report:
    folder, notes = plan.folder, list(plan.notes)
    try:
        (folder / FOLDER).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise TextureshopError(f"Cannot write in {str(folder)!r}: {error.strerror}. Name a folder that can be "
                               "written.") from error
    kept = {outfit.output for outfit in plan.outfits if is_done(outfit, folder)}
    wanted = [outfit for outfit in plan.outfits if outfit.output not in kept]
    groups = _by_sitter(wanted).values()
    # With fewer photos than workers, the spare ones share a photo's analysis as threads.
    threads = 1 if scheduler else math.ceil(worker_count(workers) / max(1, len(groups)))
    fittings = [Fitting(folder, outfits, threads) for outfits in groups]
    causes: dict[Path, str] = {}
    picture_notes: dict[Path, tuple[str, ...]] = {}
    step = f"Making {len(wanted)} picture" + "s" * (len(wanted) != 1)
    with closing(run_all(fit, fittings, scheduler=scheduler, processes=workers, progress=portion(progress, 0, 0.98),
                         step=step)) as results:
        for index, result in results:
            if isinstance(result, Outcome):
                picture_notes |= result.notes
            for outfit in fittings[index].outfits:
                if isinstance(result, Outcome) and outfit.output in result.failed:
                    causes[outfit.output] = _named(result.failed[outfit.output], outfit.sitter.photo, outfit.fabric)
                elif isinstance(result, TextureshopError) and not is_done(outfit, folder):
                    causes[outfit.output] = _named(str(result), outfit.sitter.photo)
    shelf_for.cache_clear()
    failed = {outfit.output: causes[outfit.output] for outfit in wanted if outfit.output in causes}
    notes += _note_lines({outfit.output: picture_notes.get(outfit.output, ()) for outfit in wanted})

    progress(0.98, "Making the contact sheet")
    sheets: list[Path] = []
    try:
        _list_failures(failed, folder)
        sheets = _write_sheets(plan, failed)
    except TextureshopError as error:  # the report still says what became of each picture
        notes.append(str(error))
    remove_drafts([*sheets, *(outfit.output for outfit in plan.outfits),
                   *(record_of(subject, folder) for outfit in wanted for subject in (outfit, outfit.sitter))])
    progress(1.0, "Done")
    return Report(tuple(outfit.output for outfit in wanted if outfit.output not in failed),
                  tuple(outfit.output for outfit in plan.outfits if outfit.output in kept), failed, tuple(sheets),
                  tuple(notes))


def failure_lines(failed: dict[Path, str]) -> list[str]:
    """Name each cause once, since one bad file fails every picture that it is in."""
    return [cause + f" ({count} pictures)" * (count > 1) for cause, count in Counter(failed.values()).items()]


def _note_lines(notes: dict[Path, tuple[str, ...]]) -> list[str]:
    """Give each note once, after the names of the pictures that it is about."""
    pictures: dict[str, list[str]] = {}
    for path, said in notes.items():
        for note in dict.fromkeys(said):
            pictures.setdefault(note, []).append(path.name)
    lines = []
    for note, names in pictures.items():
        more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
        lines.append(str(note) if isinstance(note, ModelNote) else f"{', '.join(names[:MOST_NAMED])}{more}: {note}")
    return lines


def _by_sitter(outfits: list[Outfit]) -> dict[Sitter, list[Outfit]]:
    groups: dict[Sitter, list[Outfit]] = {}
    for outfit in outfits:
        groups.setdefault(outfit.sitter, []).append(outfit)
    return groups


def _named(cause: str, *files: Path) -> str:
    if any(repr(str(path)) in cause for path in files):
        return cause
    return f"{' in '.join(path.name for path in files)}: {cause}"


def _list_failures(failed: dict[Path, str], folder: Path) -> None:
    if failed:
        text = "".join(f"{path.relative_to(folder)}\t{cause}\n" for path, cause in failed.items())
        write_files({folder / FAILURES: lambda file: file.write(text.encode(errors="backslashreplace"))})
    else:
        with suppress(OSError):
            (folder / FAILURES).unlink()


def _write_sheets(plan: Plan, failed: dict[Path, str]) -> list[Path]:
    groups = [
        [Cell(sitter.photo.stem, record_of(sitter, plan.folder), is_photo=True),
         *(Cell(_caption(outfit), None if outfit.output in failed else record_of(outfit, plan.folder))
           for outfit in outfits)]
        for sitter, outfits in _by_sitter(plan.outfits).items()
    ]
    paths: list[Path] = []
    for number, page in enumerate(pages(groups), 1):
        paths.append(plan.folder / (SHEET + f"-{number}" * (number > 1) + ".jpg"))
        write_files({paths[-1]: partial(page.save, format="JPEG", quality=90, subsampling="4:4:4")})
    with suppress(OSError):  # the last pages of a longer batch would show what is no longer so
        for number in itertools.count(len(paths) + 1):
            (plan.folder / f"{SHEET}-{number}.jpg").unlink()
    return paths


def _caption(outfit: Outfit) -> str:
    return outfit.output.stem.removeprefix(outfit.sitter.photo.stem + JOINT)
