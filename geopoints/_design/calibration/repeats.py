"""On any frame: when repeats of a design correct its weights, and what they leave uncorrected."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from geopoints._checks import warn
from geopoints._design.calibration.raking import Calibration
from geopoints._design.request import Request
from geopoints._design.wording import percent
from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._wording import keyword, named
from geopoints.errors import InputError

#: Sites expected within the minimum distance of a place. So many bias an edge band by about 2%.
_CROWDED = 0.1
#: The most that the repeats may take by default, and the most that the user may ask for.
_REPEATS, _REPEATED_SITES = 50, 6_000
_MAX_REPEATED_SITES = 20_000_000
# The limits for warnings are choices, which trade a missed bias against a false alarm.
#: With fewer sites than this in the design and its repeats, the correction is too noisy to trust.
_FEW_POOLED = 500
#: The values of `Calibration.error` and `Calibration.unseen` above which the run warns.
_NOTABLE_ERROR, _NOTABLE_UNSEEN = 0.1, 0.05


def most_repeats(request: Request, sites: int) -> int:
    """The repeats that a design of so many sites gets, if it is crowded and quick to draw."""
    if not request.min_distance or sites == 0:
        return 0
    asked = request.calibrate
    return min(_REPEATS, _REPEATED_SITES // sites) if asked is None else asked


def planned_repeats(
    request: Request, sites: int, crowding: Callable[[], float], affordable: Callable[[], float]
) -> int | None:
    """How many repeats correct the weights of so many sites, or None if they stay nominal.

    `crowding` gives the most sites expected within the minimum distance of a place, and
    `affordable` the repeats that there is time for.
    """
    asked = request.calibrate
    if asked and not request.min_distance:
        warn(
            f"{named('calibrate')} is skipped: with no {named('min_distance')}, the weights are "
            "exact as they are."
        )
    if asked == 0 or sites == 0 or not request.min_distance:
        return None
    if asked is not None:
        if asked * sites > _MAX_REPEATED_SITES:
            raise InputError(
                f"{keyword('calibrate', asked)} would place over {_MAX_REPEATED_SITES:,} sites in "
                "all.",
                f"Lower it to {_MAX_REPEATED_SITES // sites:,} or less.",
                argument="calibrate",
            )
        return asked
    if crowding() <= _CROWDED:
        return None
    repeats = min(most_repeats(request, sites), int(affordable()))
    if repeats < _REPEATS and (repeats + 1) * sites < _FEW_POOLED:
        warn_of_bias(
            f"this design is so slow to draw that only {repeats} repeats correct them",
            f"Pass {keyword('calibrate', _REPEATS)} to wait for more.",
        )
    return repeats


def spare_weights(weights: FloatArray, nominal: FloatArray, stratum: IntArray) -> FloatArray:
    """What a base site would weigh in the place of each spare.

    `nominal` and `stratum` are of the sites that have `weights`, and then of the spares. The
    correction for a minimum distance follows inclusion, so a spare takes that of the sites in its
    stratum whose nominal weights are nearest to its own.
    """
    known = len(weights)
    factor, found = weights / nominal[:known], nominal[known:].copy()
    if len(found) == 0 or np.allclose(factor, 1, rtol=1e-9, atol=0):
        return found
    for rows in map(np.asarray, pd.Series(stratum).groupby(stratum).indices.values()):
        sites, spares = rows[rows < known], rows[rows >= known]
        if len(sites) and len(spares):
            levels, level = np.unique(nominal[sites].astype(np.float32), return_inverse=True)
            means = np.bincount(level, factor[sites]) / np.bincount(level)
            found[spares - known] *= np.interp(nominal[spares], levels, means)
    return found


def judge_calibration(calibration: Calibration) -> None:
    """Warn if the corrected weights may still be biased."""
    if calibration.unseen > _NOTABLE_UNSEEN:
        warn_of_bias(
            f"on {percent(calibration.unseen)} of the ground, {named('prob')} is so low that no "
            "site fell there, in the design or in its repeats",
            f"Raise the lowest values of {named('prob')}, or raise {named('calibrate')}.",
        )
    elif calibration.error > _NOTABLE_ERROR:
        warn_of_bias(
            f"even when corrected, they misstate some of the frame by {calibration.error:.0%}",
            f"Lower {named('min_distance')}, or use fewer strata with more sites in each.",
        )


def warn_of_bias(reason: str, remedy: str) -> None:
    warn(f"{named('min_distance')} may still bias the weights: {reason}. {remedy}")
