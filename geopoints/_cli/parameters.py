"""Options made from the models' parameter descriptions, and values made from those options."""

from __future__ import annotations

import importlib
import runpy
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import click

from geopoints._cli import inputs
from geopoints._cli.options import Decorator, together
from geopoints._run.declaration import parameters_of
from geopoints._run.distributions import FORMS_TEXT
from geopoints._run.model import Model
from geopoints._run.parameters import Parameter
from geopoints._wording import keyword
from geopoints.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS

_UNIT_HINTS = {
    "density": " Per m², or with a unit: 8/ha, 3/km2, or on lines 3/km.",
    "length": " Metres, or with a unit: 100ft, 1.5km.",
    "function": " As FILE.py:NAME or MODULE:NAME.",
}
_TYPES = {"whole": click.INT, "angle": click.FLOAT}
_METAVARS = {
    "length": "DISTANCE",
    "mean": "NUMBER",
    "whole": "INTEGER",
    "probability": "0..1",
    "points": "FILE",
}


def command_name(model: type[Model]) -> str:
    return model._command or model._name.replace("_", "-")


def offered_parameters(model: type[Model]) -> list[Parameter]:
    """Those that commands and dialogs have."""
    return [about for about in parameters_of(model) if not about.python_only]


def options_for(about: Parameter) -> Decorator:
    """A parameter's own option, and those for reading a file that is given as its value."""
    flag, name = f"--{about.name.replace('_', '-')}", _key(about.name)
    if about.kind == "flag":
        both = f"{flag}/--no-{flag[2:]}"
        return click.option(both, name, default=about.default, show_default=True, help=about.help)
    text = about.help + _UNIT_HINTS.get(about.kind, "")
    keywords = list(inputs.POINTS) if about.kind == "points" else []
    if about.surface:
        text += f" Or a raster file, or a polygon file with {flag}-column."
        keywords += [*inputs.RASTER, *inputs.ZONES]
        if about.kind == "density":
            keywords.append("per")
    if about.distribution:
        text += f" Or a distribution, from which each point draws its own: {FORMS_TEXT}."
    if about.column:
        text += " Or a column of the " + ("window." if about.kind == "whole" else "point layer.")
    details: dict[str, Any] = {"required": about.required, "help": text}
    if about.default is not None:
        details |= {"default": about.default, "show_default": True}
    if about.options:
        details["type"] = click.Choice(about.options)
    elif about.kind in _TYPES and not about.column:
        details["type"] = _TYPES[about.kind]
    else:
        details |= {"type": click.STRING, "metavar": _METAVARS.get(about.kind, about.kind.upper())}
    return together(click.option(flag, name, **details), inputs.file_options(about.name, keywords))


def _key(name: str) -> str:
    """Click lowers the case of names, and the cell process has an N."""
    return name if name.islower() else f"capital_{name.lower()}"


def value_of(about: Parameter, given: dict[str, Any], window_crs: CRS | None = None) -> Any:
    """The value that a parameter's options describe."""
    value = given[_key(about.name)]
    if about.kind == "points":
        return inputs.optional_points(about.name, value, window_crs)
    if about.kind == "function" and value is not None:
        return _function(value, about.name)
    if about.kind == "whole" and about.column:
        with suppress(ValueError):  # Anything else is a column.
            return float(value)
    return inputs.surface(about.name, value) if about.surface else value


def listed_columns(values: tuple[str, ...]) -> list[str]:
    """The names in an option that may be repeated, and may hold several with commas."""
    return [name.strip() for names in values for name in names.split(",") if name.strip()]


def _function(text: str, name: str) -> object:
    home, _, attribute = text.rpartition(":")
    try:
        names = (
            runpy.run_path(home) if home.endswith(".py") else vars(importlib.import_module(home))
        )
        return names[attribute]
    except (ImportError, KeyError, OSError, SyntaxError, ValueError) as error:
        raise InputError(
            f"{keyword(name, text)} cannot be loaded ({error!r}).",
            "Give a function as FILE.py:NAME or MODULE:NAME.",
            argument=name,
        ) from None
