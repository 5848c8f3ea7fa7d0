"""From a file, folder or zip archive to datasets that GDAL may be given.

Where GDAL would misread a dataset, write beside it or fetch something, it gets a temporary copy.
"""

from __future__ import annotations

import json
import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from geopoints._io import ogr
from geopoints._io.read import database, formats, kml, markup
from geopoints._io.read.formats import Format
from geopoints._io.sources import files_of, is_misread
from geopoints.errors import InputError

_PACKED = {*formats.BY_SUFFIX, *(s for group in formats.SIDECARS.values() for s in group)}
_PACKED |= {f"{s}{log}" for s in formats.BY_SUFFIX for log in ("-wal", "-journal")}


@dataclass(frozen=True)
class Dataset:
    """A file, or a set of files, that holds layers."""

    #: Where it is, or was unpacked to.
    path: Path
    format: Format
    #: What to open: the path, or a copy.
    readable: Path


def _scratch(stack: ExitStack) -> Path:
    # On Windows, a file that a virus scanner holds open cannot be deleted.
    folder = tempfile.TemporaryDirectory(prefix="geopoints-", ignore_cleanup_errors=True)
    return Path(stack.enter_context(folder))


def _unpack(path: Path, folder: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        members = [
            member
            for member in archive.infolist()
            if Path(member.filename).suffix.lower() in _PACKED or ".gdb/" in member.filename.lower()
        ]
        if sum(member.file_size for member in members) > shutil.disk_usage(folder.parent).free:
            cause = f"{path.name} is too large to unpack in {folder.parent.parent}."
            raise InputError(cause, "Unzip it on a disk that has room.", argument=None)
        folder.mkdir()
        archive.extractall(folder, members)


def _members(folder: Path, *, nested: bool) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if formats.is_dataset(path):
            yield path
        elif nested and path.is_dir():
            yield from _members(path, nested=True)


def _paths(path: Path, stack: ExitStack) -> list[Path]:
    if path.is_dir():
        return [path] if formats.is_dataset(path) else list(_members(path, nested=False))
    if path.suffix.lower() != ".zip":
        return [path]
    folder = _scratch(stack) / (path.stem.strip(". ") or "archive")
    _unpack(path, folder)
    return [folder] if formats.is_dataset(folder) else list(_members(folder, nested=True))


def _copy_gml(path: Path, copy: Path) -> None:
    """GDAL writes a .gfs file beside GML, and downloads the schemas that it names."""
    text = markup.decoded(path.read_bytes(), path.name)
    copy.write_bytes(
        re.sub(r"""\s(?:\w+:)?schemaLocation\s*=\s*(["'])[^<>]*?\1""", "", text).encode()
    )
    for part in files_of(path, formats.SIDECARS[Format.GML]):
        if part != path and not re.search(rb"<(?:\w+:)?include\b", content := part.read_bytes()):
            copy.with_suffix(part.suffix.lower()).write_bytes(content)


def _copy_topojson(path: Path, copy: Path) -> None:
    """GDAL puts all the objects that are single geometries in one layer."""
    topology = json.loads(path.read_bytes())
    topology["objects"] = {
        name: item if "geometries" in item else {"type": "GeometryCollection", "geometries": [item]}
        for name, item in dict(topology["objects"]).items()
    }
    copy.write_bytes(json.dumps(topology, ensure_ascii=False).encode())


def _readable(path: Path, form: Format, stack: ExitStack) -> Path:
    def temporary(suffix: str = path.suffix.lower()) -> Path:
        return _scratch(stack) / (re.sub("[!;?]", "_", path.stem) + suffix)

    if form in (Format.KML, Format.KMZ):
        (copy := temporary(".kml")).write_bytes(kml.plain_text(path).encode())
    elif form is Format.GPX:
        (copy := temporary()).write_bytes(markup.decoded(path.read_bytes(), path.name).encode())
    elif form is Format.TOPOJSON:
        with ogr.reading(path.name):
            _copy_topojson(path, copy := temporary(".topojson"))
    elif form is Format.GML:
        _copy_gml(path, copy := temporary(".gml"))
        # GDAL's own register of GML schemas also has some that it would download.
        (register := copy.with_name("register")).write_bytes(b"<gml_registry/>")
        stack.enter_context(
            ogr.configured(GML_REGISTRY=str(register), GML_SKIP_RESOLVE_ELEMS="ALL")
        )
    elif form in formats.DATABASES and (is_misread(path) or database.is_open_here(path)):
        database.snapshot(path, copy := temporary())
    elif form is Format.GEODATABASE and is_misread(path):
        shutil.copytree(path, copy := temporary())
    elif form in (Format.PARQUET, Format.TABLE):  # GDAL does not read these.
        return path
    else:
        parts = files_of(path, formats.SIDECARS[form]) if form in formats.SIDECARS else [path]
        mixed_case = any(p.suffix not in (p.suffix.lower(), p.suffix.upper()) for p in parts)
        if not (is_misread(path) or (mixed_case and len(parts) > 1)):
            return path
        copy = temporary()
        for part in parts:
            try:
                os.link(part, copy.with_suffix(part.suffix.lower()))
            except OSError:  # It is on another disk, or on one without hard links.
                shutil.copyfile(part, copy.with_suffix(part.suffix.lower()))
    return copy


def _opened(path: Path, argument: str, stack: ExitStack) -> list[Dataset]:
    try:
        found = [
            (member, formats.checked_format(member, argument)) for member in _paths(path, stack)
        ]
        datasets = [Dataset(file, form, _readable(file, form, stack)) for file, form in found]
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        cause = f"{path.name} is truncated or is not a zip archive ({error})."
        raise InputError(cause, "Copy it again.", argument=argument) from None
    except (RuntimeError, OSError) as error:
        raise InputError(
            f"{path.name} cannot be opened ({error}).",
            "Check that no other program holds it and that the folder for temporary files has "
            "room. If it is an archive, unzip it first.",
            argument=argument,
        ) from None
    if not datasets:
        cause = f"{path.name} holds no shapefile or other layer."
        raise InputError(cause, "Give the layer's own file.", argument=argument)
    return datasets


@contextmanager
def open_datasets(path: Path, argument: str) -> Iterator[list[Dataset]]:
    """The datasets at a path, while the context lasts. Its errors are put down to `argument`."""
    with ExitStack() as stack:
        try:
            yield _opened(path, argument, stack)
        except InputError as error:
            error.argument = error.argument or argument
            raise
