"""Which places are clear of exclusions and existing sites, and within reach of `near`.

A place is allowed if it is in no excluded polygon, keeps its distance from every obstacle, and is
close enough to the layer `near`. Distances are measured to the shapes themselves and never to
buffers, so the test is exact, on a flat map and round the Earth.

`allows` tests points. `keeps_distances` and `room` also answer for whole discs, so that callers can
settle a large cell or a long stretch of line at once, and divide only those that a limit crosses.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from geopoints._design.constraints.obstacles import Obstacle, exclusion, shapes_near, within_reach
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray
from geopoints._engine.geometry import make_points
from geopoints._engine.locate import Locator
from geopoints._engine.margins import Margin
from geopoints._engine.metrics import Metric
from geopoints._frames.frame import Frame
from geopoints._io.read.layers import Layer
from geopoints._wording import named
from geopoints.errors import InputError


class Clearance:
    """The constraints that are the same on every kind of frame.

    Attributes
    ----------
    excluded
        The polygons that are excluded.
    distanced
        The obstacles that a site keeps some distance from.
    near
        What a site stays within reach of, or None.
    """

    def __init__(
        self, metric: Metric, obstacles: Sequence[Obstacle], near: Obstacle | None = None
    ) -> None:
        self.obstacles = [obstacle for obstacle in obstacles if len(obstacle.shapes)]
        shapes = np.concatenate([np.empty(0, object), *(o.shapes for o in self.obstacles)])
        self.excluded, self.near = shapes[shapely.get_dimensions(shapes) == 2], near
        self.distanced = [obstacle for obstacle in self.obstacles if obstacle.farthest > 0]
        self._margins = [Margin(o.shapes, o.farthest, metric) for o in self.distanced]
        if near is not None:
            self._reach = Margin(near.shapes, near.farthest, metric)
            self._inside = Locator(near.shapes[shapely.get_dimensions(near.shapes) == 2])

    @classmethod
    def of(
        cls,
        frame: Frame,
        *,
        exclude: Sequence[Layer] = (),
        exclude_distances: Sequence[float] = (),
        near: Layer | None = None,
        near_distance: float = 0.0,
        existing: FloatArray | None = None,
        existing_stratum: IntArray | None = None,
        min_distance: float | FloatArray = 0.0,
    ) -> Clearance:
        """The constraints of a design. `existing` is in the frame's metres.

        `min_distance` may be an array by stratum. Each existing site then has a stratum, or -1.
        """
        obstacles = [
            exclusion(layer, distance, frame)
            for layer, distance in zip(exclude, exclude_distances, strict=True)
        ]
        if existing is not None and len(existing) and np.max(min_distance) > 0:
            obstacles += _around_sites(frame, existing[:, :2], existing_stratum, min_distance)
        reach = None if near is None else _near(near, near_distance, frame)
        return cls(frame.region.metric, obstacles, reach)

    def allows(self, points: FloatArray, stratum: IntArray | None = None) -> BoolArray:
        """Whether a site may stand at each point, in the frame's metres.

        Their strata are needed if `min_distance` is given by stratum.
        """
        points = points[:, :2]
        stratum = np.zeros(len(points), dtype=np.int64) if stratum is None else stratum
        allowed = self.keeps_distances(points, stratum)
        if len(self.excluded):
            allowed[allowed] = Locator(self.excluded).first_holder(points[allowed]) < 0
        return allowed

    def keeps_distances(
        self, points: FloatArray, stratum: IntArray, radius: float | FloatArray = 0.0
    ) -> BoolArray:
        """Whether each point keeps all the distances. It may still be in an excluded polygon.

        With a `radius`, False means that no place so close to the point keeps them.
        """
        kept, radius = np.ones(len(points), dtype=bool), np.broadcast_to(radius, len(points))
        if self.near is not None:
            reach = self.near.farthest + radius
            kept = self._reach.distances(points, reach) <= reach
            if len(self._inside.tree):
                kept[~kept] = self._inside.first_holder(points[~kept]) >= 0
        for obstacle, margin in zip(self.distanced, self._margins, strict=True):
            limit = obstacle.distance_in(stratum[kept]) - radius[kept]
            kept[kept] = ~margin.covers(points[kept], limit)
        return kept

    def room(self, points: FloatArray, stratum: IntArray, reach: float | FloatArray) -> FloatArray:
        """How far each point can move and still keep all the distances, from 0 up to `reach`."""
        room = np.full(len(points), reach, dtype=float)
        for obstacle, margin in zip(self.distanced, self._margins, strict=True):
            least = obstacle.distance_in(stratum)
            room = np.minimum(room, margin.distances(points, least + room) - least)
        if self.near is not None:
            inward = np.where(self._inside.first_holder(points) >= 0, 1, -1)
            gap = self._reach.distances(points, np.maximum(reach, self.near.farthest))
            room = np.minimum(room, self.near.farthest + inward * gap)
        return np.maximum(room, 0)


def _around_sites(
    frame: Frame, points: FloatArray, stratum: IntArray | None, min_distance: float | FloatArray
) -> list[Obstacle]:
    """The existing sites as obstacles. Two sites keep the larger of their strata's distances."""
    own = np.zeros(len(points))
    if np.ptp(min_distance) == 0:
        min_distance = float(np.max(min_distance))
    else:
        own = np.append(min_distance, 0)[stratum]
    shapes = make_points(points)
    obstacles = []
    for level in np.unique(own):
        within = within_reach(shapes[own == level], float(np.max(min_distance)), frame)
        obstacles.append(Obstacle(within, np.maximum(min_distance, level)))
    return obstacles


def _near(layer: Layer, distance: float, frame: Frame) -> Obstacle:
    shapes = shapes_near(layer, distance, frame, "near")
    if len(shapes) == 0:
        raise InputError(
            f"{named('near')}: nothing in {layer.label} is near {frame.label}.",
            f"Check its CRS, or raise {named('near_distance')}.",
            argument="near",
        )
    return Obstacle(shapes, distance)
