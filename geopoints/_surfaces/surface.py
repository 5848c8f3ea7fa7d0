"""The interface of every surface: an intensity, a probability or a covariate."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable

import numpy as np
from geopandas import GeoDataFrame
from numpy.typing import ArrayLike
from pyproj import CRS

from geopoints._engine.arrays import FloatArray
from geopoints._engine.scatter import Field, Rate
from geopoints._frames.frame import Frame
from geopoints._io.read.layers import Layer
from geopoints._io.read.rasters import RasterGrid
from geopoints._io.record import Json

#: ``f(x, y)``, of arrays in the window's own CRS.
PlaceFunction = Callable[[FloatArray, FloatArray], ArrayLike]


class Surface(ABC):
    """Values that depend on the place. The methods are private since users hold some surfaces."""

    #: The unit of area that the values count points in, and its square metres.
    _per, _unit = "m2", 1.0
    #: Why that unit may be wrong, as the rest of a sentence about it, if there is a reason.
    _unit_doubt = ""
    #: If it was estimated from points, text that says from which and how. Analysis reads it.
    _made_from = ""

    @property
    def _stated_unit(self) -> float:
        """`_unit`, which knows its kind unless it is the default."""
        return 1.0 if self._per == "m2" else self._unit

    @abstractmethod
    def _at(self, xy: FloatArray, crs: CRS | None, name: str) -> FloatArray:
        """The values, of any sign and per m², at coordinates in `crs`. NaN where there is none."""

    @abstractmethod
    def _over(
        self, frame: Frame, name: str, reach: float = 0.0, bound: float | None = None
    ) -> Rate:
        """The surface in the frame's metres, grown by `reach`, with its bounds and integrals.

        Here it may not be negative. `bound` is the user's own, for a surface that has none.
        """

    @abstractmethod
    def _scaled(self, factor: float) -> Surface | PlaceFunction | float:
        """Its values per m² times a factor, in the form in which a user would give them."""

    @abstractmethod
    def _record(self) -> Json | float:
        """What the run record says of it."""

    def _anchored(self, frame: Frame, name: str) -> Surface:
        """Its own numbers, with no unit, tied to the frame's CRS unless it has one.

        It then means the same places in a window with another CRS, as a fitted model needs.
        """
        return self

    def _refitter(self, frame: Frame) -> Callable[[FloatArray], FloatArray] | None:
        """If it is a fit: a function that fits other points alike, and gives the values at them."""
        return None

    @property
    def _cells(self) -> RasterGrid | None:
        """The grid on whose cells it is constant, if there is one."""
        return None

    @property
    def _polygons(self) -> GeoDataFrame | None:
        """The polygons on which it is constant, each with its ``value``, if there are any."""
        return None

    @property
    def _polygon_layer(self) -> Layer | None:
        """The layer that those polygons were read from."""
        return None

    def _extent(self, name: str) -> Frame | None:
        """Its outline as a frame, if it has one that can stand in for a window."""
        return None

    @property
    def _layout(self) -> Hashable:
        """Equal for surfaces that change at the same places, and so can be combined there."""
        return "anywhere"

    def _monotone_field(
        self, curve: Callable[[FloatArray], FloatArray], frame: Frame, name: str, reach: float
    ) -> Field | None:
        """A rising or falling function of its values, if it can bound that on any rectangle."""
        return None


class Constant(Surface):
    def __init__(self, value: float) -> None:
        self._value = float(value)

    def _at(self, xy: FloatArray, crs: CRS | None, name: str) -> FloatArray:
        return np.full(len(xy), self._value)

    def _over(
        self, frame: Frame, name: str, reach: float = 0.0, bound: float | None = None
    ) -> float:
        return self._value

    def _scaled(self, factor: float) -> float:
        return self._value * factor

    def _record(self) -> float:
        return self._value
