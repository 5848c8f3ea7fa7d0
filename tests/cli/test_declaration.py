"""A tool's options, dialog and run record follow from its function and its declaration."""

import inspect
from typing import Literal

import numpy as np
import pytest
from click.testing import CliRunner
from geopandas import GeoDataFrame
from support import SAMPLE_DATA, run_cli

import geopoints as gp
from geopoints._cli import kinds
from geopoints._cli.command import tool
from geopoints._cli.declaration import Input, Output
from geopoints._io.read.points import point_layer
from geopoints._qgis.dialogs import describe
from geopoints._run import recording
from geopoints._run.record import RunRecord, points_record

FOREST, PLOTS, ROADS = (SAMPLE_DATA / f"{name}.gpkg" for name in ("forest", "plots", "roads"))
INPUTS = [
    Input("points", kinds.POINTS, "Points", positional=True, main=True, id="INPUT"),
    Input("count", kinds.WHOLE, "How many to keep", least=1),
    Input("end", kinds.CHOICE, "Which end"),
]
WORDS = {"title": "Ends", "group": "Trials", "tags": "head, tail", "about": ["Keeps some rows."]}


def ends(points: object, count: int, end: Literal["head", "tail"] = "tail") -> GeoDataFrame:
    """A whole tool, which says nothing of its keywords in its record."""
    layer = point_layer(points, "points")
    kept = getattr(layer.features, end)(count).reset_index(drop=True)
    kept.attrs = RunRecord("ends", {"points": points_record(layer)}, None).attrs()
    return kept


def test_a_new_tool_has_a_command_a_dialog_and_a_replay(tmp_path, monkeypatch):
    monkeypatch.setitem(recording.REPLAYABLE, "ends", None)
    function = recording.replayable()(ends)

    @tool(function, inputs=INPUTS, outputs=[Output("output", "points", "Kept")], **WORDS)
    def command(run):
        run.save(output=function(**run.keywords))

    path = tmp_path / "kept.gpkg"
    done = CliRunner().invoke(command, [str(PLOTS), "--count", "2", "--end", "head", "-o", path])
    assert done.exit_code == 0, done.output
    assert gp.replay(path).geometry.equals(gp.read_points(PLOTS).geometry[:2])
    assert CliRunner().invoke(command, [str(PLOTS)]).exit_code == 2
    end = describe(command.tool).control("END")
    assert (end.option, end.default, list(end.choices)) == ("--end", "tail", ["head", "tail"])


def test_a_keyword_that_a_tool_does_not_declare_is_an_error():
    with pytest.raises(TypeError, match="does not declare end"):
        tool(ends, inputs=INPUTS[:2], outputs=[], **WORDS)


def planned():
    return gp.sample(FOREST, 12, by="type", oversample=1, rng=1)


#: For each tool that replays, calls that between them give every keyword another value.
CALLS = {
    "sample": [
        {"n": 12, "method": "lpm", "by": "type", "allocation": "neyman", "min_n": 2}
        | {"sd": dict.fromkeys(("birch", "mixed", "pine", "spruce"), 5)}
        | {"min_distance": 5, "edge_distance": 1, "exclude": ROADS, "exclude_distance": 2}
        | {"existing": PLOTS, "oversample": 1, "calibrate": 0, "on_shortfall": "warn"}
        | {"near": ROADS, "near_distance": 900, "spread": "age", "keep": ["age"]},
        {"density": "5/km2", "method": "systematic", "angle": 10},
        {"n": 1, "each": True, "prob": lambda x, y: x, "prob_max": 1e6},
        {"n": 30, "method": "grts", "legacy": PLOTS, "panels": 2},
        {"n": 3, "unit": "feature"},
    ],
    "thin": [{"p": 0.9, "min_distance": 10, "priority": "size", "by": "kind"}],
    "dot_density": [{"columns": ["age"], "per": 50, "keep": ["type"]}],
    "lay_plots": [{"radius": 5, "offsets": [(0, 0), (0, 20)], "frame": FOREST}, {"side": 5}],
    "density": [
        {"win": FOREST, "bandwidth": 300, "edge": "diggle", "resolution": 50, "weights": "size"}
    ],
    "relative_risk": [
        {"win": FOREST, "by": "kind", "case": "a", "bandwidth": 300, "resolution": 50},
    ],
}


@pytest.mark.filterwarnings("ignore::geopoints.GeopointsWarning")
@pytest.mark.parametrize("name", CALLS)
def test_every_keyword_reaches_the_record(name):
    function = getattr(gp, name)
    first, *keywords = inspect.signature(function).parameters.values()
    source = FOREST if first.name in ("frame", "polygons") else PLOTS
    if first.name == "points":
        source = gp.uniform(10, FOREST, rng=1).assign(size=1.0, kind=list("ab") * 5)
    seen = set()
    for given in CALLS[name]:
        record = function(source, **given).attrs
        stored = (
            record["parameters"]
            | {"keep": record["keep"]}
            | dict.fromkeys(("frame", "win"), record["window"])
        )
        defaults = {each.name: each.default for each in keywords}
        seen |= {key for key in given if stored.get(key) not in (None, defaults[key])}
    # Densities at the points are an array, which has no record.
    unrecorded = {*recording.NOT_PARAMETERS, "at", "leave_one_out"} - {"keep"}
    assert {each.name for each in keywords} - seen <= unrecorded


def test_every_tool_that_replays_is_in_that_test():
    for name in gp.__all__:
        getattr(gp, name)
    assert set(recording.REPLAYABLE) == set(CALLS)


@pytest.mark.parametrize("from_file", [False, True])
def test_plots_replay(tmp_path, from_file):
    sites = gp.write(planned(), tmp_path / "sites.gpkg") if from_file else planned()
    plots = gp.lay_plots(sites, "30 ft", offsets=[(0, 0), (40, 0)], frame=FOREST)
    again = gp.replay(gp.write(plots, tmp_path / "plots.gpkg"))
    assert again.geom_equals_exact(plots, 0).all() and again["in_frame"].equals(plots["in_frame"])


@pytest.mark.parametrize("suffix", [".gpkg", ".csv"])
def test_adjusted_weights_replay_from_the_field_data_in_their_file(tmp_path, suffix):
    sites = planned()
    sites["visit"] = ["nonresponse"] + ["sampled"] * (len(sites) - 1)
    sizes = sites.groupby("stratum")["weight"].sum() * 1.01
    adjusted = gp.adjust_weights(sites.assign(dry=sites["stratum"] == "pine"), "visit", size=sizes)
    again = gp.replay(gp.write(adjusted, tmp_path / f"surveyed{suffix}"))
    assert again["weight"].tolist() == pytest.approx(adjusted["weight"].tolist())
    assert again["dry"].tolist() == adjusted["dry"].tolist()
    edited = gp.write(adjusted.assign(weight=1.0), tmp_path / f"edited{suffix}")
    with pytest.warns(gp.GeopointsWarning, match="The weights differ"):
        gp.replay(edited)


def test_maps_replay_in_their_unit_and_notice_changed_points(tmp_path):
    ponds = gp.write(gp.read_points(SAMPLE_DATA / "ponds.gpkg"), tmp_path / "ponds.gpkg")
    options = ponds, FOREST, "--bandwidth", 200, "--resolution", 40, "-o"
    run_cli("density", "--per", "ha", "--weights", "area", *options, tmp_path / "a.tif")
    run_cli("relative-risk", "--by", "type", "--case", "seasonal", *options, tmp_path / "b.tif")
    for name in "ab":
        done = run_cli("replay", tmp_path / f"{name}.tif", "-o", tmp_path / f"{name}2.tif")
        assert done.exit_code == 0 and "the same map" in done.output
        first, again = (gp.Raster.read(tmp_path / f"{name}{end}.tif") for end in ("", 2))
        np.testing.assert_array_equal(again.values, first.values)
    gp.write(gp.read_points(ponds).assign(area=1.0), ponds, overwrite=True)
    with pytest.warns(gp.GeopointsWarning, match="The map differs"):
        gp.replay(tmp_path / "a.tif")
    gp.write(gp.read_points(ponds)[1:], ponds, overwrite=True)
    with pytest.raises(gp.InputError, match="points has changed"):
        gp.replay(tmp_path / "a.tif")
