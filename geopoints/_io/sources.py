"""From the caller's path to local files that are whole, and that GDAL may be given."""

from __future__ import annotations

import mmap
import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from geopoints._io import shapefile
from geopoints.errors import InputError

PARQUET = (".parquet", ".geoparquet")
GEOJSON = (".geojson", ".json")
SQLITE_SIGNATURE = b"SQLite format 3\0"

_JSON = rb"\A(?:\xef\xbb\xbf)?[\s\x1e]*\{"
# GDAL picks a driver by content, so the content must be what the suffix promises.
_FORMATS = {
    ".gpkg": ("GeoPackage", rb"\A" + SQLITE_SIGNATURE),
    ".shp": ("shapefile", rb"\A\0\0\x27\x0a"),
    ".fgb": ("FlatGeobuf file", rb"\Afgb"),
    ".kml": ("KML file", rb"<(?:\w+:)?kml"),
    ".kmz": ("KMZ file", rb"\APK"),
    ".gpx": ("GPX file", rb"<gpx"),
    **dict.fromkeys((*GEOJSON, ".geojsonl", ".geojsons"), ("GeoJSON file", _JSON)),
    **dict.fromkeys(PARQUET, ("GeoParquet file", rb"\APAR1")),
}
_REDIRECTS = re.compile(rb"<OGRVRTDataSource|<OGRWFSDataSource|WFS_Capabilities|gdal_streamed_alg")
_LINKED_CRS = re.compile(rb'"crs"\s*:\s*\{(?:[^{}]|\{[^{}]*\})*?"type"\s*:\s*"(?:link|url)', re.I)
_REMOTE = re.compile(r"[A-Za-z][\w+.-]+:[/\\]|[/\\]vsi[a-z0-9_]+[/\\?]")


StrPath = str | os.PathLike[str]


def is_path(source: object) -> bool:
    """Whether a source names a file."""
    return isinstance(source, str | os.PathLike)


def expand(value: str | os.PathLike[str], argument: str) -> Path:
    """An absolute path on this computer."""
    text = os.fsdecode(value)
    if _REMOTE.match(text):
        raise InputError(
            f"{argument}: {text} is not a local file. URLs and GDAL's virtual paths are not "
            "opened: give the path of a file on this computer."
        )
    try:
        if not text.strip():
            raise ValueError("it is empty")
        return Path(text).expanduser().resolve()
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{argument}: {text!r} is not a usable path: {error}.") from None


def existing(value: str | os.PathLike[str], argument: str) -> Path:
    """The resolved path of a file or folder that can be read."""
    path = expand(value, argument)
    if not os.access(path, os.F_OK):
        raise InputError(f"{argument}: {os.fsdecode(value)} does not exist. Check the path.")
    if not os.access(path, os.R_OK) or not (path.is_file() or path.is_dir()):
        raise InputError(f"{argument}: {path} is not a file that you may read. Check its rights.")
    # A link into a content store resolves to a name that has lost its suffix.
    named = Path(value).expanduser().absolute()
    return path if path.suffix == named.suffix or path.is_dir() else named


def _check_content(path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix not in _FORMATS:
        remedy = (
            "Give a GeoPackage, shapefile (zipped or not), GeoJSON, FlatGeobuf, KML, GPX, "
            "File Geodatabase or GeoParquet"
        )
        if suffix in shapefile.SIDECARS:
            remedy = f"It is one part of a shapefile: give {path.stem}.shp"
        raise InputError(f"{path.name} is not in a format that can be read as a layer. {remedy}.")
    name, signature = _FORMATS[suffix]
    size = path.stat().st_size
    if not size:
        raise InputError(f"{path.name} is empty (0 bytes). Copy or export it again.")
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        head = content[:8192]
        if not re.search(signature, head) or _REDIRECTS.search(head):
            raise InputError(f"{path.name} is not a {name}, or is damaged. Export it again.")
        if suffix in GEOJSON and _LINKED_CRS.search(content):
            raise InputError(
                f'{path.name} gives its CRS as a link, which is not followed. Remove its "crs" '
                "member and name the CRS with crs=."
            )
    if suffix == ".shp":
        shapefile.check_whole(path)
    # SQLite's header states the size of a page and, unless a log is pending, their number.
    if suffix == ".gpkg" and not Path(f"{path}-wal").exists():
        promised = int.from_bytes(head[16:18], "big") * int.from_bytes(head[28:32], "big")
        shapefile.check_size(path, max(promised, 100))


def _is_geodatabase(path: Path) -> bool:
    return path.suffix.lower() == ".gdb" and path.is_dir()


def _members(folder: Path, pattern: str, label: str) -> list[Path]:
    found = [
        path
        for path in sorted(folder.glob(pattern))
        if _is_geodatabase(path) or (path.suffix.lower() in _FORMATS and path.is_file())
        if not path.name.startswith("._")  # macOS adds these to archives.
    ]
    # Beside other layers, a .json file is more likely metadata than GeoJSON.
    found = [path for path in found if path.suffix.lower() != ".json"] or found
    if not found:
        raise InputError(f"{label} holds no shapefile or other layer. Give the layer's own file.")
    return found


def _extract(path: Path, folder: Path) -> None:
    wanted = {*_FORMATS, *shapefile.SIDECARS}
    try:
        with zipfile.ZipFile(path) as archive:
            members = [
                member
                for member in archive.infolist()
                if Path(member.filename).suffix.lower() in wanted
                or ".gdb/" in member.filename.lower()
            ]
            if sum(member.file_size for member in members) > shutil.disk_usage(folder).free:
                raise InputError(f"{path.name} is too large to unpack in {folder.parent}.")
            archive.extractall(folder, members)
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(
            f"{path.name} is truncated or is not a zip archive ({error}). Copy it again."
        ) from None
    except (RuntimeError, OSError) as error:
        raise InputError(f"{path.name} cannot be unpacked ({error}). Unzip it first.") from None


def _misread(path: Path) -> bool:
    """pyogrio takes "!" and ";" in a path as parts of a URL."""
    return "!" in str(path) or ";" in path.name


@contextmanager
def plain_folder(folder: Path) -> Iterator[Path]:
    """A folder to write in, under a name that pyogrio leaves alone."""
    if not _misread(folder):
        yield folder
        return
    with tempfile.TemporaryDirectory(prefix="geopoints-") as scratch:
        link = Path(scratch, "folder")
        link.symlink_to(folder, target_is_directory=True)
        yield link


def _plainly_named(path: Path, scratch: Path) -> Path:
    """The dataset itself, or a stand-in if GDAL would not find all of it by its name."""
    parts = shapefile.parts(path) if path.suffix.lower() == ".shp" else [path]
    mixed_case = any(p.suffix not in (p.suffix.lower(), p.suffix.upper()) for p in parts)
    if not (_misread(path) or mixed_case):
        return path
    folder, stem = Path(tempfile.mkdtemp(dir=scratch)), re.sub("[!;]", "_", path.stem)
    for part in parts:
        link = folder / f"{stem}{part.suffix.lower()}"
        try:
            link.symlink_to(part, target_is_directory=part.is_dir())
        except OSError:  # Windows reserves links for administrators.
            (shutil.copytree if part.is_dir() else shutil.copyfile)(part, link)
    return folder / f"{stem}{path.suffix.lower()}"


@contextmanager
def datasets(path: Path) -> Iterator[list[Path]]:
    """The datasets in a file, folder or zip archive, for as long as the context lasts."""
    with tempfile.TemporaryDirectory(prefix="geopoints-", ignore_cleanup_errors=True) as name:
        scratch = Path(name)
        if path.is_dir() and not _is_geodatabase(path):
            found = _members(path, "*", path.name)
        elif path.suffix.lower() == ".zip":
            _extract(path, scratch)
            found = _members(scratch, "**/*", path.name)
        else:
            found = [path]
        for dataset in found:
            if not _is_geodatabase(dataset):
                _check_content(dataset)
        yield [_plainly_named(dataset, scratch) for dataset in found]
