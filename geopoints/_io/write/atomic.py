"""Putting finished files in place, so that a path holds the old file or the new one."""

from __future__ import annotations

import os
import shutil
import sqlite3
import sys
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from geopoints._checks import flag, must_be
from geopoints._io import sources
from geopoints._io.ogr import GDAL_ERRORS
from geopoints._io.sources import StrPath
from geopoints._wording import keyword
from geopoints.errors import InputError

_TURN_SECONDS = 10


def writable(path: StrPath) -> Path:
    """The resolved path of a file that could be written."""
    if not sources.is_path(path):
        raise must_be("path", "the name of the file to write", path)
    target = sources.expand(path, "path")
    elsewhere = "Write somewhere else."
    try:
        if target.exists() and not target.is_file():
            cause = f"{target} is a folder or a device."
            raise InputError(cause, "Name a file to write.", argument="path")
        if not target.parent.is_dir():
            cause = f"The folder {target.parent} does not exist."
            raise InputError(cause, "Create it first.", argument="path")
        for place in (target.parent, target):
            if place.exists() and not os.access(place, os.W_OK):
                raise InputError(f"{place} is read-only.", elsewhere, argument="path")
    except OSError as error:
        cause = f"{target} cannot be written: {error.strerror}."
        raise InputError(cause, elsewhere, argument="path") from None
    return target


def _already_exists(path: Path) -> InputError:
    return InputError(
        f"{path.name} already exists.",
        f"Pass {keyword('overwrite', True)} to replace it, or choose another name.",
        argument="path",
    )


def refuse_existing(paths: Iterable[Path]) -> None:
    """Refuse to replace any of these files."""
    for path in paths:
        if path.exists():
            raise _already_exists(path)


@contextmanager
def writing(target: Path) -> Iterator[None]:
    """Report a failure of the disk or of a library as a failure to write the target."""
    try:
        yield
    except FileExistsError:
        raise _already_exists(target) from None
    except (OSError, sqlite3.Error, UnicodeError, *GDAL_ERRORS) as error:
        cause = str(getattr(error, "strerror", None) or error).rstrip(". ")
        raise InputError(
            f"{target.name} could not be written: {cause}. Nothing was changed.",
            "Check that no other program holds the file, and that you may write in its folder."
            if isinstance(error, PermissionError)
            else "Check that the disk has room and that no other program holds the file.",
            argument="path",
        ) from error


def _hidden_folder(parent: Path, suffix: str) -> Path:
    # On Windows, mkdtemp passes owner-only rights to the files, and retries a denial for hours.
    folder = parent / f".geopoints-{uuid.uuid4().hex[:12]}{suffix}"
    folder.mkdir()
    return folder


@contextmanager
def staging(target: Path) -> Iterator[Path]:
    """A hidden folder on the target's own disk, so that renaming out of it is atomic."""
    with writing(target):
        folder = _hidden_folder(target.parent, ".partial")
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def flush(files: Iterable[Path]) -> None:
    """Send staged files to the disk. That it is full may show only now."""
    for path in files:
        with path.open("rb+") as file:
            os.fsync(file.fileno())


@contextmanager
def turn(folder: Path) -> Iterator[None]:
    """Keep our other writers from renaming in a folder, where the system can lock one."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                handle = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, handle)
                deadline = time.monotonic() + _TURN_SECONDS
                while time.monotonic() < deadline:  # Our own turns are much shorter.
                    with suppress(BlockingIOError):
                        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        stack.callback(fcntl.flock, handle, fcntl.LOCK_UN)
                        break
                    time.sleep(0.005)
        yield


def _flush_names(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open a folder.
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _copy_rights(old: Path, new: Path) -> None:
    with suppress(OSError):
        status = old.stat()
        if sys.platform != "win32":
            for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
                with suppress(OSError):
                    os.chown(new, owner, group)
        shutil.copymode(old, new)


def _create(staged: Path, target: Path) -> None:
    """Rename, but raise FileExistsError rather than replace."""
    if sys.platform != "win32":  # There, renaming does just that.
        try:
            os.link(staged, target)
        except OSError:
            if target.exists():
                raise FileExistsError(target) from None
        else:
            staged.unlink()
            return
    staged.rename(target)  # On a disk without links, `turn` keeps the writers apart.


def _keep_copy(path: Path, copy: Path) -> None:
    try:
        os.link(path, copy)
    except OSError:
        shutil.copy2(path, copy)


def _index_last(path: Path) -> bool:
    """No program opens a shapefile without its .shx, so none reads a mixture of old and new."""
    return path.suffix.lower() == ".shx"


def commit(
    files: Mapping[Path, Path],
    sidecars: Mapping[Path, Path],
    stale: Iterable[Path],
    *,
    overwrite: bool,
) -> None:
    """Rename flushed files and their sidecars to their targets, and delete stale sidecars.

    The old sidecars leave first and the new ones arrive last, so a kill never leaves a file beside
    another's sidecar. The files themselves never leave their paths. A failure undoes it all.
    """
    moves = {**files, **dict(sorted(sidecars.items(), key=lambda move: _index_last(move[1])))}
    for staged, target in moves.items():
        _copy_rights(target, staged)
    replaced = [target for target in files.values() if overwrite and target.exists()]
    leaving = [path for path in stale if not any(map(path.samefile, replaced))]
    leaving.sort(key=_index_last)
    parent = next(iter(files.values())).parent

    def place() -> None:
        for staged, target in moves.items():
            if target in replaced or staged in sidecars:
                staged.replace(target)
            else:
                _create(staged, target)
        _flush_names(parent)

    if len(moves) == 1 and not leaving:
        place()
        return
    # Not the staging folder, which is always deleted: this may come to hold the only copy.
    old = _hidden_folder(parent, ".old")
    try:
        for target in replaced:
            _keep_copy(target, old / target.name)
        for path in reversed(leaving):
            path.replace(old / path.name)
        place()
    except BaseException:
        try:
            for staged, target in reversed(moves.items()):
                if not staged.exists() and target in replaced:
                    (old / target.name).replace(target)
                elif not staged.exists():
                    target.unlink(missing_ok=True)
            for path in leaving:
                if (old / path.name).exists():
                    (old / path.name).replace(path)
        except OSError as error:
            raise InputError(
                f"The write failed, and the old files could not be put back: {error.strerror}.",
                f"Move them back from {old}.",
                argument="path",
            ) from error
        shutil.rmtree(old, ignore_errors=True)
        raise
    shutil.rmtree(old, ignore_errors=True)


@contextmanager
def atomic_file(path: StrPath, *, overwrite: bool) -> Iterator[Path]:
    """A temporary path with the same name, which becomes `path` if the block ends well."""
    target = writable(path)
    refuse_existing([] if flag(overwrite, "overwrite") else [target])
    with staging(target) as folder, writing(target):
        yield (staged := folder / target.name)
        flush([staged])
        with turn(target.parent):
            commit({staged: target}, {}, [], overwrite=overwrite)
