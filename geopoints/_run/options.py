"""The keywords that all simulators share, as types, and the check of a call's keywords."""

import functools
import inspect
from collections.abc import Callable, Collection, Sequence
from typing import Literal, ParamSpec, TypeVar

from geopandas import GeoDataFrame
from typing_extensions import Required, TypedDict

from geopoints import _checks, _units
from geopoints._engine.streams import Seed
from geopoints._progress import Progress
from geopoints.errors import InputError

Keep = bool | str | Sequence[str] | None
Index = Literal["auto", "rtree", "kdtree"]
#: The points, and an extra output such as their parents.
Pair = tuple[GeoDataFrame, GeoDataFrame]
Points = GeoDataFrame | list[GeoDataFrame]
PointsOrPairs = Points | Pair | list[Pair]


class _Shared(TypedDict, total=False):
    rng: Seed
    keep: Keep
    progress: Progress
    max_points: float
    workers: int | None


class OneRun(_Shared, total=False):
    """The result is one realisation."""

    nsim: Literal[1]
    drop: Literal[True]
    stack: bool


class StackedRuns(_Shared, total=False):
    """The result is one layer of all realisations."""

    nsim: int
    drop: bool
    stack: Required[Literal[True]]


class ListedRuns(_Shared, total=False):
    """The result is a list of realisations."""

    nsim: int
    drop: bool
    stack: Literal[False]


class RunOptions(_Shared, total=False):
    nsim: int
    drop: bool
    stack: bool


RUN_KEYWORDS = ("nsim", "drop", "stack", *_Shared.__annotations__)

#: The function of every model that has been imported.
SIMULATORS: dict[str, Callable[..., object]] = {}

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class CallError(InputError, TypeError):
    """An argument is missing or unknown."""


def refuse_seed(keywords: Collection[str]) -> None:
    """The command line and QGIS say seed, and scikit-learn says random_state."""
    for name in {"seed", "random_state"}.intersection(keywords):
        raise CallError(f"There is no argument {name}.", "Give the seed as rng.", argument=name)


def seeded(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Make a function that takes `rng` say so to a caller who gives `seed`."""

    @functools.wraps(function)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        refuse_seed(keywords)
        return function(*arguments, **keywords)

    return checked


def simulator(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """List a model's function, name a wrong argument, and warn of units with no window."""
    signature, title = inspect.signature(function), function.__name__
    known = [*list(signature.parameters)[:-1], *RUN_KEYWORDS]
    remedy = f"It takes {', '.join(known)}."

    @functools.wraps(function)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        refuse_seed(keywords)
        if unknown := keywords.keys() - known:
            cause = f"{title} has no argument {min(unknown)}."
            raise CallError(cause, remedy, argument=min(unknown))
        try:
            given = signature.bind(*arguments, **keywords).arguments
        except TypeError as error:
            raise CallError(f"{title}: {error}.", remedy, argument=None) from None
        result = function(*arguments, **keywords)
        has_units = any(isinstance(v, str) and _units.is_quantity(v) for v in given.values())
        if has_units and given.get("win") is None and "parents" not in given:
            _checks.warn("There is no win, so this is the unit square: one square metre.")
        return result

    SIMULATORS[title] = checked
    return checked
