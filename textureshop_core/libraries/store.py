"""A library on disk: one SQLite file in a folder. It holds only numbers, text and PNG pictures.

Each texture and each batch of distances is committed as it comes, so a build that stops loses only work in hand.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Image
from ..imaging.colour import as_rgba, to_linear
from ..morphing.distance import SAMPLE

FILE = "library.sqlite"
VERSION = 1  # distances from different versions cannot be compared, so a change of the features or metric raises it
APPLICATION = int.from_bytes(b"TxSh")
FEATURE_STEP = 1 / 16  # features are stored as bytes of this unit
PATIENCE = 30.0  # seconds to wait while another build writes
DISTANCES = np.dtype([("first", "<u4"), ("second", "<u4"), ("distance", "<f4")])
SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS textures (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT UNIQUE NOT NULL,
                                     digest TEXT NOT NULL, features BLOB NOT NULL, tile BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS distances (rough INTEGER NOT NULL, batch BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS settings (name TEXT PRIMARY KEY, value REAL NOT NULL);
PRAGMA application_id = {APPLICATION};
PRAGMA user_version = {VERSION};
COMMIT;
"""


class Entry(NamedTuple):
    """An `id` is never used again, so the distances of a texture that has gone are simply not read."""

    id: int
    name: str
    digest: str


class Store:
    def __init__(self, folder: Path, *, create: bool = False) -> None:
        self.folder, self._path = folder, folder.absolute() / FILE
        if create:
            with self._faults():
                folder.mkdir(exist_ok=True)
                self._path.touch()
                with self._opened() as database:
                    if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
                        database.executescript(SCHEMA)
        with self._faults():
            exists = self._path.is_file()
        if not exists or self._rows("PRAGMA application_id") != [(APPLICATION,)]:
            raise TextureshopError(f"{str(folder)!r} is not a texture library. Build one in a folder of its own.")
        if (version := self._rows("PRAGMA user_version")[0][0]) != VERSION:
            raise TextureshopError(f"The library {str(folder)!r} has format {version}, but this Textureshop reads "
                                   f"{VERSION}. Update Textureshop, or build the library again in a new folder.")

    def entries(self) -> list[Entry]:
        return [Entry(*row) for row in self._rows("SELECT id, name, digest FROM textures ORDER BY name")]

    def put(self, name: str, digest: str, features: Array, tile: bytes) -> None:
        self._rows("REPLACE INTO textures (name, digest, features, tile) VALUES (?, ?, ?, ?)",
                   name, digest, features.tobytes(), tile)

    def remove(self, name: str) -> None:
        self._rows("DELETE FROM textures WHERE name = ?", name)

    def features(self, entry: Entry) -> Array:
        with self._faults():
            return np.frombuffer(self._column("features", entry), np.int8).reshape(*SAMPLE, 2)

    def tile(self, entry: Entry) -> Image:
        """Return linear RGBA."""
        import imagecodecs

        with self._faults():
            values = imagecodecs.png_decode(self._column("tile", entry))
            return as_rgba(to_linear(values.reshape(*values.shape[:2], 3)))

    def put_distances(self, batch: Array, *, rough: bool) -> None:
        self._rows("INSERT INTO distances VALUES (?, ?)", rough, batch.astype(DISTANCES).tobytes())

    def distances(self, entries: list[Entry], *, rough: bool) -> Array:
        """Return the symmetric matrix, with NaN for pairs that have not been compared."""
        matrix, ids = np.full((len(entries),) * 2, np.nan, np.float32), np.array([entry.id for entry in entries], int)
        order = np.argsort(ids)
        with self._faults():
            for (stored,) in self._rows("SELECT batch FROM distances WHERE rough = ?", rough):
                batch = np.frombuffer(stored, DISTANCES)
                batch = batch[np.isin(batch["first"], ids) & np.isin(batch["second"], ids)]
                i, j = (order[np.searchsorted(ids, batch[end], sorter=order)] for end in ("first", "second"))
                matrix[i, j] = matrix[j, i] = batch["distance"].clip(0)
        return matrix

    def setting(self, name: str, default: float) -> float:
        rows = self._rows("SELECT value FROM settings WHERE name = ?", name)
        with self._faults():
            return float(rows[0][0]) if rows else default

    def put_setting(self, name: str, value: float) -> None:
        self._rows("REPLACE INTO settings VALUES (?, ?)", name, float(value))

    def _column(self, column: str, entry: Entry) -> bytes:
        rows = self._rows(f"SELECT {column} FROM textures WHERE id = ?", entry.id)
        if not rows:
            raise TextureshopError(f"{entry.name!r} has changed since the library was opened. Open it again.")
        return bytes(rows[0][0])

    def _rows(self, statement: str, *values: Any) -> list[Any]:
        with self._faults(), self._opened() as database:
            return database.execute(statement, values).fetchall()

    @contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection]:
        """Each use has its own connection, so that nothing needs closing and any thread may read."""
        with closing(sqlite3.connect(self._path, timeout=PATIENCE, isolation_level=None)) as database:
            database.execute("PRAGMA trusted_schema = OFF")
            yield database

    @contextmanager
    def _faults(self) -> Iterator[None]:
        name = repr(str(self.folder))
        try:
            yield
        except TextureshopError:
            raise
        except (OSError, sqlite3.OperationalError) as error:
            raise TextureshopError(f"Cannot use the library {name}: {getattr(error, 'strerror', error)}. Check its "
                                   "path, and that there is room and permission to write.") from error
        except (sqlite3.DatabaseError, ValueError, TypeError, RuntimeError) as error:
            raise TextureshopError(f"The library {name} is damaged ({error}). Build it in a new folder.") from error
