"""What all models share."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import Literal, TypeVar, overload

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import ArrayLike
from typing_extensions import Unpack, dataclass_transform

from geopoints._checks import flag
from geopoints._engine.arrays import FloatArray
from geopoints._engine.streams import Seed
from geopoints._frames.frame import Frame
from geopoints._frames.window import WindowLike
from geopoints._progress import Progress
from geopoints._run.declaration import Declaration, parameters_of
from geopoints._run.job import POINTS, Job, asked_for
from geopoints._run.options import (
    Index,
    Keep,
    ListedRuns,
    OneRun,
    Pair,
    Points,
    PointsOrPairs,
    RunOptions,
    StackedRuns,
)
from geopoints._run.parameters import bound_of, parameter
from geopoints._run.plan import MAX_POINTS
from geopoints._run.results import batches_of, collect

_Class = TypeVar("_Class")


@dataclass_transform(frozen_default=True, field_specifiers=(parameter, bound_of))
def declare(model: type[_Class]) -> type[_Class]:
    """Make a model's class a frozen dataclass of its parameters."""
    return dataclass(frozen=True, eq=False)(model)


@declare
class Model(Declaration):
    """A point process with its parameters. Every class of `geopoints.models` is one.

    Examples
    --------
    >>> import geopoints as gp
    >>> gp.models.Poisson("1/ha") == gp.models.Poisson(0.0001)
    True
    """

    def __post_init__(self) -> None:
        for about in parameters_of(type(self)):
            object.__setattr__(self, about.name, about.parse(getattr(self, about.name)))

    def _values(self) -> list[object]:
        return [getattr(self, about.name) for about in parameters_of(type(self))]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model) or type(other) is not type(self):
            return NotImplemented
        return all(map(_same, self._values(), other._values()))

    def __hash__(self) -> int:
        return hash(tuple(value for value in self._values() if isinstance(value, float | int)))

    # fmt: off
    @overload
    def simulate(self, win: WindowLike | None = ..., *, index: Index = ...,
        return_parents: Literal[False] = ..., return_proposals: Literal[False] = ...,
        **run: Unpack[OneRun]) -> GeoDataFrame: ...
    @overload
    def simulate(self, win: WindowLike | None = ..., *, index: Index = ...,
        return_parents: Literal[False] = ..., return_proposals: Literal[False] = ...,
        **run: Unpack[StackedRuns]) -> GeoDataFrame: ...
    @overload
    def simulate(self, win: WindowLike | None = ..., *, index: Index = ...,
        return_parents: Literal[False] = ..., return_proposals: Literal[False] = ...,
        **run: Unpack[ListedRuns]) -> list[GeoDataFrame]: ...
    @overload
    def simulate(self, win: WindowLike | None = ..., *, index: Index = ...,
        return_parents: Literal[False] = ..., return_proposals: Literal[False] = ...,
        **run: Unpack[RunOptions]) -> Points: ...
    @overload
    def simulate(self, win: WindowLike | None = ..., *, index: Index = ...,
        return_parents: Literal[True], **run: Unpack[OneRun]) -> Pair: ...
    @overload
    def simulate(self, win: WindowLike | None = ..., *, index: Index = ...,
        return_parents: Literal[True], **run: Unpack[StackedRuns]) -> Pair: ...
    @overload
    def simulate(self, win: WindowLike | None = ..., *, index: Index = ...,
        return_parents: Literal[True], **run: Unpack[ListedRuns]) -> list[Pair]: ...
    @overload
    def simulate(self, win: WindowLike | None = ..., *, index: Index = ...,
        return_proposals: Literal[True], **run: Unpack[OneRun]) -> Pair: ...
    @overload
    def simulate(self, win: WindowLike | None = ..., *, index: Index = ...,
        return_proposals: Literal[True], **run: Unpack[StackedRuns]) -> Pair: ...
    @overload
    def simulate(self, win: WindowLike | None = ..., *, index: Index = ...,
        return_proposals: Literal[True], **run: Unpack[ListedRuns]) -> list[Pair]: ...
    @overload
    def simulate(self, win: WindowLike | None = ..., *, index: Index = ...,
        return_parents: bool = ..., return_proposals: bool = ...,
        **run: Unpack[RunOptions]) -> PointsOrPairs: ...
    # fmt: on
    def simulate(
        self,
        win: WindowLike | None = None,
        *,
        nsim: int = 1,
        drop: bool = True,
        stack: bool = False,
        rng: Seed = None,
        keep: Keep = None,
        progress: Progress = None,
        max_points: float = MAX_POINTS,
        workers: int | None = None,
        index: Index = "auto",
        return_parents: bool = False,
        return_proposals: bool = False,
        **extras: object,
    ) -> PointsOrPairs:
        """Draw realisations in a window.

        Parameters
        ----------
        win : window, optional
            Anything that `read_window` takes. None is the unit square.
        nsim : int
            The number of realisations.
        drop : bool
            False for a list even when there is one realisation.
        stack : bool
            True for one GeoDataFrame of all realisations, with a ``sim`` column counted from 0.
        rng : int, SeedSequence or Generator, optional
            The seed. By default a fresh one, which ``attrs["seed"]`` then holds.
        keep : bool or list of str, optional
            True or a list of columns, to copy from the window's feature that holds each point.
        progress : bool or callable, optional
            True, False, or a function given the fraction done. By default, a bar on long work
            at a terminal or in a notebook.
        max_points : float
            A job expected to draw more points than this is refused at once.
        workers : int, optional
            Threads. By default one a core, up to 8. The points do not depend on it.
        index : {"auto", "rtree", "kdtree"}
            How inhibition finds conflicts. The points do not depend on it.
        return_parents, return_proposals : bool
            For cluster and Matérn inhibition models: make each realisation a pair of the points
            and this second layer. The points do not depend on it.
        **extras : bool
            Likewise ``return_<name>``, for any other extra output of the model.

        Returns
        -------
        GeoDataFrame or list of GeoDataFrame
            The points in the window's CRS, with the run record in ``attrs``. Several
            realisations come as a list, unless they are stacked.

        Examples
        --------
        >>> import geopoints as gp
        >>> [len(points) for points in gp.models.Uniform(5).simulate(nsim=2, rng=1)]
        [5, 5]
        """
        asked = asked_for(
            return_parents=return_parents, return_proposals=return_proposals, **extras
        )
        job = Job(
            self,
            win,
            nsim=nsim,
            stack=stack,
            rng=rng,
            keep=keep,
            max_points=max_points,
            index=index,
            extras=asked,
        )
        alone = (flag(drop, "drop") and job.nsim == 1) or job.stack
        rasters = [[job.raster(name, sim) for sim in range(job.nsim)] for name in job.rasters]
        outputs = collect(job, batches_of(job, progress, workers))
        if asked:
            pairs = list(zip(*outputs.values(), *rasters, strict=True))
            return pairs[0] if alone else pairs
        return outputs[POINTS][0] if alone else outputs[POINTS]


class AnyFrameModel(Model):
    """A model that also runs on lines, and in a box of any number of dimensions."""

    def _usable(self, frame: Frame) -> Frame:
        frame.require_places(self._title)
        return frame


class FittableModel(Model):
    """A model whose second-order theory is known, as that of every fitted model is."""

    @abstractmethod
    def k(self, r: ArrayLike) -> FloatArray:
        """Ripley's K in m², at distances in metres."""

    @abstractmethod
    def pcf(self, r: ArrayLike) -> FloatArray:
        """The pair correlation at distances in metres."""


def _same(first: object, second: object) -> bool:
    if isinstance(first, pd.DataFrame | pd.Series):
        same_crs = getattr(first, "crs", None) == getattr(second, "crs", None)
        return same_crs and first.equals(second)  # type: ignore[arg-type]
    return bool(np.array_equal(np.asarray(first, dtype=object), np.asarray(second, dtype=object)))
