"""Options made from the models' parameter descriptions, and values made from those options."""

from __future__ import annotations

import importlib
import runpy
from pathlib import Path
from typing import Any

import click

from geopoints._run.parameters import Parameter
from geopoints.errors import InputError

_UNIT_HINTS = {
    "density": " Per m², or with a unit: 8/ha, 3/km2.",
    "length": " Metres, or with a unit: 100ft, 1.5km.",
    "function": " As FILE.py:NAME or MODULE:NAME.",
}
_TYPES = {"whole": click.INT, "angle": click.FLOAT}
_METAVARS = {"length": "DISTANCE", "mean": "NUMBER", "probability": "0..1", "points": "FILE"}


def options_for(about: Parameter) -> list[click.Option]:
    flag, name = f"--{about.name.replace('_', '-')}", _key(about.name)
    if about.kind == "flag":
        both = f"{flag}/--no-{flag[2:]}"
        return [
            click.Option([both, name], default=about.default, show_default=True, help=about.help)
        ]
    text = about.help + _UNIT_HINTS.get(about.kind, "")
    text += (
        " Or a raster file, or a polygon file with " + f"{flag}-column." if about.surface else ""
    )
    text += " Or a column of the point layer." if about.column else ""
    details: dict[str, Any] = {"required": about.required, "help": text}
    if about.default is not None:
        details |= {"default": about.default, "show_default": True}
    if about.options:
        details["type"] = click.Choice(about.options)
    elif about.kind in _TYPES:
        details["type"] = _TYPES[about.kind]
    else:
        details |= {"type": click.STRING, "metavar": _METAVARS.get(about.kind, about.kind.upper())}
    extras: dict[str, dict[str, Any]] = {}
    if about.surface:
        extras["column"] = {"help": f"The column of values, if {flag} is a polygon file."}
        extras["band"] = {
            "help": f"The band, if {flag} is a raster. Default: 1.",
            "type": click.INT,
        }
    if about.surface and about.kind == "density":
        extras["per"] = {"help": "The unit of area of that file's values: m2 (default), ha, km2."}
    if about.surface or about.kind == "points":
        extras["layer"] = {"help": f"The layer, if the file of {flag} has several."}
    if about.kind == "points":
        extras["crs"] = {"help": f"The CRS, if the file of {flag} lacks one."}
    return [
        click.Option([flag, name], **details),
        *(click.Option([f"{flag}-{end}", f"{name}_{end}"], **more) for end, more in extras.items()),
    ]


def _key(name: str) -> str:
    """Click lowers the case of names, and the cell process has an N."""
    return name if name.islower() else f"capital_{name.lower()}"


def take_value(about: Parameter, given: dict[str, Any]) -> Any:
    """Remove a parameter's options from those given, and return the value that they describe."""
    key = _key(about.name)
    value = given.pop(key)
    extras = {
        end: given.pop(f"{key}_{end}", None) for end in ("column", "band", "per", "layer", "crs")
    }
    if value is None:
        return None
    if about.kind == "function":
        return _function(value, about.name)
    if about.kind == "points":
        from geopoints._io.read.points import load_points

        if extras["layer"] is None and extras["crs"] is None:
            return value
        return load_points(value, argument=about.name, layer=extras["layer"], crs=extras["crs"])
    if all(extra is None for extra in extras.values()):
        return value
    from geopoints._surfaces.raster import Raster
    from geopoints._surfaces.zones import Zones

    if not Path(value).exists():
        used = next(end for end, extra in extras.items() if extra is not None)
        raise InputError(f"--{about.name}-{used} needs --{about.name} to be a file, not {value}.")
    if extras["column"] is None:
        return Raster.read(
            value, 1 if extras["band"] is None else extras["band"], extras["per"] or "m2"
        )
    return Zones(value, extras["column"], extras["per"] or "m2", layer_name=extras["layer"])


def _function(text: str, name: str) -> Any:
    home, _, attribute = text.rpartition(":")
    try:
        names = (
            runpy.run_path(home) if home.endswith(".py") else vars(importlib.import_module(home))
        )
        return names[attribute]
    except (ImportError, KeyError, OSError, SyntaxError, ValueError) as error:
        raise InputError(
            f"--{name} {text}: give a function as FILE.py:NAME or MODULE:NAME ({error!r})."
        ) from None
