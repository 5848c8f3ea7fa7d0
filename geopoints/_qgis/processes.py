"""A QGIS algorithm for each `geopoints simulate` command, from its model's description."""

from __future__ import annotations

import re
from collections.abc import Iterator
from html import escape

from geopoints._cli import simulate
from geopoints._cli.parameters import command_name, offered_parameters
from geopoints._qgis.controls import DENSITY_DECIMALS, Options, area_unit, describe
from geopoints._qgis.plugin.description import Control, Description
from geopoints._run.declaration import parameters_of, summary_of
from geopoints._run.distributions import FORMS_TEXT
from geopoints._run.parameters import Parameter
from geopoints.models import Model
from geopoints.models._catalog import CATALOG

_KINDS = {"whole": "whole", "flag": "flag", "choice": "choice", "points": "points"}
_GROUPS = {
    "inhibition": "Inhibited points",
    "cluster": "Clustered points",
    "random": "Random and grid points",
}
_WINDOW = (
    "The points fall in the union of the polygons, or in a raster's cells that have data, and come "
    "out in that layer's CRS. Distances and areas are measured on the ground, whatever its units."
)
_LINES = "On a layer of lines, they are uniform by length, and a density needs a unit of length."


def process_descriptions() -> list[Description]:
    """Every model but those that need a Python function, and thinning."""
    fitting = [
        model
        for model in CATALOG.values()
        if all(about.kind != "function" for about in parameters_of(model))
    ]
    return [*map(_process, fitting), _thinning()]


def _process(model: type[Model]) -> Description:
    name = command_name(model)
    options = Options(simulate.command.commands[name])
    own = offered_parameters(model)
    layer = next((_id(about) for about in own if about.kind == "points"), "INPUT")
    lines = simulate.runs_on_lines(model)
    kind, label = ("polygons_or_lines", "Polygons or lines") if lines else ("polygons", "Polygons")
    window = f"{_WINDOW} {_LINES}" if lines else _WINDOW
    controls = [
        options.control("window", kind, f"{label} to fill", id="INPUT", help=window),
        *(control for about in own for control in _controls(about, options, layer, lines)),
        options.keep(),
        options.seed(),
        options.control(
            "--nsim",
            "whole",
            "Number of realisations",
            help="Several go into one layer, with a sim field counted from 0.",
            least=1,
            advanced=True,
        ),
        options.metric_crs(),
        options.max_points(),
    ]
    if model._uses_index:
        controls.append(options.control("--index", "choice", "Spatial index", advanced=True))
    controls.append(options.points("Points"))
    for extra in model._extras:
        details: dict[str, object] = {"id": extra.name.upper(), "help": extra.help}
        if extra.is_raster:
            kind, details["file_type"] = "raster_file", ["GeoTIFF files", ".tif", ".tiff"]
        else:
            kind, details["source"] = "point_sink", extra.name
        controls.append(
            options.control(f"--return-{extra.name}", kind, extra.name.capitalize(), **details)
        )
    return describe(
        options,
        controls,
        [escape(summary_of(model), quote=False), *map(_explanation, own), window],
        id=model._name,
        title=model._title,
        group=_GROUPS[model._family],
        command=["simulate", name],
    )


def _thinning() -> Description:
    options = Options(simulate.command.commands["thin"])
    controls = [
        options.control("points", "points", "Points to thin", id="INPUT"),
        *_controls(simulate.CHANCE_KEPT, options, "INPUT"),
        options.distance(
            "--min-distance",
            "Least distance between points",
            "It applies after p, if both are given.",
        ),
        options.control("--priority", "field", "Keep first the highest values of", parent="INPUT"),
        options.control(
            "--by",
            "fields",
            "Space within groups of",
            help="Points are spaced only from others with the same values, such as the species.",
            parent="INPUT",
        ),
        options.seed(),
        options.points("Points kept"),
    ]
    return describe(
        options,
        controls,
        [
            "Keeps each point, with its fields, independently of the others.",
            _explanation(simulate.CHANCE_KEPT),
            "With a least distance, it keeps a spaced subset to which no other point could be "
            "added, in random order or by priority.",
        ],
        id="thin",
        title="Thinning, independent or by distance",
        group="Random and grid points",
        command=["simulate", "thin"],
    )


def _id(about: Parameter) -> str:
    """An input named like an extra output, as parents are, leaves that id to the output."""
    outputs = {extra.name for model in CATALOG.values() for extra in model._extras}
    name = f"{about.name.removesuffix('s')}_points" if about.name in outputs else about.name
    return name.upper()


def _label(about: Parameter) -> str:
    """The first clause of the help, with the name that messages and formulas use."""
    clause = re.split(r"[:;.]|, in any", about.help)[0].removeprefix("The ")
    name = "" if clause == about.name else f" ({about.name})"
    return clause[0].upper() + clause[1:] + name


def _holder(about: Parameter) -> str:
    """What has a value of its own in the field that gives a parameter."""
    return "feature" if about.kind == "whole" else "point"


def _explanation(about: Parameter) -> str:
    forms = [f"a field of the {_holder(about)}s"] if about.column else []
    if about.surface:
        forms += ["a raster", "polygon zones (under Advanced Parameters)"]
    if about.distribution:
        forms.append("a distribution such as uniform:2,5")
    others = f" Give a number, or else {' or '.join(forms)}." if forms else ""
    return f"<b>{about.name}</b>: {escape(about.help, quote=False)}{others}"


def _controls(
    about: Parameter, options: Options, point_layer: str, lines: bool = False
) -> Iterator[Control]:
    """A parameter's own control, then its unit and the other ways to give it."""
    name, key, flag = about.name, _id(about), f"--{about.name.replace('_', '-')}"
    if about.kind == "length":
        yield options.distance(flag, _label(about), about.help)
    else:
        details = {"id": key, "help": about.help, **_limits(about)}
        yield options.control(flag, _KINDS.get(about.kind, "number"), _label(about), **details)
    if about.column:
        unit = ", in metres" if about.kind == "length" else ""
        yield options.control(
            flag,
            "numeric_field",
            f"Or {name} from a field{unit}",
            id=f"{key}_FIELD",
            help=f"Each {_holder(about)}'s own {name}.",
            parent=point_layer,
            reads_numbers=not about.surface,
        )
    if about.distribution:
        text = f"Each point draws its own {name}, in metres. Write one of these: {FORMS_TEXT}."
        label = f"Or {name} from a distribution"
        yield options.control(flag, "text", label, id=f"{key}_DISTRIBUTION", help=text)
    raster, zones = f"{key}_RASTER", f"{key}_ZONES"
    if about.kind == "density":
        applied = {"option": f"{flag}-per", "only_with": [raster, zones]} if about.surface else {}
        yield area_unit(name, lines=lines, **applied)
    if about.surface:
        yield from _surfaces(options, flag, name, raster, zones)


def _limits(about: Parameter) -> dict[str, object]:
    limits: dict[str, dict[str, object]] = {
        "density": {"least": 0, "decimals": DENSITY_DECIMALS, "unit": f"{_id(about)}_UNIT"},
        "mean": {"least": 0},
        "number": {"least": 0},
        "probability": {"least": 0, "most": 1, "decimals": 6},
        # A limit beyond 32 bits would overflow the dialog's box. The command checks it.
        "whole": {"least": about.least, "most": about.most if (about.most or 0) < 2**31 else None},
    }
    return limits.get(about.kind, {})


def _surfaces(options: Options, flag: str, name: str, raster: str, zones: str) -> Iterator[Control]:
    text = "In any CRS. NoData counts as zero."
    yield options.control(flag, "raster", f"Or {name} from a raster", id=raster, help=text)
    yield options.band(flag, raster)
    yield options.control(
        flag,
        "polygons",
        f"Or {name} from polygon zones",
        id=zones,
        help=f"{name} is constant on each polygon, and zero elsewhere. The input layer will do.",
        advanced=True,
    )
    yield options.control(
        f"{flag}-column",
        "numeric_field",
        f"Field of the {name} zones",
        id=f"{zones}_FIELD",
        help=f"The value of {name} on each polygon.",
        parent=zones,
        only_with=[zones],
        required=True,
        advanced=True,
    )
