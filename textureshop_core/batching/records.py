"""The records that let a batch resume.

A finished picture's record is a JPEG thumbnail, whose comment is a fingerprint of the files and settings that made the
picture. The record is removed before the picture is replaced, and written afterwards, so a process that is killed at
any moment leaves no false record. Released versions wrote these too: do not change what goes into a digest.
"""

import hashlib
import io
from contextlib import suppress
from pathlib import Path

from PIL import Image as Pillow

from ..imaging.picture import Picture
from ..imaging.thumbnails import make_thumbnail
from ..models.store import is_usable
from ..tools.retexture import RETEXTURE
from .plan import BatchJob, Photo
from .table import OPTIONS

RECORDS_FOLDER = ".textureshop-batch"
THUMBNAIL_SIDE = 320  # pixels, as shown on the contact sheet
THUMBNAIL_QUALITY = 92  # of JPEG; high, because the contact sheet compresses it a second time
WITHOUT_MODEL = " without model"  # ends the fingerprint of a picture to make again once its models are installed


def record_path(subject: BatchJob | Photo, folder: Path) -> Path:
    """Return where the thumbnail of a job's result, or of an original photo, is kept."""
    name = file_signature(subject.path) if isinstance(subject, Photo) else subject.output.relative_to(folder).as_posix()
    return folder / RECORDS_FOLDER / f"{_digest(name)}.jpg"


def fingerprint_job(job: BatchJob) -> str:
    """Digest a job's files and settings. Defaults are left out, so adding an option makes no picture out of date."""
    files = (("photo", job.photo.path), ("fabric", job.fabric), *job.photo.inputs, *job.textures)
    settings = sorted((name, value) for name, value in job.settings.items() if value != OPTIONS[name].default)
    return _digest([(name, file_signature(path)) for name, path in files], settings)


def is_up_to_date(job: BatchJob, folder: Path) -> bool:
    """Tell whether the job's picture exists, and was made from the present files and settings."""
    with suppress(OSError), Pillow.open(record_path(job, folder)) as record:
        recorded, fingerprint = record.info.get("comment"), fingerprint_job(job)
        models = RETEXTURE.models_for(selecting=bool(job.photo.selection_options))
        if recorded == (fingerprint + WITHOUT_MODEL).encode() and not all(map(is_usable, models)):
            fingerprint += WITHOUT_MODEL
        return recorded == fingerprint.encode() and job.output.stat().st_size > 0
    return False


def encode_record(picture: Picture, fingerprint: str = "") -> bytes:
    buffer = io.BytesIO()
    Pillow.fromarray(make_thumbnail(picture, THUMBNAIL_SIDE)).save(
        buffer, "JPEG", quality=THUMBNAIL_QUALITY, subsampling="4:4:4", comment=fingerprint
    )
    return buffer.getvalue()


def file_signature(path: Path) -> tuple[object, ...]:
    """Return a file's name, size and modification time. Its folder is left out, so that a batch can be moved."""
    with suppress(OSError, ValueError):
        status = path.stat()
        return path.name, status.st_size, status.st_mtime_ns
    return (path.name,)


def _digest(*values: object) -> str:
    return hashlib.sha256(ascii(values).encode()).hexdigest()[:32]
