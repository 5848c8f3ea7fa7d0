"""`geopoints sample`: from a polygon layer to field-ready sites."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click
import pandas as pd

from geopoints._cli import inputs, options
from geopoints._design.methods.catalog import METHODS
from geopoints._design.request import ALLOCATIONS, Request
from geopoints._frames.frame import Frame
from geopoints._progress import Progress
from geopoints._wording import keyword, named
from geopoints.errors import InputError

_TABLE_ROWS = 20
_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command("sample")
@click.argument("frame", type=click.Path())
@click.option(
    "--n",
    metavar="COUNT",
    help="A total (40), a count for each stratum (pine=10,oak=5), or a column of counts.",
)
@click.option("--density", metavar="DENSITY", help="Instead of --n: 2/km2, of eligible area.")
@click.option(
    "--method",
    type=click.Choice(list(METHODS)),
    default="random",
    show_default=True,
    help="grts and bas spread the sites evenly. The two grids give about n sites.",
)
@click.option("--by", metavar="COLUMN", help="The column that names each polygon's stratum.")
@click.option(
    "--allocation",
    type=click.Choice(ALLOCATIONS),
    default="proportional",
    show_default=True,
    help="How a total is shared among the strata.",
)
@click.option(
    "--sd", metavar="VALUES", help="Standard deviations for neyman: pine=40,oak=25, or a column."
)
@click.option(
    "--prob", metavar="SURFACE", help="A column or a raster to which inclusion is proportional."
)
@inputs.file_options("prob", inputs.RASTER)
@click.option(
    "--min-distance", metavar="LENGTH", default="0", help="The least distance between any sites."
)
@click.option(
    "--edge-distance", metavar="LENGTH", default="0", help="The least distance to a stratum's edge."
)
@click.option(
    "--exclude",
    type=click.Path(),
    multiple=True,
    help="A layer of points, lines or polygons to keep clear of. May be repeated.",
)
@inputs.file_options("exclude", inputs.POINTS, multiple=True)
@click.option(
    "--exclude-distance",
    metavar="LENGTH",
    multiple=True,
    help="How far to keep from --exclude: once for all, or once for each.",
)
@click.option("--existing", type=click.Path(), help="Sites to keep, in addition to the new ones.")
@inputs.file_options("existing", inputs.POINTS)
@click.option(
    "--oversample", type=click.IntRange(min=0), default=0, help="Spare sites for each stratum."
)
@click.option(
    "--calibrate",
    type=click.IntRange(min=0),
    help="Repeats of the design that correct the weights for --min-distance. 0 keeps the nominal "
    "weights. Default: automatic.",
)
@click.option(
    "--on-shortfall",
    type=click.Choice(["raise", "warn"]),
    default="raise",
    show_default=True,
    help="If the sites do not fit: fail, or warn and write those that did.",
)
@inputs.window_options
@options.keep_option
@options.seed_option
@click.option(
    "-o",
    "--output",
    type=_FILE,
    multiple=True,
    required=True,
    help="A file for the sites: .gpkg, .gpx, .kml, .csv, .shp and others. May be repeated.",
)
@options.output_layer_option
@click.option("--plot", type=_FILE, help="A map of the design: .png, .pdf or .svg.")
@click.option("--report", type=_FILE, help="An .html page with the map, strata and checks.")
@options.overwrite_option
@options.progress_option
def command(
    frame: str,
    output: tuple[Path, ...],
    output_layer: str | None,
    plot: Path | None,
    report: Path | None,
    overwrite: bool,
    progress: Progress,
    seed: int | None,
    keep: tuple[str, ...],
    **settings: Any,
) -> None:
    """Plan survey sites in the polygons of FRAME: strata, spacing, spares and weights.

    Distances are metres on the ground, unless you write a unit: 100ft, 1.5km.

    \b
    Examples:
      geopoints sample forest.gpkg --n 40 --method grts -o plots.gpx
      geopoints sample forest.gpkg --density 10/km2 --method systematic -o plots.csv
      geopoints sample forest.gpkg --by type --n pine=10,spruce=8,mixed=5,birch=5 \\
          --min-distance 100 --edge-distance 15 --oversample 2 \\
          --exclude roads.gpkg --exclude-distance 20 --existing plots.csv \\
          --seed 1 -o sites.gpkg -o sites.gpx --report design.html
    """
    from geopoints._design.design import make_design
    from geopoints._io.write.atomic import atomic_file
    from geopoints._io.write.output import write

    surveyed = inputs.window(frame, "frame")
    request = Request(surveyed, **_keywords(settings, surveyed))
    _check_outputs(
        output, output_layer, plot, report, overwrite, [surveyed.origin, request.parameters]
    )
    design = make_design(request, options.kept_columns(keep), seed, progress)
    for path in output:
        write(design.sites, path, layer=output_layer, overwrite=overwrite)
    if plot:
        from geopoints._design.report.picture import save_picture

        with atomic_file(plot, overwrite=overwrite) as staged:
            save_picture(design, staged)
    if report:
        from geopoints._design.report.page import report_page

        page = report_page(design, path=report)
        with atomic_file(report, overwrite=overwrite) as staged:
            staged.write_text(page, encoding="utf-8")
    click.echo(_table_text(design.readable_table()))
    written = ", ".join(str(path) for path in (*output, plot, report) if path)
    click.echo(f"{len(design.sites):,} sites, seed {design.sites.attrs['seed']}: {written}")


def _keywords(settings: dict[str, Any], frame: Frame) -> dict[str, Any]:
    """The options as the keywords of `sample`."""
    for name in ("n", "sd"):
        if settings[name] is not None and settings[name] not in frame.features.columns:
            settings[name] = _numbers(settings[name], name)
    settings["prob"] = inputs.surface("prob", settings["prob"])
    settings["exclude"] = inputs.layers("exclude", settings["exclude"])
    distances = settings["exclude_distance"] or (0,)
    settings["exclude_distance"] = distances[0] if len(distances) == 1 else distances
    settings["existing"] = inputs.optional_points("existing", settings["existing"], frame.crs)
    return settings


def _numbers(text: str, name: str) -> float | str | dict[str, float]:
    """A number, or a mapping from `a=1,b=2`. Other text is left as a column's name."""
    if "=" not in text:
        try:
            return float(text)
        except ValueError:
            return text
    # A comma ends a value, so a stratum's name may hold commas.
    key, *rest = text.rstrip(", ").split("=")
    mapping: dict[str, float] = {}
    for at, part in enumerate(rest, 1):
        value, _, following = part.partition(",")
        try:
            if key.strip() in mapping or bool(following) == (at == len(rest)):
                raise ValueError
            mapping[key.strip()] = float(value)
        except ValueError:
            raise InputError(
                f"{keyword(name, text)} cannot be read.",
                "Name each stratum once, with a number: pine=10,oak=5.",
                argument=name,
            ) from None
        key = following
    return mapping


def _check_outputs(
    output: tuple[Path, ...],
    layer: str | None,
    plot: Path | None,
    report: Path | None,
    overwrite: bool,
    record: object,
) -> None:
    from geopoints._cli.side_files import check_file, check_picture
    from geopoints._io.record import named_inputs
    from geopoints._io.write.atomic import writable
    from geopoints._io.write.targets import check_output

    if len({writable(path) for path in output}) < len(output):
        raise InputError(
            f"{named('output')} names the same file twice.", "Name each once.", argument="output"
        )
    for path in output:
        check_output(path, layers=[layer], overwrite=overwrite, inputs=list(named_inputs(record)))
    if report:
        check_file("report", report, (".html", ".htm"), overwrite)
    if plot:
        check_picture(plot, overwrite)


def _table_text(table: pd.DataFrame) -> str:
    """The first strata and the last row, which is the total."""
    rows = [list(table.columns), *table.to_numpy().tolist()]
    if len(table) > _TABLE_ROWS + 2:
        rows[_TABLE_ROWS + 1 : -1] = [[f"({len(table) - _TABLE_ROWS - 1:,} more)"]]
    widths = [max(len(row[at]) for row in rows if at < len(row)) for at in range(table.shape[1])]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )
