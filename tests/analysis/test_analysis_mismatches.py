"""Values in another order than their points, and maps in another CRS than their window."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from support import SAMPLE_DATA, Z, assert_mean

import geopoints as gp
from geopoints.errors import GeopointsWarning

SQUARE = (0, 0, 100, 100)
POINTS = gp.uniform(200, SQUARE, rng=1)


@pytest.mark.parametrize(
    "measure",
    [
        lambda values: gp.k_function(POINTS, SQUARE, r=[10], intensity=values)["value"],
        lambda values: gp.density(POINTS, SQUARE, bandwidth=10, weights=values, at="points"),
    ],
    ids=["intensity", "weights"],
)
def test_a_series_in_another_order_warns(measure):
    values = pd.Series(np.linspace(1, 3, len(POINTS)), POINTS.index)
    np.testing.assert_array_equal(measure(values), measure(values.to_numpy()))
    with pytest.warns(GeopointsWarning, match="in another order"):
        found = measure(values[::-1])
    np.testing.assert_array_equal(found, measure(values.to_numpy()[::-1]))


def test_a_map_predicted_in_degrees_covers_the_same_window_in_metres():
    stands = gpd.read_file(SAMPLE_DATA / "forest.gpkg")
    ponds = gp.read_points(SAMPLE_DATA / "ponds.gpkg")
    fitted = gp.fit(ponds, stands.to_crs(4326), "poisson", covariates={"age": (stands, "age")})
    patterns = gp.poisson(fitted.predict(resolution=20), stands, nsim=20, rng=1)
    expected = 20 * len(ponds)
    assert abs(sum(map(len, patterns)) - expected) < Z * expected**0.5


@pytest.mark.slow
@pytest.mark.parametrize("name", ["poisson", "thomas"])
@pytest.mark.filterwarnings("ignore:The points are clustered about")
def test_a_fitted_function_keeps_its_coordinates_in_another_crs(name):
    south = 6_650_000
    square = gpd.GeoSeries([shapely.box(500_000, south, 501_000, south + 1000)], crs=32633)

    def trend(x, y):
        return np.exp((y - south) / 500)

    points = gp.thomas("100/km2", 10, trend, square, rng=1)
    model = gp.fit(points, square, name, intensity=trend).model
    patterns = model.simulate(square.to_crs(4326), nsim=30, rng=2)
    assert_mean([len(each) for each in patterns], len(points))
    # The northern half holds e / (e + 1) of the trend's integral.
    north = [(each.to_crs(32633).geometry.y > south + 500).sum() for each in patterns]
    assert_mean(north, len(points) * np.e / (np.e + 1))


def test_a_density_map_warns_where_a_plain_number_is_meant():
    per_m2 = gp.density(POINTS, SQUARE, bandwidth=10)
    with pytest.warns(GeopointsWarning, match="mu is not a density"):
        gp.thomas(0.01, 2, per_m2, SQUARE, rng=1)
    with pytest.warns(GeopointsWarning, match="p is not a density"):
        gp.thin(POINTS, per_m2, rng=1)
    assert len(gp.sample(SQUARE, 5, prob=per_m2, rng=1)) == 5


def test_dates_are_no_covariate():
    halves = [shapely.box(0, 0, 50, 100), shapely.box(50, 0, 100, 100)]
    stands = gpd.GeoDataFrame({"cut": pd.to_datetime(["2001", "2009"])}, geometry=halves)
    with pytest.raises(gp.InputError, match="cut holds dates"):
        gp.fit(POINTS, SQUARE, "poisson", covariates={"cut": (stands, "cut")})


def test_a_saved_density_map_is_still_known_as_one(tmp_path):
    square = gpd.GeoSeries([shapely.box(500_000, 6e6, 501_000, 6e6 + 1000)], crs=32633)
    points = gp.uniform(50, square, rng=1)
    path = gp.write(gp.density(points, square, bandwidth=100), tmp_path / "density.tif")
    with pytest.warns(GeopointsWarning, match="p is not a density"):
        gp.thin(points, path, rng=1)
    with pytest.warns(GeopointsWarning, match=r"density\.tif was saved with values per m2, but"):
        gp.Raster.read(path, per="ha")
