"""Putting finished files in place: all of them or none.

Every output is first written to a hidden folder beside its target. A `Transaction` then copies new
layers into their GeoPackages without committing, renames the files while it keeps the old ones,
and commits the GeoPackages last. So each step before the last can be undone.
"""

from __future__ import annotations

import os
import shutil
import sqlite3
import sys
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from enum import IntEnum
from pathlib import Path

from geopoints._checks import flag, must_be
from geopoints._io import sources
from geopoints._io.ogr import GDAL_ERRORS
from geopoints._io.sources import StrPath
from geopoints._wording import keyword
from geopoints.errors import InputError

_TURN_SECONDS = 10
_UNCHANGED = "Nothing was changed."
#: Words of SQLite's messages about the disk or a file's rights. Python 3.10 gives no error codes.
_SQLITE_DISK = ("disk is full", "disk I/O", "unable to open", "readonly", "locked")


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


def _remedy(error: Exception) -> str:
    if isinstance(error, PermissionError):
        return "Check that no other program holds the file, and that you may write in its folder."
    if isinstance(error, sqlite3.Error) and not any(word in str(error) for word in _SQLITE_DISK):
        return "SQLite refused the change. Write to a new file, or in another format."
    return "Check that the disk has room and that no other program holds the file."


@contextmanager
def writing(target: Path, outcome: str = _UNCHANGED) -> Iterator[None]:
    """Report a failure of the disk or of a library as a failure to write the target."""
    try:
        yield
    except FileExistsError:
        raise _already_exists(target) from None
    except (OSError, sqlite3.Error, UnicodeError, *GDAL_ERRORS) as error:
        cause = str(getattr(error, "strerror", None) or error).rstrip(". ")
        raise InputError(
            f"{target.name} could not be written: {cause}. {outcome}",
            _remedy(error),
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
def _turn(folder: Path) -> Iterator[None]:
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
    staged.rename(target)  # On a disk without links, `_turn` keeps the writers apart.


def _keep_copy(path: Path, copy: Path) -> None:
    if sys.platform == "win32":
        # This fails if another program has the file open. A link to it could then not be deleted.
        path.rename(path)
    try:
        os.link(path, copy)
    except OSError:
        shutil.copy2(path, copy)


def _index_last(path: Path) -> bool:
    """No program opens a shapefile without its .shx, so none reads a mixture of old and new."""
    return path.suffix.lower() == ".shx"


class Order(IntEnum):
    """When a step of a transaction is taken."""

    #: First, because it may wait long for another program's lock, and shows nothing until the end.
    ADD_LAYERS = 0
    FILES = 1
    #: For what is not safe to undo, such as a new GeoPackage, to which others may add at once.
    LAST = 2


class Transaction:
    """Staged outputs, and the steps that put them in place."""

    def __init__(self, resources: ExitStack) -> None:
        #: Holds the staging folders, locks and connections until the transaction ends.
        self.resources = resources
        #: Databases with changes that are not yet committed. Closing one undoes them.
        self.databases: dict[Path, sqlite3.Connection] = {}
        self._steps: list[tuple[Order, Path, Callable[[], None]]] = []
        #: For each output that was renamed: the folder of its old files, and how to put them back.
        self._undo: dict[Path, Callable[[], None]] = {}
        self._locked: set[Path] = set()

    def folder(self, target: Path) -> Path:
        """A new staging folder for a target."""
        return self.resources.enter_context(staging(target))

    def on_commit(self, target: Path, step: Callable[[], None], order: Order = Order.FILES) -> None:
        """Note the step that puts a finished output in place."""
        self._steps.append((order, target, step))

    def lock(self, folder: Path) -> None:
        """Keep our other writers from renaming in a folder until the transaction ends."""
        if folder not in self._locked:
            self._locked.add(folder)
            self.resources.enter_context(_turn(folder))

    def place(
        self,
        files: Mapping[Path, Path],
        sidecars: Mapping[Path, Path],
        stale: Iterable[Path],
        *,
        overwrite: bool,
    ) -> None:
        """Rename flushed files and their sidecars to their targets, and remove stale sidecars.

        The old sidecars leave first and the new ones arrive last, so a kill never leaves a file
        beside another's sidecar. The files themselves never leave their paths.
        """
        parent = next(iter(files.values())).parent
        self.lock(parent)
        moves = {**files, **dict(sorted(sidecars.items(), key=lambda move: _index_last(move[1])))}
        for staged, target in moves.items():
            _copy_rights(target, staged)
        replaced = [target for target in files.values() if overwrite and target.exists()]
        leaving = [path for path in stale if path.exists()]
        leaving = [path for path in leaving if not any(map(path.samefile, replaced))]
        leaving.sort(key=_index_last)

        def undo() -> None:
            for staged, target in reversed(moves.items()):
                if not staged.exists() and target in replaced:
                    (old / target.name).replace(target)
                elif not staged.exists():
                    target.unlink(missing_ok=True)
            for path in leaving:
                if (old / path.name).exists():
                    (old / path.name).replace(path)

        if len(self._steps) > 1 or len(moves) > 1 or leaving:  # A lone rename needs no undoing.
            # Not the staging folder, which is always deleted: this may come to hold the only copy.
            old = _hidden_folder(parent, ".old")
            self._undo[old] = undo
            for target in replaced:
                _keep_copy(target, old / target.name)
            for path in reversed(leaving):
                path.replace(old / path.name)
        for staged, target in moves.items():
            if target in replaced or staged in sidecars:
                staged.replace(target)
            else:
                _create(staged, target)
        _flush_names(parent)

    def commit(self) -> None:
        """Take every step, or undo those that were taken."""
        try:
            for _, target, step in sorted(self._steps, key=lambda step: step[:2]):
                with writing(target):
                    step()
            interrupted = self._commit_databases()
        except BaseException as error:
            self._roll_back(error)
            raise
        for old in self._undo:
            shutil.rmtree(old, ignore_errors=True)
        if interrupted:
            raise KeyboardInterrupt

    def _commit_databases(self) -> bool:
        """Returns whether Ctrl-C was pressed, which comes too late once a commit has begun."""
        interrupted, done = False, list[str]()
        for path, database in self.databases.items():
            # All are locked, so only the disk can fail here. SQLite cannot undo an earlier commit.
            outcome = f"Only {' and '.join(done)} got the new layers." if done else _UNCHANGED
            with writing(path, outcome):
                while database.in_transaction:
                    try:
                        database.commit()
                    except KeyboardInterrupt:
                        interrupted = True
            done.append(str(path))
        return interrupted

    def _roll_back(self, failure: BaseException) -> None:
        kept: dict[str, OSError] = {}
        for old, undo in reversed(self._undo.items()):
            try:
                undo()
                shutil.rmtree(old, ignore_errors=True)
            except OSError as error:
                kept[str(old)] = error
        if kept:
            raise InputError(
                "The write failed, and the old files could not be put back: "
                f"{next(iter(kept.values())).strerror}.",
                f"Move them back from {' and '.join(kept)}.",
                argument="path",
            ) from failure


_shared: ContextVar[Transaction | None] = ContextVar("transaction", default=None)


@contextmanager
def transaction() -> Iterator[Transaction]:
    """That of the enclosing `all_or_none`, or else one that commits if this block ends well."""
    if (shared := _shared.get()) is not None:
        yield shared
        return
    with ExitStack() as resources:
        yield (own := Transaction(resources))
        own.commit()


@contextmanager
def all_or_none() -> Iterator[None]:
    """Make one transaction of everything that this thread writes in the block."""
    with transaction() as shared:
        token = _shared.set(shared)
        try:
            yield
        finally:
            _shared.reset(token)


@contextmanager
def atomic_file(path: StrPath, *, overwrite: bool, endings: Iterable[str] = ()) -> Iterator[Path]:
    """A temporary path with the same suffix, which becomes `path` if the block ends well.

    Files whose names add one of the `endings` to that of the file come and go with it.
    """
    target = writable(path)
    refuse_existing([] if flag(overwrite, "overwrite") else [target])
    with transaction() as changes, writing(target):
        yield (staged := changes.folder(target) / f"file{target.suffix}")
        beside = {Path(f"{staged}{end}"): Path(f"{target}{end}") for end in endings}
        sidecars = {new: place for new, place in beside.items() if new.exists()}
        flush([staged, *sidecars])
        changes.on_commit(
            target,
            lambda: changes.place({staged: target}, sidecars, beside.values(), overwrite=overwrite),
        )
