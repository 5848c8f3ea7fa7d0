"""Writing a layer of points through one of GDAL's drivers."""

from __future__ import annotations

import errno
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import pyogrio.raw
import pyproj
import shapely

from geopoints._checks import warn
from geopoints._engine.arrays import FloatArray, ShapeArray
from geopoints._geo.crs import crs_text
from geopoints._io.columns import Columns, only_dates, plain, utc_times
from geopoints._io.wkb import point_wkb

_UTC = 100  # GDAL's code for the time zone


@contextmanager
def gdal_path(path: Path) -> Iterator[Path]:
    """Where GDAL can make a new file. pyogrio takes a "!" in a path as part of a URL."""
    if "!" not in str(path):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="geopoints-", ignore_cleanup_errors=True) as scratch:
        yield Path(scratch, path.name)
        for file in Path(scratch).iterdir():
            shutil.copyfile(file, path.with_name(file.name))


def write_with_gdal(
    path: Path,
    driver: str,
    layer: str,
    table: pd.DataFrame | Columns,
    xy: FloatArray | ShapeArray,
    crs: pyproj.CRS | None,
    *,
    dates: bool = True,
    **options: Any,
) -> None:
    """Write a layer with the table's columns, and a row for each row of `xy`, or each shape."""
    wkb, geometry_type = _encoded(xy)
    data, masks, zones = [], [], {}
    for name, original in table.items():
        column = plain(original)
        mask = None
        if column.dtype.kind == "M":
            values = utc_times(column)
            if dates and only_dates(column):
                values = values.astype("datetime64[D]")
            elif column.dt.tz is not None:
                zones[name] = np.full(len(xy), _UTC)
        elif isinstance(column.dtype, np.dtype):
            values = column.to_numpy()
        else:
            values = column.to_numpy(dtype=column.dtype.type, na_value=0)
            mask = column.isna().to_numpy()[: len(xy)]
        data.append(values[: len(xy)])
        masks.append(mask)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pyogrio.raw.write(
            str(path),
            wkb,
            data,
            [name for name, _ in table.items()],
            field_mask=masks,
            layer=layer,
            driver=driver,
            geometry_type=geometry_type,
            crs=None if crs is None else crs_text(crs),
            gdal_tz_offsets=zones,
            **options,
        )
    messages = [str(w.message) for w in caught if issubclass(w.category, RuntimeWarning)]
    if messages:
        warn(f"While writing {layer}, GDAL reports: {messages[0]}")


def _encoded(xy: FloatArray | ShapeArray) -> tuple[np.ndarray, str]:
    """The geometries as WKB, and their type. Single parts go into a layer of multiple ones."""
    if xy.ndim == 2:
        wkb = point_wkb(np.asarray(xy, dtype=float), iso=False)
        return wkb.astype(object), "Point Z" if xy.shape[1] == 3 else "Point"
    shapes = shapely.force_2d(xy)
    kinds = {shape.geom_type for shape in shapes}
    if len(kinds) == 2 and (multiple := max(kinds, key=len)) == "Multi" + min(kinds, key=len):
        whole = getattr(shapely, multiple)
        shapes[:] = [shape if isinstance(shape, whole) else whole([shape]) for shape in shapes]
        kinds = {multiple}
    return shapely.to_wkb(shapes), kinds.pop() if len(kinds) == 1 else "Unknown"


def require_complete(complete: bool) -> None:
    """Several drivers ignore a failed write, so what they leave is checked."""
    if not complete:
        raise OSError(errno.ENOSPC, "the file came out incomplete")
