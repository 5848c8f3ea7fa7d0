"""`geopoints sample`: from a frame to field-ready sites."""

from __future__ import annotations

from dataclasses import replace

import click

from geopoints._cli import designs, kinds
from geopoints._cli.by_stratum import read_mapping, read_numbers
from geopoints._cli.command import Run, tool
from geopoints._cli.declaration import Input, Kind, Output
from geopoints._design.design import make_design
from geopoints._design.methods.catalog import METHODS
from geopoints._design.request import Request
from geopoints._design.sampling import sample
from geopoints._frames.frame import Frame
from geopoints._wording import either


def _numbers_or_column(text: str | None, about: Input, frame: Frame | None) -> object:
    """A column may have a name that reads as a number, such as 2020."""
    is_column = frame is not None and text in frame.column_table.columns
    return text if text is None or is_column else read_numbers(text, about.name)


def _lengths(text: str, about: Input, _: object) -> object:
    return read_mapping(text, about.name, str.strip) if "=" in text else text


def _one_or_each(distances: tuple[str, ...], *_: object) -> object:
    return distances[0] if len(distances) == 1 else distances or 0


_COUNTS = Kind("whole", metavar="COUNT", read=_numbers_or_column)
_LENGTHS = replace(kinds.LENGTH, read=_lengths)
#: The inputs that say what a design is. `evaluate-design` takes them too.
DESIGN = [
    Input(
        "n",
        _COUNTS,
        "Number of sites (n)",
        "In all strata together.",
        usually_needed=True,
        least=0,
        rows=(
            kinds.or_by_stratum("Or n for each stratum", "pine=10,oak=5"),
            kinds.or_field("Or n from a field", "Each polygon's number of sites."),
        ),
    ),
    Input(
        "density",
        kinds.DENSITY,
        "Or the density of sites",
        "Sites per unit of eligible area or length.",
        advanced=True,
    ),
    Input(
        "method",
        kinds.CHOICE,
        "Method",
        "GRTS, BAS and the pivotal method spread the sites evenly. The grids give about n sites.",
        choices={name: f"{method.title} ({name})" for name, method in METHODS.items()},
    ),
    designs.BY,
    designs.UNIT,
    Input("allocation", kinds.CHOICE, "Allocation among the strata", advanced=True),
    Input(
        "sd",
        replace(_COUNTS, control="text", metavar="VALUES"),
        "Standard deviations for Neyman allocation (sd)",
        "Such as pine=40,oak=25.",
        advanced=True,
        rows=(kinds.or_field("Or sd from a field", "The standard deviation of each stratum."),),
    ),
    Input("min_n", kinds.WHOLE, "Fewest sites for a stratum (min_n)", advanced=True, least=0),
    Input(
        "each",
        kinds.FLAG,
        "Give every feature that number of sites",
        "Even where features overlap.",
        advanced=True,
    ),
    designs.PROB,
    Input(
        "min_distance",
        _LENGTHS,
        "Least distance between sites",
        "Across all strata.",
        rows=(
            kinds.or_by_stratum(
                "Or the least distance between sites, by stratum", "pine=100m,oak=50m"
            ),
        ),
    ),
    Input(
        "edge_distance",
        _LENGTHS,
        "Least distance to an edge",
        "Of the site's stratum.",
        rows=(
            kinds.or_by_stratum("Or the least distance to an edge, by stratum", "pine=20m,oak=10m"),
        ),
    ),
    Input(
        "exclude",
        kinds.LAYERS,
        "Layers to keep clear of",
        "Points, lines or polygons, in any CRS.",
        advanced=True,
    ),
    Input(
        "exclude_distance",
        replace(kinds.LENGTH, multiple=True, read=_one_or_each),
        "Least distance to those layers",
        either(cli="Give it once for all, or once for each.", qgis="The same for each layer."),
        advanced=True,
        only_with=("EXCLUDE",),
    ),
    Input("near", kinds.LAYER, "Layer to stay near", "Such as roads.", advanced=True),
    Input(
        "near_distance",
        kinds.LENGTH,
        "Greatest distance to that layer",
        "Such as the longest walk from a road.",
        advanced=True,
        only_with=("NEAR",),
    ),
    Input(
        "existing",
        replace(designs.SITES, control="points"),
        "Existing sites",
        "They are kept, in addition to the new ones.",
        advanced=True,
    ),
    Input(
        "legacy",
        designs.SITES,
        "Legacy sites",
        "Sites of an earlier sample, which count within n and get weights.",
        advanced=True,
    ),
    Input(
        "oversample",
        replace(kinds.BY_STRATUM, control="whole", metavar="COUNT"),
        "Spare sites for each stratum",
        "In their order of use.",
        least=0,
        rows=(kinds.or_by_stratum("Or the spare sites, by stratum", "pine=3,oak=1"),),
    ),
    Input(
        "panels",
        replace(kinds.BY_STRATUM, metavar="COUNT"),
        "Revisit panels",
        "How many, or the sites of each, such as 2026=25,2027=15.",
        advanced=True,
    ),
    Input(
        "spread",
        replace(designs.COLUMNS_OR_RASTERS, control="fields"),
        either(cli="A column to spread the sites in", qgis="Fields to spread the sites in"),
        "For the local pivotal method.",
        advanced=True,
        rows=kinds.or_raster("Or a raster to spread them in", hint="Or a raster. May be repeated."),
    ),
    Input("angle", kinds.NUMBER, "Angle of a grid", "In degrees, anticlockwise.", advanced=True),
    Input(
        "calibrate",
        kinds.WHOLE,
        "Repeats to calibrate the weights",
        "They correct the weights for the least distance between sites. By default, they are "
        "chosen automatically. 0 keeps the nominal weights.",
        advanced=True,
        least=0,
    ),
    Input(
        "on_shortfall",
        kinds.CHOICE,
        "If the sites do not fit",
        advanced=True,
        choices={"raise": "Stop with an error", "warn": "Warn, and keep those that fit"},
    ),
]
DESIGN_KEYWORDS = [each.name for each in DESIGN]


@tool(
    sample,
    title="Plan survey sites",
    group=designs.GROUP,
    tags="GRTS, BAS, stratified, random, systematic, spatially balanced, sampling design, sample "
    "points, plots, monitoring, inventory, validation points",
    about=[
        "Chooses where to put the plots or sites of a field survey, so that what you measure there "
        "can stand for the whole area. The sites can be in polygons, on lines, among points or in "
        "a raster's cells.",
        "Give the number of sites and a method. GRTS and BAS spread the sites evenly. Under "
        "Advanced Parameters are a number for each stratum, layers to keep clear of, and existing "
        "sites.",
        "Each site has a site_id, its stratum, a status (base, over, legacy or existing), its "
        "order, and a weight: the square metres, metres or units that it represents.",
    ],
    inputs=[designs.FRAME, *DESIGN, kinds.KEEP, kinds.SEED, kinds.PROGRESS],
    outputs=[
        Output(
            "output",
            "points",
            "Sites",
            "In the CRS of the frame.",
            required=True,
            multiple=True,
            style="sites",
        ),
        Output(
            "output",
            "waypoints",
            "Waypoints for a GPS",
            "The sites, named by their site_id.",
            id="GPX",
        ),
        kinds.MAP,
        kinds.REPORT,
    ],
    elsewhere=["prob_max"],
)
def command(run: Run) -> None:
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
    assert run.frame is not None
    request = Request(run.frame, **{name: run[name] for name in DESIGN_KEYWORDS})
    design = make_design(request, run["keep"], run["rng"], run["progress"])
    pictures = {}
    if run.typed["plot"] or run.typed["report"]:
        from geopoints._design.report.page import report_page
        from geopoints._design.report.picture import draw_scene
        from geopoints._design.report.scene import Scene

        scene = Scene.of(design)
        pictures = {
            "plot": lambda: draw_scene(scene),
            "report": lambda: report_page(design, scene, run.typed["report"]),
        }
    run.save(output=design.sites, **pictures)
    click.echo(designs.table_text(design.readable_table()))
    written = ", ".join(run.files)
    click.echo(f"{len(design.sites):,} sites, seed {design.sites.attrs['seed']}: {written}")
