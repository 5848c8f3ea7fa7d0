"""`estimate`: means, totals, proportions and extents, overall and by domain."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from geopoints._checks import choice, must_be, warn
from geopoints._design.estimates.field_data import FieldData, TableLike
from geopoints._design.estimates.ground import Ground
from geopoints._design.estimates.intervals import Confidence, Interval
from geopoints._design.estimates.precision import Figures, Precision, Variance
from geopoints._design.estimates.survey import Survey
from geopoints._design.estimates.values import require_few_classes
from geopoints._design.estimates.variance import Estimate, Estimator
from geopoints._design.wording import listing, text_of
from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints._io.tables.table import DecimalMark
from geopoints._units import counting_unit
from geopoints._wording import keyword, named
from geopoints.errors import InputError

Statistic = Literal["mean", "total", "proportion", "extent"]

_PER_IN_A_NAME = re.compile(
    r"(?:per|[\W_]|(?<=[23²³]))(ha|hectare|acre|ac|km2|km²)(?:-1)?\W*$", re.IGNORECASE
)
#: A domain's own local standard error is suspect below this share of the one from all sites. At
#: 0.85, a 95% interval covers 91%. Who asks for spsurvey's intervals hears only of the worst.
_SUSPECT = {"auto": 0.85, "normal": 0.5}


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
    interval: Interval = "auto",
    weight_unit: str | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    literal: bool = False,
) -> pd.DataFrame:
    """Estimate a mean, a total, proportions or extents from a survey, with intervals.

    A warning names each site that has a weight but no value, or a value but no weight. The rows
    and their weights are also compared with the run record of the design.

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
    interval : {"auto", "normal"}
        "auto" gives intervals that keep their level on field data. They use Student's t, are
        longer on the side of a long tail, and for a share are never of zero width. The local
        variance then allows for noise, edges, lost sites and legacy sites. "normal" gives the
        estimate plus and minus 1.96 standard errors, with the local variance as it was published.
    weight_unit : str, optional
        The unit of weights that did not come from `sample`, such as "ha" or "km".
    layer, encoding, decimal : str, optional
        The sheet, the encoding and the decimal mark of `data`, as for `read_points`.
    literal : bool
        True reads `data` with no guesses, and takes every value as meant: there is no warning of
        -9999, of "n/a", or of classes that differ only in letter case.

    Returns
    -------
    DataFrame
        The columns `domain` ("all", and then each value of `by`), `class`, `n` (the sites in it),
        `estimate`, `se`, `lower`, `upper`, `unit` and `variance` (the one that was used). A total
        adds `covers`, the ground that it is for. ``attrs["ground"]`` says what part of the frame
        the estimates are for.

    References
    ----------
    Fay, M. P. and Feuer, E. J. (1997). Confidence intervals for directly standardized rates: a
    method based on the gamma distribution. *Statistics in Medicine* 16, 791-801.

    Hall, P. (1992). On the removal of skewness by transformation. *Journal of the Royal Statistical
    Society B* 54, 221-228.

    Korn, E. L. and Graubard, B. I. (1998). Confidence intervals for proportions with small expected
    number of positive counts estimated from survey data. *Survey Methodology* 24, 193-201.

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
    statistic = choice(statistic, "statistic", get_args(Statistic))
    confidence = Confidence.asked(level, interval)
    for name, value, owner in (("per", per, "total"), ("unit", unit, "extent")):
        if value is not None and statistic != owner:
            cause = f"{named(name)} applies only with {keyword('statistic', owner)}."
            raise InputError(cause, "Leave it out.", argument=name)
    if column is None and statistic != "extent":
        raise must_be("column", "the name of a column", column)
    field = FieldData(data, layer, encoding, decimal, literal)
    asked = (None if column == weight else column, by)
    survey = Survey.read(sites, field, asked, weight)
    ground, is_sum = Ground(survey, weight_unit), statistic in ("total", "extent")
    known = ground.weights > 0
    if column is not None:
        known = survey.observed(column, "column").notna().to_numpy()
    label, size = ground.unit(per or unit, "per" if per else "unit")
    if statistic == "total" and label != "units":
        _warn_of_unit(str(column), per or weight_unit)
    rows = survey.counted(known, f"a value of {column}")
    known = known & (ground.weights > 0)
    ground.warn_of_copies()
    ground.warn_if_incomplete(for_totals=is_sum)
    if by != "feature":
        survey.warn_if_overlapping(f"Pass {keyword('by', 'feature')} for each feature's own.")
    precision = Precision(ground, rows, size, stratum, variance, confidence)
    responses = [
        (name, values[rows]) for name, values in _responses(survey, column, statistic, known)
    ]
    found = []
    for name, members in _domains(survey, by, known):
        domain = _Domain(precision, name, members[rows], known[rows], statistic)
        covers = {"covers": ground.text(ground.covered(members))} if statistic == "total" else {}
        found += [domain.row(column, *response) | covers for response in responses]
    precision.warn_of_fallbacks()
    table = pd.DataFrame(found, dtype=object)
    table = table.astype({"n": "int64", "suspect": bool}).astype(
        dict.fromkeys(Figures._fields, float)
    )
    _warn_of_domains(table, column, is_normal=confidence.is_normal)
    units = {"mean": column, "total": f"{column} × {label}", "proportion": "share", "extent": label}
    own = units[statistic] if label != "units" or statistic != "total" else column
    table.insert(table.columns.get_loc("variance"), "unit", own)  # type: ignore[arg-type]
    texts = {name: table[name].tolist() for name in ("variance", "covers") if name in table}
    table = table.drop(columns=["suspect", "only_zeros"]).assign(**texts)
    table.attrs = {"statistic": statistic, "column": column, "by": by, "level": float(level)}
    table.attrs |= {"weight_unit": label, "interval": confidence.interval}
    table.attrs["ground"] = ground.sentence(f"The {statistic} is for", known, is_sum=is_sum)
    return table


def _warn_of_unit(column: str, per: str | None) -> None:
    """A name such as trees_per_acre tells what the values are per."""
    if not (match := _PER_IN_A_NAME.search(column)):
        return
    suggested = match[1].lower()
    if per is None:
        warn(
            f"The name {column} suggests values per {match[1]}, but the total multiplies them by "
            f"the weights as they are. If those are m², pass {keyword('per', suggested)}."
        )
    elif counting_unit(per, "per") != counting_unit(suggested, "per"):
        warn(
            f"The name {column} suggests values per {match[1]}, but the total takes them to be per "
            f"{per}. If the name is right, pass {keyword('per', suggested)}."
        )


def _responses(
    survey: Survey, column: str | None, statistic: str, known: BoolArray
) -> list[tuple[Any, FloatArray | BoolArray]]:
    """For each row of a domain's table, its class or None, and each site's value."""
    if column is None:
        return [(None, known)]
    if statistic in ("mean", "total"):
        values = survey.measurements(column, known)
        # The mean of ones and zeros is a share, and needs that interval.
        is_binary = np.isin(values, (0, 1)).all() and values.any()
        is_boolean = survey.column(column, "column").dtype.kind == "b"
        return [(None, values == 1 if is_binary or is_boolean else values)]
    codes, classes = survey.classes(column, "column", known)
    require_few_classes(classes, "column")
    return [(name, codes == at) for at, name in enumerate(classes)]


def _is_percent(values: FloatArray | BoolArray) -> bool:
    """Whether they say yes and no as 100 and 0, which makes their mean a share too."""
    return bool(np.isin(values, (0, 100)).all() and values.any())


def _domains(survey: Survey, by: str | None, known: BoolArray) -> Iterator[tuple[Any, BoolArray]]:
    """None stands for the whole survey."""
    yield None, known
    if by is None:
        return
    codes, domains = survey.classes(by, "by", known)
    if (outside := known & (codes < 0)).any():
        warn(f"The column {by} is empty at {survey.sites(outside)}, which no domain includes.")
    for at, domain in enumerate(domains):
        yield domain, codes == at


class _Domain:
    """The estimates for some of the sites. `known` are those of all domains."""

    def __init__(
        self,
        precision: Precision,
        name: object,
        members: BoolArray,
        known: BoolArray,
        statistic: str,
    ) -> None:
        self._precision, self._name, self._members = precision, name, members
        self._is_sum = statistic in ("total", "extent")
        strata = precision.in_strata_of(members)
        # Where a domain is only part of a stratum, the number of its sites is a matter of chance.
        self._is_part = bool((strata & ~members).any())
        # One that cuts through strata may also reach into those where none of its sites fell.
        self._within = np.ones_like(strata) if (strata & known & ~members).any() else strata
        is_cut = self._is_part and name is not None
        self._is_alone = is_cut and precision.asked == "local"
        self._estimator = precision.among(members) if self._is_alone else precision.whole
        variance = "local_all" if is_cut and not self._is_alone else "local"
        self._variance = precision.used(self._estimator, members, variance)

    def row(
        self, column: str | None, label: object, response: FloatArray | BoolArray
    ) -> dict[str, Any]:
        precision, members = self._precision, self._members
        if not precision.confidence.is_normal and _is_percent(response):
            row = self.row(column, label, response == 100)
            return row | {name: 100 * row[name] for name in Figures._fields}
        values = np.where(members, response, 0.0)
        # spsurvey takes the share of each stratum as known, although unequal weights estimate it.
        within = precision.confidence.is_normal and not self._is_part
        found = self._estimate(self._estimator, values, self._is_alone or within)
        is_share = response.dtype == bool
        if precision.confidence.is_normal and label is None and column is not None:
            is_share = False
        if column is None and not self._is_part:
            # Whole strata have no class that could have been missed.
            lower, upper = precision.amount(found, values, None)[2:]
            figures = Figures(found.value, found.se, max(lower, 0), upper)
        elif not is_share:
            figures = precision.amount(found, values, None if self._is_sum else members)
        elif self._is_sum:
            figures = precision.extent(found, values > 0, self._within)
        else:
            figures = precision.share(found, values > 0, members)
        is_suspect = self._is_alone and (
            found.se + 1e-12
            < _SUSPECT[precision.confidence.interval]
            * self._estimate(precision.whole, values, False).se
        )
        return {
            "domain": "all" if self._name is None else self._name,
            "class": label,
            "n": int((members if label is None else values > 0).sum()),
            **figures._asdict(),
            "variance": self._variance,
            "suspect": is_suspect,
            "only_zeros": not is_share and not values.any() and found.sites > 0,
        }

    def _estimate(self, estimator: Estimator, values: FloatArray, within: bool) -> Estimate:
        if self._is_sum:
            return estimator.total(values, self._members)
        return estimator.ratio(values, self._members, within_strata=within)


def _warn_of_domains(table: pd.DataFrame, column: str | None, *, is_normal: bool) -> None:
    def domains(rows: pd.Series) -> str:
        return listing([text_of(domain) for domain in table["domain"][rows].unique()])

    if table["se"].isna().any():
        warn(
            f"One site gives no standard error, so there is none for {domains(table['se'].isna())}."
        )
    if table["suspect"].any():
        warn(
            f"The standard error for {domains(table['suspect'])} may be far too small, since it "
            "ignores the chance in how many sites fell in a domain. Pass "
            f"{keyword('variance', 'local_all')} to allow for that."
        )
    if not is_normal and (zeros := table["only_zeros"].astype(bool)).any():
        warn(
            f"Every value of {column} is 0 in {domains(zeros)}, so the sites cannot show how much "
            "they missed, and the interval there has no width. The share of the ground that has "
            f"any does get an upper limit, with {keyword('statistic', 'proportion')}."
        )
