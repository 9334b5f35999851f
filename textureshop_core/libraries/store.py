"""A library on disk: one SQLite file in a folder. It holds only numbers, text and PNG pictures.

Each texture and each batch of distances is committed as it comes, so a stopped build loses only unfinished work.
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
LOCK_TIMEOUT = 30.0  # seconds to wait while another build writes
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
    """A stored texture. An `id` is never reused, so the distances of a removed texture are simply not read."""

    id: int
    name: str
    digest: str


class Store:
    """Reads and writes the library in `folder`. With `create`, it makes an empty one if there is none."""

    def __init__(self, folder: Path, *, create: bool = False) -> None:
        self.folder, self._path = folder, folder.absolute() / FILE
        if create:
            with self._translate_errors():
                folder.mkdir(exist_ok=True)
                self._path.touch()
                with self._connect() as database:
                    if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
                        database.executescript(SCHEMA)
        with self._translate_errors():
            exists = self._path.is_file()
        if not exists or self._execute("PRAGMA application_id") != [(APPLICATION,)]:
            raise TextureshopError(f"{str(folder)!r} is not a texture library. Build one in a folder of its own.")
        if (version := self._execute("PRAGMA user_version")[0][0]) != VERSION:
            raise TextureshopError(
                f"The library {str(folder)!r} has format {version}, but this Textureshop reads "
                f"{VERSION}. Update Textureshop, or build the library again in a new folder."
            )

    def entries(self) -> list[Entry]:
        return [Entry(*row) for row in self._execute("SELECT id, name, digest FROM textures ORDER BY name")]

    def put(self, name: str, digest: str, features: Array, tile: bytes) -> None:
        """Add a texture, or replace the one of that name under a new id."""
        self._execute(
            "REPLACE INTO textures (name, digest, features, tile) VALUES (?, ?, ?, ?)",
            name,
            digest,
            features.tobytes(),
            tile,
        )

    def remove(self, name: str) -> None:
        self._execute("DELETE FROM textures WHERE name = ?", name)

    def features(self, entry: Entry) -> Array:
        """Return the int8 feature map (128, 128, 2), in units of FEATURE_STEP."""
        with self._translate_errors():
            return np.frombuffer(self._read_blob("features", entry), np.int8).reshape(*SAMPLE, 2)

    def tile(self, entry: Entry) -> Image:
        """Return the seamless tile as linear RGBA."""
        import imagecodecs

        with self._translate_errors():
            values = imagecodecs.png_decode(self._read_blob("tile", entry))
            return as_rgba(to_linear(values.reshape(*values.shape[:2], 3)))

    def put_distances(self, batch: Array, *, rough: bool) -> None:
        self._execute("INSERT INTO distances VALUES (?, ?)", rough, batch.astype(DISTANCES).tobytes())

    def distances(self, entries: list[Entry], *, rough: bool) -> Array:
        """Return the symmetric matrix, with NaN for pairs that have not been compared."""
        matrix, ids = np.full((len(entries),) * 2, np.nan, np.float32), np.array([entry.id for entry in entries], int)
        order = np.argsort(ids)
        with self._translate_errors():
            for (stored,) in self._execute("SELECT batch FROM distances WHERE rough = ?", rough):
                batch = np.frombuffer(stored, DISTANCES)
                batch = batch[np.isin(batch["first"], ids) & np.isin(batch["second"], ids)]
                i, j = (order[np.searchsorted(ids, batch[end], sorter=order)] for end in ("first", "second"))
                matrix[i, j] = matrix[j, i] = batch["distance"].clip(0)
        return matrix

    def setting(self, name: str, default: float) -> float:
        rows = self._execute("SELECT value FROM settings WHERE name = ?", name)
        with self._translate_errors():
            return float(rows[0][0]) if rows else default

    def put_setting(self, name: str, value: float) -> None:
        self._execute("REPLACE INTO settings VALUES (?, ?)", name, float(value))

    def _read_blob(self, column: str, entry: Entry) -> bytes:
        rows = self._execute(f"SELECT {column} FROM textures WHERE id = ?", entry.id)
        if not rows:
            raise TextureshopError(f"{entry.name!r} has changed since the library was opened. Open it again.")
        return bytes(rows[0][0])

    def _execute(self, statement: str, *values: Any) -> list[Any]:
        with self._translate_errors(), self._connect() as database:
            return database.execute(statement, values).fetchall()

    @contextmanager
    def _connect(self) -> Iterator[sqlite3.Connection]:
        """Each use has its own connection, so that nothing needs closing and any thread may read."""
        with closing(sqlite3.connect(self._path, timeout=LOCK_TIMEOUT, isolation_level=None)) as database:
            database.execute("PRAGMA trusted_schema = OFF")
            yield database

    @contextmanager
    def _translate_errors(self) -> Iterator[None]:
        """Raise file, database and decoding errors as a TextureshopError that names the remedy."""
        name = repr(str(self.folder))
        try:
            yield
        except TextureshopError:
            raise
        except (OSError, sqlite3.OperationalError) as error:
            raise TextureshopError(
                f"Cannot use the library {name}: {getattr(error, 'strerror', error)}. Check its "
                "path, and that there is room and permission to write."
            ) from error
        except (sqlite3.DatabaseError, ValueError, TypeError, RuntimeError) as error:
            raise TextureshopError(f"The library {name} is damaged ({error}). Build it in a new folder.") from error
