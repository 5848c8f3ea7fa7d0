"""The arguments that choose a summary function, checked, and the table that holds its values."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from geopoints._analysis.pattern import Pattern
from geopoints._analysis.summaries.estimators import (
    PAIR_STATISTICS,
    SPACING_STATISTICS,
    Estimator,
    PairEstimator,
    SpacingEstimator,
    SummaryOptions,
    default_rmax,
)
from geopoints._checks import choice, show, warn
from geopoints._engine.arrays import FloatArray
from geopoints._units import length
from geopoints.errors import InputError

STEPS = 512
#: Stoyan's rule: the kernel's half-width, in units of 1 / sqrt(intensity).
_BANDWIDTH = 0.15
_PROBES, _MOST_UNSEEN = 64, 0.1
_K_CORRECTIONS = ("isotropic", "translation", "border", "none")
#: The default is the first.
_CORRECTIONS = {
    "K": _K_CORRECTIONS,
    "L": _K_CORRECTIONS,
    "pcf": ("isotropic", "translation", "none"),
    **dict.fromkeys(SPACING_STATISTICS, ("kaplan-meier", "border", "none")),
}


def estimator_for(
    pattern: Pattern, statistic: Any, r: Any, correction: Any = None, bandwidth: Any = None
) -> Estimator:
    statistic = choice(statistic, "statistic", _CORRECTIONS)
    options = _CORRECTIONS[statistic]
    if correction is None:
        correction = options[0]
    correction = choice(correction, f"correction for {statistic}", options)
    if bandwidth is not None and statistic != "pcf":
        raise InputError(f"bandwidth applies to pcf, and not to {statistic}. Leave it out.")
    region, n = pattern.frame.region, len(pattern.point_set)
    distances = _distances(default_rmax(statistic, region, n) if r is None else r)
    if statistic not in PAIR_STATISTICS:
        if pattern.point_set.intensity is not None:
            raise InputError(
                f"intensity applies to K, L and pcf, and not to {statistic}. Leave it out."
            )
        return SpacingEstimator(SummaryOptions(statistic, correction, distances), region, n)
    if bandwidth is None:
        bandwidth = _BANDWIDTH * math.sqrt(region.measure / n)
    half_width = length(bandwidth, "bandwidth", positive=True)
    if statistic == "pcf" and half_width < 1e-5 * distances[-1]:
        raise InputError(
            f"bandwidth={half_width:g} is too narrow for r up to {distances[-1]:g}. Widen it, or "
            "use a smaller r."
        )
    summary = SummaryOptions(statistic, correction, distances, half_width)
    estimator = PairEstimator(summary, region, pattern.slack)
    if estimator.sums.unseen_share(pattern.frame.probes[:_PROBES]) > _MOST_UNSEEN:
        warn(
            f"r reaches {distances[-1]:,.6g}, too far for the {correction} correction in a window "
            f"so small or narrow, and {statistic} comes out too low there. Use a smaller r."
        )
    return estimator


def _distances(r: Any) -> FloatArray:
    if isinstance(r, str) or not np.iterable(r):
        return np.linspace(0, length(r, "r", positive=True), STEPS + 1)
    values = np.array([length(value, "r") for value in r])
    if len(values) == 0 or values[-1] == 0 or np.any(np.diff(values) <= 0):
        raise InputError(
            f"r must be the largest distance, or distances in increasing order, not {show(r)}."
        )
    return values


def curve_table(
    pattern: Pattern, estimator: Estimator, value: FloatArray, **columns: FloatArray
) -> pd.DataFrame:
    summary, n = estimator.summary, len(pattern.point_set)
    table = pd.DataFrame({"r": summary.r, "theo": estimator.poisson(n), "value": value, **columns})
    table.attrs = {
        "statistic": summary.statistic,
        "correction": summary.correction,
        "inhomogeneous": pattern.point_set.intensity is not None,
        "n": n,
        "area": estimator.area,
        "unit": pattern.unit,
    }
    if summary.statistic == "pcf":
        table.attrs["bandwidth"] = summary.bandwidth
    return table
