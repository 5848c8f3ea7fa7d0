"""Confidence limits that cover on small samples, skewed values and rare classes.

A mean or a total has Student's t interval. If the values are skewed, a sample that misses the long
tail has both a low estimate and a low standard error, so the limit on that side moves out by a
multiple of the first term of the Edgeworth expansion (Hall 1992).

A share has the interval of Korn and Graubard (1998): that of Clopper and Pearson, for the number of
random sites that would give the same variance. Each of its limits supposes one more site on that
side. Here that site weighs as much as the heaviest that could have been there, as Fay and Feuer
(1997) do for rates. So a large stratum in which a class was never seen still widens its interval.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal, get_args

import numpy as np

from geopoints._checks import choice, fraction
from geopoints._design.estimates.variance import Estimate

Interval = Literal["auto", "normal"]
Limits = tuple[float, float]

#: The samples whose intervals miss are those that show least of the skewness, so the Edgeworth term
#: is too small just there. This multiple of it covers lognormal values with a CV of 130%.
_EDGEWORTH_MULTIPLE = 2.5
#: Fewer sites than this are too few to show their skewness reliably.
_SITES_TO_SEE_SKEW = 30
#: Values that cannot be negative are taken to be skewed from the first of these coefficients of
#: variation, and fully so from the second. There a normal variable would often be below zero.
_SKEWED_CV = (0.3, 0.5)
#: It stands in for infinitely many sites, where a share has no variance.
_MOST_SITES = 1e9


@dataclass(frozen=True)
class Confidence:
    """A confidence level, and the kind of interval that is to have it."""

    level: float = 0.95
    interval: Interval = "auto"

    @classmethod
    def asked(cls, level: object, interval: object) -> Confidence:
        return cls(fraction(level, "level"), choice(interval, "interval", get_args(Interval)))

    @property
    def is_normal(self) -> bool:
        return self.interval == "normal"

    @property
    def z(self) -> float:
        return NormalDist().inv_cdf((1 + self.level) / 2)

    def t(self, freedom: float) -> float:
        from scipy.special import stdtrit

        return float(stdtrit(freedom, (1 + self.level) / 2))

    def normal(self, found: Estimate, least: float = -math.inf, most: float = math.inf) -> Limits:
        half = self.z * found.se
        lower, upper = np.clip([found.value - half, found.value + half], least, most).tolist()
        return lower, upper

    def of_amount(self, found: Estimate, *, never_negative: bool) -> Limits:
        """The limits of a mean or a total. `never_negative` is whether no value was below zero.

        >>> Confidence().of_amount(Estimate(100, 1, freedom=2, sites=3), never_negative=True)
        (95.69..., 104.30...)
        """
        if self.is_normal or not found.se > 0:
            return self.normal(found)
        skewness = _evident_skewness(found)
        above = max(skewness, _expected_skewness(found) if never_negative else 0)
        t, stretch = self.t(found.freedom), _EDGEWORTH_MULTIPLE * (2 * self.z**2 + 1) / 6
        return (
            found.value - found.se * (t + stretch * max(-skewness, 0)),
            found.value + found.se * (t + stretch * above),
        )

    def of_share(self, found: Estimate, freedom: float, rise: float, fall: float) -> Limits:
        """The limits of a share.

        `rise` and `fall` are the weights, as shares of the whole, of one more site in the class and
        of one more outside it.
        """
        if self.is_normal or math.isnan(found.se):
            return self.normal(found, 0, 1)
        share = min(max(found.value, 0.0), 1.0)
        if min(share, 1 - share) < 1e-12:
            share = round(share)
            variance_of_one = min(fall if share else rise, 1 / max(found.sites, 1))
        else:
            few = self.t(freedom) / self.t(max(found.sites - 1, freedom))
            variance_of_one = (few * found.se) ** 2 / (share * (1 - share))
        if max(variance_of_one, rise, fall) == 0:  # It is a census.
            return share, share
        sites = 1 / max(variance_of_one, 1 / _MOST_SITES)
        return 1 - self._upper(1 - share, sites, fall), self._upper(share, sites, rise)

    def _upper(self, share: float, sites: float, added: float) -> float:
        """The weights in and outside the class are taken as gamma variables with these moments."""
        from scipy.special import betaincinv

        if share == 1:
            return 1.0
        added = max(added, 1 / sites)
        mean, variance = share + added, share / sites + added**2
        part = betaincinv(mean**2 / variance, sites * (1 - share), (1 + self.level) / 2)
        inside, outside = part * variance / mean, (1 - part) / sites
        return max(float(inside / (inside + outside)), share)


def _evident_skewness(found: Estimate) -> float:
    """The skewness counts from one standard error of a normal sample's, and in full from two."""
    n = max(found.freedom + 1, 3)
    by_chance = math.sqrt(6 * (n - 2) / (n * (n + 1) * (n + 3)))
    return found.skewness * float(np.interp(abs(found.skewness) / by_chance, (1, 2), (0, 1)))


def _expected_skewness(found: Estimate) -> float:
    """That of lognormal values, which is about three times their coefficient of variation."""
    if found.value <= 0 or found.sites >= _SITES_TO_SEE_SKEW:
        return 0.0
    relative = found.se / found.value
    skewed = float(np.interp(relative * math.sqrt(found.sites), _SKEWED_CV, (0, 1)))
    return 3 * relative * skewed * (1 - found.sites / _SITES_TO_SEE_SKEW)
