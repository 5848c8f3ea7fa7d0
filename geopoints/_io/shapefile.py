"""The several files of a shapefile: finding them, checking them and telling their encoding."""

from __future__ import annotations

import struct
from pathlib import Path

import pyproj

from geopoints._checks import warn
from geopoints._geo.crs import without_false_code
from geopoints._io.sources import check_size, files_of
from geopoints.errors import InputError

SIDECARS = (
    *(".shx", ".dbf", ".prj", ".cpg", ".qpj", ".qix", ".sbn", ".sbx", ".fbn", ".fbx"),
    *(".ain", ".aih", ".ixs", ".mxs", ".idm", ".ind", ".shp.xml"),
)
_UNSTATED_CODE_PAGES = (0, 87)  # none, and "whatever this computer uses"


def parts(path: Path) -> list[Path]:
    """The files of a shapefile that exist, whatever the letter case of their suffixes."""
    return files_of(path.with_suffix(".shp"), SIDECARS)


def _by_suffix(path: Path) -> dict[str, Path]:
    return {file.suffix.lower(): file for file in parts(path)}


def _header(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(32).ljust(32, b"\0")


def check_whole(path: Path) -> None:
    """Refuse a shapefile with a missing or short part. GDAL reads those with features missing."""
    files = _by_suffix(path)
    if ".shx" not in files:
        raise InputError(
            f"{path.name} lacks its index, {path.stem}.shx.",
            "A shapefile is several files: copy the .shx, .dbf and .prj along with the .shp.",
            argument=None,
        )
    for file in (path, files[".shx"]):
        check_size(file, max(100, 2 * int.from_bytes(_header(file)[24:28], "big")))
    if ".dbf" in files:
        rows, header_size, row_size = struct.unpack_from("<IHH", _header(files[".dbf"]), 4)
        if header_size == 0:  # GDAL writes the sizes last, and reads such a table as no columns.
            cause = f"{files['.dbf'].name} was never completed."
            raise InputError(cause, "Export the layer again.", argument=None)
        check_size(files[".dbf"], max(32, header_size + rows * row_size))
        shapes = (2 * int.from_bytes(_header(files[".shx"])[24:28], "big") - 100) // 8
        if rows != shapes:
            raise InputError(
                f"{path.name} has {shapes:,} shapes but {files['.dbf'].name} has {rows:,} rows.",
                "The files do not belong together: export the layer again.",
                argument=None,
            )


def edited_crs(path: Path) -> pyproj.CRS | None:
    """The CRS in the .prj, if it was edited under its old code. pyogrio gives only the code."""
    try:
        crs = pyproj.CRS.from_wkt(_by_suffix(path)[".prj"].read_text("latin-1"))
    except (KeyError, pyproj.exceptions.CRSError):
        return None
    honest = without_false_code(crs)
    return None if honest is crs else honest


def unstated_encoding(path: Path) -> str | None:
    """The encoding of a shapefile's text, if it matters and the files do not state it."""
    files = _by_suffix(path)
    if ".cpg" in files or ".dbf" not in files:
        return None
    if _header(files[".dbf"])[29] not in _UNSTATED_CODE_PAGES:
        return None
    content = files[".dbf"].read_bytes()
    start = int.from_bytes(content[8:10], "little")
    names = [content[at : at + 11].partition(b"\0")[0] for at in range(32, start - 31, 32)]
    text = b" ".join([*names, content[start:]])
    if text.isascii():
        return None
    try:
        text.decode()
    except UnicodeDecodeError:
        warn(
            f"{path.name} does not state the encoding of its text, so Windows-1252 is assumed. "
            f"If accents look wrong, put the code page's name in a text file {path.stem}.cpg."
        )
        return "CP1252"
    return "UTF-8"
