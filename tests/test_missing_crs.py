"""Every tool that measures on a file with no CRS says what it takes the numbers to be."""

import inspect
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
import rasterio
import shapely
from catalog import EXAMPLES, FOREST
from geopandas import GeoDataFrame
from support import run_cli, xy

import geopoints as gp

BOX = (2000, 7000, 2400, 7400)


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bare")
    files = SimpleNamespace(
        **{name: folder / f"{name}.gpkg" for name in ("points", "area", "forest")}
    )
    files.raster, files.table = folder / "raster.tif", folder / "points.csv"
    places = xy(gp.uniform(60, BOX, rng=1))
    marks = {"kind": ["a", "b"] * 30, "size": np.arange(60.0)}
    grid = {"width": 2, "height": 2, "transform": rasterio.Affine(200, 0, 2000, 0, -200, 7400)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        GeoDataFrame(marks, geometry=shapely.points(places)).to_file(files.points)
        GeoDataFrame({"count": [9]}, geometry=[shapely.box(*BOX)]).to_file(files.area)
        GeoDataFrame(geometry=list(FOREST.features.geometry)).to_file(files.forest)
        with rasterio.open(files.raster, "w", count=1, dtype="float32", **grid) as file:
            file.write(np.full((1, 2, 2), 1e-3, "float32"))
    np.savetxt(files.table, places, delimiter=",", header="x,y", comments="")
    return files


def on_points(name, *arguments, **options):
    return lambda files: getattr(gp, name)(files.points, *arguments, **options)


SUMMARIES = ["k_function", "l_function", "pair_correlation", "f_function", "g_function"]
TOOLS = {
    **{name: on_points(name, BOX) for name in [*SUMMARIES, "j_function"]},
    "quadrat_test": on_points("quadrat_test", BOX, 2),
    "clark_evans": on_points("clark_evans", BOX, nsim=19),
    "envelope": on_points("envelope", BOX, nsim=19),
    "cross_k": lambda files: gp.cross_k(files.points, BOX, "kind", "a", "b"),
    "mark_correlation": on_points("mark_correlation", BOX, "size"),
    "density": on_points("density", BOX, 50),
    "relative_risk": lambda files: gp.relative_risk(files.points, BOX, "kind", "a", bandwidth=50),
    "fit": on_points("fit", BOX, "poisson"),
    "check_design": on_points("check_design", BOX),
    "lay_plots": on_points("lay_plots", 10),
    "lay_plots, a table": lambda files: gp.lay_plots(files.table, 10),
    "jitter": on_points("jitter", 10),
    "thin": on_points("thin", min_distance=10),
    "cluster_around": on_points("cluster_around", 10, 2, BOX),
    "ssi, existing": lambda files: gp.ssi(5, 5, BOX, existing=files.points),
    "sample": lambda files: gp.sample(files.area, 5),
    "sample, points": on_points("sample", 5),
    "sample, a raster": lambda files: gp.sample(files.raster, 2),
    "sample, existing": lambda files: gp.sample(BOX, 5, existing=files.points),
    "sample, exclude": lambda files: gp.sample(BOX, 5, exclude=files.points, exclude_distance=5),
    "poisson, a raster": lambda files: gp.poisson(files.raster),
    "poisson, zones": lambda files: gp.poisson(gp.Zones(files.area, "count", "km2"), BOX),
    "dot_density": lambda files: gp.dot_density(files.area, "count"),
    "evaluate_design": lambda files: gp.evaluate_design(
        BOX, files.points, {"few": {"n": 5}}, plot_radius=20, nsim=10
    ),
    "read_points": on_points("read_points"),
    "read_window": lambda files: gp.read_window(files.area),
    "stream": lambda files: gp.stream(
        gp.models.Uniform(5), files.area, files.area.with_name("streamed.gpkg")
    ),
}
#: These measure nothing on a layer of their own. An estimate only asks which sites are neighbours.
EXEMPT = {"example", "write", "replay", "plot", "plot_curve", "cell_number", "sample_size"}
EXEMPT |= {"estimate", "accuracy", "adjust_weights"}
MODELS = [model for model in EXAMPLES if model._name != "cluster_around"]


def messages(run):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        run()
    return " ".join(str(each.message) for each in said)


def test_no_tool_is_left_out():
    public = {name for name in gp.__all__ if inspect.isfunction(getattr(gp, name))}
    assert public - EXEMPT - set(TOOLS) - {model._name for model in MODELS} == set()


@pytest.mark.parametrize("name", TOOLS)
def test_a_tool_warns(bare, name):
    assert "has no CRS, so its coordinates are taken as" in messages(lambda: TOOLS[name](bare))


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model._name)
def test_a_simulator_warns(bare, model):
    assert "forest.gpkg has no CRS" in messages(lambda: model.simulate(bare.forest, rng=1))


@pytest.mark.parametrize(
    "words",
    [
        "lay-plots POINTS --radius 10",
        "jitter POINTS --r 10",
        "simulate thin POINTS --min-distance 10",
        "sample AREA --n 5 --existing POINTS",
    ],
)
def test_a_command_warns(bare, tmp_path, words):
    files = {"POINTS": bare.points, "AREA": bare.area}
    done = run_cli(*(files.get(word, word) for word in words.split()), "-o", tmp_path / "a.csv")
    assert done.exit_code == 0 and "points.gpkg has no CRS" in done.stderr


def test_synthetic_points_get_no_warning_but_a_lost_crs_does(tmp_path):
    points = gp.thin(gp.uniform(9, BOX, rng=1), 0.9, rng=1)
    for source in (points, xy(points), gp.write(points, tmp_path / "synthetic.gpkg")):
        assert messages(lambda: gp.lay_plots(source, 10)) == ""  # noqa: B023
    mapped = gp.uniform(9, gp.read_window((5e5, 6e6, 5.1e5, 6.1e6), crs=32633))
    gp.write(gp.thin(mapped, 0.9, rng=1), tmp_path / "mapped.shp")
    (tmp_path / "mapped.prj").unlink()
    assert "has no CRS" in messages(lambda: gp.lay_plots(tmp_path / "mapped.shp", 10))
