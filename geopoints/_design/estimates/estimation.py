"""`estimate`: means, totals, proportions and extents, overall and by domain."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cached_property
from statistics import NormalDist
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from geopoints._checks import choice, fraction, must_be, warn
from geopoints._design.estimates.survey import Survey, TableLike, classes_of
from geopoints._design.estimates.variance import Estimator
from geopoints._design.wording import listing, text_of
from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints._wording import keyword, named
from geopoints.errors import InputError

Statistic = Literal["mean", "total", "proportion", "extent"]
Variance = Literal["auto", "local", "srs", "local_all"]

MOST_CLASSES = 500
_PER_IN_A_NAME = re.compile(r"(?:per|[\W_]|(?<=[23²³]))(ha|acre|km2|km²)(?:-1)?\W*$", re.IGNORECASE)
#: A domain's own local standard error is suspect below this share of the one from all sites.
_SUSPECT = 0.5


class Errors:
    """The estimators of a survey, for one choice of variance. It warns once of their fallbacks."""

    def __init__(
        self, survey: Survey, weights: FloatArray, stratum: str | None, variance: str
    ) -> None:
        self.weights, self.asked = weights, choice(variance, "variance", get_args(Variance))
        self.strata, self._names = survey.strata(stratum)
        self._incl_prob = np.nan_to_num(survey.chances())
        is_local = self.asked != "srs"
        if self.asked == "auto":
            is_local = survey.has_places and bool(survey.is_balanced)
            if survey.has_places and survey.is_balanced is None:
                warn(
                    "The sites do not say how they were drawn, so the simple variance is used, "
                    "which is too large for evenly spread sites. Pass "
                    f"{keyword('variance', 'local')} for GRTS, BAS, the pivotal method or a grid, "
                    f"and {keyword('variance', 'srs')} for random sites."
                )
        self.places = survey.places() if is_local else None
        if self.asked == "auto" and self.places is not None:
            survey.warn_if_thin(self.places)
        self._few, self._lonely = np.zeros((2, len(self._names)), dtype=bool)

    @cached_property
    def whole(self) -> Estimator:
        """The estimator that finds neighbours among all sites."""
        return Estimator(self.weights, self.strata, self.places, self._incl_prob)

    def among(self, members: BoolArray) -> Estimator:
        """The estimator that finds neighbours among a domain's sites."""
        return Estimator(self.weights, self.strata, self.places, self._incl_prob, members)

    def touched(self, members: BoolArray) -> BoolArray:
        return np.bincount(self.strata, members, len(self._names)) > 0

    def used(self, estimator: Estimator, members: BoolArray, name: str = "local") -> str:
        """Note the fallbacks in a domain's strata, and return the name of its variance."""
        touched = self.touched(members)
        few, local = estimator.few & touched, estimator.local & touched
        self._few |= few & ~estimator.lonely
        self._lonely |= estimator.lonely & touched
        if self.places is None or (few.any() and not local.any()):
            return "srs"
        return f"{name}+srs" if few.any() else name

    def warn_of_fallbacks(self) -> None:
        def strata(chosen: BoolArray) -> str:
            names = dict.fromkeys(self._names[at] for at in np.flatnonzero(chosen))
            return f"the {'stratum' if chosen.sum() == 1 else 'strata'} {listing(list(names))}"

        if self._few.any():
            warn(
                f"The local variance needs four sites, and has fewer in {strata(self._few)}, so "
                "the simple variance is used there."
            )
        if self._lonely.any():
            warn(
                f"One site gives no variance in {strata(self._lonely)}. It is compared with the "
                "mean of the whole survey, which tends to overstate the error. To merge strata, "
                f"give another column as {named('stratum')}."
            )


def normal_quantile(level: float) -> float:
    return NormalDist().inv_cdf((1 + fraction(level, "level")) / 2)


def require_few_classes(classes: list[Any], argument: str) -> None:
    if len(classes) > MOST_CLASSES:
        raise InputError(
            f"{named(argument)} has {len(classes):,} different values, and the limit is "
            f"{MOST_CLASSES} classes.",
            "Give a column of classes, or group the values first.",
            argument=argument,
        )


def estimate(
    sites: TableLike,
    column: str | None,
    statistic: Statistic = "mean",
    *,
    data: TableLike | None = None,
    by: str | None = None,
    per: str | None = None,
    unit: str | None = None,
    variance: Variance = "auto",
    weight: str = "weight",
    stratum: str | None = "stratum",
    level: float = 0.95,
) -> pd.DataFrame:
    """Estimate a mean, a total, proportions or extents from a survey, with intervals.

    A warning names each site that has a weight but no value, or a value but no weight.

    Parameters
    ----------
    sites : path, GeoDataFrame or DataFrame
        A row for each site, as from `sample` or `adjust_weights`. Only the local variance needs
        coordinates.
    column : str or None
        What was observed: numbers for a mean or a total, and classes for a proportion or an
        extent. With None, an extent is that of each whole domain.
    statistic : {"mean", "total", "proportion", "extent"}
        An extent is the area, the length or the number of units in each class.
    data : path or DataFrame, optional
        Field data to join by `site_id`: a CSV file, a workbook or a DataFrame.
    by : str, optional
        A column whose values are domains, each of which gets its own estimate.
    per : str, optional
        For a total, the unit of area or length that the values are per, such as "ha" for m³/ha.
        By default they are per m², or per metre on lines.
    unit : str, optional
        For an extent, the unit to give it in, such as "ha". By default, that of the weights.
    variance : {"auto", "local", "srs", "local_all"}
        "srs" is the simple variance, and "local" the one for evenly spread sites. In a domain,
        "local" uses the domain's sites alone, while "local_all" also allows for the chance in
        how many sites fell there. "auto" takes a local one if the run record shows a spatially
        balanced design, and "srs" otherwise. It warns if the design is unknown.
    weight : str
        The column of weights.
    stratum : str or None
        The column of the design's strata, or None for no strata. By default `stratum_id` if the
        sites have it, and otherwise `stratum` if they have that.
    level : float
        The confidence level of the intervals.

    Returns
    -------
    DataFrame
        The columns `domain` ("all", and then each value of `by`), `class`, `n` (the sites in it),
        `estimate`, `se`, `lower`, `upper`, `unit` and `variance` (the one that was used).

    References
    ----------
    Stevens, D. L. and Olsen, A. R. (2003). Variance estimation for spatially balanced samples of
    environmental resources. *Environmetrics* 14, 593-610.

    Examples
    --------
    >>> import geopoints as gp
    >>> sites = gp.sample("sample_data/forest.gpkg", 50, method="grts", keep=["volume"], rng=1)
    >>> total = gp.estimate(sites, "volume", "total", per="ha")
    >>> total[["domain", "n", "unit", "variance"]]
      domain   n         unit variance
    0    all  50  volume × ha    local
    """
    statistic, z = choice(statistic, "statistic", get_args(Statistic)), normal_quantile(level)
    for name, value, owner in (("per", per, "total"), ("unit", unit, "extent")):
        if value is not None and statistic != owner:
            cause = f"{named(name)} applies only with {keyword('statistic', owner)}."
            raise InputError(cause, "Leave it out.", argument=name)
    if column is None and statistic != "extent":
        raise must_be("column", "the name of a column", column)
    if column == weight:
        cause = f"{named('column')} is {column}, which holds the design's weights."
        raise InputError(cause, "Give what was measured another heading.", argument="column")
    survey = Survey.read(sites, data, (column, by))
    label, size = survey.unit(weight, per or unit, "per" if per else "unit")
    if statistic == "total" and per is None and label != "units":
        _warn_of_unit(str(column))
    known = survey.weights(weight) > 0
    if column is not None:
        known = survey.column(column, "column").notna().to_numpy()
    rows = survey.counted(weight, known, f"a value of {column}")
    survey = survey.only(rows)
    if by != "feature":
        survey.warn_if_overlapping(f"Pass {keyword('by', 'feature')} for each feature's own.")
    errors = Errors(survey, survey.weights(weight) / size, stratum, variance)
    known = known[rows] & (errors.weights > 0)
    responses = _responses(survey, column, statistic, known)
    found = [
        row
        for domain, members in _domains(survey, by, known)
        for row in _in_domain(errors, domain, members, responses, statistic)
    ]
    errors.warn_of_fallbacks()
    table = pd.DataFrame(found, dtype=object)
    table = table.astype({"n": "int64", "estimate": float, "se": float, "suspect": bool})
    _warn_of_domains(table)
    least = -np.inf if statistic in ("mean", "total") else 0
    most = 1 if statistic == "proportion" else np.inf
    units = {"mean": column, "total": f"{column} × {label}", "proportion": "share", "extent": label}
    table = table.drop(columns=["suspect", "variance"]).assign(
        lower=(table["estimate"] - z * table["se"]).clip(least, most),
        upper=(table["estimate"] + z * table["se"]).clip(least, most),
        unit=units[statistic] if label != "units" or statistic != "total" else column,
        variance=table["variance"].tolist(),
    )
    table.attrs = {"statistic": statistic, "column": column, "by": by, "level": float(level)}
    table.attrs["weight_unit"] = label
    return table


def _warn_of_unit(column: str) -> None:
    if match := _PER_IN_A_NAME.search(column):
        warn(
            f"The name {column} suggests values per {match[1]}, but the total multiplies them by "
            f"the weights as they are. If those are m², pass {keyword('per', match[1].lower())}."
        )


#: A class or None, the sites that are counted for it, and each site's value.
_Response = tuple[Any, BoolArray, FloatArray | BoolArray]


def _responses(
    survey: Survey, column: str | None, statistic: str, known: BoolArray
) -> list[_Response]:
    if column is None:
        return [(None, known, known)]
    if statistic in ("mean", "total"):
        remedy = f"For classes, pass {keyword('statistic', 'proportion')}."
        return [(None, known, np.nan_to_num(survey.numbers(column, "column", remedy)))]
    (codes,), classes = classes_of(survey.column(column, "column").astype(object).where(known))
    require_few_classes(classes, "column")
    return [(name, inside := codes == at, inside) for at, name in enumerate(classes)]


def _domains(survey: Survey, by: str | None, known: BoolArray) -> Iterator[tuple[Any, BoolArray]]:
    """None stands for the whole survey."""
    yield None, known
    if by is None:
        return
    (codes,), domains = classes_of(survey.column(by, "by").astype(object).where(known))
    if (outside := known & (codes < 0)).any():
        warn(f"The column {by} is empty at {survey.sites(outside)}, which no domain includes.")
    for at, domain in enumerate(domains):
        yield domain, codes == at


def _in_domain(
    errors: Errors, domain: object, members: BoolArray, responses: list[_Response], statistic: str
) -> Iterator[dict[str, Any]]:
    # Where a domain is only part of a stratum, the number of its sites is a matter of chance.
    touched = errors.touched(members)
    is_part = bool((touched[errors.strata] & ~members).any())
    alone = is_part and domain is not None and errors.asked == "local"
    estimator = errors.among(members) if alone else errors.whole
    name = "local_all" if is_part and domain is not None and not alone else "local"
    used = errors.used(estimator, members, name)

    def result(estimator: Estimator, values: FloatArray, within: bool) -> tuple[float, float]:
        if statistic in ("total", "extent"):
            return estimator.total(values, touched)
        return estimator.ratio(values, members.astype(float), within_strata=within)

    for label, counted, response in responses:
        values = np.where(members, response, 0.0)
        value, se = result(estimator, values, alone or not is_part)
        yield {
            "domain": "all" if domain is None else domain,
            "class": label,
            "n": int((counted & members).sum()),
            "estimate": value,
            "se": se,
            "variance": used,
            "suspect": alone and se < _SUSPECT * result(errors.whole, values, False)[1] - 1e-12,
        }


def _warn_of_domains(table: pd.DataFrame) -> None:
    def domains(rows: pd.Series) -> str:
        return listing([text_of(domain) for domain in table["domain"][rows].unique()])

    if table["se"].isna().any():
        warn(
            f"One site gives no standard error, so there is none for {domains(table['se'].isna())}."
        )
    if table["suspect"].any():
        warn(
            f"The standard error for {domains(table['suspect'])} is probably far too small, since "
            "it ignores the chance in how many sites fell in a domain. Pass "
            f"{keyword('variance', 'local_all')} to allow for that."
        )
