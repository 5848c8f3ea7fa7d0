"""`sample_size`: the sites that each stratum needs for a margin of error."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeGuard, cast, get_args

import numpy as np
import pandas as pd
from geopandas import GeoSeries

from geopoints._checks import choice, flag, fraction, number, show, warn
from geopoints._design.design import population_of
from geopoints._design.request import MAX_SITES, Allocation, Request
from geopoints._design.wording import listing, text_of
from geopoints._engine.arrays import FloatArray
from geopoints._frames.window import WindowLike, as_frame
from geopoints._wording import keyword, named
from geopoints.errors import InputError

#: One number for all strata, or one for each.
ByStratum = float | Mapping[Any, float] | pd.Series

_FLOOR = 2
#: A standard deviation above this is hardly a fraction of the mean.
_LARGEST_RELATIVE_SD = 5
#: One site would be within a margin of so many standard deviations, and nobody plans for that.
_WIDEST_MARGIN = 3


def for_strata(given: object, names: list[str], argument: str) -> FloatArray:
    """A number for each stratum. Keys may be text, as they are on a command line."""
    if not isinstance(given, Mapping | pd.Series):
        return np.full(len(names), number(given, argument))
    values = {text_of(key): value for key, value in given.items()}
    known = set(names)
    if unknown := [key for key in values if key not in known]:
        cause = f"{named(argument)} names {show(unknown[0])}, which is not a stratum."
        raise InputError(cause, f"The strata are: {listing(names)}.", argument=argument)
    if missing := [name for name in names if name not in values]:
        cause = f"{named(argument)} has no value for {listing(missing)}."
        raise InputError(cause, "Give one for each stratum.", argument=argument)
    return np.array([number(values[name], f"{argument} for {name}") for name in names])


@dataclass(frozen=True)
class PrecisionModel:
    """What the precision of a stratified mean depends on."""

    sizes: FloatArray
    sd: FloatArray
    #: The most sites that each stratum can take.
    units: FloatArray
    level: float

    def margin(self, counts: FloatArray) -> float:
        """The half-width of the interval of the overall mean."""
        from scipy.special import stdtrit

        used = counts > 0
        counts, spread = counts[used], (self.sizes / self.sizes.sum() * self.sd)[used]
        variance = (spread**2 / counts * (1 - counts / self.units[used])).sum()
        freedom = max((counts - 1).sum(), 1)
        return float(stdtrit(freedom, (1 + self.level) / 2) * math.sqrt(variance))

    def counts(self, margin: float, allocation: str) -> FloatArray:
        """The smallest counts, in the allocation's proportions, that reach the margin."""
        pulls = {"equal": np.sign(self.sizes), "neyman": self.sizes * self.sd}
        pull = pulls.get(allocation, self.sizes)
        pull = pull / (pull.sum() or 1)

        def shared(total: float) -> FloatArray:
            counts = np.maximum(np.floor(total * pull + 0.5), _FLOOR)
            return np.minimum(counts, self.units) * (self.sizes > 0)

        low, high = 0.0, float(MAX_SITES)
        if self.margin(shared(high)) > margin:
            raise InputError(
                f"That margin needs more than {MAX_SITES:,} sites.",
                f"Raise {named('margin')}. If it is a fraction of the mean, give {named('mean')}.",
                argument="margin",
            )
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (middle, high) if self.margin(shared(middle)) > margin else (low, middle)
        return shared(high)


def _holds_sizes(sizes: object) -> TypeGuard[Mapping[Any, float] | pd.Series]:
    """GeoJSON is a mapping too, and a GeoSeries is a Series."""
    if isinstance(sizes, Mapping):
        return not isinstance(sizes.get("type"), str)
    return isinstance(sizes, pd.Series) and not isinstance(sizes, GeoSeries)


def _stratum_sizes(
    sizes: Mapping[Any, float] | pd.Series | WindowLike, by: str | None, sd: object, mean: object
) -> tuple[list[Any], FloatArray, FloatArray]:
    """Each stratum's label, its size, and the most sites that it can give."""
    if _holds_sizes(sizes):
        if by is not None:
            cause = f"{named('by')} names a column of a frame, but {named('sizes')} holds numbers."
            raise InputError(cause, "Leave it out.", argument="by")
        labels = [label for label, _ in sizes.items()]
        if len({text_of(label) for label in labels}) < len(labels):
            cause = f"{named('sizes')} names a stratum twice."
            raise InputError(cause, "Add up the sizes of each stratum.", argument="sizes")
        amounts = for_strata(sizes, [text_of(label) for label in labels], "sizes")
        return labels, amounts, np.full(len(labels), np.inf)
    population = population_of(Request(as_frame(cast(WindowLike, sizes), "sizes"), n=1, by=by))
    most = np.inf if population.capacity is None else population.capacity
    strata = population.strata
    labels = strata.labels.tolist()
    # The classes of a raster go by their values, unless the user gives their names.
    keys = {text_of(k) for m in (sd, mean) if isinstance(m, Mapping | pd.Series) for k in dict(m)}
    if strata.class_codes is not None and keys <= set(strata.code_names):
        labels = strata.class_codes.tolist()
    return labels, population.size, np.full(len(labels), most, dtype=float)


def sample_size(
    sizes: Mapping[Any, float] | pd.Series | WindowLike,
    sd: ByStratum,
    *,
    margin: float,
    mean: ByStratum | None = None,
    by: str | None = None,
    level: float = 0.95,
    allocation: Allocation = "neyman",
    finite: bool = False,
) -> dict[Any, int] | int:
    """Find how many sites each stratum needs to estimate a mean or a total within a margin.

    The interval uses Student's t, with as many degrees of freedom as sites less strata. Every
    stratum gets at least two sites. The counts are for random sites, and evenly spread ones
    usually do better.

    Parameters
    ----------
    sizes : mapping or window
        Each stratum's area, length or number of units, or a frame to measure them in.
    sd : float or mapping
        The standard deviation among the sites of a stratum: one for all, or one for each.
    margin : float
        The half-width of the interval, as a fraction of the mean: 0.1 for ±10%.
    mean : float or mapping, optional
        The expected mean: overall, or of each stratum. Without it, `sd` is a fraction of the
        overall mean too, or else `margin` is in the unit of `sd`.
    by : str, optional
        The frame's column that names the strata.
    level : float
        The confidence level of the interval.
    allocation : {"neyman", "proportional", "equal"}
        How the sites are shared: by size times `sd`, which needs the fewest, by size, or equally.
    finite : bool
        Whether the sizes are numbers of units, each drawn at most once. A frame of points is
        always taken so.

    Returns
    -------
    dict or int
        What `sample` takes as `n`: the count of each stratum, or one count for a frame with no
        strata.

    References
    ----------
    Cochran, W. G. (1977). *Sampling Techniques*, third edition, chapter 5. Wiley.

    Examples
    --------
    >>> import geopoints as gp
    >>> gp.sample_size({"pine": 300, "oak": 100}, {"pine": 40, "oak": 80}, mean=200, margin=0.1)
    {'pine': 16, 'oak': 11}
    """
    labels, amounts, units = _stratum_sizes(sizes, by, sd, mean)
    if not amounts.any():
        cause = f"{named('sizes')} has no stratum with a size above zero."
        raise InputError(cause, "Give the size of each stratum.", argument="sizes")
    names = [text_of(label) for label in labels]
    if flag(finite, "finite"):
        if (amounts % 1).any():
            cause = (
                f"With {named('finite')}, the sizes are numbers of units, but some are not whole."
            )
            raise InputError(cause, "Count the units, or leave it out.", argument="finite")
        units = amounts
    plan = PrecisionModel(amounts, for_strata(sd, names, "sd"), units, fraction(level, "level"))
    width = number(margin, "margin", positive=True)
    usual_sd = np.average(plan.sd, weights=amounts)
    if mean is not None:
        if width >= 1:
            cause = f"{keyword('margin', width)} is {width:.0%} of the mean."
            raise InputError(cause, "Give a fraction, such as 0.1 for 10%.", argument="margin")
        expected = np.average(for_strata(mean, names, "mean"), weights=amounts)
        width *= number(expected, "mean", positive=True)
    elif width < 1 and usual_sd > _LARGEST_RELATIVE_SD:
        warn(
            f"Without {named('mean')}, {named('margin')} is in the unit of {named('sd')}. If it "
            f"means {100 * width:g}% of the mean, give {named('mean')}."
        )
    if 0 < usual_sd <= _LARGEST_RELATIVE_SD and width >= max(_WIDEST_MARGIN * usual_sd, 1):
        warn(
            f"{named('margin')} is far larger than {named('sd')}, so the fewest sites that are "
            f"allowed will do. Check that both are in one unit. Write 10% as 0.1, and with "
            f"{named('mean')}, give {named('sd')} in the unit of the mean."
        )
    counts = plan.counts(width, choice(allocation, "allocation", get_args(Allocation)))
    if by is None and not _holds_sizes(sizes):
        return int(counts.sum())
    return {label: int(count) for label, count in zip(labels, counts, strict=True)}
