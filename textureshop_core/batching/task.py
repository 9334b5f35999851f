"""A worker's share of a batch: one photo, analysed once and rendered with each of its fabrics."""

from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

from ..errors import TextureshopError, quote_path
from ..imaging.picture import Picture
from ..imaging.saving import picture_writer, write_files
from ..models.errors import ModelNote
from ..progress import Progress
from ..runner.sources import Sources, read_sources
from ..toolkit.job import Context, Job
from ..toolkit.stages import Cache
from ..tools.retexture import RETEXTURE
from ..tools.shared.fabric import TEXTURE_STAGES
from .fabrics import get_fabric_cache, read_fabric
from .failures import Failure
from .plan import BatchJob, Photo
from .records import RECORDS_FOLDER, WITHOUT_MODEL, encode_record, fingerprint_job, is_up_to_date, record_path

WITHOUT_TEXTURES = replace(RETEXTURE, inputs=tuple(spec for spec in RETEXTURE.inputs if spec.kind != "texture"))
# The options that change the photo's analysis, earliest stage first. Sorting the jobs by them repeats the least work.
ANALYSIS_OPTIONS = (
    "refine_edges",
    "panels",
    "remove_print",
    "light",
    "roundness",
    "fold_depth",
    "normals_format",
    "panel_edits",
    "overhangs",
    "shading",
    "keep_detail",
)


@dataclass(frozen=True)
class PhotoTask:
    """The jobs of one photo. They write into `folder`, and up to `threads` of them run at once."""

    folder: Path
    jobs: list[BatchJob]
    threads: int


@dataclass(frozen=True)
class TaskResult:
    """By output path: the `failures` of the pictures that could not be made, and the `notes` on those that were."""

    failures: dict[Path, Failure]
    notes: dict[Path, tuple[str, ...]]


def run_task(task: PhotoTask, progress: Progress) -> TaskResult:
    """Make those of the task's pictures that are not up to date."""
    folder, photo = task.folder, task.jobs[0].photo
    if not (folder / RECORDS_FOLDER).is_dir():
        raise TextureshopError(
            f"A worker cannot see {quote_path(folder)}. Every worker needs the photos, the fabrics and "
            "the output folder at the same paths as here."
        )
    # Fingerprints come before any reading, so that a file which changes during the run leaves its pictures out of date.
    # Some jobs may be done already, by a worker that was then killed.
    fingerprints = {job.output: fingerprint_job(job) for job in task.jobs if not is_up_to_date(job, folder)}
    sources, overrides, photo_notes = _read_photo(photo)
    jobs = [replace(job, settings={**job.settings, **overrides}) for job in task.jobs if job.output in fingerprints]
    write_files({record_path(photo, folder): lambda file: file.write(encode_record(sources.photo))}, durable=False)

    renderer = _Renderer(folder, sources, photo_notes, fingerprints)
    with closing(renderer.run_jobs(jobs, task.threads)) as finished:
        for count, _ in enumerate(finished, 1):
            progress(1 - (len(jobs) - count) / len(task.jobs), "Rendering")
    return renderer.result


def _read_photo(photo: Photo) -> tuple[Sources, dict[str, Any], tuple[str, ...]]:
    """Return a photo's inputs with its garment selected, the settings that selecting changed, and its notes."""
    given: dict[str, Any] = dict(photo.inputs, photo=photo.path)
    if not photo.selection_options:
        sources = read_sources(WITHOUT_TEXTURES, given)
        return sources, {}, sources.notes
    from ..runner.selection import resolve_selection

    requested = RETEXTURE.settings(dict(photo.selection_options))
    given, resolved, notes = resolve_selection(given, requested)
    changed = {name: value for name, value in resolved.items() if value != requested[name]}
    return read_sources(WITHOUT_TEXTURES, given), changed, notes


class _Renderer:
    """Runs the jobs of a photo that has been read, and collects their failures and notes in `result`."""

    def __init__(self, folder: Path, sources: Sources, notes: tuple[str, ...], fingerprints: dict[Path, str]) -> None:
        self._folder, self._sources, self._photo_notes, self._fingerprints = folder, sources, notes, fingerprints
        self.result = TaskResult({}, {})

    def run_jobs(self, jobs: list[BatchJob], threads: int) -> Generator[bool, None, None]:
        """Yield, as each job ends, whether it succeeded. Closing the generator cancels the jobs that are left."""
        cache, executor = Cache(), ThreadPoolExecutor(threads)
        map_jobs = executor.map if threads > 1 else map
        try:
            for _, group in groupby(sorted(jobs, key=_analysis_key), _analysis_key):
                waiting, is_analysed = list(group), False
                # Run one job at a time until the cache holds the analysis. The rest then share it.
                while waiting and not is_analysed:
                    is_analysed = self._run_job(waiting.pop(0), cache)
                    yield is_analysed
                yield from map_jobs(lambda job: self._run_job(job, cache.copy()), waiting)
        finally:
            executor.shutdown(cancel_futures=True)

    def _run_job(self, job: BatchJob, cache: Cache) -> bool:
        try:
            picture, notes = self._render(job, cache)
            lacked_model = any(isinstance(note, ModelNote) for note in notes)
            _save(picture, job, self._fingerprints[job.output] + WITHOUT_MODEL * lacked_model, self._folder)
        except Exception as error:  # even a bug must not stop the other pictures; its traceback goes in the log
            self.result.failures[job.output] = Failure.from_error(error)
            return False
        self.result.notes[job.output] = notes
        return True

    def _render(self, job: BatchJob, cache: Cache) -> tuple[Picture, tuple[str, ...]]:
        """Return the retextured photo and its notes."""
        sources = self._sources
        inputs = sources.inputs | {name: read_fabric(path) for name, path in job.textures}
        with get_fabric_cache(self._folder).borrow(job.fabric) as fabric:
            cache.delegate(TEXTURE_STAGES, fabric.stages)
            context = Context(origin=sources.frame[:2], defers=True)
            result = RETEXTURE.run(Job(inputs | {"texture": fabric.texture}, job.settings, context, cache))
        return sources.photo.under(result.layer.moved(*sources.frame[:2])), self._photo_notes + result.notes


def _analysis_key(job: BatchJob) -> str:
    return repr([job.settings[name] for name in ANALYSIS_OPTIONS])


def _save(picture: Picture, job: BatchJob, fingerprint: str, folder: Path) -> None:
    """Remove the old record, write the picture, and then write the new record."""
    record = record_path(job, folder)
    try:
        job.output.parent.mkdir(parents=True, exist_ok=True)
        record.unlink(missing_ok=True)
    except OSError as error:
        raise TextureshopError(f"Cannot write {quote_path(job.output)}: {error.strerror}.") from error
    write_files({job.output: picture_writer(picture, job.output.suffix)})
    write_files({record: lambda file: file.write(encode_record(picture, fingerprint))}, durable=False)
