"""Splitting a design into revisit panels."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from geopoints._checks import warn
from geopoints._design.strata import Strata
from geopoints._engine.arrays import BoolArray, IntArray, owners
from geopoints._wording import named
from geopoints.errors import InputError


def panel_column(
    panels: int | dict[Hashable, int],
    stratum: IntArray,
    legacy: BoolArray,
    strata: Strata,
    rng: np.random.Generator,
) -> tuple[pd.Series, IntArray]:
    """The panels' names, and each site's panel. Both it and `stratum` are -1 for a site in none.

    The new sites come in their order of use, of which a panel takes one stretch in each stratum.
    Legacy sites have no such order, so they are dealt out at random.
    """
    members = np.flatnonzero(stratum >= 0)
    names, sizes = _sizes(panels, len(members))
    members = members[np.lexsort((legacy[members], stratum[members]))]
    # Every stretch of this sequence holds the panels in about their proportions.
    panel = owners(sizes)
    place = np.concatenate([(np.arange(size) + 0.5) / size for size in sizes])
    dealt = panel[np.argsort(place, kind="stable")]
    turn = np.where(legacy[members], rng.random(len(members)), dealt)
    result = np.full(len(stratum), -1)
    result[members] = dealt[np.lexsort((turn, legacy[members], stratum[members]))]
    pairs = np.unique(stratum[members] * len(sizes) + result[members])
    present = np.bincount(pairs // len(sizes), minlength=len(strata))
    if (lacking := (present > 0) & (present < len(sizes))).any():
        warn(
            f"Some panels have no site in {strata.titles(lacking)}, so an estimate from one of "
            f"them leaves that out. Ask for more sites there, or for fewer {named('panels')}."
        )
    return names, result


def _sizes(panels: int | dict[Hashable, int], total: int) -> tuple[pd.Series, IntArray]:
    if isinstance(panels, int):
        if panels > total:
            raise InputError(
                f"{named('panels')} asks for {panels:,} panels, and there are {total:,} sites.",
                "Ask for fewer panels, or for more sites.",
                argument="panels",
            )
        number = np.arange(1, panels + 1, dtype=np.int64)
        return pd.Series(number), total // panels + (number <= total % panels)
    if sum(panels.values()) != total:
        raise InputError(
            f"The counts of {named('panels')} add up to {sum(panels.values()):,}, and the design "
            f"has {total:,} sites, spares aside.",
            "Make them agree.",
            argument="panels",
        )
    return pd.Series(list(panels)), np.array(list(panels.values()))
