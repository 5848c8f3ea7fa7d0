"""The options of `geopoints fit` that give covariates, and the reading of them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from geopoints._cli import inputs
from geopoints._cli.options import together
from geopoints._wording import named
from geopoints.errors import InputError

if TYPE_CHECKING:
    from geopoints._surfaces.raster import Raster

#: Each row of a QGIS dialog needs an option of its own. These add to the option without a number.
MORE_RASTERS = {"covariate": range(2, 7), "categorical": range(2, 3)}


@dataclass(frozen=True)
class NamedFile:
    """``[NAME=]FILE``."""

    path: str
    name: str | None = None

    def __fspath__(self) -> str:
        return self.path

    @classmethod
    def parse(cls, text: str) -> NamedFile:
        name, _, path = text.partition("=")
        # Unlike Path's, this function takes text that is too long for a file's name.
        return cls(path, name) if name and path and not os.path.exists(text) else cls(text)  # noqa: PTH110

    def name_among(self, taken: Iterable[str]) -> str:
        from geopoints._io.columns import unused_name

        if self.name is not None:
            return _new(self.name, taken)
        path = Path(self.path)
        # QGIS hands a layer over under its own name, in quotation marks.
        return unused_name(path.name.strip("“”") if "“" in path.name else path.stem, taken)


def _new(name: str, taken: Iterable[str]) -> str:
    if name in taken:
        raise InputError(f"Two covariates have the name {name}.", "Rename one.", argument=None)
    return name


def _files(*declarations: str, **details: Any) -> Any:
    return click.option(*declarations, multiple=True, type=NamedFile.parse, **details)


covariate_options = together(
    _files(
        "--covariate",
        "covariates",
        metavar="[NAME=]RASTER",
        help="A raster whose values may explain the intensity. Repeat it for more.",
    ),
    inputs.file_options("covariate", inputs.RASTER_ONLY, multiple=True),
    _files(
        "--categorical",
        metavar="[NAME=]RASTER",
        help="The same for a raster of categories, such as a land-cover map.",
    ),
    inputs.file_options("categorical", inputs.RASTER_ONLY, multiple=True),
    *(
        _files(f"--{name}-{n}", hidden=True, help=f"One more --{name}, as QGIS passes it.")
        for name, more in MORE_RASTERS.items()
        for n in more
    ),
    click.option("--zones", type=click.Path(), help="Polygons whose columns are covariates."),
    click.option(
        "--zones-columns",
        multiple=True,
        metavar="COLUMNS",
        help="Those columns, such as age,type. A column of text holds categories.",
    ),
    inputs.file_options("zones", ("layer", "crs")),
    _files(
        "--distance-to",
        metavar="[NAME=]FILE",
        help="A layer whose distance in metres is a covariate. Repeat it for more.",
    ),
    inputs.file_options("distance_to", inputs.POINTS, multiple=True),
)


def read_covariates(
    covariates: Sequence[NamedFile],
    categorical: Sequence[NamedFile],
    zones: str | None,
    zones_columns: Sequence[str],
    distance_to: Sequence[NamedFile],
    **more: Sequence[NamedFile],
) -> dict[str, Any]:
    """The keywords of `fit` that `covariate_options` stand for. Those not given are None."""
    found: dict[str, object] = {}
    categories: list[str] = []
    for owner, files in {"covariate": covariates, "categorical": categorical}.items():
        others = [file for n in MORE_RASTERS[owner] for file in more[f"{owner}_{n}"]]
        for file, raster in zip([*files, *others], _rasters(owner, files, others), strict=True):
            found[name := file.name_among(found)] = raster
            if owner == "categorical":
                categories.append(name)
    for column, pair in _columns(zones, zones_columns):
        found[_new(column, found)] = pair
    layers: dict[str, object] = {}
    read = inputs.layers("distance_to", [file.path for file in distance_to])
    for file, layer in zip(distance_to, read, strict=True):
        layers[file.name_among([*found, *layers])] = layer
    given = {"covariates": found, "categorical": categories, "distance_to": layers}
    return {name: value or None for name, value in given.items()}


def _rasters(owner: str, files: Sequence[NamedFile], others: Sequence[NamedFile]) -> list[Raster]:
    from geopoints._surfaces.raster import Raster

    with inputs.reading(owner, files) as given:
        own = inputs.for_each_file(owner, files, given) + [{} for _ in others]
        pairs = zip((*files, *others), own, strict=True)
        return [Raster._read(file.path, **options, argument=owner) for file, options in pairs]


def _columns(zones: str | None, lists: Sequence[str]) -> list[tuple[str, object]]:
    from geopoints._io.read.layers import read_layer

    columns = [name.strip() for names in lists for name in names.split(",") if name.strip()]
    if (zones is None) != (not columns):
        cause = f"{named('zones')} and {named('zones_columns')} belong together."
        raise InputError(cause, "Give both, or neither.", argument="zones")
    with inputs.reading("zones", zones) as given:
        layer = zones and read_layer(zones, kind="polygon", argument="zones", **given)
    return [(column, (layer, column)) for column in columns]
