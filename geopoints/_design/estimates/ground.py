"""What a survey's weights stand for: their unit, and how much of the design's frame they cover.

A total is only as right as the sum of its weights. Rows get deleted, copied for subplots and put
together from several designs, and weights get converted to hectares. So both are compared with the
run record, which has the number of sites and the ground that they represent.
"""

from __future__ import annotations

from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from geopoints._checks import warn
from geopoints._design.estimates.survey import Survey
from geopoints._design.estimates.variance import Rescaling
from geopoints._design.wording import Amounts, Measure, figure, percent
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, minima, shares
from geopoints._units import PerArea, counting_unit
from geopoints._wording import keyword, named
from geopoints.errors import InputError

_UNITS = {"area": "m²", "length": "m", "units": "units"}
#: Equal weights add up to the ground that they represent within this ratio, which allows for
#: rounding and for the cells of a raster in degrees. Unequal ones do so only on average.
_EXACT, _BY_CHANCE = 1.01, 5.0
#: Two sums of weights that differ by less than this share are one sum, apart from rounding.
_ROUNDED = 1e-4


class Ground:
    """The weights of all the rows of a survey, in the light of its design."""

    def __init__(self, survey: Survey, weight_unit: str | None = None) -> None:
        self.survey, self._given = survey, weight_unit
        #: The m² or metres in a unit of the weights.
        self._size = 1.0 if weight_unit is None else counting_unit(weight_unit, "weight_unit")
        self._of_design = cast(Measure, survey.summary.get("measure", "area"))
        #: What the design's weights represented, and the size of its frame. Both are 0 if unknown.
        self.represented = float(survey.summary.get(f"represented_{self._of_design}", 0))
        self.frame = float(survey.summary.get(self._of_design, 0))
        self._sites = survey.summary.get("base", 0) + survey.summary.get("legacy", 0)
        #: Whether the record says what to expect of these rows.
        self._is_known = bool(survey.record) and not self._is_one_stratum
        if self._is_one_stratum and (listed := self._listed()) is not None:
            (self._sites, self.represented), self._is_known = listed, True
        self.slack = _EXACT if survey.parameters.get("prob") is None else _BY_CHANCE
        #: Each row's weight. The subplots of a site share its weight.
        self.weights = survey.weights()
        self._parts = np.ones(len(self.weights))
        if survey.site is not None and not self._is_divided(survey.site):
            self._parts = np.bincount(survey.site)[survey.site].astype(float)
            self.weights = self.weights / self._parts

    def _listed(self) -> tuple[int, float] | None:
        """The planned sites and the ground of the strata at hand, if the record lists them."""
        listed = pd.DataFrame(self.survey.summary.get("by_stratum", {}))
        ids = np.unique(self.survey.optional_numbers("stratum_id")) - 1
        if not np.isin(ids, listed.index).all():
            return None
        sums = listed.iloc[ids.astype(np.int64)].sum()
        return int(sums["sites"]), float(sums["represented"])

    def _is_divided(self, site: IntArray) -> bool:
        """Whether the user has shared each site's weight among its subplots already."""
        survey, total = self.survey, np.nansum(self.weights) * self._size
        if self._is_adjusted:
            expected = float(
                np.nansum(survey.optional_numbers("visit_wt") / np.bincount(site)[site])
            )
        else:
            expected = self.represented * survey.panel_share * self._is_known
        # The total is nearer to what is expected than to that times the number of subplots.
        margin = np.sqrt(len(site) / (site.max() + 1))
        return bool(expected / _BY_CHANCE < total < expected * margin)

    @cached_property
    def measure(self) -> Measure | None:
        """What the weights measure, if that is known."""
        survey, known = self.survey, None
        if survey.record and (survey.weight.lower() == "weight" or self._matches_design()):
            known = self._of_design
        elif survey.weight == "weight":
            sizes = self.weights * survey.incl_prob()
            known = "units" if (sizes > 0).any() and np.allclose(sizes[sizes > 0], 1) else None
        if self._given is None:
            return known
        _require_kind(self._given, "weight_unit", known)
        return _kind(self._size)

    def unit(self, wanted: str | None, argument: str) -> tuple[str, float]:
        """The name of the unit to give the weights in, and how many of theirs make one of it."""
        measure = self.measure
        if wanted is None and self._given is not None:
            return _spelt(self._given), 1.0
        if wanted is None:
            if not self.survey.is_on_map and measure in ("area", "length"):
                return "map units²" if measure == "area" else "map units", 1.0
            return _UNITS.get(measure or "", "weight"), 1.0
        size = _require_kind(wanted, argument, measure)
        if measure is None:
            own, example = ("m2", "ha") if _kind(size) == "area" else ("m", "km")
            warn(
                "The sites do not say what unit their weights are in, so for "
                f"{keyword(argument, wanted)} they are taken to be {_UNITS[_kind(size)]}. Say "
                f"which it is, with {keyword('weight_unit', own)} or "
                f"{keyword('weight_unit', example)}, for example."
            )
        return _spelt(wanted), size / self._size

    def text(self, weight: float, like: float | None = None) -> str:
        """An amount of weight as people read it, such as "97.97 ha"."""
        if self.measure is None:
            return f"a weight of {figure(weight)}"
        amounts = Amounts(self.measure, self.survey.is_on_map)
        return amounts.text(weight * self._size, None if like is None else like * self._size)

    def covered(self, rows: BoolArray) -> float:
        """The weight that some sites stand for."""
        weight = float(self.weights[rows].sum())
        # With `prob`, the weights only estimate the ground, which the design itself knows.
        if self.slack == _BY_CHANCE and not self.missing and self._matches_design():
            return weight * self.represented / self._size / self._accounted()
        return weight

    def sentence(self, subject: str, rows: BoolArray, *, is_sum: bool = True) -> str:
        """What ground an estimate from some sites is for."""
        covered, frame = self.covered(rows), self.frame / self._size
        is_panel = self.survey.panel_share < 1 and self._is_known and not self.missing
        if is_panel and not is_sum and not self._matches_design():
            # Each panel is a sample of all the ground, although it has only a part of the weight.
            covered *= self.represented / self._size / self._accounted()
        if self.measure is None:
            return f"{subject} sites whose weights add up to {figure(covered)}, in an unknown unit."
        if not frame:
            return f"{subject} {self.text(covered)}."
        if abs(covered / frame - 1) < 1e-4:
            return f"{subject} the whole frame of {self.text(frame)}."
        return (
            f"{subject} {self.text(covered, frame)}, which is {percent(covered / frame)} of the "
            f"frame's {self.text(frame)}."
        )

    @cached_property
    def _planned(self) -> BoolArray:
        """One row for each base and legacy site."""
        survey = self.survey
        if "status" in survey.table:
            return survey.status_is("base", "legacy") & survey.is_first_of_site
        weights = survey.optional_numbers("design_wt") if self._is_adjusted else self.weights
        return (weights >= 0) & survey.is_first_of_site

    @property
    def _is_adjusted(self) -> bool:
        return "design_wt" in self.survey.table

    @cached_property
    def missing(self) -> int:
        """The planned sites that have no row, apart from those of other panels and strata."""
        survey = self.survey
        if self._is_known:
            planned = self._sites
            # Panels of "equal" size differ by a site each.
            spare = 0 if survey.panel_share == 1 else survey.table["panel"].nunique()
            return max(round(planned * survey.panel_share) - int(self._planned.sum()) - spare, 0)
        if "panel" in survey.table or not {"order", "status"} <= set(survey.table):
            return 0
        # The base sites of a stratum are numbered in a row, so the gaps show what is gone.
        base = survey.status_is("base") & survey.is_first_of_site
        order = pd.Series(survey.optional_numbers("order")[base])
        strata = order.groupby(survey.design_strata[base])
        return int((strata.max() - strata.min() + 1 - strata.count()).clip(lower=0).sum())

    @property
    def _is_one_stratum(self) -> bool:
        """Whether the rows are a selection of one stratum among several."""
        table = self.survey.table
        is_divided = self.survey.summary.get("strata", 1) > 1
        return is_divided and "stratum" in table and table["stratum"].nunique() == 1

    def _accounted(self) -> float:
        """All the weight, with that of the sites that turned out not to be in the target."""
        survey = self.survey
        outside = survey.optional_numbers("visit_wt") * (survey.optional_numbers("in_target") == 0)
        is_final = survey.weight.lower() == "weight"
        return float(np.nansum(self.weights) + is_final * np.nansum(outside / self._parts))

    def _matches_design(self) -> bool:
        """Whether the weights add up to the design's, or were adjusted to more of its frame."""
        most = self.frame if self._is_adjusted else self.represented
        total = self._accounted() * self._size
        return bool(self.represented / self.slack <= total <= most * self.slack and total > 0)

    def uneven_share(self, counted: BoolArray) -> FloatArray:
        """For each row, the share of its stratum's sites that were lost or are legacy sites."""
        survey = self.survey
        strata, order = survey.design_strata, survey.optional_numbers("order")
        last = -minima(-np.nan_to_num(order[counted]), strata[counted], strata.max() + 1)
        is_skipped = survey.status_is("over") & (order < last[strata])
        is_due = survey.status_is("base", "legacy") | (survey.optional_numbers("in_target") == 1)
        even = np.bincount(strata, counted & ~survey.status_is("legacy"))
        due = np.maximum(np.bincount(strata, counted | is_due | is_skipped), 1)
        present = max(self._planned.sum(), 1)
        return 1 - (even / due)[strata] * present / (present + self.missing)

    def rescaling(self, counted: BoolArray) -> Rescaling | None:
        """How the weights of these rows were adjusted, if they were."""
        survey = self.survey
        if not {"design_wt", "visit_wt"} <= set(survey.table):
            return None
        before, after = (
            np.nan_to_num(survey.optional_numbers(it)) for it in ("design_wt", "visit_wt")
        )
        strata, first = survey.design_strata, survey.is_first_of_site
        planned = first & (before > 0)

        def sums(values: FloatArray | BoolArray) -> FloatArray:
            return np.bincount(strata, values * first).astype(float)[strata]

        def mean(values: FloatArray, rows: BoolArray) -> FloatArray:
            return shares(sums(values * rows), sums(rows))

        is_summed = np.isclose(sums(before), sums(after), rtol=_ROUNDED, atol=0)
        both, reached = (shares(sums(it), sums(planned)) for it in (counted & planned, counted))
        visited = planned & (after > 0)
        unscaled = after * shares(mean(before, visited), mean(after, visited))
        lighter = 1 - shares(mean(unscaled, counted), mean(before, planned))
        parts = (both, reached, lighter * (sums(visited) > 0))
        return Rescaling(after[counted], *((it * is_summed)[counted] for it in parts))

    def warn_if_split(self, name: str | None, rows: BoolArray) -> None:
        """Of strata that were found in the field, whose sizes only the sample tells."""
        survey = self.survey.only(rows)
        if name in (None, "stratum") or "stratum_id" not in survey.table:
            return
        drawn, used = survey.design_strata, survey.strata(name)[0]
        is_split = len(np.unique([drawn, used], axis=1).T) > len(np.unique(drawn))
        if not is_split or survey.repeated(drawn).any():
            return
        adjustment = survey.record.get("adjustment", {})
        has_sizes = adjustment.get("size") is not None and adjustment.get("stratum") == name
        if not has_sizes and (survey.record or not self._is_adjusted):
            warn(
                f"The sites were not drawn within the classes of {name}, so the sizes of those are "
                f"estimates. With {keyword('stratum', name)} they count as known, and the errors "
                f"may be far too small. Use {keyword('by', name)} in its place, or first adjust "
                f"the weights to the true sizes, with {named('size')}."
            )

    def warn_of_copies(self) -> None:
        """Of rows that repeat a site of the design, and of designs that were put together."""
        survey = self.survey
        if (
            survey.site is None
            and "subplot" in survey.table
            and survey.table["subplot"].nunique() > 1
        ):
            warn(
                "The rows seem to be subplots, but nothing says which belong to one site. They "
                "count as separate sites, so the errors may be far too small. Give the subplots "
                "of a site the same site_id."
            )
        elif survey.site is not None and not (survey.record and "subplot" in survey.table):
            warn(
                f"Up to {np.bincount(survey.site).max()} rows are subplots of one site, it seems, "
                "so they share its weight and count as one site in the error. If they are visits "
                "or species, that makes totals too low: estimate each from its own rows."
            )
        if (repeated := survey.repeated(survey.design_strata)).any():
            warn(
                f"The order repeats within a stratum at {survey.sites(repeated)}, as if two "
                "designs were put together. If they share ground, totals count it twice. If they "
                "do not, give their strata different names."
            )

    def warn_if_incomplete(self, *, for_totals: bool) -> None:
        """Of missing rows and changed weights. A mean does not depend on the weights' sum."""
        survey, accounted = self.survey, self._accounted()
        represented = self.represented / self._size
        is_compared = represented > 0 and self.measure is not None and self._is_known
        is_panel = survey.panel_share < 1 and not self._is_adjusted
        sums = ""
        if is_compared:
            sums = (
                f"The weights add up to {self.text(accounted)}, and the design represents "
                f"{self.text(represented)}."
            )
        # The weight of the missing sites may have moved to the others.
        is_made_up = is_compared and accounted >= represented * (1 - 1e-3)
        is_made_up &= self._is_adjusted or self.slack == _EXACT
        if self.missing and not is_made_up:
            warn(
                f"{named('sites')} lacks {'' if survey.record else 'at least '}{self.missing:,} of "
                f"the design's sites, so totals are too low and errors may be wrong. {sums} Keep "
                "every row, mark a lost site as nonresponse or nontarget, and adjust the weights. "
                "For a part of the frame, estimate by domains.".replace("  ", " ")
            )
        elif (
            not for_totals
            or not (is_compared or (is_panel and survey.record))
            or self._matches_design()
        ):
            return
        elif is_panel:
            warn(
                f"{sums} The other panels have the rest, so totals are too low. Adjust the weights "
                f"first, with the size of each stratum as {named('size')}.".strip()
            )
        else:
            warn(
                f"{sums} Unless that is meant, totals are wrong by as much. If the weights are in "
                f"another unit, name it with {keyword('weight_unit')}."
            )


def _kind(size: float) -> Measure:
    return "area" if isinstance(size, PerArea) else "length"


def _spelt(unit: str) -> str:
    return unit.strip().replace("^", "").replace("2", "²")


def _require_kind(unit: str, argument: str, measure: Measure | None) -> float:
    """The size of a unit, which must be one of this measure."""
    size = counting_unit(unit, argument)
    if measure is not None and measure != _kind(size):
        raise InputError(
            f"{keyword(argument, unit)} does not suit weights in {_UNITS[measure]}.",
            "Leave it out, or give a unit of their kind.",
            argument=argument,
        )
    return size
