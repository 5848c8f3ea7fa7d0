"""What a model declares. Its command, its dialog, its fit and its replay all follow from that."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from typing import ClassVar, Literal

from geopoints._frames.frame import Frame
from geopoints._run.parameters import Parameter
from geopoints._run.plan import JobContext, Plan


@dataclass(frozen=True)
class ExtraOutput:
    """A layer that a model can give beside its points. ``return_<name>=True`` asks for it."""

    name: str
    help: str
    #: Whether the command line adds it to a GeoPackage unasked.
    by_default: bool = False
    #: It is a raster, which `Plan.raster` makes, and not a layer of points.
    is_raster: bool = False


@dataclass(frozen=True)
class Fitting:
    """How a model is estimated from a pattern."""

    #: Its place among the models that can be fitted. Saved QGIS models know a choice by its
    #: number, so a new model takes the next one.
    position: int


@dataclass(frozen=True)
class MinimumContrast(Fitting):
    """For models of `kappa`, `mu` and a scale, with K(r) = πr² + siblings(r / scale) / kappa."""

    scale: str


@dataclass(frozen=True)
class SmallestSpacing(Fitting):
    """For hard-core models of `kappa` and `r`, which have `from_intensity`."""

    #: The most points to a disc of radius r with which it is fitted.
    densest: float


@dataclass(frozen=True)
class Likelihood(Fitting):
    """For the Poisson process, whose one parameter is its `intensity`."""


@dataclass(frozen=True)
class CoxContrast(Fitting):
    """Minimum contrast for models of an `intensity`, a `variance` and a `scale`."""


@dataclass(frozen=True)
class PseudoLikelihood(Fitting):
    """For Gibbs models of `beta`, `r` and perhaps `gamma`."""


class Declaration(ABC):
    """The parameters are the fields of a dataclass, each made by `parameter`."""

    #: The name of its function, by which run records, commands and QGIS know it.
    _name: ClassVar[str]
    _title: ClassVar[str]
    #: What a user would want it for, and further words by which QGIS's search finds it.
    _purpose: ClassVar[str] = ""
    _tags: ClassVar[str] = "random"
    #: Its group in the QGIS toolbox.
    _family: ClassVar[Literal["random", "inhibition", "cluster"]] = "random"
    #: The name of its command, where that is not `_name`.
    _command: ClassVar[str | None] = None
    #: Options for the example in --help.
    _example: ClassVar[str] = ""
    _extras: ClassVar[tuple[ExtraOutput, ...]] = ()
    _fitting: ClassVar[Fitting | None] = None
    #: Its place among the models that a command can test against, numbered like a `Fitting`.
    _null_position: ClassVar[int | None] = None
    _uses_index: ClassVar[bool] = False
    #: False where every point depends on all those before it.
    _tiles: ClassVar[bool] = True

    @abstractmethod
    def _plan(self, context: JobContext) -> Plan:
        """Check the job's size, and lay out its tiles."""

    def _usable(self, frame: Frame) -> Frame:
        """The frame in the form that the model needs, or an error that says why it cannot run."""
        frame.require_area(self._title)
        return frame

    def _default_frame(self) -> Frame | None:
        """Where the points fall if no window is given. None is the unit square."""
        return None


@cache
def parameters_of(model: type[Declaration]) -> tuple[Parameter, ...]:
    assert dataclasses.is_dataclass(model)
    return tuple(
        dataclasses.replace(field.metadata["about"], name=field.name)
        for field in dataclasses.fields(model)
    )


def summary_of(model: type[Declaration]) -> str:
    """The sentence that defines a model."""
    return (model.__doc__ or "").partition("\n")[0]
