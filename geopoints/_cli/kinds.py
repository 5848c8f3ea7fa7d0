"""The kinds of input that tools declare, and the inputs and rows that many of them share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import click

from geopoints._cli import inputs, options
from geopoints._cli.by_stratum import read_numbers
from geopoints._cli.declaration import Input, Kind, Output, Row
from geopoints._wording import either

if TYPE_CHECKING:
    from geopoints._frames.frame import Frame
    from geopoints._frames.window import Window
    from geopoints._io.read.layers import Layer


def listed_columns(values: Sequence[str]) -> list[str] | None:
    """The names in an option that may be repeated, and may hold several with commas."""
    return [name.strip() for names in values for name in names.split(",") if name.strip()] or None


def _window(source: str | None, about: Input, _: Frame | None) -> Window | None:
    from geopoints._frames.window import Window, read_frame

    with inputs.reading(about.owner, source) as given:
        return None if source is None else Window(read_frame(source, argument=about.name, **given))


def _points(source: str | None, about: Input, frame: Frame | None) -> Layer | None:
    from geopoints._io.read.points import point_layer

    with inputs.reading(about.owner, source) as given:
        crs = frame.crs if frame else None
        return None if source is None else point_layer(source, about.owner, crs, **given)


def _layer(source: str | None, about: Input, _: Frame | None) -> Layer | None:
    return next(iter(inputs.layers(about.owner, [source] if source else [])), None)


def _choice(name: str | None, *_: object) -> str | None:
    return name and name.replace("-", "_")


#: Saved QGIS models know a unit by its position, so new ones go at the end.
PER_AREA = {
    "m2": "Per square metre",
    "ha": "Per hectare",
    "km2": "Per square kilometre",
    "acre": "Per acre",
    "mi2": "Per square mile",
}

FLAG = Kind("flag")
WHOLE = Kind("whole", type=click.INT, metavar="INTEGER")
NUMBER = Kind("number", type=click.FLOAT, metavar="NUMBER")
#: A level, which lies strictly between 0 and 1.
SHARE = Kind("number", type=click.FloatRange(0, 1, min_open=True, max_open=True), metavar="0..1")
TEXT = Kind("text")
CHOICE = Kind("choice")
#: A choice that has a hyphen on the command line, and an underscore in Python.
HYPHENATED = Kind("choice", read=_choice)
UNIT = Kind("text", metavar="UNIT")
LENGTH = Kind(
    "number", metavar="DISTANCE", hint="Metres, or with a unit: 100ft, 1.5km.", unit="length"
)
DENSITY = Kind(
    "number",
    metavar="DENSITY",
    hint="Per m², or with a unit: 8/ha, 3/km2, or on lines 3/km.",
    unit="area or length",
)
#: One number, or one for each stratum.
BY_STRATUM = Kind(
    "text", metavar="VALUES", read=lambda text, about, _: text and read_numbers(text, about.name)
)
COLUMN = Kind("field", metavar="COLUMN")
NUMERIC_COLUMN = Kind("numeric_field", metavar="COLUMN")
COLUMNS = Kind(
    "fields",
    metavar="COLUMNS",
    multiple=True,
    hint="Such as a,b.",
    read=lambda names, *_: listed_columns(names),
)
POINTS = Kind("points", metavar="FILE", reading=inputs.POINTS, read=_points)
LAYER = Kind("features", metavar="FILE", reading=inputs.POINTS, each_file=True, read=_layer)
LAYERS = replace(
    LAYER,
    control="layers",
    multiple=True,
    hint="May be repeated.",
    read=lambda sources, about, _: inputs.layers(about.owner, sources),
)
#: Polygons, or the cells of a raster.
WINDOW = Kind(
    "polygons",
    metavar="FILE",
    reading=(*inputs.POLYGONS, *inputs.RASTER),
    read=_window,
    is_window=True,
)
#: A window in which nothing is measured, so that it needs no metric CRS.
AREA = replace(WINDOW, reading=("layer", "where", "crs", *inputs.RASTER))
#: A raster, or else text, such as the name of a column. A dialog has a row for each way.
SURFACE = Kind(
    None,
    metavar="RASTER|COLUMN",
    reading=inputs.RASTER_ONLY,
    read=lambda value, about, _: inputs.surface(about.owner, value),
)


def or_field(label: str, text: str = "", hint: str = "Or a column.") -> Row:
    return Row("numeric_field", "{}_FIELD", label, text, hint=hint)


def or_raster(label: str, text: str = "", hint: str = "") -> tuple[Row, Row]:
    return Row("raster", "{}_RASTER", label, text, hint=hint), band_of("{}_RASTER")


def band_of(raster: str) -> Row:
    label, text = "Band of that raster", "By default the first."
    return Row("band", "{}_BAND", label, text, flag="{}-band", of=raster, only_with=(raster,))


def or_by_stratum(label: str, example: str) -> Row:
    hint = f"Or one for each stratum: {example}."
    return Row("text", "{}_BY_STRATUM", label, f"Such as {example}.", hint=hint)


SEED = Input(
    "rng",
    WHOLE,
    "Random seed",
    "The same seed gives the same result. By default, one is drawn and shown.",
    option="seed",
    aliases=("--rng",),
    least=0,
)
KEEP = Input(
    "keep",
    replace(
        COLUMNS,
        hint="Such as a,b, or all.",
        read=lambda names, *_: names == ("all",) or listed_columns(names),
    ),
    either(cli="Columns to copy", qgis="Fields to copy from the input layer"),
    "Each point gets them from the feature or cell that holds it.",
)
MAX_POINTS = Input(
    "max_points",
    replace(NUMBER, control="whole"),
    "Refuse to draw more points than",
    either(cli="By default 5e7, or 1e9 for GeoParquet.", qgis="By default 50 million."),
    advanced=True,
    default=None,
    least=1,
)
PROGRESS = Input(
    "progress",
    Kind("choice", read=lambda style, *_: options.progress_of(style)),
    "How progress is shown",
    "auto: a bar at a terminal. lines: 'progress: 42%' on standard error, for programs.",
    advanced=True,
    in_dialog=False,
    default="auto",
    choices=dict.fromkeys(options.PROGRESS_STYLES, ""),
)
REPORT = Output("report", "page", "Report")
WHERE_POINTS_GO = either(
    cli="By default, CSV on standard output.", qgis="In the CRS of the input layer."
)
MAP = Output("plot", "picture", "Map", in_dialog=False)
