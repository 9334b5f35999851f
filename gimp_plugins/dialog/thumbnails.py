"""Square thumbnails of fabrics, made only when they are wanted and without holding up the dialog."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Sequence

from gi.repository import Babl, GdkPixbuf, Gegl, Gimp, GLib

from ..sources import Source
from .pixbufs import pixbuf_of

SIDE = 48
MOST_HELD = 2000  # about 20 MB
MOST_READERS = 3  # files read at once, so that a slow one does not keep the others waiting
MOST_PIXELS = 100_000_000  # most formats are decoded whole, at 4 bytes a pixel
LONGEST = 8 * SIDE  # a long strip is read no longer than this, and enlarged
CHECK_SIZE, CHECK_COLOURS = 8, (0x999999, 0x666666)  # behind what is transparent

# Half of the stripes of the core's sample plaid, as colours and widths. The other half mirrors them.
NAVY, GREEN, WHITE, RED = (28, 48, 96), (30, 104, 78), (236, 232, 220), (190, 44, 48)
SAMPLE_STRIPES = (WHITE, 3), (NAVY, 22), (GREEN, 8), (NAVY, 4), (GREEN, 25), (RED, 2)


class Thumbnails:
    """`made` holds those that are done, with None for what cannot be read. `on_made` is called after each."""

    def __init__(self, on_made: Callable[[], object]) -> None:
        self.made: dict[Source, GdkPixbuf.Pixbuf | None] = {}
        self._on_made = on_made
        self._wanted: Sequence[Source] = ()
        self._started: set[Source] = set()

    def want(self, sources: Sequence[Source]) -> None:
        """Make these next, and drop those that were wanted before and are not begun."""
        self._wanted = sources
        for source in sources:
            if source not in self.made and source not in self._started and len(self._started) < MOST_READERS:
                self._started.add(source)
                if source.kind == "file":
                    threading.Thread(target=self._read, args=(source,), daemon=True).start()
                else:  # GIMP may be called from the main thread only
                    GLib.idle_add(self._fetch, source)

    def _read(self, source: Source) -> None:
        GLib.idle_add(self._finish, source, thumbnail_of(source))

    def _fetch(self, source: Source) -> None:
        self._finish(source, thumbnail_of(source))

    def _finish(self, source: Source, thumbnail: GdkPixbuf.Pixbuf | None) -> None:
        self._started.discard(source)
        if len(self.made) >= MOST_HELD:
            del self.made[next(iter(self.made))]
        self.made[source] = thumbnail
        if source in self._wanted:
            self._on_made()
        self.want(self._wanted)


def thumbnail_of(source: Source, side: int = SIDE) -> GdkPixbuf.Pixbuf | None:
    """Return the middle of a source's picture, or None if it has none that can be read here."""
    picture = None
    if source.kind == "file":
        picture = _of_file(source.value)
    elif source.kind == "colour":
        picture = pixbuf_of(bytes.fromhex(source.value[1:]), 1, 1)
    elif source.kind == "sample":
        picture = _of_sample()
    elif source.kind == "pattern" and source.value.is_valid():
        picture = _of_pattern(source.value)
    elif source.kind in ("layer", "kept") and source.value.is_valid():
        size = _covering(source.value.get_width(), source.value.get_height())
        picture = source.value.get_thumbnail(*size, Gimp.PixbufTransparency.KEEP_ALPHA)
    return picture and squared(picture, side)


def squared(picture: GdkPixbuf.Pixbuf, side: int = SIDE) -> GdkPixbuf.Pixbuf:
    """Return the largest square in the middle of a picture, at this size and over checks."""
    width, height = picture.get_width(), picture.get_height()
    least = min(width, height)
    middle = picture.new_subpixbuf((width - least) // 2, (height - least) // 2, least, least)
    return middle.composite_color_simple(side, side, GdkPixbuf.InterpType.BILINEAR, 255, CHECK_SIZE, *CHECK_COLOURS)


def _covering(width: int, height: int) -> tuple[int, int]:
    """Return the size to which a picture can be reduced and still fill a thumbnail."""
    scale = min(1, SIDE / min(width, height), LONGEST / max(width, height))
    return math.ceil(width * scale), math.ceil(height * scale)


def _of_file(path: str) -> GdkPixbuf.Pixbuf | None:
    try:
        known, width, height = GdkPixbuf.Pixbuf.get_file_info(path)
        if not known or min(width, height) < 1 or width * height > MOST_PIXELS:
            return None
        picture = GdkPixbuf.Pixbuf.new_from_file_at_size(path, *_covering(width, height))
    except (GLib.Error, ValueError):
        return None
    return picture and picture.apply_embedded_orientation()


def _of_pattern(pattern: Gimp.Pattern) -> GdkPixbuf.Pixbuf:
    buffer = pattern.get_buffer(0, 0, Babl.format("R'G'B'A u8"))
    whole = buffer.get_extent()
    width, height = _covering(whole.width, whole.height)
    data = buffer.get(Gegl.Rectangle.new(0, 0, width, height), width / whole.width, "R'G'B'A u8", Gegl.AbyssPolicy.LOOP)
    return pixbuf_of(data, width, height)


def _of_sample() -> GdkPixbuf.Pixbuf:
    half = [colour for colour, width in SAMPLE_STRIPES for _ in range(width)][::2]
    threads = [*half[::-1], *half]
    data = bytes((a + b) // 2 for weft in threads for warp in threads for a, b in zip(weft, warp, strict=True))
    return pixbuf_of(data, len(threads), len(threads))
