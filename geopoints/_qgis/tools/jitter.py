"""The dialog of `geopoints jitter`. It has no seed, which QGIS would keep in its history."""

from __future__ import annotations

from geopoints._cli import jitter
from geopoints._qgis.controls import Options, describe
from geopoints._qgis.plugin.description import Control, Description


def _radius(options: Options, option: str, label: str, text: str) -> list[Control]:
    number = options.distance(option, label, text)
    field = options.control(
        option,
        "numeric_field",
        f"Or {label[0].lower()}{label[1:]} from a field, in metres",
        id=f"{number.id}_FIELD",
        help="Each point's own distance.",
        parent="INPUT",
        reads_numbers=True,
    )
    return [number, field]


def description() -> Description:
    options = Options(jitter.command)
    row = options.control
    inside = "Each point is then uniform on the part of its ring that is in this area."
    private = "Such as names, addresses and old coordinates."
    controls = [
        row("points", "points", "Points to move", id="INPUT"),
        *_radius(options, "--r", "Longest move (r)", "The radius of the disc."),
        *_radius(options, "--min-r", "Shortest move (min_r)", "It makes the disc a ring."),
        row("--window", "polygons", "Polygons to stay in", id="WIN", help=inside),
        row("--drop", "fields", "Fields to leave out", help=private, parent="INPUT"),
        options.points("Moved points"),
    ]
    paragraphs = [
        "Moves each point once, to a uniform place within a disc or a ring around it, to hide "
        "where it is.",
        "No seed is kept, so the move cannot be undone or repeated. The log warns of fields that "
        "look like the old coordinates. Share only one result: the mean of several is close to "
        "the original.",
    ]
    return describe(
        options,
        controls,
        paragraphs,
        id="jitter",
        title="Jitter points",
        group="Random and grid points",
    )
