"""`geopoints simulate`: a command for each model, made from its description."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from geopoints._checks import warn
from geopoints._cli import inputs, options
from geopoints._cli.parameters import (
    command_name,
    listed_columns,
    offered_parameters,
    options_for,
    value_of,
)
from geopoints._engine.neighbours import INDEXES
from geopoints._run.declaration import summary_of
from geopoints._run.job import Job
from geopoints._run.model import AnyFrameModel
from geopoints._run.parameters import Parameter
from geopoints._wording import keyword, named
from geopoints.errors import InputError
from geopoints.models import Model, Systematic
from geopoints.models._catalog import CATALOG

_MOST_UNASKED_ROWS = 1_000_000
CHANCE_KEPT = Parameter(
    "probability",
    "The chance that a point is kept.",
    surface=True,
    column=True,
    name="p",
)


def _only_one(
    context: click.Context, option: click.Parameter, paths: tuple[Path, ...]
) -> Path | None:
    """Click would keep the last and drop the others in silence."""
    if len(paths) > 1:
        raise click.BadParameter("give one file. geopoints replay makes another from it.")
    return paths[0] if paths else None


output_options = options.together(
    click.option(
        "-o",
        "--output",
        multiple=True,
        callback=_only_one,
        type=click.Path(path_type=Path),
        help="The file to write: .gpkg, .shp, .geojson, .fgb, .parquet, .csv, .gpx or .kml. "
        "Default: CSV on standard output.",
    ),
    options.output_layer_option,
    click.option(
        "--plot", type=click.Path(path_type=Path), help="A map to draw: .png, .pdf, .svg."
    ),
    options.overwrite_option,
)
_run_options = options.together(
    inputs.window_options,
    options.keep_option,
    click.option("--nsim", default=1, help="Realisations, stacked with a sim column."),
    output_options,
    options.seed_option,
    options.max_points_option,
    click.option("--workers", type=int, help="Threads. Default: one a core."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
    options.progress_option,
)


class _Models(click.Group):
    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        """The Python names work too."""
        model = CATALOG.get(cmd_name.replace("-", "_"))
        return super().get_command(ctx, command_name(model) if model else cmd_name)


@click.group(cls=_Models)
def command() -> None:
    """Simulate a point process in the polygons, lines or raster cells of a file.

    \b
    Examples:
      geopoints simulate matern-ii forest.gpkg --kappa 8/ha --r 20 -o trees.gpkg
      geopoints simulate cell forest.shp --dx 100 --seed 1 --plot cells.png
      geopoints simulate matern-cluster --help
    """


def runs_on_lines(model: type[Model]) -> bool:
    return issubclass(model, AnyFrameModel | Systematic)


def _model_command(model: type[Model]) -> click.Command:
    name, summary = command_name(model), summary_of(model)
    example = f"geopoints simulate {name} forest.gpkg {model._example} -o points.gpkg"
    kinds = "polygons or lines" if runs_on_lines(model) else "polygons"
    own = [options_for(about) for about in offered_parameters(model)]
    if model._uses_index:
        text = "How conflicts are found. The points are the same."
        own.append(click.option("--index", type=click.Choice(INDEXES), default="auto", help=text))
    for extra in model._extras:
        if extra.is_raster:
            text = f"A GeoTIFF to write too. {extra.help}"
            path = click.Path(path_type=Path)
            own.append(click.option(f"--return-{extra.name}", type=path, help=text))
            continue
        default = "Default: in a GeoPackage." if extra.by_default else "Default: no."
        flags = [f"--return-{extra.name}/--no-return-{extra.name}", f"return_{extra.name}"]
        own.append(
            click.option(*flags, default=None, help=f"Write the {extra.name} too. {default}")
        )

    @click.command(
        name,
        help=f"{summary}\n\nWINDOW is a file of {kinds}, or a raster.\n\n\b\nExample:\n  {example}",
        short_help=model._title,
    )
    @click.argument("window")
    @options.together(*own)
    @_run_options
    def run(**given: Any) -> None:
        _simulate(model, **given)

    return run


def _simulate(model: type[Model], window: str, **given: Any) -> None:
    from geopoints._cli import results
    from geopoints._frames.window import Window

    output = given["output"]
    frame = inputs.window(window)
    values = {about.name: value_of(about, given, frame.crs) for about in offered_parameters(model)}
    job = Job(
        model(**values),
        Window(frame),
        nsim=given["nsim"],
        stack=given["nsim"] != 1,
        rng=given["seed"],
        keep=options.kept_columns(given["keep"]),
        max_points=given["max_points"],
        default_limit=results.default_limit(output, given["scheduler"]),
        index=given.get("index", "auto"),
        extras=[extra.name for extra in model._extras if given[f"return_{extra.name}"]],
    )
    for extra in model._extras:
        name = extra.name
        if extra.by_default and given[f"return_{name}"] is None and _is_geopackage(output):
            if job.plan.extra_counts.get(name, 0) <= max(_MOST_UNASKED_ROWS, job.expected):
                job.add_output(name)
            else:
                option = keyword(f"return_{name}", True)
                warn(f"The {name} far outnumber the points, so only {option} writes them.")
    run_job(job, given)


def run_job(job: Job, given: dict[str, Any]) -> None:
    """Run a job to where the command's `output_options` say."""
    from geopoints._cli import results
    from geopoints._cli.outputs import Outputs
    from geopoints._run.streaming import layer_names

    output, plot, layer = given["output"], given["plot"], given["output_layer"]
    running: dict[str, Any] = {key: given.get(key) for key in ("progress", "workers", "scheduler")}
    outputs, layers = Outputs(given["overwrite"], job.record.attrs()), layer_names(job, layer)
    outputs.layers(output, layer, extras=list(layers)[1:])
    save_plot = None if plot is None else outputs.picture(plot)
    rasters = {
        name: outputs.raster(given[f"return_{name}"], f"return_{name}") for name in job.rasters
    }
    files = results.file_names(output, plot)
    if not files and len(job.outputs) > 1:
        asked = f"return_{job.outputs[1]}"
        raise InputError(f"{named(asked)} needs a file.", "Give one with -o.", argument=asked)
    with outputs.together():
        for name, save_raster in rasters.items():
            save_raster(job.raster(name))
        if files:
            counts = results.save(
                job, output, layers, overwrite=outputs.overwrite, save_plot=save_plot, **running
            )
        else:
            results.print_csv(job, **running)
    if files:
        made = " and ".join(f"{n:,} {kind}" for n, kind in zip(counts, job.outputs, strict=True))
        click.echo(f"Wrote {made} to {files} (seed {job.seed})")
    else:
        click.echo(f"Seed {job.seed}", err=True)
    for name in rasters:
        click.echo(f"Wrote the {name} to {given[f'return_{name}']}", err=True)


def _is_geopackage(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() == ".gpkg"


@command.command("thin", short_help="Thinning of given points, by chance or by distance")
@click.argument("points")
@options_for(CHANCE_KEPT)
@click.option(
    "--min-distance",
    metavar="DISTANCE",
    help="The least distance between kept points. Metres, or with a unit: 100ft, 1.5km.",
)
@click.option(
    "--priority",
    metavar="COLUMN",
    help="Points with higher values are kept first. Default: a random order.",
)
@click.option(
    "--by",
    multiple=True,
    metavar="COLUMNS",
    help="Space points only from others with the same values, such as the species: a,b.",
)
@inputs.file_options("points", inputs.POINTS, main=True)
@output_options
@options.seed_option
def _thin(
    points: str, output: Path | None, plot: Path | None, overwrite: bool, **given: Any
) -> None:
    """Keep each point of the file POINTS with probability p, or a subset that is spaced apart.

    With both, p comes first.

    \b
    Examples:
      geopoints simulate thin trees.gpkg --p habitat.tif -o survivors.gpkg
      geopoints simulate thin records.csv --min-distance 10km --by species -o spaced.gpkg
    """
    from geopoints._cli import results
    from geopoints._cli.outputs import Outputs
    from geopoints._tools.thin import thin_layer

    layer, chance = inputs.points("points", points), value_of(CHANCE_KEPT, given)
    outputs = Outputs(overwrite, layer.origin)
    save_points, save_plot = outputs.layers(output, given["output_layer"]), outputs.picture(plot)
    spacing = given["min_distance"], given["priority"], listed_columns(given["by"]) or None
    kept = thin_layer(layer, chance, *spacing, given["seed"])
    title = "Independent thinning" if spacing[0] is None else "Thinning by distance"
    with outputs.together():
        save_points(kept)
        save_plot(lambda: results.draw_map([kept], None, title))
    if files := results.file_names(output, plot):
        made = f"{len(kept):,} of {len(layer.features):,} points"
        click.echo(f"Wrote {made} to {files} (seed {kept.attrs['seed']})")
    else:
        results.print_points(kept)


for _model in CATALOG.values():
    command.add_command(_model_command(_model))
