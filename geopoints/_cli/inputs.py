"""A command's input files: the options that say how each is read, and the reading of them.

`file_options` adds the options of one input, which never reach the command's function. The readers
below find their values by the input's name.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from geopoints._cli.options import Decorator, together
from geopoints._cli.wording import FileOption, current_wording
from geopoints._wording import keyword, named
from geopoints.errors import InputError

if TYPE_CHECKING:
    from geopoints._io.read.layers import Layer
    from geopoints._surfaces.surface import Surface

#: The keywords that each kind of input is read with.
POLYGONS = ("layer", "where", "crs", "metric_crs")
TABLE = ("x", "y", "encoding", "decimal", "literal")
POINTS = ("layer", "crs", *TABLE)
RASTER = ("band", "variable", "nodata")
#: For an input that takes only rasters, and so has no option for a CRS already.
RASTER_ONLY = (*RASTER, "crs")
ZONES = ("column", "layer", "crs")

_HELP = {
    "layer": "The layer or sheet, where {file} has several.",
    "where": 'An SQL filter on attributes, such as "NAME = \'Wake\'", or "value > 2" for a raster.',
    "crs": "The CRS, if {file} lacks one, such as EPSG:32119.",
    "metric_crs": "A projected CRS to measure in, instead of the default.",
    "band": "The band, if {file} is a raster. Default: 1. For NetCDF, {prefix}variable chooses "
    "the variable. {prefix}nodata declares a value such as -9999 as missing data, or none.",
    "column": "The column of values, if {file} holds polygons.",
    "per": "The unit of area of the values in {file}: m2, ha, km2. Default: its own, or m2.",
}
# The keywords without a help of their own are hidden, and this is added to that of the CRS.
_TABLE_HELP = (
    " A table also takes {prefix}x and {prefix}y (its coordinate columns), {prefix}encoding "
    "(such as cp1250), {prefix}decimal (. or ,) and {prefix}literal (to read it as it stands)."
)


def file_options(
    owner: str, keywords: Sequence[str], *, main: bool = False, multiple: bool = False
) -> Decorator:
    """Options such as --existing-crs for the input `owner`; for a command's `main` one, --crs."""
    prefix = "--" if main else f"--{owner.replace('_', '-')}-"
    file = "the file" if main else f"the {owner} file"

    def add(name: str) -> Decorator:
        text = _HELP.get(name, "")
        if name == "crs" and "x" in keywords:
            text += _TABLE_HELP
        return click.option(
            prefix + name.replace("_", "-"),
            cls=FileOption,
            owner=owner,
            keyword=name,
            # Click 8.2.0 gives a flag no value if its type is named.
            type={"band": int, "literal": None}.get(name, str),
            # Given False, Click makes the value optional, and takes -9999 for an option.
            is_flag=name == "literal" or None,
            multiple=multiple and name != "literal",
            help=text.format(file=file, prefix=prefix),
            hidden=not text,
            expose_value=False,
            callback=_remember,
        )

    return together(*map(add, keywords))


def _remember(context: click.Context, option: click.Parameter, value: object) -> None:
    if isinstance(option, FileOption) and value not in (None, ()) and value is not False:
        context.meta.setdefault(f"{__name__}.{option.owner}", {})[option.keyword] = value


window_options = file_options("win", (*POLYGONS, *RASTER), main=True)


@contextmanager
def reading(owner: str, source: object) -> Iterator[dict[str, Any]]:
    """The keywords given for an input. Messages in the block name that input's options."""
    given = dict(click.get_current_context().meta.get(f"{__name__}.{owner}", {}))
    if given and not source:
        raise InputError(
            f"{keyword(next(iter(given)), of=owner)} belongs to {named(owner)}, which is missing.",
            "Give both, or neither.",
            argument=owner,
        )
    wording = current_wording()
    wording.reading = owner
    yield given
    wording.reading = None  # Not after an error, which is worded later.


def for_each_file(
    owner: str, sources: Sequence[object], given: dict[str, Any]
) -> list[dict[str, Any]]:
    """The own options of each file of a repeated option, which are paired by their order.

    A flag holds for all the files.
    """
    given = {name: [v] * len(sources) if v is True else v for name, v in given.items()}
    for name, values in given.items():
        if len(values) != len(sources):
            raise InputError(
                f"There are {len(sources)} {named(owner)} and {len(values)} "
                f"{keyword(name, of=owner)}.",
                'Give one for each file, in the same order, with "" where a file needs none.',
                argument=owner,
            )
    return [
        {name: values[at] for name, values in given.items() if values[at] not in ("", None)}
        for at in range(len(sources))
    ]


def layers(owner: str, sources: Sequence[str]) -> list[Layer]:
    """Any features, from an option that may be repeated, as its own options then are."""
    from geopoints._io.read.layers import read_layer
    from geopoints._io.read.points import is_table, load_points

    with reading(owner, sources) as given:
        found = []
        for source, own in zip(sources, for_each_file(owner, sources, given), strict=True):
            if is_table(source) or own.keys() & TABLE:
                found.append(load_points(source, argument=owner, plain_ok=True, **own))
            else:
                found.append(read_layer(source, kind="any", argument=owner, **own))
        return found


def surface(owner: str, value: str | None) -> Surface | str | None:
    """A raster or zones, if the value is a file. A number or a column's name stays as text."""
    from geopoints._surfaces.raster import Raster
    from geopoints._surfaces.zones import Zones

    with reading(owner, value) as given:
        if value is None:
            return None
        # Unlike Path's, these functions take text that is too long for a file's name.
        exists = os.path.exists(os.path.expanduser(value))  # noqa: PTH110, PTH111
        if not given and not (exists and "." in value):
            return value
        if not exists:
            raise InputError(
                f"{keyword(next(iter(given)), of=owner)} needs {named(owner)} to be a file, not "
                f"{value}.",
                "Check its spelling, or leave that option out.",
                argument=owner,
            )
        has_zones = "column" in given
        for name in RASTER if has_zones else ZONES:
            if name in given and name != "crs":
                raise InputError(
                    f"{keyword(name, of=owner)} does not apply, since {value} is read as "
                    f"{'polygons' if has_zones else 'a raster'}.",
                    f"Leave it out, or {'leave out' if has_zones else 'add'} "
                    f"{keyword('column', of=owner)}.",
                    argument=owner,
                )
        if not has_zones:
            return Raster._read(value, **given, argument=owner)
        return Zones(value, layer_name=given.pop("layer", None), **given)
