"""The note that is kept of each finished picture: its thumbnail, which carries a digest of what it was made from.

A record is removed before its picture is replaced and written after, so a kill at any moment leaves none that lies.
"""

import hashlib
import io
from contextlib import suppress
from pathlib import Path

from PIL import Image as Pillow

from ..imaging.picture import Picture
from ..imaging.thumbnails import thumbnail
from ..models.store import is_usable
from ..tools.retexture import RETEXTURE
from .plan import Outfit, Sitter
from .table import OPTIONS

FOLDER = ".textureshop-batch"
SIDE = 320
WITHOUT_MODEL = " without model"  # ends the recipe of a picture that is to be made again once its models are there


def record_of(subject: Outfit | Sitter, folder: Path) -> Path:
    """Return where the thumbnail of a result, or of a photo as it was, is kept."""
    name = subject.output.relative_to(folder).as_posix() if isinstance(subject, Outfit) else state_of(subject.photo)
    return folder / FOLDER / f"{_digest(name)}.jpg"


def recipe_of(outfit: Outfit) -> str:
    """Options at their defaults are left out, so that a version with a new one does not make everything again."""
    files = (("photo", outfit.sitter.photo), ("fabric", outfit.fabric), *outfit.sitter.others, *outfit.others)
    settings = sorted((name, value) for name, value in outfit.settings.items() if value != OPTIONS[name].default)
    return _digest([(name, state_of(path)) for name, path in files], settings)


def is_done(outfit: Outfit, folder: Path) -> bool:
    with suppress(OSError), Pillow.open(record_of(outfit, folder)) as record:
        recorded, recipe = record.info.get("comment"), recipe_of(outfit)
        models = RETEXTURE.models_for(selecting=bool(outfit.sitter.selecting))
        if recorded == (recipe + WITHOUT_MODEL).encode() and not all(map(is_usable, models)):
            recipe += WITHOUT_MODEL
        return recorded == recipe.encode() and outfit.output.stat().st_size > 0
    return False


def record_bytes(picture: Picture, recipe: str = "") -> bytes:
    buffer = io.BytesIO()
    Pillow.fromarray(thumbnail(picture, SIDE)).save(buffer, "JPEG", quality=92, subsampling="4:4:4", comment=recipe)
    return buffer.getvalue()


def state_of(path: Path) -> tuple[object, ...]:
    """Tell files apart as make and rsync do, without reading them. The folders may be moved."""
    with suppress(OSError, ValueError):
        status = path.stat()
        return path.name, status.st_size, status.st_mtime_ns
    return (path.name,)


def _digest(*things: object) -> str:
    return hashlib.sha256(ascii(things).encode()).hexdigest()[:32]
