"""GeoPackages and SpatiaLite files, which only SQLite may open.

Closing a file cancels every POSIX lock that the process holds on it. One copy of SQLite guards
against that, but plain `open` does not, and nor does the second copy that is inside GDAL.
"""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from geopoints._io.sources import check_size
from geopoints.errors import InputError

_WAIT = 30  # seconds for a writer to finish


@contextmanager
def _reading(path: Path) -> Iterator[sqlite3.Connection]:
    # Not read-only, or SQLite could neither undo a killed write nor remove its own log files.
    with closing(sqlite3.connect(path, timeout=_WAIT, isolation_level=None)) as database:
        database.execute("BEGIN")
        database.execute("SELECT count(*) FROM sqlite_master").fetchall()
        yield database


def _locked(path: Path, error: sqlite3.Error) -> InputError:
    return InputError(
        f"{path.name} cannot be read while a write to it is unfinished ({error}).",
        "Save or discard the edits in the program that has it open. If that program was killed, "
        "the file and its folder must be writable, so that the write can be undone.",
        argument=None,
    )


def check_whole(path: Path, description: str) -> None:
    """Undo a write that was killed, and refuse a file that is no whole database."""
    try:
        with _reading(path) as database:
            (pages,), (size,) = (
                database.execute(f"PRAGMA {name}").fetchone()
                for name in ("page_count", "page_size")
            )
            if database.execute("PRAGMA journal_mode").fetchone() != ("wal",):
                check_size(path, max(pages * size, 100))
    except sqlite3.OperationalError as error:
        # Otherwise it has a write-ahead log in a read-only folder, which GDAL can read.
        if "locked" in str(error) or Path(f"{path}-journal").exists():
            raise _locked(path, error) from None
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"{path.name} is not a {description}, or is truncated or damaged ({error}).",
            "Copy or export it again.",
            argument=None,
        ) from None


def is_open_here(path: Path) -> bool:
    """Whether this process may hold POSIX locks on a file. Windows has no such locks."""
    target = path.stat()
    descriptors = Path("/dev/fd")
    for entry in descriptors.iterdir() if descriptors.is_dir() else ():
        with suppress(OSError, ValueError):
            if os.path.samestat(os.fstat(int(entry.name)), target):
                return True
    return False


def snapshot(path: Path, copy: Path) -> None:
    """Copy what is committed, also if it is still in the write-ahead log."""
    try:
        with _reading(path) as database, closing(sqlite3.connect(copy)) as target:
            target.execute("PRAGMA synchronous = OFF")
            database.backup(target)
    except sqlite3.Error as error:
        raise InputError(
            f"{path.name} cannot be copied for reading ({error}).",
            "Close it elsewhere, and check that the folder for temporary files has room.",
            argument=None,
        ) from None


def has_layers(path: Path) -> bool:
    """Whether a file is a database that lists geometry columns."""
    query = "SELECT 1 FROM sqlite_master WHERE name LIKE '%geometry_columns'"
    try:
        with _reading(path) as database:
            return bool(database.execute(query).fetchall())
    except sqlite3.Error as error:
        # A file that is only busy is reported when it is checked, and not passed over.
        return isinstance(error, sqlite3.OperationalError)
