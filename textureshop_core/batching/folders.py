"""Finding photos, fabrics, and the files that go with them."""

import re
import unicodedata
from contextlib import suppress
from pathlib import Path

from ..errors import TextureshopError
from ..imaging.files import READABLE_SUFFIXES

# The inputs that may lie beside NAME.jpg as NAME.mask.png or NAME-mask.png, or as masks/NAME.png: whose, by what word.
COMPANIONS = {"mask": ("photo", "mask"), "normals": ("photo", "normals"), "guide": ("photo", "guide"),
              "height_map": ("fabric", "height")}
COMPANION_STEM = re.compile(rf"(.+)([-._ ])({'|'.join(word for _, word in COMPANIONS.values())})")


def folded(name: str) -> str:
    """Return a name as people compare it: whatever its case, its kind of space, or how its accents are coded."""
    return unicodedata.normalize("NFKC", name).casefold()


class Folders:
    """Lists each folder once, however many of its files are asked about."""

    def __init__(self) -> None:
        self._names: dict[Path, dict[str, list[Path]]] = {}
        self._stems: dict[Path, dict[str, list[Path]]] = {}

    def pictures(self, folder: Path) -> list[Path]:
        """Return a folder's pictures in order of name, without the masks, maps and guides of others."""
        stems = self._by_stem(folder)
        found = [
            path for stem, paths in stems.items() for path in paths
            # A face-mask.jpg is a product, unless there is a face.jpg.
            if not ((match := COMPANION_STEM.fullmatch(stem)) and (match[2] == "." or match[1] in stems))
        ]
        if not found:
            raise TextureshopError(f"{str(folder)!r} holds no pictures that can be read. Name another folder.")
        return sorted(found, key=_natural_order)

    def companion(self, picture: Path, word: str) -> Path | None:
        stem, beside = folded(picture.stem), self._by_stem(picture.parent)
        apart = self._by_stem(self.spelt(picture.parent / (word.removesuffix("s") + "s")))
        suffixed = [f"{folded(picture.name)}.{word}", *(stem + mark + word for mark in ".-_ ")]
        for stems, names in ((beside, suffixed), (apart, [stem, *suffixed])):
            for name in names:
                if name in stems:  # of two, the one that JPEG has not blurred
                    return min(stems[name], key=lambda path: path.suffix.lower() != ".png")
        return None

    def spelt(self, path: Path) -> Path:
        """Return the path as the disk spells it, for a list that was typed on a system that ignores case."""
        with suppress(OSError, ValueError):
            if not path.exists() and path.parent != path:
                alike = self._by_name(self.spelt(path.parent)).get(folded(path.name), [])
                return alike[0] if len(alike) == 1 else path
        return path

    def _by_name(self, folder: Path) -> dict[str, list[Path]]:
        if folder not in self._names:
            names = self._names[folder] = {}
            with suppress(OSError, ValueError):  # reading a file in it will say why not
                for path in sorted(folder.iterdir()):
                    names.setdefault(folded(path.name), []).append(path)
        return self._names[folder]

    def _by_stem(self, folder: Path) -> dict[str, list[Path]]:
        if folder not in self._stems:
            stems = self._stems[folder] = {}
            for name, paths in self._by_name(folder).items():
                if not name.startswith(".") and name.endswith(READABLE_SUFFIXES):
                    for path in (path for path in paths if not path.is_dir()):
                        stems.setdefault(name.rpartition(".")[0], []).append(path)
        return self._stems[folder]


def _natural_order(path: Path) -> list[int | str]:
    """Put shirt-2 before shirt-10."""
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"(\d+)", folded(path.name)))]
