"""Putting a file that the child made where the user wants it."""

from __future__ import annotations

import os
import re
import secrets
import shutil
import sqlite3
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Iterator

from qgis import core

from .description import SINKS
from .handover import ROW_COLUMN
from .values import Form

#: A GeoPackage whose name can also be that of its layer.
_PLAINLY_NAMED = re.compile(r"(?!(?i:gpkg|sqlite|rtree))[^\W\d_][\w -]{0,60}(?<! )\.gpkg")


@contextmanager
def _replacing(wanted: Path) -> Iterator[Path]:
    """A path beside the target, renamed at the end, so that a failure leaves no half file."""
    partial = wanted.with_name(f".geopoints-{secrets.token_hex(8)}.partial")
    try:
        yield partial
        partial.replace(wanted)
    except (OSError, sqlite3.Error) as error:
        with suppress(OSError):
            partial.unlink()
        raise core.QgsProcessingException(
            f"{wanted} could not be written: {getattr(error, 'strerror', error)}. Check that the "
            "disk has room, and that neither QGIS nor another program has the file open."
        ) from None


def copy_file(staged: Path, wanted: Path) -> None:
    """For anything but a database."""
    with _replacing(wanted) as partial:
        shutil.copyfile(staged, partial)
    with suppress(OSError):  # GDAL would read an earlier raster's statistics from it.
        wanted.with_name(f"{wanted.name}.aux.xml").unlink()


def new_geopackage(form: Form) -> Path | None:
    """Where the points go, if that is a new GeoPackage that can be the child's, whole.

    QGIS takes several times as long as geopoints to write one.
    """
    sinks = form.filled_in(*SINKS)
    if len(sinks) != 1 or sinks[0].source:
        return None
    given, path = form.parameters[sinks[0].id], Path(str(form.given(sinks[0].id)))
    if isinstance(given, core.QgsProcessingOutputLayerDefinition) and (
        given.useRemapping() or set(given.createOptions) - {"fileEncoding"}
    ):
        return None
    # Unlike Path's, these functions take any text, such as the address of a database.
    has_place = os.path.isdir(path.parent) and ":" not in str(path)[2:]  # noqa: PTH112
    is_taken = any(os.path.lexists(f"{path}{end}") for end in ("", "-wal", "-journal"))
    return path if _PLAINLY_NAMED.fullmatch(path.name) and has_place and not is_taken else None


def copy_geopackage(staged: Path, wanted: Path, crs: core.QgsCoordinateReferenceSystem) -> bool:
    """Copy the child's points without their run record, unless they need a change on the way."""
    with closing(sqlite3.connect(str(staged))) as source:
        (code,) = source.execute(
            "SELECT upper(organization) || ':' || organization_coordsys_id "
            "FROM gpkg_contents JOIN gpkg_spatial_ref_sys USING (srs_id) WHERE table_name = ?",
            [staged.stem],
        ).fetchone()
        columns = source.execute("SELECT name FROM pragma_table_info(?)", [staged.stem]).fetchall()
        has_our_key = any(column[0].endswith(ROW_COLUMN) for column in columns)
        if code != crs.authid() or has_our_key or wanted.exists():
            return False
        with _replacing(wanted) as partial, closing(sqlite3.connect(str(partial))) as copy:
            source.backup(copy)
            # Overwritten too, since the record names our temporary files.
            copy.executescript(
                "PRAGMA secure_delete = ON; "
                "DELETE FROM gpkg_metadata_reference; DELETE FROM gpkg_metadata"
            )
    return True
