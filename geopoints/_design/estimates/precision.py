"""From a survey to its standard errors and intervals: which variance applies, and to what."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property, partial
from typing import Literal, NamedTuple, get_args

import numpy as np

from geopoints._checks import choice, warn
from geopoints._design.estimates.ground import Ground
from geopoints._design.estimates.intervals import Confidence
from geopoints._design.estimates.survey import Survey
from geopoints._design.estimates.unevenness import Unevenness
from geopoints._design.estimates.variance import Estimate, Estimator
from geopoints._design.wording import listing
from geopoints._engine.arrays import BoolArray, FloatArray, shares
from geopoints._wording import keyword, named

Variance = Literal["auto", "local", "srs", "local_all"]

#: A frame is thin if it fills less than this share of the box around its sites.
_THIN = 0.25


class Figures(NamedTuple):
    """What a table says of one estimate."""

    estimate: float
    se: float
    lower: float
    upper: float


class Precision:
    """The estimators of a survey, for one choice of variance. It warns once of their fallbacks.

    Only the `rows` of the survey count, and their weights are divided by `size`.
    """

    def __init__(
        self,
        ground: Ground,
        rows: BoolArray,
        size: float,
        stratum: str | None,
        variance: str,
        confidence: Confidence,
    ) -> None:
        survey, weights = ground.survey.only(rows), ground.weights[rows] / size
        self.weights, self.confidence = weights, confidence
        ground.warn_if_split(stratum, rows)
        self.asked = choice(variance, "variance", get_args(Variance))
        self.strata, self._names = survey.strata(stratum)
        self._places = unevenness = None
        if self._is_local(survey):
            self._places, metre = survey.places()
            if self.asked == "auto":
                self._warn_if_thin(survey, self._places / metre)
            if not confidence.is_normal:
                unevenness = self._unevenness(
                    survey, self._places / metre, ground.uneven_share(rows)[rows]
                )
        incl_prob = np.nan_to_num(survey.chances())
        self._estimator = partial(
            Estimator, weights, self.strata, self._places, incl_prob, uneven=unevenness,
            rescaling=None if confidence.is_normal else ground.rescaling(rows), site=survey.site,
        )  # fmt: skip
        self._few, self._lonely = np.zeros((2, len(self._names)), dtype=bool)

    def _is_local(self, survey: Survey) -> bool:
        if self.asked != "auto":
            return self.asked != "srs"
        if survey.has_places and survey.is_balanced is None:
            warn(
                "The sites do not say how they were drawn, so the simple variance is used, "
                "which is too large for evenly spread sites. Pass "
                f"{keyword('variance', 'local')} for GRTS, BAS, the pivotal method or a grid, "
                f"and {keyword('variance', 'srs')} for random sites."
            )
        return survey.has_places and bool(survey.is_balanced)

    def _warn_if_thin(self, survey: Survey, places: FloatArray) -> None:
        """BAS is even over a frame's bounding box, and much less so in a small part of it."""
        area = survey.summary.get("eligible_area", np.inf)
        is_boxed = survey.method is not None and survey.method.even_over_box
        if is_boxed and area < _THIN * np.sort(np.ptp(places, axis=0))[-2:].prod():
            effect = "the error is nearly that of random sites, and GRTS would have done better"
            if self.confidence.is_normal:
                effect = "the local variance may be far too small"
            warn(
                f"BAS spreads sites poorly in a frame as thin or scattered as this one, so {effect}"
                f". Pass {keyword('variance', 'srs')} to be safe, or "
                f"{keyword('variance', 'local')} to accept that."
            )

    def _unevenness(self, survey: Survey, places: FloatArray, uneven: FloatArray) -> Unevenness:
        """`uneven` is each row's share of lost and legacy sites in its stratum."""
        sites = np.bincount(self.strata)
        found = Unevenness(shares(np.bincount(self.strata, uneven).astype(float), sites))
        if survey.method is None or survey.summary.get("measure", "area") != "area":
            return found
        # The weights may be in any unit, so each site's ground is its share of the design's.
        first = survey.is_first_of_site
        own = survey.optional_numbers("visit_wt") if "visit_wt" in survey.table else self.weights
        planned = survey.summary.get("base", 0) + survey.summary.get("legacy", 0)
        usual = survey.summary.get("represented_area", 0) / max(planned * survey.panel_share, 1)
        areas = usual * np.where(own > 0, own / own[own > 0].mean(), 1)
        angle = survey.parameters.get("angle") or 0
        return found.at_edges(survey.method, angle, areas[first], self.strata[first], places[first])

    @cached_property
    def whole(self) -> Estimator:
        """The estimator that finds neighbours among all sites."""
        return self._estimator()

    def among(self, members: BoolArray) -> Estimator:
        """The estimator that finds neighbours among a domain's sites."""
        return self._estimator(among=members)

    def in_strata_of(self, members: BoolArray) -> BoolArray:
        """All the sites of the strata in which a domain has any."""
        return self._touched(members)[self.strata]

    def _touched(self, members: BoolArray) -> BoolArray:
        return np.bincount(self.strata, members, len(self._names)) > 0

    def amount(self, found: Estimate, values: FloatArray, mean_of: BoolArray | None) -> Figures:
        """A total, or a mean of the sites `mean_of`, with its limits."""
        widened = found
        if mean_of is not None and found.se > 0 and not self.confidence.is_normal:
            # Values lie closer to their own mean than to the true one. The variance allows for
            # that by the number of sites in the strata, of which a small domain has only a few.
            own = self.whole.effective_sites(mean_of)
            around = self.whole.effective_sites(self.in_strata_of(mean_of))
            factor = (1 - 1 / around) / (1 - 1 / own) if around > own > 1 else 1
            widened = replace(found, se=found.se * math.sqrt(factor))
        limits = self.confidence.of_amount(widened, never_negative=bool((values >= 0).all()))
        return Figures(found.value, found.se, *limits)

    def share(
        self,
        found: Estimate,
        inside: BoolArray,
        base: BoolArray,
        could_miss: BoolArray | None = None,
    ) -> Figures:
        """The share of the sites `base` that are `inside` a class, with its limits.

        Where it is a matter of chance which sites are in the base, `could_miss` are all those that
        might have been in it and outside the class. The rest might have been in both.
        """
        if math.isnan(found.se):
            return Figures(found.value, math.nan, math.nan, math.nan)
        estimator, size = self.whole, float(self.weights @ base)
        if could_miss is None:
            # A site that changes its class also leaves the other one.
            rise = estimator.heaviest_unseen(base, inside) / max(1 - found.value, 1e-12)
            fall = estimator.heaviest_unseen(base, ~inside) / max(found.value, 1e-12)
        else:
            rise = estimator.heaviest_unseen(~could_miss & (self.weights > 0), base)
            fall = estimator.heaviest_unseen(could_miss, base)
        freedom = estimator.design_freedom(base)
        limits = self.confidence.of_share(found, freedom, rise / size, fall / size)
        return Figures(found.value, found.se, *limits)

    def extent(self, found: Estimate, inside: BoolArray, base: BoolArray) -> Figures:
        """The weight `inside` a class, which is a share of the weight of the strata `base`."""
        if self.confidence.is_normal or math.isnan(found.se):
            return Figures(found.value, found.se, *self.confidence.normal(found, 0))
        size = float(self.weights @ base)
        ratio = self.whole.ratio(inside, base)
        ratio = replace(ratio, se=min(found.se / size, ratio.se))
        _, _, lower, upper = self.share(ratio, inside, base)
        # With unequal weights, the size of the strata is an estimate too, and adds to the error.
        rest = math.sqrt(max(found.se**2 - (size * ratio.se) ** 2, 0))
        rest *= self.confidence.t(found.freedom)
        below, above = (math.hypot(size * limit - found.value, rest) for limit in (lower, upper))
        return Figures(found.value, found.se, max(found.value - below, 0), found.value + above)

    def used(self, estimator: Estimator, members: BoolArray, name: str = "local") -> str:
        """Note the fallbacks in a domain's strata, and return the name of its variance."""
        touched = self._touched(members)
        few, local = estimator.few & touched, estimator.local & touched
        self._few |= few & ~estimator.lonely
        self._lonely |= estimator.lonely & touched
        if self._places is None or (few.any() and not local.any()):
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
