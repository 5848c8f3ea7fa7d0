"""`adjust_weights`: from the weights of a plan to those of the sites that were surveyed.

A spare starts with the weight that a base site would have had in its place. That comes from its
`incl_prob` or its `spare_wt`, or under equal inclusion from the mean weight of its stratum.
Otherwise it comes from the column of `prob` that `keep` copied, or from one that the caller names.
"""

from __future__ import annotations

import copy
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from geopoints._checks import number, show, warn
from geopoints._design.estimates.field_data import DESIGN_COLUMNS, FieldData, TableLike, as_texts
from geopoints._design.estimates.ground import Ground
from geopoints._design.estimates.sizing import for_strata
from geopoints._design.estimates.survey import Survey
from geopoints._design.estimates.variance import NEAREST
from geopoints._design.strata import keyed_by_name
from geopoints._design.wording import figure, listing, percent
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, shares
from geopoints._engine.neighbours import kdtree
from geopoints._io.tables.table import DecimalMark
from geopoints._run.recording import completed
from geopoints._wording import keyword, named
from geopoints.errors import InputError

OUTCOMES = ("sampled", "nonresponse", "nontarget")
#: Weights within this ratio of each other show that inclusion was equal.
_EQUAL = 1.02
#: A size from another source may differ from the design's by this ratio. Units differ by more.
_ROUGH_SIZE = 1.5
#: Sites that were lost at random seem to lie together in one survey in so many.
_SHUFFLES = 1000


def adjust_weights(
    sites: TableLike,
    outcome: str,
    *,
    data: TableLike | None = None,
    size: float | Mapping[Any, float] | pd.Series | str | None = None,
    prob: str | None = None,
    weight: str = "weight",
    stratum: str | None = "stratum",
    layer: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    literal: bool = False,
) -> pd.DataFrame:
    """Adjust a design's weights to the spares that were used and the sites that were lost.

    In each stratum, the weights of the visited sites, spares included, are scaled to the stratum's
    size. The weight of the nonresponses then moves to the sampled sites, and that of the sites
    outside the target is dropped.

    Parameters
    ----------
    sites : path, GeoDataFrame or DataFrame
        The whole design, as from `sample`.
    outcome : str
        The column of what happened at each site: "sampled", "nonresponse" (in the target, but not
        measured), "nontarget" (not what the survey is about), or null (not visited).
    data : path or DataFrame, optional
        Field data to join by `site_id`: a CSV file, a workbook or a DataFrame.
    size : float, mapping or str, optional
        The size of each stratum in the unit of the weights: a mapping, a column, or a number if
        there is one stratum. By default, the sum of the weights of its base sites.
    prob : str, optional
        A column with the value, at each site, that inclusion was proportional to. Spares need it
        if inclusion was unequal and they have no `incl_prob` or `spare_wt`, which `sample` gives.
    weight : str
        The column of weights.
    stratum : str or None
        The column of the strata within which weight moves, as for `estimate`. Another column
        merges the design's strata, for example where no site of one could be measured.
    layer, encoding, decimal, literal : optional
        How `data` is read, as for `estimate`.

    Returns
    -------
    GeoDataFrame or DataFrame
        All the sites, with the field data. The weight is 0 at a lost site and null at one that
        was not visited, and an `incl_prob` changes to match. `design_wt` is the weight before,
        `visit_wt` the weight after the first step, and `in_target` is 1, 0 or null. The run record
        stays that of the design, and gains the `adjustment`.

    Examples
    --------
    >>> import geopoints as gp
    >>> sites = gp.sample((0, 0, 30, 20), 3, oversample=2, rng=1)
    >>> sites["visit"] = ["sampled", "nontarget", "sampled", "sampled", None]
    >>> gp.adjust_weights(sites, "visit")["weight"].round(6).tolist()
    [150.0, 0.0, 150.0, 150.0, nan]
    """
    whole = Survey.read(
        sites, FieldData(data, layer, encoding, decimal, literal), (outcome,), weight
    )
    if "design_wt" in whole.table:
        cause = f"The weights of {named('sites')} are adjusted already: it has a column design_wt."
        raise InputError(cause, "Start from the sites as they were drawn.", argument="sites")
    if whole.site is not None:
        cause = (
            f"{named('sites')} has several rows for a site, such as subplots, each with its weight."
        )
        raise InputError(
            cause, "Adjust the sites first, and then lay their plots.", argument="sites"
        )
    ground = Ground(whole)
    ground.warn_of_copies()
    if size is None:
        ground.warn_if_incomplete(for_totals=False)
    before, outcomes = whole.weights(), _outcomes(whole, outcome)
    spare = whole.status_is("over") if "status" in whole.table else np.isnan(before)
    drawn = (before > 0) | (spare & (outcomes >= 0))
    _warn_of_leftovers(whole, outcomes >= 0, drawn, spare)
    survey, happened, planned = whole.only(drawn), outcomes[drawn], ~spare[drawn]
    strata, names = survey.strata(stratum)

    def sums(values: FloatArray, rows: BoolArray) -> FloatArray:
        return np.bincount(strata[rows], values[rows], len(names)).astype(float)

    incl_prob = survey.incl_prob()
    # A spare stands in for a base site of its own stratum, however the strata are merged.
    own, own_names = survey.strata("stratum") if "stratum_id" in survey.table else (strata, names)
    nominal = _with_spares(survey, before[drawn], incl_prob, own, own_names, prob)
    sizes = _sizes(survey, size, sums(nominal, planned), strata, names)
    if size is not None:
        _compare_sizes(ground, sizes, sums(nominal, planned), names)
    visited, sampled, in_target = happened >= 0, happened == 0, np.isin(happened, (0, 1))
    _warn_if_lost_together(survey.only(in_target), ~sampled[in_target], strata[in_target])
    certain = planned & (incl_prob == 1)
    first = _scaled(
        nominal, visited, certain, own, np.bincount(own, nominal * planned).astype(float)
    )
    first = _scaled(first, visited, certain, strata, sizes)
    target, reached = sums(first, in_target), sums(first, sampled)
    final = first * sampled * shares(target, reached)[strata]
    lost = np.where(sums(first, visited) > 0, target, sizes) * (reached == 0)
    if lost.any():
        warn(
            f"No site was sampled in {listing([names[at] for at in np.flatnonzero(lost)])}, so "
            f"estimates leave out {percent(lost.sum() / sizes.sum())} of the frame. To merge "
            f"strata, give another column as {named('stratum')}."
        )

    def on_all_rows(values: FloatArray) -> FloatArray:
        column = np.full(len(drawn), np.nan)
        column[drawn] = values
        return column

    result = whole.table.copy()
    result[whole.heading(whole.weight, "weight")] = on_all_rows(final)
    result["design_wt"], result["visit_wt"] = before, on_all_rows(first)
    result["in_target"] = on_all_rows(np.where(visited, in_target, np.nan))
    if "incl_prob" in result:
        # A spare may have none yet. Weight times incl_prob is a unit's size.
        known = incl_prob > 0
        usual = shares(sums(incl_prob * nominal, known), sums(known.astype(float), known))[strata]
        unit = np.where(known, incl_prob * nominal, np.where(usual > 0, usual, np.nan))
        changed = on_all_rows(np.minimum(unit / np.where(sampled, final, first), 1))
        result["incl_prob"] = np.where(np.isnan(changed), whole.incl_prob(), changed)
    result.attrs = dict(copy.deepcopy(whole.record).items())
    if whole.record:
        # The field data is in the result itself, so a replay needs only these.
        sizes_given = size.to_dict() if isinstance(size, pd.Series) else size
        keywords = {"outcome": outcome, "size": sizes_given, "prob": prob, "weight": weight}
        result.attrs["adjustment"] = completed({}, keywords | {"stratum": stratum})
    return result


def with_field_data(planned: pd.DataFrame, adjusted: pd.DataFrame, weight: str) -> pd.DataFrame:
    """The planned sites that an adjusted table has, with its field data but not its weights."""
    if not {"site_id", "design_wt"} <= set(adjusted):
        cause = "The adjusted sites have lost their column site_id or design_wt."
        raise InputError(cause, "Adjust the weights again from the planned sites.", argument="path")
    field = pd.DataFrame(adjusted).assign(**{weight: adjusted["design_wt"]})
    field = field.drop(columns=[name for name in DESIGN_COLUMNS if name in field])
    sites = planned[as_texts(planned["site_id"]).isin(as_texts(field["site_id"])).to_numpy()]
    own = [name for name in sites if name in field and name != "site_id"]
    return FieldData(field).joined(sites.drop(columns=own), (), "weight")


def _scaled(
    weights: FloatArray, visited: BoolArray, certain: BoolArray, strata: IntArray, sizes: FloatArray
) -> FloatArray:
    """The weights of the visited sites, scaled to add up to each stratum's size. Others are NaN."""

    def sums(rows: BoolArray) -> FloatArray:
        return np.bincount(strata[rows], weights[rows], len(sizes)).astype(float)

    # A unit that was certain to be drawn stands for itself, however many spares were used.
    fixed = visited & certain & (sums(visited & ~certain) > 0)[strata]
    rest = sizes - sums(fixed)
    if ((rest <= 0) & (sums(visited) > 0)).any():
        raise InputError(
            f"{named('size')} leaves no weight for the visited sites of a stratum.",
            "Give each stratum's whole size, in the unit of the weights.",
            argument="size",
        )
    scale = np.where(fixed, 1, shares(rest, sums(visited & ~fixed))[strata])
    return np.where(visited, weights * scale, np.nan)


def _compare_sizes(
    ground: Ground, sizes: FloatArray, planned: FloatArray, names: list[str]
) -> None:
    """A size may make up for excluded ground and for other panels, but no more than that."""
    if not ground.represented or ground.measure is None:
        return
    slack, ratios = max(ground.slack, _ROUGH_SIZE), shares(sizes, planned)
    too_large = sizes.sum() > ground.frame * slack
    if (wrong := (ratios > 0) & (ratios < 1 / slack) | too_large & (ratios > slack)).any():
        at, unit = wrong.argmax(), ground.unit(None, "size")[0]
        warn(
            f"{named('size')} is taken in the unit of the weights, which is {unit}. "
            f"For {names[at]} it is {figure(sizes[at])}, but the design's weights there add up to "
            f"{figure(planned[at])}. Unless that is meant, totals will be wrong by as much."
        )


def _outcomes(survey: Survey, name: str) -> IntArray:
    """Each site's place in OUTCOMES, or -1."""
    codes, words = pd.factorize(survey.observed(name, "outcome"))
    plain = [re.sub(r"[\s_-]", "", str(word).lower()) for word in words]
    for at, word in enumerate(plain):
        if word not in OUTCOMES:
            raise InputError(
                f"{named('outcome')}: the column {name} has {show(words[at])} at "
                f"{survey.sites(codes == at)}.",
                "Write sampled, nonresponse or nontarget, and nothing for a site not visited.",
                argument="outcome",
            )
    if "sampled" not in plain:
        cause = f"{named('outcome')}: the column {name} marks no site as sampled."
        raise InputError(cause, "Fill it in.", argument="outcome")
    return np.array([*map(OUTCOMES.index, plain), -1])[codes]


def _warn_of_leftovers(
    survey: Survey, visited: BoolArray, drawn: BoolArray, spare: BoolArray
) -> None:
    if (outside := visited & ~drawn).any():
        warn(
            f"The design did not draw {survey.sites(outside)}, so there is an outcome but no "
            "weight there."
        )
    if (skipped := drawn & ~spare & ~visited).any():
        warn(
            f"There is a weight but no outcome at {survey.sites(skipped)}. That weight is shared "
            "among the visited sites of the stratum."
        )


def _warn_if_lost_together(survey: Survey, lost: BoolArray, strata: IntArray) -> None:
    """Lost sites that neighbour each other more than in any shuffle of their strata."""
    if lost.sum() < NEAREST or not survey.has_places:
        return
    try:
        places = survey.places()[0]
    except InputError:  # The weights can be adjusted without them.
        return
    near = kdtree(places).query(places, NEAREST + 1 if len(lost) > NEAREST else 2)[1][:, 1:]
    rng, in_order = np.random.default_rng(0), np.argsort(strata, kind="stable")
    observed, shuffled = lost[near[lost]].sum(), np.empty_like(lost)
    for _ in range(_SHUFFLES):
        shuffled[in_order] = lost[np.lexsort((rng.random(len(lost)), strata))]
        if shuffled[near[shuffled]].sum() >= observed:
            return
    warn(
        f"The nonresponses lie together, at {survey.sites(lost)}. Their weight moves to sites on "
        "other ground, which biases the estimates if that ground differs, and makes totals for "
        "parts of the frame too high or too low. Mark them as nontarget to estimate only for the "
        "ground that could be reached."
    )


def _with_spares(
    survey: Survey,
    weights: FloatArray,
    incl_prob: FloatArray,
    strata: IntArray,
    names: list[str],
    prob: str | None,
) -> FloatArray:
    """The weights, and for each spare the one that a base site would have in its place."""
    weights, recorded = weights.copy(), survey.parameters.get("prob")
    stated = survey.optional_numbers("spare_wt") if prob is None else np.zeros(len(weights))
    if prob is None and isinstance(recorded, str) and recorded in survey.table:
        prob = recorded
    given = np.full(len(weights), np.nan) if prob is None else survey.numbers(prob, "prob")
    missing, latitude = ~(weights > 0), survey.optional_numbers("lat")
    for at in np.unique(strata[missing]):
        here = strata == at
        spares, base = here & missing, here & ~missing
        if not base.any():
            cause = f"The stratum {names[at]} has spares but no site with a weight."
            raise InputError(cause, "Give the whole design, with its base sites.", argument="sites")
        # Weight times incl_prob is a unit's size. That of a raster's cell may vary with latitude.
        if (incl_prob[here] > 0).all():
            sizes, along = (weights * incl_prob)[base], np.nan_to_num(latitude)
            order = np.argsort(along[base])
            size = np.interp(along[spares], along[base][order], sizes[order])
            weights[spares] = size / incl_prob[spares]
            continue
        if (stated[spares] > 0).all():
            weights[spares] = stated[spares]
            continue
        if (base & (incl_prob != 1)).any():
            base &= incl_prob != 1
        if (given[spares | base] > 0).all():
            weights[spares] = (weights * given)[base].mean() / given[spares]
        elif prob is None and _had_equal_inclusion(survey, weights[base]):
            weights[spares] = weights[base].mean()
        else:
            raise InputError(
                f"The weight of a spare is unknown at {survey.sites(spares)}, since inclusion may "
                f"vary within the stratum {names[at]}.",
                f"Name with {keyword('prob')} a column that has, at every site, the value above "
                "zero that inclusion was proportional to. If it was equal, give a column of ones.",
                argument="prob",
            )
    return weights


def _had_equal_inclusion(survey: Survey, weights: FloatArray) -> bool:
    # Equal weights prove nothing against the record: a spare may lie where no base site does.
    if survey.record:
        return survey.parameters.get("prob") is None
    return bool(weights.max() <= _EQUAL * weights.min())


def _sizes(
    survey: Survey, size: object, planned: FloatArray, strata: IntArray, names: list[str]
) -> FloatArray:
    if size is None:
        return planned
    if isinstance(size, str):
        given = pd.Series(survey.numbers(size, "size")).groupby(strata)
        if (wrong := (given.nunique() != 1).to_numpy()).any():
            raise InputError(
                f"{named('size')}: the column {size} is empty or varies within "
                f"{names[wrong.argmax()]}.",
                "It must hold one size for each stratum.",
                argument="size",
            )
        return np.asarray(given.first(), dtype=float)
    name, distinct = pd.factorize(np.array(names, dtype=object))
    if isinstance(size, Mapping | pd.Series):
        sizes = for_strata(keyed_by_name(size, survey.class_names, "size"), list(distinct), "size")
    elif len(distinct) == 1:
        sizes = np.array([number(size, "size", positive=True)])
    else:
        cause = f"{named('size')} is one number, but there are {len(distinct):,} strata."
        raise InputError(cause, f"Give one for each: {listing(list(distinct))}.", argument="size")
    # Features that were strata of their own share the size that is given for their name.
    part = shares(planned, np.bincount(name, planned).astype(float)[name])
    return sizes[name] * part
