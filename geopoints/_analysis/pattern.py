"""The user's points, window and intensity, checked and in metres."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from geopoints._checks import warn
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray
from geopoints._frames.frame import Frame
from geopoints._frames.window import WindowLike, as_frame
from geopoints._geo.projection import Transform
from geopoints._io.columns import numeric_column
from geopoints._io.read.layers import Layer
from geopoints._io.read.points import PointsLike, load_points
from geopoints._run.record import RunRecord, points_record
from geopoints._surfaces.arguments import (
    SurfaceLike,
    checked_surface,
    names_column,
    surface_of,
    values_for_each,
)
from geopoints._surfaces.surface import Surface
from geopoints._tools.thin import warn_of_order
from geopoints._wording import either, keyword, named
from geopoints.errors import InputError

#: A surface, the name of a column, or a value for each point.
IntensityLike = SurfaceLike | ArrayLike

_REPROJECTION_ERROR = 2e-3  # Metres.
_FEWEST_EFFECTIVE = 0.1  # A share of the points.


@dataclass(frozen=True)
class PointSet:
    """Points in metres, with the intensity at each if it varies (in any unit)."""

    points: FloatArray
    intensity: FloatArray | None = None
    #: Under random labelling, the observed point whose attributes each point has been given.
    labels: IntArray | None = None

    def __len__(self) -> int:
        return len(self.points)

    def first_at_each_place(self) -> IntArray:
        return np.unique(self.points[:, 0] + 1j * self.points[:, 1], return_index=True)[1]

    def distinct(self) -> PointSet:
        first = self.first_at_each_place()
        intensity = None if self.intensity is None else self.intensity[first]
        return PointSet(self.points[first], intensity)

    def masses(self, area: float) -> FloatArray:
        """The area that each point stands for."""
        inverse = np.ones(len(self)) if self.intensity is None else 1 / self.intensity
        return inverse / inverse.sum() * area


@dataclass(frozen=True)
class Pattern:
    frame: Frame
    point_set: PointSet
    #: The intensity everywhere, if it was given as a surface.
    surface: Surface | None
    duplicates: int
    #: All the user's points, and which of them are those of `point_set`.
    layer: Layer
    inside: BoolArray

    @property
    def unit(self) -> str | None:
        return None if self.frame.crs is None else "m"

    def record(self, tool: str) -> dict[Hashable, object]:
        """The start of the run record of what a tool makes from this pattern."""
        return RunRecord(
            tool, {"points": points_record(self.layer)}, None, **self.frame.record
        ).attrs()


def read_pattern(
    points: PointsLike,
    win: WindowLike | Frame,
    intensity: IntensityLike | None = None,
    *,
    fewest: int = 2,
) -> Pattern:
    frame = as_frame(win).outlined("Analysis")
    layer = _one_realisation(points, frame)
    xy = shapely.get_coordinates(layer.features.geometry.to_numpy())
    metric, slack = frame.to_metric(xy, layer.features.crs), _slack(frame, layer)
    inside = np.isfinite(metric[:, 0]) & np.isfinite(metric[:, 1])
    inside[inside] = frame.region.near(metric[inside], slack)
    _check_count(inside, layer, frame, fewest)
    metric = metric[inside]
    duplicates = len(metric) - len(PointSet(metric).distinct())
    if duplicates:
        warn(
            f"{duplicates:,} of the {len(metric):,} points duplicate another. They are kept, and "
            "look like clustering at distance zero. If they are repeated records, drop them."
        )
    if intensity is None:
        return Pattern(frame, PointSet(metric), None, duplicates, layer, inside)
    warn_of_order(points, intensity=intensity)
    surface, values = _intensity(intensity, layer, frame, xy, inside)
    point_set = PointSet(metric, positive(values, "points"))
    check_weights(point_set, named("intensity"), "Check that the points follow this trend.")
    return Pattern(frame, point_set, surface, duplicates, layer, inside)


def check_weights(point_set: PointSet, subject: str, remedy: str) -> None:
    """K divides by the intensity, so a few points where that is low can decide it."""
    effective = 1 / (point_set.masses(1.0) ** 2).sum()
    if effective < _FEWEST_EFFECTIVE * len(point_set):
        warn(
            f"{subject} is so low at a few points that they outweigh the rest: the "
            f"{len(point_set):,} points count as about {effective:,.0f}. {remedy}"
        )


def positive(intensity: FloatArray, what: str) -> FloatArray:
    """The intensity at some points, by which each is to be divided."""
    wrong = ~(np.isfinite(intensity) & (intensity > 0))
    if wrong.any():
        raise InputError(
            f"{named('intensity')} must be greater than zero wherever there is a point, but is "
            f"zero, negative or missing at {wrong.sum():,} of the {len(wrong):,} {what}.",
            "Give it a value there, or cut those places out of the window.",
            argument="intensity",
        )
    return intensity


def _one_realisation(points: PointsLike, frame: Frame) -> Layer:
    if isinstance(points, list | tuple) and points:
        first = points[0][0] if isinstance(points[0], tuple) and points[0] else points[0]
        if isinstance(first, pd.DataFrame):
            raise InputError(
                f"{named('points')} holds several layers: realisations, or points with their "
                "parents.",
                "Analyse one, such as points[0].",
                argument="points",
            )
    layer = load_points(
        points, argument="points", fallback_crs=frame.crs, plain_ok=True, measured=True
    )
    features = layer.features
    if "sim" in features and (count := features["sim"].nunique()) > 1:
        one = either(python='points[points["sim"] == 0]', cli=keyword("sim", 0))
        raise InputError(
            f"{layer.label} holds {count:,} realisations in its sim column.",
            f"Analyse one, with {one}, or drop the column to treat them as one pattern.",
            argument="points",
        )
    frame.meet_crs(features.crs, "the points")
    return layer


def _slack(frame: Frame, layer: Layer) -> float:
    """How far outside the boundary a point may be by rounding alone."""
    region = frame.region
    rounding = 1e-9 * np.max(region.upper - region.lower)
    rounding += 1e-14 * np.abs([region.lower, region.upper]).max()
    reprojected = Transform.between(layer.features.crs, frame.crs).transformer is not None
    return float(rounding + 2 * region.tolerance + (_REPROJECTION_ERROR if reprojected else 0))


def _check_count(inside: BoolArray, layer: Layer, frame: Frame, fewest: int) -> None:
    total, kept = len(inside), int(inside.sum())
    if total < fewest:
        held = "only one point" if total else "no points"
        cause = f"{layer.label} holds {held}, and analysis needs at least {fewest}."
        raise InputError(cause, "Give more points.", argument="points")
    if kept < fewest:
        raise InputError(
            f"{'Only one' if kept else 'None'} of the {total:,} points is inside the window "
            f"({frame.label}), and analysis needs at least {fewest}.",
            "Check the CRS of both, and that x and y are not swapped.",
            argument="points",
        )
    if kept < total:
        warn(
            f"{total - kept:,} of the {total:,} points are outside the window ({frame.label}), "
            "and are left out."
        )


def _intensity(
    intensity: object, layer: Layer, frame: Frame, xy: FloatArray, inside: BoolArray
) -> tuple[Surface | None, FloatArray]:
    """The surface, if there is one, and the values at the points inside."""
    if names_column(intensity, layer.features.columns):
        return None, numeric_column(layer.features, intensity, "intensity", layer.label)[inside]
    if (values := values_for_each(intensity, len(inside), "intensity")) is not None:
        return None, values[inside]
    surface = surface_of(checked_surface(intensity, "intensity", density=True))
    native = Transform.between(layer.features.crs, frame.crs, sum(frame.geometry.bounds[::2]) / 2)
    return surface, surface._at(native(xy[inside]), frame.crs, "intensity")
