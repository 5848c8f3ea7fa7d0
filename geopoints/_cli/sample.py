"""`geopoints sample`: from a frame to field-ready sites."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from geopoints._cli import designs, inputs, options
from geopoints._cli.by_stratum import read_mapping, read_numbers
from geopoints._design.methods.catalog import METHODS
from geopoints._design.request import ALLOCATIONS, Request, frame_columns
from geopoints._frames.frame import Frame
from geopoints._progress import Progress

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command("sample")
@click.argument("frame", type=click.Path())
@click.option(
    "--n",
    metavar="COUNT",
    help="A total (40), a count for each stratum (pine=10,oak=5), or a column of counts.",
)
@click.option(
    "--density", metavar="DENSITY", help="Instead of --n: 2/km2 of eligible area, or 3/km."
)
@click.option(
    "--method",
    type=click.Choice(list(METHODS)),
    default="random",
    show_default=True,
    help="grts, bas and lpm spread the sites evenly. The three grids give about n sites.",
)
@designs.strata_options
@click.option(
    "--each/--no-each",
    default=False,
    help="Give every feature its own --n sites, even where features overlap.",
)
@click.option(
    "--min-n", type=click.IntRange(min=0), help="The fewest sites for a stratum that has room."
)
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
@designs.prob_options
@click.option(
    "--min-distance",
    metavar="LENGTH",
    default="0",
    help="The least distance between any sites, or one for each stratum: pine=100,oak=50.",
)
@click.option(
    "--edge-distance",
    metavar="LENGTH",
    default="0",
    help="The least distance to a stratum's edge, or one for each stratum.",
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
@click.option("--near", type=click.Path(), help="A layer, such as roads, that sites must be near.")
@inputs.file_options("near", inputs.POINTS, multiple=True)
@click.option("--near-distance", metavar="LENGTH", help="How far from --near a site may be.")
@click.option(
    "--legacy",
    type=click.Path(),
    help="Sites of an earlier sample, which count within --n and get weights.",
)
@inputs.file_options("legacy", inputs.POINTS)
@click.option(
    "--panels",
    metavar="COUNT",
    help="Revisit panels: how many, or the sites of each: 2026=25,2027=15.",
)
@click.option(
    "--spread",
    metavar="SURFACE",
    multiple=True,
    help="For lpm, a column or a raster to spread the sites in. May be repeated.",
)
@inputs.file_options("spread", inputs.RASTER_ONLY)
@click.option("--angle", type=float, help="Degrees by which a grid is turned anticlockwise.")
@click.option("--existing", type=click.Path(), help="Sites to keep, in addition to the new ones.")
@inputs.file_options("existing", inputs.POINTS)
@click.option(
    "--oversample",
    metavar="COUNT",
    default="0",
    help="Spare sites for each stratum: 2, or pine=3,oak=1.",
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
    """Plan survey sites in FRAME: strata, spacing, spares and weights.

    FRAME holds polygons, lines, points to choose among, or a raster. Distances are metres on the
    ground, unless you write a unit: 100ft, 1.5km.

    \b
    Examples:
      geopoints sample forest.gpkg --n 40 --method grts -o plots.gpx
      geopoints sample forest.gpkg --density 10/km2 --method systematic -o plots.csv
      geopoints sample cover.tif --by value --n 300 --min-n 30 -o cells.gpkg
      geopoints sample forest.gpkg --by type --n pine=10,spruce=8,mixed=5,birch=5 \\
          --min-distance 100 --edge-distance 15 --oversample 2 \\
          --exclude roads.gpkg --exclude-distance 20 --existing plots.csv \\
          --seed 1 -o sites.gpkg -o sites.gpx --report design.html
    """
    from geopoints._cli.outputs import Outputs
    from geopoints._design.design import make_design

    surveyed = inputs.window(frame, "frame")
    request = Request(surveyed, **_keywords(settings, surveyed))
    outputs = Outputs(overwrite, surveyed.origin, request.parameters)
    savers = [outputs.layers(path, output_layer) for path in output]
    save_plot, save_report = outputs.picture(plot), outputs.page(report)
    design = make_design(request, options.kept_columns(keep), seed, progress)
    with outputs.together():
        for save_sites in savers:
            save_sites(design.sites)
        if plot or report:
            from geopoints._design.report.page import report_page
            from geopoints._design.report.picture import draw_scene
            from geopoints._design.report.scene import Scene

            scene = Scene.of(design)
            save_plot(lambda: draw_scene(scene))
            save_report(lambda: report_page(design, scene, report))
    click.echo(designs.table_text(design.readable_table()))
    written = ", ".join(str(path) for path in (*output, plot, report) if path)
    click.echo(f"{len(design.sites):,} sites, seed {design.sites.attrs['seed']}: {written}")


def _keywords(settings: dict[str, Any], frame: Frame) -> dict[str, Any]:
    """The options as the keywords of `sample`."""
    columns = frame_columns(frame).columns
    for name in ("n", "sd", "oversample", "panels"):
        if settings[name] is not None and (
            name not in ("n", "sd") or settings[name] not in columns
        ):
            settings[name] = read_numbers(settings[name], name)
    for name in ("min_distance", "edge_distance"):
        if "=" in settings[name]:
            settings[name] = read_mapping(settings[name], name, str.strip)
    settings["by"] = designs.columns_or_rasters("by", settings["by"], frame)
    settings["spread"] = designs.columns_or_rasters("spread", settings["spread"], frame)
    near = inputs.layers("near", [settings["near"]] if settings["near"] else [])
    settings["near"] = near[0] if near else None
    settings["prob"] = inputs.surface("prob", settings["prob"])
    settings["exclude"] = inputs.layers("exclude", settings["exclude"])
    distances = settings["exclude_distance"] or (0,)
    settings["exclude_distance"] = distances[0] if len(distances) == 1 else distances
    for name in ("existing", "legacy"):
        settings[name] = designs.sites(name, settings[name], frame)
    return settings
