"""The inputs of a model's command and dialog, made from the descriptions of its parameters."""

from __future__ import annotations

import importlib
import re
import runpy
from contextlib import suppress
from dataclasses import replace

import click

from geopoints._cli import inputs, kinds
from geopoints._cli.declaration import OF_FUNCTION, Input, Kind, Row
from geopoints._run.declaration import parameters_of
from geopoints._run.distributions import FORMS_TEXT
from geopoints._run.model import AnyFrameModel, Model
from geopoints._run.parameters import Parameter
from geopoints._wording import keyword
from geopoints.errors import InputError
from geopoints.models import Systematic


def command_name(model: type[Model]) -> str:
    return model._command or model._name.replace("_", "-")


def runs_on_lines(model: type[Model]) -> bool:
    return issubclass(model, AnyFrameModel | Systematic)


def offered_parameters(model: type[Model]) -> list[Parameter]:
    """Those that commands and dialogs have."""
    return [about for about in parameters_of(model) if not about.python_only]


def inputs_of(model: type[Model]) -> list[Input]:
    own, extras = offered_parameters(model), {extra.name for extra in model._extras}
    # An input that is named like an extra output, as parents are, leaves that id to the output.
    ids = {name: f"{name.removesuffix('s')}_points".upper() for name in {"parents", *extras}}
    points = [ids.get(about.name, about.name.upper()) for about in own if about.kind == "points"]
    layer, on_lines = next(iter(points), "INPUT"), runs_on_lines(model)
    return [
        replace(input_for(about, on_lines), id=ids.get(about.name, ""), of=layer) for about in own
    ]


def input_for(about: Parameter, on_lines: bool = False) -> Input:
    # The label is the first clause of the help, with the name that messages and formulas use.
    clause, *rest = re.split(r"[:;.](?:\s|$)|, (?=in any)", about.help, maxsplit=1)
    clause, text = clause.removeprefix("The "), "".join(rest)
    label = clause[0].upper() + clause[1:] + ("" if clause == about.name else f" ({about.name})")
    is_bounded = about.kind in ("whole", "mean", "number", "probability")
    return Input(
        about.name,
        _kind_of(about, on_lines),
        label,
        text[:1].upper() + text[1:],
        advanced=about.advanced,
        rows=_rows(about),
        default=OF_FUNCTION if about.required else about.default,
        required=about.required,
        least=about.least if is_bounded else None,
        most=1 if about.kind == "probability" else about.most,
        decimals=6 if about.kind == "probability" else 3,
        choices={name: name.replace("_", " ").capitalize() for name in about.options},
    )


def _count_or_column(text: str | None, *_: object) -> float | str | None:
    with suppress(TypeError, ValueError):
        return float(text)  # type: ignore[arg-type]
    return text


def _function(text: str | None, about: Input, _: object) -> object:
    if text is None:
        return None
    home, _, attribute = text.rpartition(":")
    try:
        names = (
            runpy.run_path(home) if home.endswith(".py") else vars(importlib.import_module(home))
        )
        return names[attribute]
    except (ImportError, KeyError, OSError, SyntaxError, ValueError) as error:
        raise InputError(
            f"{keyword(about.name, text)} cannot be loaded ({error!r}).",
            "Give a function as FILE.py:NAME or MODULE:NAME.",
            argument=about.name,
        ) from None


def _kind_of(about: Parameter, on_lines: bool) -> Kind:
    # The model checks the numbers itself, so that its messages are those of Python.
    number = Kind("number", metavar="0..1" if about.kind == "probability" else "NUMBER")
    whole = Kind("whole", metavar="INTEGER", type=click.types.IntParamType())
    kind = {
        "density": replace(kinds.DENSITY, unit="area or length" if on_lines else "area"),
        "length": kinds.LENGTH,
        "angle": kinds.NUMBER,
        "whole": replace(whole, type=None, read=_count_or_column) if about.column else whole,
        "flag": kinds.FLAG,
        "choice": kinds.CHOICE,
        "points": kinds.POINTS,
        "function": Kind(None, hint="As FILE.py:NAME or MODULE:NAME.", read=_function),
    }.get(about.kind, number)
    if not about.surface:
        return kind
    reading = (*inputs.RASTER, *inputs.ZONES, *["per"] * (about.kind == "density"))
    return replace(kind, reading=reading, read=kinds.SURFACE.read)


def _rows(about: Parameter) -> tuple[Row, ...]:
    """The other ways to give a parameter."""
    name, rows = about.name, []
    if about.column:
        holder = "feature" if about.kind == "whole" else "point"
        label = f"Or {name} from a field{', in metres' * (about.kind == 'length')}"
        hint = f"Or a column of the {holder}s."
        row = kinds.or_field(label, f"Each {holder}'s own {name}.", hint)
        rows.append(replace(row, reads_numbers=not about.surface))
    if about.distribution:
        text = f"Each point draws its own {name}, in metres. Write one of these: {FORMS_TEXT}."
        hint = f"Or a distribution, from which each point draws its own: {FORMS_TEXT}."
        rows.append(
            Row("text", "{}_DISTRIBUTION", f"Or {name} from a distribution", text, hint=hint)
        )
    if about.surface:
        hint = f"Or a raster file, or a polygon file with --{name.replace('_', '-')}-column."
        rows += kinds.or_raster(
            f"Or {name} from a raster", "In any CRS. NoData counts as zero.", hint
        )
        text = f"{name} is constant on each polygon, and zero elsewhere. The input layer will do."
        rows.append(Row("polygons", "{}_ZONES", f"Or {name} from polygon zones", text))
        rows.append(
            Row(
                "numeric_field",
                "{}_ZONES_FIELD",
                f"Field of the {name} zones",
                f"The value of {name} on each polygon.",
                flag="{}-column",
                of="{}_ZONES",
                only_with=("{}_ZONES",),
                required=True,
            )
        )
    return tuple(rows)
