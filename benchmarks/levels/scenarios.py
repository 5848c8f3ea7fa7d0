"""What a scenario is, and how its runs are counted."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

import pandas as pd

import geopoints as gp

#: A 95% interval must cover, or warn, in this share of runs. A 5% test may reject in the rest.
PROMISE = 0.92


@dataclass(frozen=True)
class Outcome:
    """One interval or test in one run."""

    #: What was estimated or tested. With the scenario's title, it names a row of the table.
    what: str
    #: Whether the interval held the truth, or the test kept its true null hypothesis.
    right: bool
    warned: bool = False
    #: The interval's width over that of the simple variance, where that is of interest.
    width: float | None = None


@dataclass(frozen=True)
class Scenario:
    title: str
    kind: Literal["interval", "test"]
    #: Gives the outcomes of so many seeded runs.
    outcomes: Callable[[int], Iterator[Outcome]]

    def rows(self, runs: int) -> pd.DataFrame:
        """For each `what`: the shares of runs that were right, that warned, and that did either."""
        found = pd.DataFrame(map(vars, self.outcomes(runs))).astype({"width": float})
        found["kept"] = found["right"] | found["warned"]
        groups = found.groupby("what", sort=False)
        return groups[["right", "warned", "kept", "width"]].mean().assign(runs=groups.size())


@contextmanager
def listening() -> Iterator[list[warnings.WarningMessage]]:
    """The warnings that geopoints gives in a block."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", gp.GeopointsWarning)
        yield caught
