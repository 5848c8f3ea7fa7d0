"""Replacing files all at once or not at all."""

from __future__ import annotations

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from geopoints._checks import flag, show
from geopoints._io import sources
from geopoints._io.ogr import GDAL_ERRORS
from geopoints.errors import InputError


def writable(path: str | os.PathLike[str]) -> Path:
    """The resolved path of a file that could be written."""
    if not sources.is_path(path):
        raise InputError(f"path must name the file to write, not {show(path)}.")
    target = sources.expand(path, "path")
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{target} is a folder or a device. Name a file to write.")
        if not target.parent.is_dir():
            raise InputError(f"The folder {target.parent} does not exist. Create it first.")
        for place in (target.parent, target):
            if place.exists() and not os.access(place, os.W_OK):
                raise InputError(f"{place} is read-only. Write somewhere else.")
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror}.") from None
    return target


def refuse_existing(paths: Iterable[Path]) -> None:
    """Refuse to replace any of these files."""
    for path in paths:
        if path.exists():
            raise InputError(
                f"{path.name} already exists. Pass overwrite=True to replace it, or choose "
                "another name."
            )


@contextmanager
def writing(target: Path) -> Iterator[None]:
    """Report a failure of the disk or of a library as a failure to write the target."""
    try:
        yield
    except (OSError, sqlite3.Error, UnicodeError, *GDAL_ERRORS) as error:
        cause = str(getattr(error, "strerror", None) or error).rstrip(". ")
        raise InputError(
            f"{target.name} could not be written: {cause}. Nothing was changed. Check that the "
            "disk has room and that no other program holds the file."
        ) from error


@contextmanager
def staging(target: Path) -> Iterator[Path]:
    """A hidden folder on the target's own disk, so that renaming out of it is atomic."""
    with writing(target):
        folder = Path(tempfile.mkdtemp(prefix=".geopoints-", suffix=".partial", dir=target.parent))
    try:
        with sources.plain_folder(folder) as plain:
            yield plain
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def commit(moves: Mapping[Path, Path], stale: Iterable[Path] = ()) -> None:
    """Rename staged files to their targets and delete stale ones. A failure undoes it all."""
    for staged, target in moves.items():
        with staged.open("rb+") as file:
            os.fsync(file.fileno())  # A full disk may show only now.
        with suppress(OSError):
            shutil.copymode(target, staged)
    old = [path for path in dict.fromkeys([*moves.values(), *stale]) if path.exists()]
    if len(moves) == 1 and set(old) <= set(moves.values()):
        ((staged, target),) = moves.items()
        staged.replace(target)
        return
    folder = next(iter(moves)).parent
    backups = {path: folder / f"old-{number}" for number, path in enumerate(old)}
    try:
        for path, backup in backups.items():
            if path.exists():  # Where letter case is ignored, two names may be one file.
                path.replace(backup)
        for staged, target in moves.items():
            staged.replace(target)
    except BaseException:
        for staged, target in moves.items():
            if not staged.exists():
                target.unlink(missing_ok=True)
        for path, backup in backups.items():
            if backup.exists():
                backup.replace(path)
        raise


@contextmanager
def atomic_file(path: str | os.PathLike[str], *, overwrite: bool) -> Iterator[Path]:
    """A temporary path with the same name, which becomes `path` if the block ends well."""
    target = writable(path)
    protected = [] if flag(overwrite, "overwrite") else [target]
    refuse_existing(protected)
    with staging(target) as folder, writing(target):
        yield folder / target.name
        refuse_existing(protected)
        commit({folder / target.name: target})
