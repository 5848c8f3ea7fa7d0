"""The sites as a GeoDataFrame, with ids that can be read out over a radio."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from geopandas.array import GeometryArray
from pandas.api.extensions import ExtensionArray

from geopoints._checks import warn
from geopoints._design.methods.placing import Sites
from geopoints._design.strata import Strata
from geopoints._design.wording import text_of
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ranks
from geopoints._engine.geometry import make_points
from geopoints._frames.frame import Frame
from geopoints._geo.crs import horizontal
from geopoints._geo.projection import to_wgs84
from geopoints._wording import named

COLUMNS = ("site_id", "stratum", "status", "order", "weight", "lon", "lat", "stratum_id")
STATUSES = ("base", "over", "existing")
_PREFIX_LENGTH = 10
_ID_COLUMNS = ("site_id", "name", "id")
_OUR_ID = re.compile(r"(.+)-(\d{1,9})s?")


@dataclass(frozen=True)
class Existing:
    """Sites to keep: their coordinates in the frame's CRS and in metres, and their attributes."""

    native: FloatArray
    points: FloatArray
    stratum: IntArray
    attributes: pd.DataFrame


def sites_frame(
    strata: Strata,
    base: Sites,
    spares: Sites,
    weights: FloatArray,
    existing: Existing,
    kept: pd.DataFrame | None,
) -> GeoDataFrame:
    """Each stratum's base sites and then its spares, and at the end the existing sites."""
    frame, old = strata.frame, len(existing.points)
    # Features with counts of their own may share a stratum's name, and are numbered together.
    groups, names = pd.factorize(np.array(strata.names, dtype=object), sort=False)
    stratum = np.append(base.stratum, spares.stratum)
    rows = np.argsort(groups[stratum], kind="stable")
    stratum, spare = stratum[rows], rows >= len(base.points)
    order = ranks(groups[stratum]) + 1
    old_ids = _existing_ids(existing.attributes)
    prefixes = _prefixes(list(names)) if strata.divided else ["site"]
    points = np.concatenate([base.points, spares.points])[rows]
    native = np.concatenate([frame.to_native(points), existing.native])
    lon, lat = _lon_lat(frame, native).T
    status = np.append(spare, np.full(old, 2))
    holder = np.append(stratum, existing.stratum)
    columns: dict[str, Any] = {
        "site_id": _text(_new_ids(prefixes, groups[stratum], order, spare, old_ids) + old_ids),
        "stratum": _take(pd.Series(strata.labels), holder),
        "status": _text(list(STATUSES)).take(status),
        "order": np.append(order, np.zeros(old, dtype=np.int64)),
        "weight": np.append(np.append(weights, np.full(spare.sum(), np.nan))[rows], [np.nan] * old),
        "lon": lon,
        "lat": lat,
        "stratum_id": _take(pd.Series(np.arange(1, len(strata) + 1, dtype=np.int64)), holder),
    }
    if kept is not None:
        feature = frame.locator.first_holder(native)
        columns |= {str(name): _take(column, feature) for name, column in kept.items()}
    return GeoDataFrame({**columns, "geometry": GeometryArray(make_points(native), crs=frame.crs)})


def _text(values: list[str]) -> ExtensionArray:
    """Pandas' own type for text, even when there is none."""
    return pd.Series(values, dtype=pd.Series([""]).dtype).array


def _take(column: pd.Series, rows: IntArray) -> pd.Series:
    """Values by position, with a null for -1."""
    if (rows < 0).any() and column.dtype.kind in "iub":
        column = column.convert_dtypes()
    return pd.Series(column.array.take(rows, allow_fill=True), dtype=column.dtype)


def _lon_lat(frame: Frame, native: FloatArray) -> FloatArray:
    if frame.crs is None or horizontal(frame.crs).is_engineering:
        return np.full(native.shape, np.nan)
    return to_wgs84(native, frame.crs)


def _prefixes(names: list[str]) -> list[str]:
    """Short, distinct forms of the names. None starts with a digit, lest it pass for a date."""
    words = [
        re.sub(r"\W+", "_", unicodedata.normalize("NFC", name)).strip("_")[:_PREFIX_LENGTH]
        for name in names
    ]
    words = [word.rstrip("_") if word[:1].isalpha() else f"S{word}" for word in words]
    uses = Counter(word.lower() for word in words)
    # No word holds a full stop, so these are distinct from all the others.
    return [word if uses[word.lower()] == 1 else f"{word}.{at}" for at, word in enumerate(words, 1)]


def _new_ids(
    prefixes: list[str], group: IntArray, order: IntArray, spare: BoolArray, taken: list[str]
) -> list[str]:
    """Numbers go on from the highest that an existing site has under the same prefix."""
    highest: Counter[str] = Counter()
    for match in filter(None, map(_OUR_ID.fullmatch, taken)):
        highest[match[1]] = max(highest[match[1]], int(match[2]))
    numbers = order + np.array([highest[prefix] for prefix in prefixes], dtype=np.int64)[group]
    width = max(len(str(numbers.max(initial=0))), 2)
    return [
        f"{prefixes[at]}-{str(number).zfill(width)}{'s' if is_spare else ''}"
        for at, number, is_spare in zip(
            group.tolist(), numbers.tolist(), spare.tolist(), strict=True
        )
    ]


def _existing_ids(attributes: pd.DataFrame) -> list[str]:
    columns = {str(name).lower(): name for name in attributes.columns}
    for name in (columns[name] for name in _ID_COLUMNS if name in columns):
        ids = [text_of(value) for value in attributes[name]]
        if attributes[name].notna().all() and len(set(ids)) == len(ids):
            return ids
        warn(
            f"{named('existing')}: the column {name} has nulls or repeats, so it does not "
            "name the sites."
        )
    width = max(len(str(len(attributes))), 2)
    return [f"old-{number:0{width}}" for number in range(1, len(attributes) + 1)]
