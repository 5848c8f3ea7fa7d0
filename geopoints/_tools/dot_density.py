"""Dot-density maps: one dot for so many of each polygon's counts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from geopoints import _checks
from geopoints._engine.arrays import FloatArray, IntArray, owners
from geopoints._engine.streams import Seed, Streams
from geopoints._frames.features import FeatureFrame
from geopoints._frames.frame import Frame
from geopoints._frames.window import WindowLike, as_frame
from geopoints._io.columns import numeric_column
from geopoints._run.declaration import Declaration
from geopoints._run.job import POINTS, Job
from geopoints._run.options import Keep, seeded
from geopoints._run.parameters import parameter
from geopoints._run.plan import MAX_POINTS, Drawn, JobContext, Plan
from geopoints._run.recording import replayable
from geopoints._run.results import batches_of, collect
from geopoints._wording import keyword, named
from geopoints.errors import InputError


@dataclass(frozen=True)
class DotDensity(Declaration):
    """It runs as a job does, but it is not a point process, and so not a `Model`."""

    _name, _title = "dot_density", "Dot density"
    _tiles = False

    columns: Sequence[str | int] = parameter("columns", "The columns of counts.")
    per: float = parameter("mean", "The count that one dot stands for.")

    @classmethod
    def checked(cls, columns: object, per: object) -> DotDensity:
        names = [columns] if isinstance(columns, str | int) else columns
        if not isinstance(names, Iterable) or not (names := list(names)):
            raise _checks.must_be("columns", "one or more column names", columns)
        if twice := [name for at, name in enumerate(names) if name in names[:at]]:
            cause = f"{named('columns')} has {_checks.show(twice[0])} twice."
            raise InputError(cause, "Name each column once.", argument="columns")
        return cls(names, _checks.number(per, "per", positive=True))

    def _usable(self, frame: Frame) -> Frame:
        return FeatureFrame(frame, self._title, "polygons")

    def _plan(self, context: JobContext) -> Plan:
        frame = context.frame
        assert isinstance(frame, FeatureFrame)
        means = np.array([self._counts(frame, name) for name in self.columns]) / self.per
        frame.require_room(means.sum(axis=0), "polygons")
        if (total := float(means.sum())) > context.limit:
            raise InputError(
                f"{keyword('per', self.per)} would give about {total:,.0f} dots, over "
                f"{named('max_points')}, which is {context.limit:,.0f}.",
                f"Raise {named('per')}, so that a dot stands for more.",
                argument="per",
            )
        context.inside, context.hint = total, f"Raise {named('per')}."
        context.admit(total, "dots", "per")
        return _DotPlan(frame, means, list(map(str, self.columns)))

    def _counts(self, frame: Frame, name: str | int) -> FloatArray:
        counts = numeric_column(frame.features, name, "columns", frame.label)
        if empty := np.isnan(counts).sum():
            _checks.warn(
                f"The column {name} is empty in {empty:,} of the features of {frame.label}. "
                "They get no dots for it."
            )
        return np.nan_to_num(counts)


class _DotPlan(Plan):
    columns: ClassVar[dict[str, str]] = {"feature": "int64"}

    def __init__(self, frame: FeatureFrame, means: FloatArray, categories: list[str]) -> None:
        self._frame, self._means = frame, means
        self.attributes = pd.DataFrame({"category": categories})

    def draw(self, tile: int, streams: Streams) -> Drawn:
        rng = streams("dots")
        counts = np.concatenate([_rounded(means, rng) for means in self._means])
        category, feature = np.divmod(owners(counts), self._means.shape[1])
        points = self._frame.draw_in(feature, rng)
        # A map draws later rows on top, which must not favour any category.
        order = rng.permutation(len(points))
        return Drawn(points[order], {"feature": self._frame.rows[feature[order]]}, category[order])


def _rounded(means: FloatArray, rng: np.random.Generator) -> IntArray:
    """Each number rounded up with the chance of its fraction, so that their sum is within 1."""
    fractions, counts = np.modf(means)
    order = rng.permutation(len(means))
    counts[order] += np.diff(np.floor(np.cumsum(fractions[order]) + rng.random()), prepend=0)
    return counts.astype(np.int64)


@replayable(window="polygons")
@seeded
def dot_density(
    polygons: WindowLike,
    columns: str | Sequence[str],
    per: float = 1,
    *,
    rng: Seed = None,
    keep: Keep = None,
    max_points: float = MAX_POINTS,
) -> GeoDataFrame:
    """Draw one dot for every `per` of each polygon's counts, uniformly in that polygon.

    A count that is not a multiple of `per` is rounded up or down at random, without bias. Each
    column's total number of dots is within 1 of its sum over `per`.

    Parameters
    ----------
    polygons : window
        Polygons with counts, as anything that `read_window` takes. They may overlap.
    columns : str or list of str
        The columns of counts, one for each category. Nulls count as zero, with a warning.
    per : float
        The count that one dot stands for.
    rng : int, SeedSequence or Generator, optional
        The seed.
    keep : bool or list of str, optional
        True or a list of columns, to copy from each dot's own polygon.
    max_points : float
        A map of more dots than this is refused at once.

    Returns
    -------
    GeoDataFrame
        The dots in random order, in the polygons' CRS, with ``feature`` (the polygon's row from
        0) and ``category`` (the column's name).

    Examples
    --------
    >>> import geopoints as gp
    >>> dots = gp.dot_density("sample_data/forest.gpkg", ["age", "volume"], per=10, rng=1)
    >>> sorted(dots["category"].unique())
    ['age', 'volume']
    """
    model = DotDensity.checked(columns, per)
    job = Job(model, as_frame(polygons, "polygons"), rng=rng, keep=keep, max_points=max_points)
    return collect(job, batches_of(job, None, None))[POINTS][0]
