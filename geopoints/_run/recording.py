"""Making sure that a tool's run record holds every keyword, so that it can be replayed.

A tool writes into its record the inputs that it has read, with their fingerprints, and the values
that it has converted, such as a length in metres. `replayable` adds all its other keywords from the
call itself. So a new keyword cannot be left out, and replay needs no list of the tools.
"""

from __future__ import annotations

import functools
import inspect
import os
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np
import pandas as pd

from geopoints._io.record import Json
from geopoints._run.parameters import recorded_values
from geopoints._surfaces.surface import Surface

#: These are no parameters: the record has a place of their own for them, or they change no result.
NOT_PARAMETERS = ("rng", "keep", "progress", "max_points", "workers")


class _HasRecord(Protocol):
    @property
    def attrs(self) -> dict[Hashable, object]: ...


_Function = TypeVar("_Function", bound=Callable[..., object])


@dataclass(frozen=True)
class Replayable:
    """A public function that replay may call."""

    function: Callable[..., _HasRecord]
    #: Its keyword for the window, which the record holds apart from the parameters.
    window: str | None

    @property
    def keywords(self) -> list[str]:
        return list(inspect.signature(self.function).parameters)


#: Those that have been imported, by name.
REPLAYABLE: dict[str, Replayable] = {}


def replayable(window: str | None = None) -> Callable[[_Function], _Function]:
    """Let a tool be replayed, and complete the run record in its result's `attrs`."""

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)

        @functools.wraps(function)
        def recording(*arguments: object, **keywords: object) -> object:
            result = function(*arguments, **keywords)
            record = getattr(result, "attrs", {})
            if record.get("model") == function.__name__:
                given = signature.bind(*arguments, **keywords).arguments
                given.pop(window or "", None)
                record["parameters"] = completed(record["parameters"], given)
            return result

        REPLAYABLE[function.__name__] = Replayable(recording, window)  # type: ignore[arg-type]
        return recording  # type: ignore[return-value]

    return decorate


def completed(parameters: Json, given: Mapping[str, object]) -> Json:
    """The parameters that a tool has recorded itself, and then all else that it was given."""
    rest = given.keys() - {*parameters, *NOT_PARAMETERS}
    return parameters | {name: recorded(given[name]) for name in given if name in rest}


def recorded(value: object) -> object:
    """A value as a record holds it. Of what JSON cannot hold, it says only the kind."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Surface):
        return value._record()
    if isinstance(value, list | tuple):
        return [recorded(item) for item in value]
    if isinstance(value, Mapping):
        return {"kind": "mapping", "items": [recorded(pair) for pair in value.items()]}
    if isinstance(value, np.ndarray | pd.Series) and value.dtype.kind in "biuf":
        return recorded_values(np.asarray(value))
    return {"kind": type(value).__name__}
