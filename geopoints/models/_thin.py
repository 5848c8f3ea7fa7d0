"""Independent thinning of given points."""

from __future__ import annotations

import numpy as np
import shapely
from geopandas import GeoDataFrame
from numpy.typing import ArrayLike

from geopoints import _checks
from geopoints._engine.arrays import FloatArray
from geopoints._engine.streams import Seed, Streams, resolve_seed
from geopoints._io.columns import numeric_column
from geopoints._io.read.layers import Layer
from geopoints._io.read.points import PointsLike, point_layer
from geopoints._run.record import RunRecord, points_record
from geopoints._surfaces.arguments import (
    SurfaceLike,
    checked_surface,
    names_column,
    surface_of,
    values_for_each,
)
from geopoints._wording import named
from geopoints.errors import InputError

_MOST_RECORDED = 10_000


def thin(points: PointsLike, p: SurfaceLike | ArrayLike, *, rng: Seed = None) -> GeoDataFrame:
    """Keep each point independently with probability p.

    Parameters
    ----------
    points : points
        A GeoDataFrame of points, or anything that `read_points` takes.
    p : float, str, array_like or surface
        A number from 0 to 1, the name of a column, a number for each point, or a surface: a
        function ``f(x, y)`` in the points' CRS, a raster or zones. Nulls and NoData count as
        zero, with a warning.
    rng : int, SeedSequence or Generator, optional
        The seed.

    Returns
    -------
    GeoDataFrame
        The rows kept, with their columns and index.

    Examples
    --------
    >>> import geopoints as gp
    >>> east = gp.thin(gp.uniform(100, rng=1), lambda x, y: x > 0.5, rng=2)
    >>> bool(east.geometry.x.min() > 0.5)
    True
    """
    return thin_layer(point_layer(points, "points"), p, rng, points)


def thin_layer(layer: Layer, p: object, rng: Seed, original: object = None) -> GeoDataFrame:
    seed, frame = resolve_seed(rng), layer.features
    chance, described = _chances(layer, p)
    # Where reading changed no row, the caller's own index and heights stay too.
    if isinstance(original, GeoDataFrame) and (original.geom_type == "Point").sum() == len(
        original
    ) == len(frame):
        frame = original
    kept = frame[Streams(seed)("thinning").random(len(frame)) < chance].copy()
    parameters = {"points": points_record(layer), "p": described}
    kept.attrs = RunRecord("thin", parameters, seed).attrs()
    return kept


def _chances(layer: Layer, p: object) -> tuple[FloatArray, object]:
    """Each point's probability, and what the run record says of p."""
    features = layer.features
    described: object
    if names_column(p, features.columns):
        chance, described = numeric_column(features, p, "p", layer.label), p
    elif (given := values_for_each(p, len(features), "p")) is not None:
        chance, described = (
            given,
            given.tolist() if len(given) <= _MOST_RECORDED else {"kind": "array"},
        )
    else:
        surface = surface_of(checked_surface(p, "p", density=False, most=1))
        xy = shapely.get_coordinates(features.geometry.to_numpy())
        chance, described = surface._at(xy, features.crs, "p"), surface._record()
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
