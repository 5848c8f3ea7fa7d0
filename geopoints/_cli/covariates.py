"""The inputs of `geopoints fit` that give covariates, and the reading of them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geopoints._cli import inputs, kinds
from geopoints._cli.command import Run
from geopoints._cli.declaration import Input, Kind
from geopoints._wording import either, named
from geopoints.errors import InputError

if TYPE_CHECKING:
    from geopoints._surfaces.raster import Raster

#: Each row of a QGIS dialog needs an option of its own. These add to the option without a number.
MORE_RASTERS = {"covariate": range(2, 7), "categorical": range(2, 3)}
_KEYWORD = {"covariate": "covariates", "categorical": "categorical"}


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


_RASTERS = Kind(
    "raster",
    type=NamedFile.parse,
    metavar="[NAME=]RASTER",
    multiple=True,
    hint="Repeat it for more.",
    reading=inputs.RASTER_ONLY,
    each_file=True,
)


def _rasters_as(name: str, label: str, text: str, *, advanced: bool) -> Iterator[Input]:
    rows = (kinds.band_of("{}"),)
    yield Input(_KEYWORD[name], _RASTERS, label, text, option=name, advanced=advanced, rows=rows)
    for n in MORE_RASTERS[name]:
        kind, more = replace(_RASTERS, reading=()), f"{text} Its first band is used."
        yield Input(f"{name}_{n}", kind, f"{label} {n}", more, advanced=True, hidden=True)


#: The keywords of `fit` that `COVARIATES` stand for.
KEYWORDS = ("covariates", "categorical", "distance_to")
COVARIATES = [
    *_rasters_as(
        "covariate", "Covariate raster", "Its values may explain the intensity.", advanced=False
    ),
    *_rasters_as("categorical", "Raster of categories", "Such as a land-cover map.", advanced=True),
    Input(
        "zones",
        Kind("polygons", metavar="FILE", reading=("layer", "crs")),
        "Polygons with covariates",
        advanced=True,
    ),
    Input(
        "zones_columns",
        kinds.COLUMNS,
        either(cli="Their columns", qgis="Their fields"),
        "One of text holds categories.",
        of="ZONES",
        advanced=True,
    ),
    Input(
        "distance_to",
        replace(kinds.LAYERS, type=NamedFile.parse, metavar="[NAME=]FILE", read=None),
        "Layers whose distance is a covariate",
        "In metres, to the nearest feature of each layer.",
    ),
]


def read_covariates(run: Run) -> dict[str, Any]:
    """The keywords of `fit` that `COVARIATES` stand for. Those not given are None."""
    distance_to = run["distance_to"]
    found: dict[str, object] = {}
    categories: list[str] = []
    for owner, numbers in MORE_RASTERS.items():
        files, others = (
            run[_KEYWORD[owner]],
            [file for n in numbers for file in run[f"{owner}_{n}"]],
        )
        for file, raster in zip([*files, *others], _rasters(owner, files, others), strict=True):
            found[name := file.name_among(found)] = raster
            if owner == "categorical":
                categories.append(name)
    for column, pair in _columns(run["zones"], run["zones_columns"] or []):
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


def _columns(zones: str | None, columns: Sequence[str]) -> list[tuple[str, object]]:
    from geopoints._io.read.layers import read_layer

    if (zones is None) != (not columns):
        cause = f"{named('zones')} and {named('zones_columns')} belong together."
        raise InputError(cause, "Give both, or neither.", argument="zones")
    with inputs.reading("zones", zones) as given:
        layer = zones and read_layer(zones, kind="polygon", argument="zones", **given)
    return [(column, (layer, column)) for column in columns]
