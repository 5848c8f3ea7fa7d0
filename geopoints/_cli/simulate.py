"""`geopoints simulate`: a tool for each model, made from its description."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from geopoints._checks import warn
from geopoints._cli import kinds, thin
from geopoints._cli.command import Run, ToolCommand, command_of
from geopoints._cli.declaration import Input, Kind, Output, Tool
from geopoints._cli.parameters import command_name, inputs_of, runs_on_lines
from geopoints._run.declaration import ExtraOutput, parameters_of, summary_of
from geopoints._run.job import Job
from geopoints._wording import either, keyword, named
from geopoints.errors import InputError
from geopoints.models import Model
from geopoints.models._catalog import CATALOG

_MOST_UNASKED_ROWS = 1_000_000
_GROUPS = {
    "inhibition": "Inhibited points",
    "cluster": "Clustered points",
    "random": "Random and grid points",
}
_WINDOW = (
    "The points fall in the union of the polygons, or in a raster's cells that have data, and come "
    "out in that layer's CRS. Distances and areas are measured on the ground, whatever its units."
)
_LINES = "On a layer of lines, they are uniform by length, and a density needs a unit of length."
_NSIM = Input(
    "nsim",
    kinds.WHOLE,
    "Number of realisations",
    "Several go into one layer, with a column sim that is counted from 0.",
    advanced=True,
    default=1,
    least=1,
)
_INDEX = Input(
    "index",
    kinds.CHOICE,
    "Spatial index",
    "It finds the conflicts. The points are the same with each.",
    advanced=True,
    default="auto",
    choices={"auto": "Automatic", "rtree": "R-tree", "kdtree": "k-d tree"},
)
_of_terminal = partial(Input, advanced=True, in_dialog=False)
_RUNNING = (
    kinds.MAX_POINTS,
    _of_terminal("workers", kinds.WHOLE, "Threads", "By default, one a core."),
    _of_terminal("scheduler", Kind("text", metavar="ADDRESS"), "A Dask cluster to run on"),
    kinds.PROGRESS,
)


def job_outputs(label: str, style: str, layer_name: str = "") -> list[Output]:
    """The outputs of a tool that calls `run_job`."""
    points = Output("output", "points", label, kinds.WHERE_POINTS_GO, is_plain=False)
    return [replace(points, style=style, layer_name=layer_name), replace(kinds.MAP, is_plain=False)]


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


def _model_command(model: type[Model]) -> ToolCommand:
    name, on_lines, own = command_name(model), runs_on_lines(model), inputs_of(model)
    shapes = "polygons or lines" if on_lines else "polygons"
    where = f"{_WINDOW} {_LINES}" if on_lines else _WINDOW
    window = Input(
        "win",
        replace(kinds.WINDOW, control=shapes.replace(" ", "_")),
        f"{shapes.capitalize()} to fill",
        where,
        option="window",
        positional=True,
        main=True,
        id="INPUT",
        required=True,
    )
    style = "offspring" if model._family == "cluster" else "points"
    tool = Tool(
        id=model._name,
        command=("simulate", name),
        title=model._title,
        group=_GROUPS[model._family],
        tags=("random points", "simulate", "point process", *model._tags.split(", ")),
        about=[model._purpose, summary_of(model), where],
        inputs=[
            window,
            *own,
            kinds.KEEP,
            kinds.SEED,
            _NSIM,
            *[_INDEX] * model._uses_index,
            *_RUNNING,
        ],
        outputs=[*job_outputs("Points", style, model._title), *map(_extra_output, model._extras)],
        keywords=tuple(each.name for each in own),
        in_qgis=all(about.kind != "function" for about in parameters_of(model)),
    )
    example = f"geopoints simulate {name} forest.gpkg {model._example} -o points.gpkg"
    paragraphs = [*tool.about[:2], f"WINDOW is a file of {shapes}, or a raster."]
    text = "\n\n".join([*paragraphs, f"\b\nExample:\n  {example}"])
    return command_of(tool, lambda run: _simulate(model, run), help=text, short_help=model._title)


def _extra_output(extra: ExtraOutput) -> Output:
    name, label = f"return_{extra.name}", extra.name.capitalize()
    output = Output(name, "raster", label, extra.help, id=extra.name.upper(), is_plain=False)
    if extra.is_raster:
        return replace(output, style="density")
    unasked = either(cli=" By default, a GeoPackage gets them." * extra.by_default, qgis="")
    return replace(
        output, kind="points", help=extra.help + unasked, source=extra.name, style="crosses"
    )


def _simulate(model: type[Model], run: Run) -> None:
    from geopoints._cli import results

    given, output = run.typed, run.typed["output"]
    job = Job(
        model(**run.keywords),
        run["win"],
        nsim=run["nsim"],
        stack=run["nsim"] != 1,
        rng=run["rng"],
        keep=run["keep"],
        max_points=run["max_points"],
        default_limit=results.default_limit(output, run["scheduler"]),
        index=run.get("index") or "auto",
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
    run_job(job, run)


def run_job(job: Job, run: Run) -> None:
    """Run a job to where the command's `JOB_OUTPUTS` say."""
    from geopoints._cli import results
    from geopoints._run.streaming import layer_names

    given, outputs = run.typed, run.outputs
    output, plot, layer = given["output"], given["plot"], given["output_layer"]
    running: dict[str, Any] = {key: run.get(key) for key in ("progress", "workers", "scheduler")}
    layers = layer_names(job, layer)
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


command.add_command(thin.command)
for _model in CATALOG.values():
    command.add_command(_model_command(_model))
