"""`accuracy`: a map's error matrix, its accuracies, and class areas corrected for its errors."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from geopoints._checks import warn
from geopoints._design.estimates.field_data import FieldData, TableLike
from geopoints._design.estimates.ground import Ground
from geopoints._design.estimates.intervals import Confidence, Interval
from geopoints._design.estimates.precision import Figures, Precision, Variance
from geopoints._design.estimates.survey import Survey
from geopoints._design.estimates.values import classes_of, require_few_classes, warn_of_classes
from geopoints._design.wording import figure, listing, text_of
from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints._io.tables.table import DecimalMark
from geopoints._wording import named
from geopoints.errors import InputError


@dataclass(frozen=True, eq=False)
class Accuracy:
    """What `accuracy` estimated. Accuracies are shares from 0 to 1.

    Attributes
    ----------
    overall, overall_se, overall_lower, overall_upper : float
        The share of the map that is right, with its standard error and interval.
    matrix : DataFrame
        The error matrix as shares of the whole area. Rows are mapped and columns are reference
        classes.
    counts : DataFrame
        The same matrix as numbers of sites.
    classes : DataFrame
        A row for each class. `mapped` is its area on the map, `area` its corrected area, `users`
        the share of what is mapped as it that is right, and `producers` the share of it that the
        map found. Each of the last three has `_se`, `_lower` and `_upper`.
    unit : str
        The unit of the areas, or "weight" if that is unknown.
    level : float
        The confidence level of the intervals.
    variance : str
        The variance that was used.
    interval : str
        The kind of interval: "auto" or "normal".
    ground : str
        A sentence that says what part of the map the figures are for.

    Examples
    --------
    >>> import pandas as pd, geopoints as gp
    >>> sites = pd.DataFrame({"stratum": list("aabb"), "seen": list("aaab"), "weight": 5})
    >>> gp.accuracy(sites, "seen").counts.to_numpy().tolist()
    [[2, 0], [1, 1]]
    """

    overall: float
    overall_se: float
    overall_lower: float
    overall_upper: float
    matrix: pd.DataFrame = field(repr=False)
    counts: pd.DataFrame = field(repr=False)
    classes: pd.DataFrame = field(repr=False)
    unit: str
    level: float
    variance: str
    interval: str = "auto"
    ground: str = field(default="", repr=False)

    def _repr_html_(self) -> str:
        """The overall accuracy and the classes, for a notebook."""
        return f"<div><p>{headline(self)}</p>{class_table(self).to_html(index=False)}</div>"


def headline(result: Accuracy) -> str:
    return (
        f"Overall accuracy {result.overall:.1%} ({100 * result.level:g}% interval "
        f"{result.overall_lower:.1%} to {result.overall_upper:.1%}), from "
        f"{result.counts.to_numpy().sum():,} sites."
    )


def class_table(result: Accuracy) -> pd.DataFrame:
    """The classes as text, with their intervals in brackets."""
    classes = result.classes

    def share(value: float) -> str:
        return "-" if np.isnan(value) else f"{value:.1%}"

    table = {"class": [text_of(name) for name in classes.index]}
    table[f"mapped ({result.unit})"] = [figure(area) for area in classes["mapped"]]
    titles = {"area": f"area ({result.unit})", "users": "user's", "producers": "producer's"}
    for name, title in titles.items():
        text = figure if name == "area" else share
        table[title] = [
            text(x) if np.isnan(lower) else f"{text(x)} ({text(lower)} to {text(upper)})"
            for x, lower, upper in classes[[name, f"{name}_lower", f"{name}_upper"]].to_numpy()
        ]
    return pd.DataFrame(table)


def accuracy(
    sites: TableLike,
    reference: str,
    mapped: str = "stratum",
    *,
    data: TableLike | None = None,
    unit: str | None = None,
    variance: Variance = "srs",
    weight: str = "weight",
    stratum: str | None = "stratum",
    level: float = 0.95,
    interval: Interval = "auto",
    weight_unit: str | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    literal: bool = False,
) -> Accuracy:
    """Estimate a map's accuracy, and the true area of each class, from reference sites.

    The strata need not be the map's classes, so one survey can judge several maps.

    Parameters
    ----------
    sites : path, GeoDataFrame or DataFrame
        A row for each site, as from `sample` or `adjust_weights`.
    reference : str
        The column of the class that each site truly has.
    mapped : str
        The column of the class that the map gives it. By default, its stratum.
    data : path or DataFrame, optional
        Reference data to join by `site_id`: a CSV file, a workbook or a DataFrame.
    unit : str, optional
        The unit of the areas, such as "ha". By default, that of the weights.
    variance : {"srs", "auto", "local", "local_all"}
        As for `estimate`. The default is the simple variance, which the two papers use. Both
        local ones find neighbours among all of a stratum's sites.
    weight : str
        The column of weights.
    stratum : str or None
        The column of the design's strata, as for `estimate`.
    level : float
        The confidence level of the intervals.
    interval : {"auto", "normal"}
        "auto" gives intervals that allow for the errors of the map that no site happened to show.
        "normal" gives those of the two papers, which are far too short for a rare class.
    weight_unit : str, optional
        The unit of weights that did not come from `sample`, such as "ha".
    layer, encoding, decimal, literal : optional
        How `data` is read, as for `estimate`.

    Returns
    -------
    Accuracy
        The error matrix, the overall accuracy, and a table of the classes.

    References
    ----------
    Olofsson, P., Foody, G. M., Herold, M., Stehman, S. V., Woodcock, C. E. and Wulder, M. A.
    (2014). Good practices for estimating area and assessing accuracy of land change. *Remote
    Sensing of Environment* 148, 42-57.

    Stehman, S. V. (2014). Estimating area and map accuracy for stratified random sampling when the
    strata are different from the map classes. *International Journal of Remote Sensing* 35,
    4923-4939.

    Examples
    --------
    >>> import pandas as pd, geopoints as gp
    >>> sites = pd.DataFrame({"stratum": list("aabb"), "seen": list("aaab"), "weight": 5})
    >>> result = gp.accuracy(sites, "seen")
    >>> result.overall, result.classes["area"].to_dict()
    (0.75, {'a': 15.0, 'b': 5.0})
    """
    confidence = Confidence.asked(level, interval)
    labels = FieldData(data, layer, encoding, decimal, literal)
    survey = Survey.read(sites, labels, (reference, mapped), weight)
    ground, class_names = Ground(survey, weight_unit), survey.class_names
    label, size = ground.unit(unit, "unit")
    known = survey.observed(reference, "reference").notna().to_numpy()
    rows = survey.counted(known, "a reference class")
    known = known & (ground.weights > 0)
    ground.warn_of_copies()
    ground.warn_if_incomplete(for_totals=True)
    covered = ground.sentence("The figures are for", known)
    survey, known = survey.only(rows), known[rows]
    survey.warn_if_overlapping()
    precision = Precision(ground, rows, size, stratum, variance, confidence)
    weights = precision.weights
    (on_map, truth), names = classes_of(
        *_written_alike(survey, mapped, reference, known, class_names)
    )
    if (unmapped := known & (on_map < 0)).any():
        cause = f"The column {mapped} gives no mapped class for {survey.sites(unmapped)}."
        raise InputError(cause, "Fill it in.", argument="mapped")
    require_few_classes(names, "reference")
    _check_names([text_of(name) for name in names], set(on_map[known]), set(truth[known]))
    if not literal and np.isin(truth[known], on_map).all():  # Other classes were named above.
        warn_of_classes(names, reference)
    estimator, right = precision.whole, known & (on_map == truth)
    used = precision.used(estimator, known)
    precision.warn_of_fallbacks()

    def right_among(base: BoolArray, could_miss: BoolArray | None = None) -> Figures:
        found = estimator.ratio(right & base, base)
        return precision.share(found, right & base, base, could_miss)

    found = []
    for at in range(len(names)):
        said, seen = on_map == at, truth == at
        area = precision.extent(estimator.total(seen), seen, np.ones_like(known))
        found.append(
            {"mapped": float(weights @ said)}
            | _columns("area", area)
            | _columns("users", right_among(said))
            # Any site that is mapped as another class could have been an omission.
            | _columns("producers", right_among(seen, could_miss=known & ~said))
        )
    index, cells = pd.Index(names), (on_map * len(names) + truth)[known]

    def matrix(amounts: FloatArray | None) -> pd.DataFrame:
        sums = np.bincount(cells, amounts, len(names) ** 2).reshape(len(names), -1)
        return pd.DataFrame(sums, index.rename("mapped"), index.rename("reference"))

    return Accuracy(
        **_columns("overall", right_among(known)),
        matrix=matrix(weights[known] / weights[known].sum()),
        counts=matrix(None),
        classes=pd.DataFrame(found, index.rename("class")),
        unit=label,
        level=float(level),
        variance=used,
        interval=confidence.interval,
        ground=covered,
    )


def _columns(name: str, figures: Figures) -> dict[str, float]:
    return dict(zip((name, f"{name}_se", f"{name}_lower", f"{name}_upper"), figures, strict=True))


def _written_alike(
    survey: Survey, mapped: str, reference: str, known: BoolArray, class_names: dict[str, str]
) -> list[pd.Series]:
    """The two columns. A raster's classes go by their names if the reference has any of those."""
    on_map = survey.column(mapped, "mapped").astype(object).where(known)
    truth = survey.column(reference, "reference").astype(object).where(known)
    if not class_names:
        return [on_map, truth]
    spelling: dict[str, object] = dict(class_names)
    names = [name for code, name in class_names.items() if name != code]
    if not truth.dropna().map(text_of).isin(names).any():
        spelling = {name: int(c) if c.isdecimal() else c for c, name in class_names.items()}
    return [
        pd.Series([spelling.get(text_of(value), value) for value in column], dtype=object)
        for column in (on_map, truth)
    ]


def _check_names(names: list[str], mapped: set[int], reference: set[int]) -> None:
    """A class that is written in two ways would pass for errors of the map."""
    on_map = listing([names[at] for at in sorted(mapped)])
    strange = listing([names[at] for at in sorted(reference - mapped)])
    if not mapped & reference:
        raise InputError(
            f"{named('reference')} ({strange}) and {named('mapped')} ({on_map}) share no class.",
            "Name the two columns of classes, and write the classes alike in both.",
            argument="reference",
        )
    if reference - mapped:
        warn(
            f"{named('reference')} has classes that the map has at no site: {strange}. They count "
            f"as errors, so check their spelling. The mapped classes are: {on_map}."
        )
