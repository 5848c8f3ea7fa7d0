"""`geopoints replay`."""

from __future__ import annotations

from pathlib import Path

import click

from geopoints._checks import warn
from geopoints._cli import inputs, options
from geopoints._progress import Progress


@click.command("replay")
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "-o", "--output", required=True, type=click.Path(path_type=Path), help="The new file."
)
@options.output_layer_option
@inputs.file_options("file", ["layer"], main=True)
@click.option("--window", help="The window's file, if it has moved.")
@click.option("--where", help="The window's filter, if the record cannot list its features.")
@options.max_points_option
@options.overwrite_option
@options.progress_option
def command(
    file: Path,
    output: Path,
    output_layer: str | None,
    window: str | None,
    where: str | None,
    max_points: float | None,
    overwrite: bool,
    progress: Progress,
) -> None:
    """Make FILE's points or map again from its run record, or say what has changed.

    Exits with 0 if the points are the same to within 1 cm, 1 if they came out differently, and 2
    if an input has changed. Nothing in the record is ever executed.

    \b
    Example:
      geopoints replay trees.gpkg -o again.gpkg
    """
    from geopoints._cli.outputs import Outputs
    from geopoints._cli.results import default_limit, save
    from geopoints._differences import positions_in
    from geopoints._io.read.stored import read_record
    from geopoints._replay import Recorded

    with inputs.reading("file", file) as given:
        layer = given.get("layer")
        run = Recorded.of(file, layer, where)
    origin = {"path": file.expanduser(), "layer": layer}
    if run.is_map:
        save_map = Outputs(overwrite, origin).raster(output)
        raster, difference = run.repeat_map(window, max_points)
        save_map(raster)
        _conclude(difference, "map", output)
        return
    save_points = Outputs(overwrite, origin).layers(output, output_layer)
    job = run.job(window, max_points, default_limit(output))
    if job is None:
        points, difference = run.repeat(window, max_points)
        save_points(points)
        count = len(points)
    else:
        run.settle_doubts(job)
        layers = {output_layer: run.record.output}
        (count,) = save(job, output, layers, overwrite=overwrite, progress=progress)
        written = (output_layer or output.stem) if output.suffix.lower() == ".gpkg" else None
        difference = run.difference(
            read_record(output, layer=written)["points"]["digest"],
            lambda: run.file.compare(positions_in(output, written)),
        )
    _conclude(difference, f"{count:,} points", output)


def _conclude(difference: str | None, made: str, output: Path) -> None:
    if difference:
        warn(difference)
        click.get_current_context().exit(1)
    click.echo(f"Wrote the same {made} to {output}")
