"""Designs on every kind of frame: their words, files, maps, checks and replays."""

import json
import shlex
import shutil
from itertools import combinations

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SAMPLE_DATA, first_is_quick, run_cli, xy

import geopoints as gp
from geopoints._design.design import make_design
from geopoints._design.report.labels import placed_labels
from geopoints._design.report.scene import Scene
from geopoints._design.request import Request
from geopoints._frames.window import as_frame


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(SAMPLE_DATA, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def succeed(line):
    result = run_cli(*shlex.split(line))
    assert result.exit_code == 0 and "Warning" not in result.output, result.output
    return result.output


@first_is_quick(
    ("options", "keywords", "words"),
    [
        (
            "streams.gpkg --density 1/km --method grts --panels 2",
            {"density": "1/km", "method": "grts", "panels": 2},
            ["length (km)", "km a site", "on all eligible length"],
        ),
        (
            "ponds.gpkg --n 12 --by type --min-n 3 --prob area --method lpm --spread area",
            {"n": 12, "by": "type", "min_n": 3, "prob": "area", "method": "lpm", "spread": "area"},
            ["All 150 units of the frame are eligible", "fewer units"],
        ),
        (
            "landcover.tif --n 20 --by value --min-n 2",
            {"n": 20, "by": "value", "min_n": 2},
            ["area (ha)", "allowing for unequal inclusion"],
        ),
        (
            "inner.gpkg --n 20 --by landcover.tif --min-n 2",
            {"n": 20, "by": "landcover.tif", "min_n": 2},
            ["area (ha)"],
        ),
        ("forest.gpkg --n 5 --unit feature", {"n": 5, "unit": "feature"}, ["47 units"]),
        (
            "forest.gpkg --n 20 --by type --min-n 3 --method grts --legacy plots.gpkg "
            "--min-distance pine=0.1km,birch=30 --edge-distance mixed=0 --oversample pine=2 "
            "--near roads.gpkg --near-distance 2km --panels a=10,b=10",
            {
                **{"n": 20, "by": "type", "min_n": 3, "method": "grts", "legacy": "plots.gpkg"},
                **{"min_distance": {"pine": 100, "birch": 30}, "oversample": {"pine": 2}},
                **{"near": "roads.gpkg", "near_distance": 2000, "panels": {"a": 10, "b": 10}},
            },
            ["8 legacy", "a (10 sites), b (10 sites)", "by stratum"],
        ),
        ("forest.gpkg --n 1 --each", {"n": 1, "each": True}, ["47 base sites"]),
    ],
    ids=["lines", "points", "raster", "classes", "features", "legacy", "each"],
)
def test_the_command_python_and_replay_agree_and_the_report_has_true_words(
    options, keywords, words, folder
):
    if "inner" in options:  # The land cover lacks slivers at the edge of the estate.
        gpd.read_file("forest.gpkg").dissolve().buffer(-30).to_file("inner.gpkg")
    succeed(f"sample {options} --seed 1 -o s.gpkg --report r.html")
    expected, written = gp.sample(options.split()[0], **keywords, rng=1), gpd.read_file("s.gpkg")
    assert np.array_equal(xy(written), xy(expected)) and list(written) == list(expected)
    assert gp.replay("s.gpkg").equals(expected)
    page = (folder / "r.html").read_text(encoding="utf-8")
    assert [text for text in words if text not in page] == []


def test_waypoints_return_to_a_gps_under_their_names():
    succeed("sample forest.gpkg --n 3 --seed 1 -o first.gpx")
    succeed("sample forest.gpkg --n 2 --existing first.gpx -o second.gpx")
    assert sorted(gp.read_points("second.gpx")["name"]) == [f"site-0{at}" for at in range(1, 6)]


def test_a_record_without_the_newer_keywords_replays():
    sites = gp.sample("forest.gpkg", 5, rng=1)
    keywords = sites.attrs["parameters"]
    sites.attrs["parameters"] = {key: keywords[key] for key in list(keywords)[:16]}
    assert "unit" not in sites.attrs["parameters"]
    assert gp.replay(gp.write(sites, "s.gpkg")).equals(sites)


@pytest.mark.parametrize("frame", ["forest.gpkg", "streams.gpkg"])
@pytest.mark.parametrize("suffix", ["gpkg", "shp", "fgb", "geojson", "parquet", "csv", "gpx"])
def test_whole_features_are_written(frame, suffix):
    sites = gp.sample(frame, 4, unit="feature", oversample=1, rng=1)
    path = gp.write(sites, f"s.{suffix}")
    if suffix in ("csv", "gpx"):
        back = gp.read_points(path).to_crs(sites.crs)
        assert back.distance(sites).max() < 1e-3
        np.testing.assert_allclose(xy(back.to_crs(4326)), sites[["lon", "lat"]], atol=1e-7, rtol=0)
    else:
        back = (gpd.read_parquet if suffix == "parquet" else gpd.read_file)(path).to_crs(sites.crs)
        assert back.hausdorff_distance(sites).max() < 1e-3
        assert back["unit_id"].tolist() == sites["unit_id"].tolist()
    assert gp.replay(path).equals(sites)


def test_whole_polygons_join_a_geopackage_and_return_as_legacy_sites():
    first = gp.sample("forest.gpkg", 4, unit="feature", rng=1)
    gp.write(first, "roads.gpkg", layer="first")
    assert len(gpd.read_file("roads.gpkg", layer="first", bbox=tuple(first.total_bounds))) == 4
    succeed(
        "sample forest.gpkg --n 9 --unit feature --legacy roads.gpkg --legacy-layer first -o s.gpkg"
    )
    second = gp.replay("s.gpkg")
    assert (
        second["unit_id"].is_unique and second["unit_id"][5:].tolist() == first["unit_id"].tolist()
    )
    assert second.area.min() > 0 and second["weight"].sum() == pytest.approx(47)
    assert gp.check_design("s.gpkg", "forest.gpkg", unit="feature").outside == 0


@pytest.mark.slow
def test_check_prints_what_python_measures(folder):
    succeed("sample forest.gpkg --n 20 --by type --oversample 1 --seed 1 -o s.csv")
    line = "check s.csv forest.gpkg --by type --status base --stratified"
    printed = json.loads(succeed(f"{line} --json"))
    base = gp.read_points("s.csv").query("status == 'base'")
    check = gp.check_design(base, "forest.gpkg", by="type", stratified=True)
    assert (printed["sites"], printed["balance"]) == (20, pytest.approx(check.balance))
    assert printed["strata"]["min_distance"] == pytest.approx(check.strata["min_distance"].tolist())
    text = succeed(f"{line} --report r.html --plot m.svg")
    assert text.splitlines()[5].split()[:3] == ["total", "390.9", "20"]
    assert f"The balance is {check.balance:.3f}" in (folder / "r.html").read_text(encoding="utf-8")
    assert "the status bsae" in run_cli(*line.replace("base", "bsae").split()).output


@settings(max_examples=15)
@given(st.integers(1, 60), st.floats(1, 900), st.integers(0, 2**32))
def test_labels_cover_neither_each_other_nor_a_site(n, spread, seed):
    points = 50 + spread * np.random.default_rng(seed).random((n, 2))
    labels = placed_labels([f"spruce-{at}" for at in range(n)], points, 5, np.array([1000, 1000]))
    boxes = [shapely.box(*(it.centre - it.half), *(it.centre + it.half)) for it in labels]
    assert len(boxes) == n and all(shapely.box(0, 0, 1000, 1000).covers(boxes))
    assert max((a.intersection(b).area for a, b in combinations(boxes, 2)), default=0) < 1e-6
    assert shapely.MultiPoint(points).distance(boxes).min() >= 5 - 1e-6


def scene_of(frame):
    return Scene.of(make_design(Request(as_frame(frame), n=3), None, 1, False))


def test_the_arrow_points_to_true_north():
    far_east = gp.read_window((790_000, 7_700_000, 791_000, 7_701_000), crs=32633)
    tip, left, _, right, _ = scene_of(far_east).strokes[-1].paths[0]
    east, south = tip - (left + right) / 2
    place = pyproj.Transformer.from_crs(32633, 4326, always_xy=True).transform(790_500, 7_700_500)
    convergence = pyproj.Proj(32633).get_factors(*place).meridian_convergence
    assert np.degrees(np.arctan2(east, -south)) == pytest.approx(-convergence, abs=0.3)


def test_no_arrow_without_a_crs_and_no_scale_on_the_globe():
    earth = gp.read_window((-180, -90, 180, 90), crs=4326)
    assert [text for text, _ in scene_of((0, 0, 10, 10)).captions] == ["2"]
    assert [text for text, _ in scene_of(earth).captions] == ["N"]


def test_a_report_measures_each_site_to_the_edge_of_its_own_feature(folder):
    nested = [shapely.box(5e5, 6e6, 5e5 + 100, 6e6 + 100).buffer(-inset) for inset in (0, 30)]
    gpd.GeoDataFrame(geometry=nested, crs=32633).to_file("homes.gpkg")
    succeed("sample homes.gpkg --n 40 --each --edge-distance 10 --seed 1 -o s.gpkg --report r.html")
    sites = gpd.read_file("s.gpkg")
    least = shapely.distance(shapely.boundary(nested)[sites["feature"]], sites.geometry.array).min()
    page = (folder / "r.html").read_text(encoding="utf-8")
    assert f"edge distance (m)</td><td>10.00</td><td>{least:.2f}<" in page
