"""`geopoints simulate thin`."""

from __future__ import annotations

import click

from geopoints._cli import kinds
from geopoints._cli.command import Run, tool
from geopoints._cli.declaration import Input, Output
from geopoints._cli.parameters import input_for
from geopoints._run.parameters import Parameter
from geopoints._tools.thin import thin

_CHANCE = Parameter("probability", "The chance that a point is kept.", True, True, name="p")


@tool(
    thin,
    command="simulate thin",
    title="Thinning, independent or by distance",
    group="Random and grid points",
    tags="thin, rarefy, subsample, random selection, minimum distance, spatial filter",
    about=[
        "Keeps a random part of your points, such as the seedlings that survive, or records of a "
        "species that are far enough apart for a distribution model.",
        "With a chance, it keeps each point independently of the others. With a least distance, "
        "it keeps a spaced subset to which no other point could be added, in random order or by "
        "priority.",
    ],
    inputs=[
        Input("points", kinds.POINTS, "Points to thin", positional=True, main=True, id="INPUT"),
        input_for(_CHANCE),
        Input(
            "min_distance",
            kinds.LENGTH,
            "Least distance between points",
            "It applies after p, if both are given.",
        ),
        Input(
            "priority",
            kinds.COLUMN,
            "Keep first the highest values of",
            "By default, the order is random.",
        ),
        Input(
            "by",
            kinds.COLUMNS,
            "Space within groups of",
            "Points are spaced only from others with the same values, such as the species.",
        ),
        kinds.SEED,
    ],
    outputs=[
        Output("output", "points", "Points kept", kinds.WHERE_POINTS_GO, style="points"),
        kinds.MAP,
    ],
)
def command(run: Run) -> None:
    """Keep each point of the file POINTS with probability p, or a subset that is spaced apart.

    With both, p comes first.

    \b
    Examples:
      geopoints simulate thin trees.gpkg --p habitat.tif -o survivors.gpkg
      geopoints simulate thin records.csv --min-distance 10km --by species -o spaced.gpkg
    """
    from geopoints._cli import results

    kept = thin(**run.keywords)
    title = "Independent thinning" if run["min_distance"] is None else "Thinning by distance"
    run.save(output=kept, plot=lambda: results.draw_map([kept], None, title))
    if run.files:
        made = f"{len(kept):,} of {len(run['points'].features):,} points"
        click.echo(f"Wrote {made} to {' and '.join(run.files)} (seed {kept.attrs['seed']})")
    else:
        results.print_points(kept)


command.short_help = "Thinning of given points, by chance or by distance"
