"""Options that the tools share with the commands that are written by hand."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import click

from geopoints._cli.wording import FileOption
from geopoints._progress import Progress

Decorator = Callable[[Any], Any]


def together(*decorators: Decorator) -> Decorator:
    """One decorator that applies several, in the order in which --help lists them."""

    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


overwrite_option = click.option("--overwrite", is_flag=True, help="Replace existing output.")
output_layer_option = click.option(
    "--output-layer",
    cls=FileOption,
    owner="output",
    keyword="layer",
    help="The name of the layer to write. Default: the file's.",
)
max_points_option = click.option(
    "--max-points",
    type=click.FloatRange(min=1),
    metavar="NUMBER",
    help="Refuse a job expected to draw more. Default: 5e7, or 1e9 for GeoParquet.",
)
PROGRESS_STYLES = ("auto", "bar", "lines", "none")
progress_option = click.option(
    "--progress",
    type=click.Choice(PROGRESS_STYLES),
    default="auto",
    callback=lambda context, parameter, value: progress_of(value),
    help="auto: a bar at a terminal. lines: 'progress: 42%' on standard error, for programs.",
)


def progress_of(style: str) -> Progress:
    last = -1

    def lines(fraction: float) -> None:
        nonlocal last
        if int(100 * fraction) > last:
            last = int(100 * fraction)
            click.echo(f"progress: {last}%", err=True)

    styles: dict[str, Progress] = {"auto": None, "bar": True, "lines": lines, "none": False}
    return styles[style]
