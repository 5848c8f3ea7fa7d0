"""The rows of a QGIS dialog, made from a command's options so that the two cannot differ."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import click

from geopoints._qgis.plugin.description import Control, Description

# Saved models and scripts know a choice by its position, so new ones go at the end.
_LENGTHS = {
    "m": "Metres",
    "km": "Kilometres",
    "ft": "Feet",
    "usft": "US survey feet",
    "yd": "Yards",
    "mi": "Miles",
}
_AREAS = {
    "m2": "Per square metre",
    "ha": "Per hectare",
    "km2": "Per square kilometre",
    "acre": "Per acre",
    "mi2": "Per square mile",
}
_ALONG_LINES = {
    "m": "Per metre of line",
    "km": "Per kilometre of line",
    "ft": "Per foot of line",
    "mi": "Per mile of line",
}
_CHOICE_LABELS = {
    "auto": "Automatic",
    "rtree": "R-tree",
    "kdtree": "k-d tree",
    "grts": "GRTS (spatially balanced)",
    "bas": "BAS (spatially balanced)",
    "raise": "Stop with an error",
    "warn": "Warn, and keep those that fit",
    "pcf": "Pair correlation",
    "kaplan-meier": "Kaplan-Meier",
}
_DISTANCE_UNIT = Control(
    "DISTANCE_UNIT",
    "choice",
    "Unit of distances on the ground",
    "Distances are measured on the ground, whatever the units of the layer's CRS.",
    default="m",
    choices=_LENGTHS,
)
#: 0.001 per km² is the least that a box with so many decimals can show per m².
DENSITY_DECIMALS = 9


class Options:
    """A command's options and arguments, as a source of controls."""

    def __init__(self, command: click.Command) -> None:
        self._by_name = {name: each for each in command.params for name in each.opts}

    def __contains__(self, option: str) -> bool:
        return option in self._by_name

    def control(self, option: str, kind: str, label: str, /, **details: Any) -> Control:
        """The control for an option, with its id, help, default, range and choices."""
        source = self._by_name[option]
        has_default = isinstance(source.default, bool | int | float | str)
        default: Any = source.default if has_default else None
        default = bool(default) if kind == "flag" else default
        derived: dict[str, Any] = {
            "id": option.lstrip("-").replace("-", "_").upper(),
            "help": getattr(source, "help", None) or "",
            "required": source.required,
            "default": float(default) if kind == "number" and has_default else default,
            "least": getattr(source.type, "min", None),
            "most": getattr(source.type, "max", None),
            "choices": {name: _label(name) for name in getattr(source.type, "choices", ())},
        }
        return Control(kind=kind, label=label, option=option, **(derived | details))

    def distance(self, option: str, label: str, text: str, **details: Any) -> Control:
        details |= {"help": text, "least": 0, "unit": _DISTANCE_UNIT.id}
        return self.control(option, "number", label, **details)

    def band(self, option: str, raster: str) -> Control:
        """The band of the raster that the control `raster` gives to an option."""
        return self.control(
            f"{option}-band",
            "band",
            f"Band of the {option[2:]} raster",
            help="By default the first.",
            parent=raster,
            only_with=[raster],
            advanced=True,
        )

    def raster_window(self, argument: str, layer: str) -> list[Control]:
        """The raster that can stand in for the control `layer`, and its band and filter."""
        raster = f"{layer}_RASTER"
        text = "Its cells that have data, with their exact edges."
        details: dict[str, Any] = {"only_with": [raster], "advanced": True}
        prefix = f"{argument}-" if argument.startswith("--") else "--"
        return [
            self.control(argument, "raster", "Or the cells of a raster", id=raster, help=text),
            self.control(
                f"{prefix}band",
                "band",
                "Band of that raster",
                id=f"{layer}_BAND",
                help="By default the first.",
                parent=raster,
                **details,
            ),
            self.control(
                f"{prefix}where",
                "text",
                "Cells of that raster to use",
                id=f"{layer}_WHERE",
                help="A filter such as: value IN (1, 2). By default, all that have data.",
                **details,
            ),
        ]

    def seed(self) -> Control:
        text = "The same seed gives the same result. Left empty, one is drawn and shown in the log."
        return self.control("--seed", "whole", "Random seed", help=text)

    def keep(self) -> Control:
        text = "Each point gets these fields from the feature that holds it."
        label = "Fields to copy from the input layer"
        return self.control("--keep", "fields", label, help=text, parent="INPUT")

    def metric_crs(self) -> Control:
        text = (
            "By default the layer's own CRS if its scale is true within 1%, and otherwise a local "
            "equal-area projection."
        )
        label = "Projected CRS to measure in"
        return self.control("--metric-crs", "crs", label, help=text, advanced=True)

    def max_points(self) -> Control:
        label, text = "Refuse to draw more points than", "By default 50 million."
        return self.control("--max-points", "whole", label, help=text, advanced=True)

    def points(self, label: str) -> Control:
        text = "In the CRS of the input layer."
        return self.control("--output", "point_sink", label, help=text, required=True)

    def raster(self, label: str) -> Control:
        """The output of a command whose -o is a GeoTIFF."""
        details = {"help": "A GeoTIFF.", "file_type": ["GeoTIFF files", ".tif", ".tiff"]}
        return self.control("--output", "raster_file", label, required=True, **details)

    def plot(self, label: str) -> Control:
        text = "Needs the plot extra of geopoints."
        pictures = ["Pictures", ".png", ".pdf", ".svg"]
        return self.control("--plot", "file", label, help=text, file_type=pictures)


def _label(choice: str) -> str:
    return _CHOICE_LABELS.get(choice, choice.replace("_", " ").capitalize())


def table(key: str, label: str, text: str, id: str = "OUTPUT") -> Control:
    """The output for the columns that a command's JSON has under `key`."""
    return Control(id, "table_sink", label, text, required=id == "OUTPUT", source=key)


def area_unit(name: str, *, lines: bool = False, **details: Any) -> Control:
    """The unit of a density. With `lines`, it may be one of length too."""
    choices = _AREAS | _ALONG_LINES if lines else _AREAS
    label, text = (
        f"Unit of {name}",
        "Of the number, and of any raster or zones. Area is on the ground.",
    )
    return Control(
        f"{name.upper()}_UNIT", "choice", label, text, default="m2", choices=choices, **details
    )


def describe(
    options: Options, controls: list[Control], paragraphs: Iterable[str], **details: Any
) -> Description:
    """An algorithm, with a raster beside its window and the unit after its last distance.

    `details` are those of `Description`. The command has the name of the id unless one is given.
    """
    ids = [control.id for control in controls]
    for option, band in (("window", "--band"), ("--window", "--window-band")):
        at = next((at for at, control in enumerate(controls) if control.option == option), None)
        if at is not None and band in options and f"{controls[at].id}_RASTER" not in ids:
            controls[at + 1 : at + 1] = options.raster_window(option, controls[at].id)
    distances = [at for at, control in enumerate(controls) if control.unit == _DISTANCE_UNIT.id]
    if distances:
        controls.insert(distances[-1] + 1, _DISTANCE_UNIT)
    fixed = ["--progress=lines"] if "--progress" in options else []
    if "--json" in options:
        fixed.append("--json")
    details.setdefault("command", [details["id"]])
    # QGIS makes a paragraph of each line of HTML.
    text = "\n".join(" ".join(paragraph.split()) for paragraph in paragraphs)
    return Description(help=text, fixed=fixed, controls=controls, **details)
