"""The sites as a GeoDataFrame, with ids that can be read out over a radio."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from geopandas.array import GeometryArray
from pandas.api.extensions import ExtensionArray

from geopoints._checks import warn
from geopoints._design.given import GivenSites
from geopoints._design.panels import panel_column
from geopoints._design.pipeline import BASE, LEGACY, SPARE, Selection
from geopoints._design.populations.population import Population
from geopoints._design.request import Request
from geopoints._design.strata import CLASS_CODE
from geopoints._design.wording import listing, text_of
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ranks
from geopoints._engine.geometry import make_points
from geopoints._frames.frame import Frame, free_names
from geopoints._geo.crs import horizontal
from geopoints._geo.projection import to_wgs84
from geopoints._io.write.shapes import waypoints
from geopoints._wording import named
from geopoints.errors import InputError

#: In the order of the codes of `Selection.status`, to which the table adds one.
STATUSES = ("base", "over", "legacy", "existing")
_EXISTING = LEGACY + 1
_COLUMNS = ("site_id", "stratum", "status", "order", "weight", "lon", "lat", "stratum_id")
_UNIT_COLUMNS = ("unit_id", "incl_prob")
#: A given site's columns that are not copied. A GeoPackage would take `fid` for its key.
_RESTATED = ("site_id", "lon", "lat", "fid")
#: What `adjust_weights` adds.
_ADJUSTED = ("design_wt", "visit_wt", "in_target")
_OWN = (
    *_RESTATED,
    *_COLUMNS,
    *_UNIT_COLUMNS,
    *_ADJUSTED,
    "feature",
    "panel",
    "spare_wt",
    CLASS_CODE,
)
_PREFIX_LENGTH = 10
_ID_COLUMNS = ("site_id", "name", "id")
_OUR_ID = re.compile(r"(.+)-(\d{1,9})s?")


def own_columns(request: Request) -> list[str]:
    """The columns that a design fills itself."""
    of_units = request.unit != "place" or not all(isinstance(by, str | int) for by in request.by)
    optional = {"feature": request.each, "panel": request.panels, "spare_wt": request.weighs_spares}
    optional |= dict.fromkeys(_UNIT_COLUMNS, of_units) | {CLASS_CODE: _has_class_names(request)}
    return [*_COLUMNS, *(name for name, present in optional.items() if present)]


def _has_class_names(request: Request) -> bool:
    grids = [by._grid for by in request.by_rasters]
    if request.frame.cells is not None and request.by_columns:
        grids.append(request.frame.cells.source)
    return any(grid.info.categories for grid in grids)


def sites_frame(
    population: Population,
    new: Selection,
    existing_strata: IntArray,
    kept: pd.DataFrame | None,
    rng: np.random.Generator,
) -> GeoDataFrame:
    """Each stratum's base sites and then its spares; at the end, the legacy and existing sites."""
    request, strata, frame = population.request, population.strata, population.frame
    legacy, existing = request.legacy, request.existing
    old = len(legacy) + len(existing)
    # Features with counts of their own may share a stratum's name, and are numbered together.
    groups, names = pd.factorize(np.array(strata.code_names, dtype=object), sort=False)
    drawn = np.flatnonzero(new.status != LEGACY)
    drawn = drawn[np.argsort(groups[new.stratum[drawn]], kind="stable")]
    rows = np.append(drawn, np.flatnonzero(new.status == LEGACY))
    group, spare = groups[new.stratum[drawn]], new.status[drawn] == SPARE
    order, old_ids = ranks(group) + 1, _given_ids(legacy, existing)
    prefixes = _prefixes(list(names)) if strata.divided else ["site"]
    native = np.concatenate([new.rows.native[rows], existing.native])
    status = np.append(new.status[rows], np.full(len(existing), _EXISTING))
    stratum = np.append(new.stratum[rows], existing_strata)
    shapes = make_points(native)
    for code, whole in ((LEGACY, legacy.shapes), (_EXISTING, existing.shapes)):
        if whole is not None:
            shapes[status == code] = whole
    if new.rows.geometry is not None:
        shapes[: len(rows)] = new.rows.geometry[rows]
    lon, lat = lon_lat(frame, shapely.get_coordinates(waypoints(shapes))).T

    def column(values: FloatArray | IntArray) -> pd.Series:
        return _take(pd.Series(values), np.append(rows, np.full(len(existing), -1)))

    columns: dict[str, Any] = {
        "site_id": _text(_new_ids(prefixes, group, order, spare, old_ids) + old_ids),
        "stratum": _take(pd.Series(strata.labels), stratum),
        "status": _text(list(STATUSES)).take(status),
        "order": np.append(order, np.zeros(old, dtype=np.int64)),
        "weight": column(new.weight),
        "lon": lon,
        "lat": lat,
        "stratum_id": _take(pd.Series(np.arange(1, len(strata) + 1, dtype=np.int64)), stratum),
    }
    if strata.class_codes is not None:
        columns[CLASS_CODE] = _take(pd.Series(strata.class_codes), stratum)
    columns |= {name: column(values) for name, values in new.columns.items()}
    if "unit_id" in columns and (lacking := (columns["unit_id"] < 0).fillna(False)).any():
        columns["unit_id"] = columns["unit_id"].astype("Int64").mask(lacking)
    if request.each:
        columns["feature"] = _take(pd.Series(frame.rows), stratum)
    if request.panels:
        member = np.where((status == BASE) | (status == LEGACY), stratum, -1)
        columns["panel"] = _take(
            *panel_column(request.panels, member, status == LEGACY, strata, rng)
        )
    if kept is not None:
        feature = stratum if request.each_feature else _features(population, new, rows, native)
        columns |= {str(name): _take(values, feature) for name, values in kept.items()}
    columns |= _given_columns(request, list(columns), len(drawn))
    return GeoDataFrame({**columns, "geometry": GeometryArray(shapes, crs=frame.crs)})


def _features(
    population: Population, new: Selection, rows: IntArray, native: FloatArray
) -> IntArray:
    """The row that `keep` copies from for each site, or -1."""
    frame = population.frame
    known = rows[:0] if new.rows.feature is None else new.rows.feature[rows]
    rest = native[len(known) :]
    feature = np.full(len(rest), -1)
    if (inside := population.locate(rest) >= 0).any():
        feature[inside] = frame.feature_at(frame.to_metric(rest[inside]), rest[inside])
    return np.append(known, feature)


def _given_columns(request: Request, taken: list[str], new_rows: int) -> dict[str, pd.Series]:
    """The columns of the legacy and existing sites, which are null for the new ones."""
    tables, first = [], new_rows
    for given in (request.legacy, request.existing):
        if given.layer is not None:
            table = given.attributes
            # What an earlier design said of them no longer holds, and `keep` is copied afresh.
            is_ours = {"site_id", "status", "order", "weight"} <= set(table)
            stale = {*_OWN, *map(str.lower, taken)} if is_ours else _RESTATED
            table = table[[name for name in table.columns if str(name).lower() not in stale]]
            tables.append(table.set_axis(first + np.arange(len(table))))
        first += len(given)
    parts: dict[str, list[pd.Series]] = {}
    for table in tables:
        for name, values in table.items():
            parts.setdefault(str(name), []).append(values)
    joined = [pd.concat([part for part in some if len(part)] or some) for some in parts.values()]
    return {
        name: _take(values, values.index.get_indexer(pd.RangeIndex(first)))
        for name, values in zip(free_names(list(parts), taken), joined, strict=True)
    }


def _text(values: list[str]) -> ExtensionArray:
    """Pandas' own type for text, even when there is none."""
    return pd.Series(values, dtype=pd.Series([""]).dtype).array


def _take(column: pd.Series, rows: IntArray) -> pd.Series:
    """Values by position, with a null for -1."""
    if (rows < 0).any() and column.dtype.kind in "iub":
        column = column.convert_dtypes()
    return pd.Series(column.array.take(rows, allow_fill=True), dtype=column.dtype)


def lon_lat(frame: Frame, native: FloatArray) -> FloatArray:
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


def _given_ids(legacy: GivenSites, existing: GivenSites) -> list[str]:
    ids = ids_of(legacy, "legacy", "legacy") + ids_of(existing, "existing", "old")
    if shared := [name for name, uses in Counter(ids).items() if uses > 1]:
        raise InputError(
            f"{named('legacy')} and {named('existing')} both have sites named {listing(shared)}.",
            "Give each site once, with a name of its own.",
            argument="legacy",
        )
    return ids


def ids_of(given: GivenSites, argument: str, prefix: str) -> list[str]:
    attributes = given.attributes
    columns = {str(name).lower(): name for name in attributes.columns}
    for name in (columns[name] for name in _ID_COLUMNS if name in columns):
        ids = [text_of(value) for value in attributes[name]]
        if attributes[name].notna().all() and len(set(ids)) == len(ids):
            return ids
        warn(
            f"{named(argument)}: the column {name} has nulls or repeats, so it does not "
            "name the sites."
        )
    width = max(len(str(len(attributes))), 2)
    return [f"{prefix}-{number:0{width}}" for number in range(1, len(attributes) + 1)]
