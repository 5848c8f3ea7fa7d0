"""`geopoints jitter`."""

from __future__ import annotations

from dataclasses import replace

import click

from geopoints._checks import warn
from geopoints._cli import kinds
from geopoints._cli.command import Run, tool
from geopoints._cli.declaration import Input, Output
from geopoints._tools.jitter import jitter, jitter_layer
from geopoints._wording import either


def _radius(name: str, label: str, text: str) -> Input:
    from_field = f"Or {label[0].lower()}{label[1:]} from a field, in metres"
    row = kinds.or_field(from_field, "Each point's own distance.", "Or a column of metres.")
    return Input(name, kinds.LENGTH, label, text, rows=(replace(row, reads_numbers=True),))


@tool(
    jitter,
    title="Jitter points",
    group="Random and grid points",
    tags="geomask, anonymise, privacy, displace, donut, obscure, perturb",
    about=[
        "Hides where points are, such as homes or rare nests, before you share them. Each is moved "
        "once, to a uniform place within a disc or a ring around it.",
        "No seed is kept, so the move cannot be undone or repeated. The log warns of fields that "
        "look like the old coordinates. Share only one result: the mean of several is close to "
        "the original.",
    ],
    inputs=[
        Input("points", kinds.POINTS, "Points to move", positional=True, main=True, id="INPUT"),
        _radius("r", "Longest move (r)", "The radius of the disc."),
        _radius("min_r", "Shortest move (min_r)", "It makes the disc a ring."),
        Input(
            "win",
            kinds.AREA,
            "Polygons to stay in",
            "Each point is then uniform on the part of its ring that is in this area.",
            option="window",
            aliases=("--win",),
            id="WIN",
        ),
        Input(
            "drop",
            kinds.COLUMNS,
            either(cli="Columns to leave out", qgis="Fields to leave out"),
            "Names, addresses and old coordinates would give the points away.",
        ),
        # QGIS would keep a seed in its history.
        replace(
            kinds.SEED,
            help="For tests only: anyone who guesses it can undo the move. It is never recorded.",
            advanced=True,
            in_dialog=False,
        ),
    ],
    outputs=[
        Output("output", "points", "Moved points", kinds.WHERE_POINTS_GO, style="points"),
        kinds.MAP,
    ],
)
def command(run: Run) -> None:
    """Move each point of the file POINTS to a random place within a disc or a ring.

    The move cannot be undone or replayed, since no seed is kept or shown.

    \b
    Example:
      geopoints jitter homes.gpkg --r 500 --min-r 100 --window land.gpkg -o hidden.gpkg
    """
    from geopoints._cli import results

    layer, output = run["points"], run.typed["output"]
    if output is not None and output.expanduser().resolve() == layer.path:
        warn(f"{output} holds the original points too, so do not share that file.")
    moved = jitter_layer(
        layer, run["r"], run.frame, run["min_r"], run["rng"], drop=run["drop"] or ()
    )
    run.save(output=moved, plot=lambda: results.draw_map([moved], run.frame, "Jitter"))
    if run.files:
        click.echo(f"Wrote {len(moved):,} moved points to {' and '.join(run.files)}")
    else:
        results.print_points(moved)
