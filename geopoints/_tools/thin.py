"""Thinning of given points: independently, or to a least distance."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import ArrayLike

from geopoints import _checks, _units
from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._engine.neighbours import choose_index
from geopoints._engine.packing import Placed
from geopoints._engine.streams import Seed, Streams, resolve_seed
from geopoints._geo.projection import projection_for_points
from geopoints._io.columns import numeric_column, require_column
from geopoints._io.read.layers import Layer
from geopoints._io.read.points import PointsLike, point_layer
from geopoints._io.record import Json
from geopoints._run.options import seeded
from geopoints._run.parameters import recorded_values
from geopoints._run.record import RunRecord, points_record
from geopoints._run.recording import replayable
from geopoints._surfaces.arguments import (
    SurfaceLike,
    checked_surface,
    names_column,
    surface_of,
    values_for_each,
)
from geopoints._units import Length
from geopoints._wording import named
from geopoints.errors import InputError

#: Records that are tested against each other at once.
_BATCH = 2048


@replayable()
@seeded
def thin(
    points: PointsLike,
    p: SurfaceLike | ArrayLike | None = None,
    *,
    min_distance: Length | None = None,
    priority: str | ArrayLike | None = None,
    by: str | Sequence[str] | None = None,
    rng: Seed = None,
) -> GeoDataFrame:
    """Keep each point with probability p, or keep a subset that is spaced apart.

    With `min_distance`, the points are taken one at a time, and each is kept unless it is closer
    than that to one already kept. So none of the others could be added. With both, `p` comes
    first, and the points that it leaves are then spaced.

    Parameters
    ----------
    points : points
        A GeoDataFrame of points, or anything that `read_points` takes.
    p : float, str, array_like or surface, optional
        A number from 0 to 1, the name of a column, a number for each point, or a surface: a
        function ``f(x, y)`` in the points' CRS, a raster or zones. Nulls and NoData count as
        zero, with a warning.
    min_distance : float or str, optional
        The least distance between kept points: metres on the ground, or text such as "10 km".
    priority : str or array_like, optional
        A column of numbers or times, or a number for each point. The highest is taken first, ties
        in random order, and nulls last, with a warning. By default the whole order is random.
    by : str or list of str, optional
        Columns, such as the species. Points are spaced only from others with the same values.
    rng : int, SeedSequence or Generator, optional
        The seed.

    Returns
    -------
    GeoDataFrame
        The rows kept, in their order, with their columns and index.

    Examples
    --------
    >>> import geopoints as gp
    >>> east = gp.thin(gp.uniform(100, rng=1), lambda x, y: x > 0.5, rng=2)
    >>> bool(east.geometry.x.min() > 0.5)
    True
    >>> largest = gp.thin("sample_data/ponds.gpkg", min_distance="5 km", priority="area")
    >>> len(largest)
    1
    """
    layer = point_layer(points, "points")
    if min_distance is None:
        for name, value in {"priority": priority, "by": by}.items():
            if value is not None:
                cause = f"{named(name)} applies only with {named('min_distance')}."
                raise InputError(cause, "Give that too, or leave it out.", argument=name)
        if p is None:
            cause = f"{named('p')} is missing."
            raise InputError(cause, f"Give it, {named('min_distance')} or both.", argument="p")
    warn_of_order(points, p=p, priority=priority)
    seed, count = resolve_seed(rng), len(layer.features)
    rows, streams = np.arange(count), Streams(seed)
    parameters: Json = {"points": points_record(layer), "p": None}
    if p is not None:
        chance, parameters["p"] = _chances(layer, p)
        rows = rows[streams("thinning").random(count) < chance]
    if min_distance is not None:
        r = parameters["min_distance"] = _units.length(min_distance, "min_distance")
        rank, parameters["priority"] = _priorities(layer, priority)
        group, parameters["by"] = _groups(layer, by)
        rows = streams("spacing").permutation(rows)
        rows = rows[np.argsort(-rank[rows], kind="stable")]
        rows = np.sort(_spaced(layer, rows, r, group, is_random=priority is None))
    kept = unchanged_rows(layer, points).iloc[rows].copy()
    kept.attrs = RunRecord("thin", parameters, seed).attrs()
    return kept


def warn_of_order(original: object, **arguments: object) -> None:
    """Values for each point go by position, whereas pandas would match a Series by its index."""
    for name, values in arguments.items():
        if isinstance(original, pd.DataFrame | pd.Series) and isinstance(values, pd.Series):
            ours, theirs = original.index, values.index
            if len(ours) == len(theirs) and not ours.equals(theirs) and theirs.isin(ours).all():
                _checks.warn(
                    f"{named(name)} has the index of the points in another order, and its values "
                    "are taken by position. To match them by index, make it a column of the points."
                )


def unchanged_rows(layer: Layer, original: object) -> GeoDataFrame:
    """The caller's own frame, with its index and heights, unless reading it changed any row."""
    if isinstance(original, GeoDataFrame):
        is_point = shapely.get_type_id(original.geometry.to_numpy()) == shapely.GeometryType.POINT
        if is_point.sum() == len(original) == len(layer.features):
            return original
    return layer.features


def _spaced(layer: Layer, rows: IntArray, r: float, group: IntArray, is_random: bool) -> IntArray:
    """Of the rows in this order, those that are r or more from all kept before in their group."""
    if r == 0 or not len(rows):
        return rows
    xy = shapely.get_coordinates(layer.features.geometry.to_numpy())
    projection = projection_for_points(layer.features.crs, xy, None, layer.label)
    places, chord = projection.metric.placed(projection.to_metric(xy)), projection.metric.chord(r)
    if group.any():  # One more axis keeps the groups out of each other's reach.
        places = np.column_stack([places, 4 * chord * group])
    # Records on a grid may be exactly r apart, which is far enough.
    placed = Placed(chord * (1 - 1e-12), choose_index("auto", len(rows)))
    kept, done = [], 0
    while done < len(rows):
        # In random order, the earlier records clear the crowded places, so batches can grow.
        batch = rows[done : done + max(_BATCH, done if is_random else 0)]
        done += len(batch)
        if len(batch := batch[placed.clear(places[batch])]):
            kept.append(batch[placed.admit(places[batch])])
    return np.concatenate(kept)


def _priorities(layer: Layer, priority: object) -> tuple[FloatArray, object]:
    """Each point's priority, and what the run record says of it."""
    features = layer.features
    if priority is None:
        return np.zeros(len(features)), None
    described = priority
    if (values := values_for_each(priority, len(features), "priority")) is not None:
        described = recorded_values(values)
    else:
        values = numeric_column(features, priority, "priority", layer.label, signed=True)
        values = np.where(features[priority].isna(), np.nan, values)  # A null time is a number.
    if missing := np.isnan(values).sum():
        _checks.warn(
            f"{named('priority')} has no value at {missing:,} of the points. They come last."
        )
    return values, described


def _groups(layer: Layer, by: object) -> tuple[IntArray, object]:
    """Each point's group, and what the run record says of them. Nulls are a group too."""
    group = np.zeros(len(layer.features), dtype=np.int64)
    if by is None:
        return group, None
    names = list(by) if isinstance(by, list | tuple) else [by]
    for name in names:
        codes = pd.factorize(require_column(layer.features, name, "by", layer.label))[0] + 1
        group = pd.factorize(group * (len(group) + 1) + codes)[0]
    return group, names if isinstance(by, list | tuple) else by


def _chances(layer: Layer, p: object) -> tuple[FloatArray, object]:
    """Each point's probability, and what the run record says of p."""
    features = layer.features
    described: object
    if names_column(p, features.columns):
        chance, described = numeric_column(features, p, "p", layer.label), p
    elif (given := values_for_each(p, len(features), "p")) is not None:
        chance, described = given, recorded_values(given)
    else:
        surface = surface_of(checked_surface(p, "p", density=False, most=1))
        xy = shapely.get_coordinates(features.geometry.to_numpy())
        chance, described = surface._at(xy, features.crs, "p"), surface._record()
        if isinstance(described, dict) and "path" in described:
            described.setdefault("fingerprint", hashlib.sha256(chance.tobytes()).hexdigest()[:32])
    missing = np.isnan(chance)
    wrong = (chance < 0) | (chance > 1) | (missing & callable(p))
    if wrong.any():
        at = wrong.argmax()
        cause = f"{named('p')} must be from 0 to 1, and is {chance[at]:g} at point {at + 1}."
        raise InputError(cause, "Give probabilities, not percentages.", argument="p")
    if missing.any():
        _checks.warn(
            f"{named('p')} has no value at {missing.sum():,} of the points. They are dropped."
        )
    return np.nan_to_num(chance), described
