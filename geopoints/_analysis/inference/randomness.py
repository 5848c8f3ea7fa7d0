"""Two tests of complete spatial randomness that give one number: Clark-Evans, and quadrats.

With n points in an area A of perimeter P, the Clark-Evans table compares the mean distance to the
nearest neighbour with ½√(A/n), with Donnelly's ½√(A/n) + (0.0514 + 0.0412/√n) P/n, and with its
mean in the simulations. The row kaplan-meier compares the mean of that estimate of G with ½√(A/n).
The chi-squared distribution of the quadrats has one degree of freedom fewer than there are tiles.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from html import escape
from typing import Literal, get_args

import numpy as np
import pandas as pd
import shapely

from geopoints._analysis.inference.ranks import check_power
from geopoints._analysis.inference.replicates import Replicates
from geopoints._analysis.pattern import Pattern, read_pattern
from geopoints._analysis.summaries import spacing
from geopoints._analysis.summaries.estimators import curve_table, estimator_for
from geopoints._checks import choice, whole
from geopoints._engine.arrays import FloatArray, IntArray, ShapeArray
from geopoints._engine.geometry import polygons_of
from geopoints._engine.regions import Region
from geopoints._engine.segments import Segments
from geopoints._engine.streams import Seed, Streams, multinomial, resolve_seed
from geopoints._frames.window import WindowLike
from geopoints._io.read.points import PointsLike
from geopoints._plotting.curves import plot_curve
from geopoints._plotting.quadrats import plot_quadrats
from geopoints._plotting.style import Axes
from geopoints._progress import Progress, reporting
from geopoints._run.job import MAX_NSIM
from geopoints._run.options import seeded
from geopoints._wording import named
from geopoints.errors import InputError

Alternative = Literal["two-sided", "clustered", "regular"]

_NSIM = 999
#: Donnelly's formulas need a rectangle so many times as wide as the spacing √(area / n).
_FEWEST_SPACINGS = 5
#: With fewer tiles, X² takes so few small values that the lower tail of χ² is far off.
_FEWEST_EXPECTED, _FEWEST_TILES = 5, 9
_MOST_TILES = 250_000
_BLOCK_COUNTS = 2**20
_SHOWN_ROWS = 12
#: The share of a whole tile that rounding alone can leave of one outside the window.
_SLIVER = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class RandomnessTest:
    """The result of `clark_evans` or `quadrat_test`.

    Attributes
    ----------
    statistic : float
        The Clark-Evans index with no edge correction, or Pearson's X².
    p_value : float
        The chance of a statistic so extreme, for as many random points in the same window.
    method : {"simulation", "normal", "chi-squared"}
        Where the p-value comes from.
    table : DataFrame
        A row for each edge correction, or for each tile. ``attrs`` holds the settings, the seed of
        any simulations, and ``expected``, the mean of the statistic for random points.

    Examples
    --------
    >>> import geopoints as gp
    >>> test = gp.quadrat_test(gp.thomas(30, 0.02, 20, rng=1), (0, 0, 1, 1), 4)
    >>> test.method, test.p_value < 0.001, len(test.table)
    ('chi-squared', True, 16)
    """

    statistic: float
    p_value: float
    method: Literal["simulation", "normal", "chi-squared"]
    table: pd.DataFrame
    _draw: Callable[[Axes | None], Axes]

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Map the quadrats with their counts; for Clark-Evans, draw the distances' distribution.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import geopoints as gp
        >>> len(gp.quadrat_test(gp.uniform(90, rng=1), (0, 0, 1, 1), 3).plot().texts)
        9
        """
        ax = self._draw(ax)
        ax.set_title(self._headline(), fontsize="medium")
        return ax

    def _headline(self) -> str:
        about = self.table.attrs
        name = "Clark-Evans test: R" if about["test"] == "clark_evans" else "Quadrat test: X2"
        p = f"p = {self.p_value:.3g}" if self.p_value > 1e-16 else "p < 1e-16"
        return f"{name} = {self.statistic:.4g}, {p}"

    def _summary(self) -> list[str]:
        """The result in sentences."""
        about = self.table.attrs
        if self.method == "simulation":
            source = f"{about['nsim']:,} simulations, seed {about['seed']}"
        elif self.method == "normal":
            source = "Donnelly's normal approximation"
        else:
            source = f"the chi-squared distribution with {about['df']:,} degrees of freedom"
        side = "two-sided" if about["alternative"] == "two-sided" else "one-sided"
        low, high = ("clustered", "regular")[:: 1 if about["test"] == "clark_evans" else -1]
        return [
            f"{self._headline()}.",
            f"The p-value is {side}, from {source}.",
            f"{about['n']:,} random points in this window give {about['expected']:.4g} on average. "
            f"Less is {low}, and more is {high}.",
        ]

    def _repr_html_(self) -> str:
        """The result in sentences, and the table, for a notebook."""
        table = self.table.to_html(index=False, max_rows=_SHOWN_ROWS, na_rep="")
        return f"<div><p>{'<br>'.join(map(escape, self._summary()))}</p>{table}</div>"

    def __repr__(self) -> str:
        return f"<{self._headline()} ({self.method})>"


@seeded
def clark_evans(
    points: PointsLike,
    win: WindowLike,
    *,
    alternative: Alternative = "two-sided",
    nsim: int | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> RandomnessTest:
    """Test for randomness by the mean distance from a point to its nearest neighbour.

    The index R is that mean over ½√(area / n), its value for random points in an endless plane.
    Clustered points have a lower R and regular ones a higher. A boundary hides neighbours, so
    random points in a window have an R above 1. The p-value allows for that, and the table has
    indices that do.

    Parameters
    ----------
    points : points
        One pattern, in any CRS: anything that `read_points` takes.
    win : window
        Where the points were looked for: anything that `read_window` takes.
    alternative : {"two-sided", "clustered", "regular"}
        The departure from randomness to look for.
    nsim : int, optional
        Take the p-value from so many simulations. By default it comes from Donnelly's normal
        approximation in a rectangle at least 5√(area / n) wide, and otherwise from 999 simulations.
    rng : int, SeedSequence or Generator, optional
        The seed of the simulations, by default a fresh one (see ``table.attrs``).
    progress : bool or callable, optional
        True, False, or a function given the fraction done. By default, a bar on long work.

    Returns
    -------
    RandomnessTest
        ``.statistic`` is R. ``.table`` has the ``observed`` and ``expected`` mean distance in
        metres, and their ``ratio``, for each ``correction``: none, kaplan-meier, donnelly (where
        it holds) and simulation (where there was any).

    References
    ----------
    Clark, P. J. and Evans, F. C. (1954). Distance to nearest neighbor as a measure of spatial
    relationships in populations. Ecology 35, 445-453.

    Donnelly, K. (1978). Simulations to determine the variance and edge-effect of total nearest
    neighbour distance. In Hodder, I. (ed.), Simulation Studies in Archaeology, 91-95. Cambridge.

    Examples
    --------
    >>> import geopoints as gp
    >>> test = gp.clark_evans(gp.matern_ii(300, 0.06, rng=1), (0, 0, 1, 1))
    >>> test.statistic > 1.3, test.p_value < 0.001, test.method
    (True, True, 'normal')
    """
    from scipy.special import ndtr

    options = _Options.checked(alternative, nsim, rng)
    pattern = read_pattern(points, win)
    region, n = pattern.frame.region, len(pattern.point_set)
    distances = spacing.neighbour_distances(pattern.point_set.points)
    mean, endless = float(distances.mean()), 0.5 * math.sqrt(region.measure / n)
    rows = {"none": (mean, endless), "kaplan-meier": (_censored_mean(pattern, distances), endless)}
    donnelly = _donnelly(region, n)
    if donnelly is not None:
        expected, sd = donnelly
        rows["donnelly"] = (mean, expected)
        lower, upper = ndtr((mean - expected) / sd), ndtr((expected - mean) / sd)
    simulate = donnelly is None or nsim is not None
    if simulate:
        with reporting(progress, "Clark-Evans") as report:
            simulated = Replicates(pattern, None, None, options.seed, "clark-evans").map(
                lambda point_set, _: spacing.neighbour_distances(point_set.points).mean(),
                options.nsim,
                report,
            )
        expected = float(np.mean(simulated))
        rows["simulation"] = (mean, expected)
        lower, upper = _tails(mean, np.array(simulated))
    table = pd.DataFrame(
        [(name, seen, due, seen / due) for name, (seen, due) in rows.items()],
        columns=["correction", "observed", "expected", "ratio"],
    )
    table.attrs = options.about("clark_evans", pattern, expected / endless, simulate)
    p = options.p_value(clustered=lower, regular=upper)
    method: Literal["simulation", "normal"] = "simulation" if simulate else "normal"
    return RandomnessTest(mean / endless, p, method, table, partial(_plot_distances, pattern))


@seeded
def quadrat_test(
    points: PointsLike,
    win: WindowLike,
    nx: int,
    ny: int | None = None,
    *,
    alternative: Alternative = "two-sided",
    nsim: int | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> RandomnessTest:
    """Test for randomness by counting the points in a grid of tiles, the quadrats.

    The tiles divide the window's bounding box in its metric CRS, and are clipped to the window.
    Each is expected to hold points in proportion to its area. Pearson's X², the sum of
    (observed − expected)² / expected, is high for clustered points and low for regular ones.

    Parameters
    ----------
    points : points
        One pattern, in any CRS: anything that `read_points` takes.
    win : window
        Where the points were looked for: anything that `read_window` takes.
    nx : int
        The number of tiles from west to east.
    ny : int, optional
        The number from south to north. By default, `nx`.
    alternative : {"two-sided", "clustered", "regular"}
        The departure from randomness to look for.
    nsim : int, optional
        Take the p-value from so many simulations. By default it comes from the chi-squared
        distribution if there are 9 tiles or more and each expects at least 5 points, and otherwise
        from 999 simulations.
    rng : int, SeedSequence or Generator, optional
        The seed of the simulations, by default a fresh one (see ``table.attrs``).
    progress : bool or callable, optional
        For the simulations: True shows a bar, and a function is called with the
        fraction that is done. By default, long work shows a bar at a terminal or in a notebook.

    Returns
    -------
    RandomnessTest
        ``.statistic`` is X². ``.table`` has each tile's ``row`` and ``column``, from 0 in the
        north-west; ``x`` and ``y``, a place in it in the window's CRS; its ``area`` in m²; and
        ``observed``, ``expected`` and Pearson's ``residual``. ``.plot()`` maps the tiles.

    References
    ----------
    Diggle, P. J. (2013). Statistical Analysis of Spatial and Spatio-Temporal Point Patterns, third
    edition. CRC Press.

    Examples
    --------
    >>> import geopoints as gp
    >>> test = gp.quadrat_test(gp.uniform(20, (0, 0, 1, 1), rng=1), (0, 0, 2, 1), 2, 1, rng=2)
    >>> test, test.table.observed.tolist()
    (<Quadrat test: X2 = 20, p = 0.002 (simulation)>, [20, 0])
    """
    from scipy.special import chdtr, chdtrc

    options = _Options.checked(alternative, nsim, rng)
    nx = whole(nx, "nx", least=1, most=math.isqrt(_MOST_TILES) if ny is None else _MOST_TILES)
    ny = nx if ny is None else whole(ny, "ny", least=1, most=_MOST_TILES // nx)
    pattern = read_pattern(points, win)
    frame, n = pattern.frame, len(pattern.point_set)
    tiles = count_in_quadrats(pattern.point_set.points, frame.region, nx, ny)
    df = len(tiles.area) - 1
    if df == 0:
        cause = "The window lies in one tile, so there are no counts to compare."
        raise InputError(cause, f"Raise {named('nx')} or {named('ny')}.", argument="nx")
    shares = tiles.area / tiles.area.sum()
    expected = n * shares

    def pearson(counts: IntArray) -> FloatArray:
        return ((counts - expected) ** 2 / expected).sum(axis=-1)

    statistic = float(pearson(tiles.count))
    too_small = expected.min() < _FEWEST_EXPECTED * (1 - 1e-9) or len(shares) < _FEWEST_TILES
    simulate = too_small or nsim is not None
    if simulate:
        # The counts of n random points are multinomial, so no point needs to be placed.
        generator, step = Streams(options.seed)("quadrat counts"), _BLOCK_COUNTS // len(shares)
        sizes = np.diff([*range(0, options.nsim, step), options.nsim])
        simulated = []
        with reporting(progress, "Quadrat test") as report:
            for size in sizes:
                simulated.append(pearson(multinomial(generator, n, shares, size)))
                report(len(simulated) / len(sizes))
        lower, upper = _tails(statistic, np.concatenate(simulated))
    else:
        lower, upper = chdtr(df, statistic), chdtrc(df, statistic)
    x, y = frame.to_native(shapely.get_coordinates(shapely.point_on_surface(tiles.shapes))).T
    table = pd.DataFrame(
        {
            "row": tiles.row,
            "column": tiles.column,
            "x": x,
            "y": y,
            "area": tiles.area,
            "observed": tiles.count,
            "expected": expected,
            "residual": (tiles.count - expected) / np.sqrt(expected),
        }
    )
    table.attrs = options.about("quadrat", pattern, df, simulate) | {"nx": nx, "ny": ny, "df": df}
    p = options.p_value(clustered=upper, regular=lower)
    draw = partial(plot_quadrats, tiles.shapes, table, frame.projection.metric_crs)
    return RandomnessTest(statistic, p, "simulation" if simulate else "chi-squared", table, draw)


@dataclass(frozen=True)
class _Options:
    """What the two tests share, checked."""

    alternative: str
    nsim: int
    seed: int

    @classmethod
    def checked(cls, alternative: str, nsim: int | None, rng: Seed) -> _Options:
        alternative = choice(alternative, "alternative", get_args(Alternative))
        nsim = _NSIM if nsim is None else whole(nsim, "nsim", least=1, most=MAX_NSIM)
        check_power(nsim, 0.05, tails=2 if alternative == "two-sided" else 1)
        return cls(alternative, nsim, resolve_seed(rng))

    def p_value(self, **tails: float) -> float:
        return float(tails.get(self.alternative, min(2 * min(tails.values()), 1)))

    def about(
        self, test: str, pattern: Pattern, expected: float, simulated: bool
    ) -> dict[Hashable, object]:
        return {
            "test": test,
            "n": len(pattern.point_set),
            "area": pattern.frame.region.measure,
            "unit": pattern.unit,
            "alternative": self.alternative,
            "expected": expected,
            "nsim": self.nsim if simulated else None,
            "seed": self.seed if simulated else None,
        }


def _tails(observed: float, simulated: FloatArray) -> tuple[float, float]:
    """The shares of all the values, the observed among them, that are as low and as high."""
    tied, total = np.isclose(simulated, observed, rtol=1e-9, atol=1e-12), len(simulated) + 1
    low, high = (tied | (simulated < observed)).sum(), (tied | (simulated > observed)).sum()
    return (low + 1) / total, (high + 1) / total


def _donnelly(region: Region, n: int) -> tuple[float, float] | None:
    """The mean and standard deviation of the mean distance of random points, where they hold."""
    area, perimeter = region.measure, region.polygon.length
    # Far from the origin, GEOS finds the smallest rectangle only roughly.
    near_origin = shapely.transform(region.polygon.convex_hull, lambda xy: xy - region.lower)
    rectangle = shapely.oriented_envelope(near_origin)
    if not np.allclose([rectangle.area, rectangle.length], [area, perimeter], rtol=1e-4, atol=0):
        return None
    width = perimeter / 4 - math.sqrt(max(perimeter**2 / 16 - area, 0))
    if width < _FEWEST_SPACINGS * math.sqrt(area / n):
        return None
    mean = 0.5 * math.sqrt(area / n) + (0.0514 + 0.0412 / math.sqrt(n)) * perimeter / n
    return mean, math.sqrt(0.0703 * area / n**2 + 0.037 * perimeter * math.sqrt(area / n**5))


def _censored_mean(pattern: Pattern, distances: FloatArray) -> float:
    """The mean of the Kaplan-Meier estimate of G. NaN if every point is nearer to the boundary."""
    r = np.unique(distances)
    boundary = Segments([pattern.frame.region.polygon]).distances(pattern.point_set.points, r[-1])
    steps = np.diff(spacing.kaplan_meier(distances, boundary, r), prepend=0)
    return float(r @ steps / steps.sum()) if steps.any() else math.nan


def _plot_distances(pattern: Pattern, ax: Axes | None) -> Axes:
    estimator = estimator_for(pattern, "G", None)
    return plot_curve(curve_table(pattern, estimator, estimator(pattern.point_set)), ax=ax)


@dataclass(frozen=True)
class Quadrats:
    """The tiles that hold some of the window, row by row from the north-west."""

    row: IntArray
    column: IntArray
    shapes: ShapeArray
    area: FloatArray
    count: IntArray


def count_in_quadrats(points: FloatArray, region: Region, nx: int, ny: int) -> Quadrats:
    x, y = (np.linspace(region.lower[at], region.upper[at], n + 1) for at, n in enumerate((nx, ny)))
    shapes = np.empty((ny, nx), dtype=object)
    for column in range(nx):
        # Cutting strips first spares each tile most of a long boundary.
        left, right = x[column : column + 2]
        strip = polygons_of(region.polygon.intersection(shapely.box(left, y[0], right, y[-1])))
        shapes[::-1, column] = shapely.intersection(strip, shapely.box(left, y[:-1], right, y[1:]))
    area = shapely.area(shapes.ravel())
    kept = np.flatnonzero(area > _SLIVER * min((x[1] - x[0]) * (y[1] - y[0]), region.measure))
    tiles = shapes.ravel()[kept]

    # A point on a line of the grid belongs to the tile to its west or south.
    across, up = np.searchsorted(x[1:-1], points[:, 0]), np.searchsorted(y[1:-1], points[:, 1])
    position = np.full(nx * ny, -1)
    position[kept] = np.arange(len(kept))
    tile = position[(ny - 1 - up) * nx + across]
    stray = tile < 0  # That tile is outside the window, and the point is on the boundary.
    if stray.any():
        tile[stray] = shapely.STRtree(tiles).nearest(shapely.points(points[stray]))
    return Quadrats(
        kept // nx, kept % nx, tiles, area[kept], np.bincount(tile, minlength=len(kept))
    )
