"""The bandwidth: a distance, Scott's rule, or the best by leave-one-out likelihood.

For a density, the likelihood is Σ wᵢ log λ₋ᵢ(xᵢ) − ∫ λ, where the points xᵢ have the weights wᵢ, λ
is the estimate, and λ₋ᵢ is the estimate without point i.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from geopoints._checks import must_be
from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._engine.neighbours import kdtree
from geopoints._engine.regions import Region
from geopoints._progress import Progress, Report, reporting
from geopoints._units import Length, is_quantity, length
from geopoints._wording import named
from geopoints.errors import InputError

Bandwidth = Literal["scott", "likelihood"] | Length

_USUAL_REFINEMENTS = 8


def choose_bandwidth(
    bandwidth: Bandwidth,
    points: FloatArray,
    region: Region,
    by_likelihood: Callable[[Report], float],
    progress: Progress,
) -> float:
    """In metres."""
    if isinstance(bandwidth, str) and not is_quantity(bandwidth):
        if bandwidth not in ("scott", "likelihood"):
            raise must_be("bandwidth", "a distance, scott or likelihood", bandwidth)
        if bandwidth == "scott":
            return scott(points)
        with reporting(progress, "Bandwidth") as report:
            return by_likelihood(report)
    metres, diameter = length(bandwidth, "bandwidth", positive=True), _diameter(region)
    if not 1e-9 * diameter <= metres <= 1e4 * diameter:
        raise InputError(
            f"{named('bandwidth')} is {metres:g}, and the window is {diameter:g} across.",
            "Check its unit: a plain number is metres.",
            argument="bandwidth",
        )
    return metres


def scott(points: FloatArray) -> float:
    """The geometric mean of Scott's bandwidths for the two axes."""
    spreads = points.std(axis=0, ddof=1) if len(points) > 1 else np.zeros(2)
    if spreads.min() <= 1e-6 * spreads.max() + 1e-12 * np.abs(points).max():
        raise _no_rule("lie at one place or on one line")
    return math.sqrt(spreads.prod()) * len(points) ** (-1 / 6)


def distinct_places(points: FloatArray) -> tuple[FloatArray, IntArray]:
    """The places, and each point's own.

    Points at one place are left out together. Otherwise they would predict each other, and the
    best bandwidth would be zero.
    """
    places, which = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    if len(places) < 2:
        raise _no_rule("lie at one place")
    return np.column_stack([places.real, places.imag]), which


def most_likely(
    score: Callable[[float], float], places: FloatArray, region: Region, report: Report
) -> float:
    """The bandwidth with the highest score, up to the window's diameter."""
    from scipy.optimize import minimize_scalar

    def loss(logarithm: float) -> float:
        done = next(calls)
        report(done / max(len(tried) + _USUAL_REFINEMENTS, done + 1))
        return -score(math.exp(logarithm))

    # A kernel that is much narrower than the gaps between neighbours predicts nothing.
    least = kdtree(places).query(places, 2)[0][:, 1].mean() / 4
    octaves = math.log2(_diameter(region) / least)
    tried = np.linspace(math.log(least), math.log(_diameter(region)), math.ceil(octaves) + 1)
    calls = itertools.count()
    losses = np.array([loss(each) for each in tried])
    best = int(losses.argmin())
    around = tried[max(best - 1, 0)], tried[min(best + 1, len(tried) - 1)]
    found = minimize_scalar(loss, bounds=around, method="bounded", options={"xatol": 0.01})
    report(1.0)
    return math.exp(found.x if found.fun < losses[best] else tried[best])


def _diameter(region: Region) -> float:
    return math.hypot(*(region.upper - region.lower))


def _no_rule(fault: str) -> InputError:
    return InputError(
        f"The points {fault}, so no rule can choose {named('bandwidth')}.",
        "Give it as a distance.",
        argument="bandwidth",
    )
