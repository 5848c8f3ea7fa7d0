"""Simulations of a fit with covariates replay from their file."""

import json
import shutil

import geopandas
import numpy as np
import pytest
import rasterio
from support import SAMPLE_DATA, first_is_quick, xy

import geopoints as gp

pytestmark = pytest.mark.filterwarnings("ignore:The points are clustered about")


@pytest.fixture
def data(tmp_path):
    folder = tmp_path / "project"
    folder.mkdir()
    for name in ("forest.gpkg", "roads.gpkg", "habitat.tif"):
        shutil.copy(SAMPLE_DATA / name, folder)
    return folder


def simulated(data, name, model="poisson", **covariates):
    forest = gp.read_window(data / "forest.gpkg")
    points = gp.thomas("20/km2", 30, 5, forest, rng=1)
    covariates |= {
        "habitat": data / "habitat.tif",
        "type": (forest, "type"),
        "age": gp.Zones(data / "forest.gpkg", "age", per="ha"),
    }
    fit = gp.fit(
        points, forest, model, covariates=covariates, distance_to={"road": data / "roads.gpkg"}
    )
    made = fit.model.simulate(forest, rng=2)
    gp.write(made, data / name)
    return made


@first_is_quick("model", ["poisson", "thomas", "lgcp"])
def test_every_kind_of_covariate_replays_in_a_moved_project(data, model):
    made = simulated(data, "points.gpkg", model)
    moved = data.rename(data.with_name("moved"))
    np.testing.assert_array_equal(xy(gp.replay(moved / "points.gpkg")), xy(made))


def test_a_changed_covariate_is_refused(data):
    simulated(data, "points.gpkg")
    roads = geopandas.read_file(data / "roads.gpkg")
    roads.translate(5).to_file(data / "roads.gpkg")
    with pytest.raises(gp.InputError, match="intensity has changed"):
        gp.replay(data / "points.gpkg")
    shutil.copy(SAMPLE_DATA / "roads.gpkg", data)
    with rasterio.open(data / "habitat.tif", "r+") as file:
        file.write(file.read()[:, ::-1])
    with pytest.raises(gp.InputError, match="intensity has changed"):
        gp.replay(data / "points.gpkg")


def test_a_function_is_named_and_never_run(data):
    simulated(data, "points.gpkg", east=lambda x, y: x)
    with pytest.raises(gp.InputError, match="the covariate east did not come from a file"):
        gp.replay(data / "points.gpkg")


@pytest.mark.slow
@pytest.mark.parametrize(
    "change", [{"coefficients": ["print(1)"]}, {"coefficients": []}, {"source": "habitat.tif"}]
)
def test_a_damaged_trend_is_refused(data, change):
    simulated(data, "points.csv")
    record = json.loads((data / "points.csv.json").read_text("utf-8"))
    record["parameters"]["intensity"]["covariates"][0] |= change
    (data / "points.csv.json").write_text(json.dumps(record), "utf-8")
    with pytest.raises(gp.InputError, match="damaged"):
        gp.replay(data / "points.csv")


def test_covariates_with_no_crs_keep_that_of_the_fit(data):
    habitat = gp.Raster.read(data / "habitat.tif")
    bare = gp.write(gp.Raster(habitat.values, habitat.bounds), data / "bare.tif")
    stands = geopandas.read_file(data / "forest.gpkg")
    stands.to_file(data / "bare.shp")
    (data / "bare.prj").unlink()
    covariates = {"habitat": bare, "type": (data / "bare.shp", "type")}
    with pytest.warns(gp.GeopointsWarning, match="no CRS"):
        fit = gp.fit(gp.uniform(150, stands, rng=1), stands, "poisson", covariates=covariates)
    stands.to_crs(4326).to_file(data / "degrees.gpkg")
    made = fit.model.simulate(data / "degrees.gpkg", rng=2)
    np.testing.assert_array_equal(xy(gp.replay(gp.write(made, data / "points.gpkg"))), xy(made))
