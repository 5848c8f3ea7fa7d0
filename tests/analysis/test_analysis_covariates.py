"""Fits with covariates, against closed forms, brute force and spatstat's stored values."""

import json
import pickle

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize
from support import HOLED, SAMPLE_DATA, Z, assert_mean, first_is_quick, shared, xy

import geopoints as gp
from geopoints._analysis.fitting import quadrature
from geopoints._analysis.fitting.contrast import FieldContrast, field_excess
from geopoints._analysis.summaries.estimators import SummaryOptions

SQUARE = (0, 0, 1, 1)
FOREST, ROADS = SAMPLE_DATA / "forest.gpkg", SAMPLE_DATA / "roads.gpkg"
HABITAT, COVER = SAMPLE_DATA / "habitat.tif", SAMPLE_DATA / "landcover.tif"
EAST = gp.Raster([[0, 1]], SQUARE)
#: For the tests whose covariates leave a part of the points' trend unexplained.
unexplained = pytest.mark.filterwarnings("ignore:The points are clustered about")


def east(x, y):
    return x


def poisson_fit(points, win=SQUARE, **covariates):
    return gp.fit(points, win, "poisson", covariates=covariates)


def at(surface, points):
    return surface._at(xy(points), points.crs, "surface")


def assert_close(table, expected, errors):
    np.testing.assert_array_less(np.abs(table["estimate"] - expected) / table["se"], errors)


def by_brute_force(at_points, at_places, area):
    """The maximum of the likelihood with a mean over evenly spread places for its integral."""
    mean, sd = at_places.mean(axis=0), at_places.std(axis=0)
    places, target = (at_places - mean) / sd, ((at_points - mean) / sd).mean(axis=0)
    found = optimize.root(lambda b: np.average(places, 0, np.exp(places @ b)) - target, 0 * mean)
    slopes = found.x / sd
    return [np.log(len(at_points) / area / np.exp(at_places @ slopes).mean()), *slopes]


@pytest.fixture(scope="module")
def points():
    return gp.poisson(lambda x, y: 300 * np.exp(1.5 * x - y), rng=1)


@pytest.fixture(scope="module")
def stands():
    return geopandas.read_file(FOREST)


@pytest.fixture(scope="module")
def nests():
    return gp.poisson(gp.Raster.read(HABITAT, per="ha")._scaled(4), FOREST, rng=1)


@pytest.fixture(scope="module")
def bei():
    folder = shared("reference/models")
    grids = {
        name: gp.Raster(np.loadtxt(folder / about["file"], delimiter=","), about["bounds"])
        for name, about in json.loads((folder / "grids.json").read_text()).items()
    }
    return pd.read_csv(folder / "bei_points.csv")[["x", "y"]].to_numpy(), (0, 0, 1000, 500), grids


@unexplained
def test_bei_gives_the_answer_of_spatstats_fine_quadrature(bei):
    trees, plot, grids = bei
    expected = json.loads(shared("reference/models/ppm.json").read_text())["fine"]
    fitted = poisson_fit(trees, plot, **grids)
    assert_close(fitted.coefficients, list(expected["coef"].values()), 0.1)
    np.testing.assert_allclose(fitted.coefficients["se"], list(expected["se"].values()), rtol=0.01)
    assert fitted.aic == pytest.approx(expected["aic"], abs=2)
    assert fitted.coefficients.attrs["integration_error"] == 0


@pytest.mark.parametrize(
    ("model", "key", "names"),
    [
        ("thomas", "Thomas", ["kappa", "sigma"]),
        ("matern_cluster", "MatClust", ["kappa", "r"]),
        ("lgcp", "LGCP", ["variance", "scale"]),
    ],
)
def test_bei_gives_spatstats_clusters(bei, model, key, names):
    trees, plot, grids = bei
    expected = json.loads(shared("reference/models/kppm.json").read_text())[key]
    fitted = gp.fit(trees, plot, model, covariates=grids, rmax=100.03)
    found = [fitted.parameters[name] for name in names]
    np.testing.assert_allclose(
        found, list(expected["pinned_normpower2"]["clustpar"].values()), 0.01
    )


@unexplained
def test_no_covariates_give_a_constant(points):
    fitted, n = gp.fit(points, (0, 0, 2, 1), "poisson"), len(points)
    assert fitted.model == gp.models.Poisson(n / 2)
    np.testing.assert_allclose(fitted.coefficients.iloc[0, :2], [np.log(n / 2), n**-0.5])
    assert fitted.aic == pytest.approx(2 - 2 * (n * np.log(n / 2) - n))
    np.testing.assert_allclose(fitted.predict(resolution=0.5).values, np.full((2, 4), n / 2))
    assert (fitted.table["fitted"] == fitted.table["theo"]).all()


@unexplained
def test_a_known_trend_is_only_scaled(points):
    fitted = gp.fit(points, SQUARE, "poisson", intensity=gp.Raster([[1, 3]], SQUARE))
    np.testing.assert_allclose(fitted.model.intensity.values, [np.array([0.5, 1.5]) * len(points)])


@settings(max_examples=15, deadline=None)
@given(border=st.floats(0.2, 0.8), low=st.floats(-1e4, 1e4), step=st.floats(0.01, 1e3))
def test_two_cells_have_a_closed_form_on_a_window_with_holes(border, low, step):
    found = gp.uniform(200, HOLED, rng=1)
    raster = gp.Raster([[low, low + step]], (border - 1, 0, border + 1, 1))
    table = poisson_fit(found, HOLED, z=raster).coefficients
    n, area = (xy(found)[:, 0] < border).sum(), (HOLED & shapely.box(0, 0, border, 1)).area
    ratio = np.log((200 - n) / (HOLED.area - area) / (n / area))
    expected = [ratio, (1 / n + 1 / (200 - n)) ** 0.5]
    np.testing.assert_allclose(table.iloc[1, :2] * step, expected, atol=1e-6)


@pytest.mark.parametrize(("win_crs", "zones_crs"), [(32633, 32633), (32633, 4326), (4326, 3006)])
@unexplained
def test_each_category_of_zones_gets_its_own_density(nests, stands, win_crs, zones_crs):
    fitted = poisson_fit(nests, stands.to_crs(win_crs), type=(stands.to_crs(zones_crs), "type"))
    counts = nests.sjoin(stands)["type"].value_counts().sort_index()
    density = np.log(counts / stands.dissolve("type").area).to_numpy()
    table = fitted.coefficients
    assert list(table.index) == ["intercept", "type[mixed]", "type[pine]", "type[spruce]"]
    assert table.attrs["reference"] == {"type": "birch"}
    np.testing.assert_allclose(
        table["estimate"], [density[0], *density[1:] - density[0]], atol=1e-3
    )
    assert table["se"]["intercept"] == pytest.approx(counts["birch"] ** -0.5)


@unexplained
def test_a_pandas_category_chooses_the_reference(nests, stands):
    order = pd.Categorical(stands["type"], ["pine", "birch", "mixed", "spruce", "oak"])
    table = poisson_fit(nests, stands, type=(stands.assign(type=order), "type")).coefficients
    assert list(table.index[1:]) == ["type[birch]", "type[mixed]", "type[spruce]"]


def test_a_categorical_raster_can_be_its_own_window():
    found = gp.uniform(2000, COVER, rng=1)
    fitted = gp.fit(found, COVER, "poisson", covariates={"cover": COVER}, categorical=["cover"])
    cover = gp.Raster.read(COVER)
    counts, area = (pd.Series(x.ravel()).value_counts() for x in (at(cover, found), cover.values))
    density = np.log(counts / area / 100).sort_index().to_numpy()
    expected = [density[0], *density[1:] - density[0]]
    np.testing.assert_allclose(fitted.coefficients["estimate"], expected, atol=1e-6)
    assert fitted.coefficients.index[1] == "cover[2]"
    assert not np.isnan(at(cover, fitted.model.simulate(COVER, rng=1))).any()


@pytest.mark.slow
def test_cells_in_degrees_count_by_their_area_on_the_ground():
    win = gp.read_window((10, 58, 14, 62), crs=4326)
    found = gp.uniform(500, win, rng=1)
    table = poisson_fit(
        found, win, north=gp.Raster([[1], [0]], (10, 58, 14, 62), 4326)
    ).coefficients
    north, south = (gp.read_window((10, y, 14, y + 2), crs=4326).area for y in (60, 58))
    n = (found.geometry.y > 60).sum()
    assert table["estimate"]["north"] == pytest.approx(
        np.log(n / north * south / (500 - n)), abs=1e-4
    )


def test_functions_match_the_closed_form(points):
    def slope(mean):
        return optimize.brentq(lambda b: -1 / np.expm1(-b) - 1 / b - mean, -9, 10)

    a, b = map(slope, xy(points).mean(axis=0))
    level = np.log(len(points) * a * b / np.expm1(a) / np.expm1(b))
    table = poisson_fit(points, x=east, y=lambda x, y: y).coefficients
    assert_close(table, [level, a, b], 0.005)
    assert 0 < table.attrs["integration_error"] < 0.02


def test_a_border_that_no_centre_of_a_cell_would_show_is_integrated():
    """It is a tenth of a cell from a line of the finer grid, so halving the cells misses it."""
    found, border = gp.uniform(100_000, rng=1), 0.5 + 0.1 / 128
    fine = gp.Raster(np.tile([[0], [1]], (64, 128)), SQUARE)
    table = poisson_fit(found, fine=fine, z=gp.Raster([[0, 1]], (border - 1, 0, border + 1, 1)))
    n = (xy(found)[:, 0] < border).sum()
    assert_close(table.coefficients.iloc[2:], np.log((1e5 - n) / (1 - border) * border / n), 0.03)


@unexplained
def test_a_raster_too_large_to_hold_is_sampled_and_a_rough_result_warns(points, monkeypatch):
    noise = gp.Raster(np.random.default_rng(1).normal(size=(400, 400)), SQUARE)
    exact = poisson_fit(points, z=noise).coefficients["estimate"]
    monkeypatch.setattr(quadrature, "MOST_CELLS", 100_000)
    with pytest.warns(gp.GeopointsWarning, match="vary too finely"):
        poisson_fit(gp.uniform(50_000, rng=1), z=noise)
    monkeypatch.setattr("geopoints._analysis.fitting.regression._ROUGH", 1)
    assert_close(poisson_fit(points, z=noise).coefficients, exact, Z * (len(points) / 2**16) ** 0.5)


@pytest.fixture(scope="module")
def mixed(nests, stands):
    """A raster, zones, a function and a distance, with the roads in another CRS."""
    covariates = {"habitat": HABITAT, "age": gp.Zones(stands, "age"), "x": east}
    roads = {"road": geopandas.read_file(ROADS).to_crs(4326)}
    return gp.fit(nests, stands, "poisson", covariates=covariates, distance_to=roads)


def mixed_values(found, stands):
    age = found.sjoin(stands, how="left")["age"].groupby(level=0).first()
    road = found.distance(geopandas.read_file(ROADS).union_all())
    return np.column_stack([at(gp.Raster.read(HABITAT), found), age, found.geometry.x, road])


def test_all_kinds_together_match_brute_force(mixed, nests, stands):
    places = gp.systematic(stands, dx=9, rng=1)[["geometry"]]
    values = (mixed_values(found, stands) for found in (nests, places))
    assert_close(mixed.coefficients, by_brute_force(*values, stands.area.sum()), 0.1)


def test_the_model_and_the_map_have_the_fitted_intensity(mixed, nests, stands):
    estimate = mixed.coefficients["estimate"].to_numpy()
    expected = np.exp(estimate[0] + mixed_values(nests, stands) @ estimate[1:])
    np.testing.assert_allclose(at(mixed.model.intensity, nests), expected, rtol=1e-4)
    np.testing.assert_allclose(at(mixed.model.intensity, nests.to_crs(4326)), expected, rtol=1e-4)
    assert np.median(np.abs(at(mixed.predict(resolution=10), nests) / expected - 1)) < 0.01


@pytest.mark.slow
def test_simulations_have_the_totals_of_the_data(mixed, nests, stands):
    """At the maximum, the expected sum of each covariate over the points is the observed sum."""
    model = pickle.loads(pickle.dumps(mixed.model))
    runs = model.simulate(stands.to_crs(4326), nsim=20, stack=True, rng=1).to_crs(stands.crs)
    observed = mixed_values(nests, stands)
    centred = pd.DataFrame(mixed_values(runs, stands) - observed.mean(axis=0))
    assert_mean(runs.groupby("sim").size(), len(nests))
    for _, totals in centred.groupby(runs["sim"]).sum().items():
        assert_mean(totals, 0)


def test_a_model_simulates_and_predicts_in_another_polygon():
    road = shapely.LineString([(0, -50), (0, 50)])
    found = gp.poisson(lambda x, y: 2000 * np.exp(-x), rng=1)
    fitted = gp.fit(found, SQUARE, "poisson", distance_to={"road": road})
    (level, slope), other = fitted.coefficients["estimate"], (-4, 7, -2, 8)
    expected = np.exp(level) * (np.exp(4 * slope) - np.exp(2 * slope)) / slope
    with pytest.warns(gp.GeopointsWarning, match="road runs from 2 to 4 here.*extrapolated"):
        assert_mean([len(run) for run in fitted.model.simulate(other, nsim=60, rng=1)], expected)
    with pytest.warns(gp.GeopointsWarning, match="extrapolated"):
        assert fitted.predict(other, resolution=0.5).values.sum() / 4 == pytest.approx(
            expected, 1e-4
        )


@unexplained
def test_distances_reach_a_far_layer_and_are_zero_in_polygons(nests, stands):
    x, y = stands.total_bounds[:2]
    for shape in (shapely.Point(x - 60_000, y), shapely.box(x, y, x + 1000, y + 1000)):
        layer = geopandas.GeoSeries([shape], crs=stands.crs).to_crs(3006)
        fitted = gp.fit(nests, stands, "poisson", distance_to={"d": layer})
        level, slope = fitted.coefficients["estimate"]
        found = (np.log(at(fitted.model.intensity, nests)) - level) / slope
        np.testing.assert_allclose(found, nests.distance(shape), atol=0.01)


def test_another_window_within_the_fitted_range_is_no_extrapolation(points):
    fitted, north = poisson_fit(points, x=east, y=lambda x, y: y % 1), (0, 5, 1.05, 6)
    assert np.isfinite(fitted.predict(north, resolution=0.35).values).all()
    assert len(fitted.model.simulate(north, rng=1)) > 0


def test_aic_counts_a_coefficient_for_each_category():
    found = gp.uniform(120, rng=1)
    quarters = {"z": gp.Raster([[1, 2, 3, 4]], SQUARE)}
    fitted = gp.fit(found, SQUARE, "poisson", covariates=quarters, categorical=["z"])
    counts = np.histogram(xy(found)[:, 0], np.linspace(0, 1, 5))[0]
    assert fitted.aic == pytest.approx(2 * 4 - 2 * (counts @ np.log(4 * counts) - 120))


def test_errors_of_a_slope_are_those_of_the_information():
    z = np.array([0.0, 1, 3, 4])
    found = gp.poisson(gp.Raster([100 * np.exp(0.3 * z)], SQUARE), rng=1)
    table = poisson_fit(found, z=gp.Raster([z], SQUARE)).coefficients
    columns = np.array([np.ones(4), z])
    information = columns * np.exp(table["estimate"].to_numpy() @ columns) / 4 @ columns.T
    np.testing.assert_allclose(table["se"] ** 2, np.diag(np.linalg.inv(information)), rtol=1e-6)
    np.testing.assert_allclose(table["upper"] - table["estimate"], 1.959964 * table["se"], 1e-6)


def test_effects_that_cancel_still_simulate():
    height = np.tile(np.linspace(1000, 1100, 50), (50, 1))
    found = gp.poisson(gp.Raster(2000 * np.exp(-(((height - 1050) / 15) ** 2)), SQUARE), rng=1)
    fitted = poisson_fit(found, z=gp.Raster(height, SQUARE), z2=gp.Raster(height**2, SQUARE))
    assert_mean([len(run) for run in fitted.model.simulate(nsim=30, rng=2)], len(found))
    assert fitted.predict().values.mean() == pytest.approx(len(found))
    assert fitted.predict().shape == (50, 50)


@first_is_quick("model", ["thomas", "matern_cluster", "cauchy_cluster", "lgcp"])
def test_clusters_simulate_with_covariates_that_end_at_the_window(model):
    values = np.pad(np.tile([0.0, 1.0], (2, 1)), 1, constant_values=np.nan)
    covariates = {"z": gp.Raster(values, (-0.5, -0.5, 1.5, 1.5)), "root": lambda x, y: np.sqrt(y)}
    found = gp.thomas(80, 0.015, gp.Raster([[4, 12]], SQUARE), SQUARE, rng=1)
    fitted = gp.fit(found, SQUARE, model, covariates=covariates)
    runs = fitted.model.simulate(SQUARE, nsim=30, rng=1)
    assert_mean([len(run) for run in runs], len(found))
    assert_mean([(xy(run)[:, 0] > 0.5).sum() for run in runs], (xy(found)[:, 0] > 0.5).sum())


def test_clustered_errors_match_the_closed_form():
    """For two halves of a square, from the variances and the covariance of their counts."""
    found = gp.thomas(60, 0.03, gp.Raster([[6, 12]], SQUARE), SQUARE, rng=1)
    fitted = gp.fit(found, SQUARE, "thomas", covariates={"east": EAST})
    kappa, sd = fitted.parameters["kappa"], fitted.parameters["sigma"] * 2**0.5
    lost = sd / (2 * np.pi) ** 0.5  # The pairs that straddle a border, per unit of its length.
    within, between = np.array([0.5 - 2 * lost, lost]) * (1 - 2 * lost) * 4 / kappa
    west = (xy(found)[:, 0] < 0.5).sum()
    variances = [1 / west + within, 1 / west + 1 / (len(found) - west) + 2 * (within - between)]
    np.testing.assert_allclose(fitted.coefficients["se"] ** 2, variances, rtol=Z * 0.02)


def test_a_point_that_outweighs_the_rest_warns():
    found = xy(gp.thomas(100, 0.01, lambda x, y: 40 * np.exp(-12 * x), SQUARE, rng=1))
    with pytest.warns(gp.GeopointsWarning) as caught:
        gp.fit(np.vstack([found, [0.99, 0.5]]), SQUARE, "thomas", covariates={"x": east})
    assert "outweigh the rest" in str(caught[0].message)


def test_the_bootstrap_fits_the_trend_again():
    found = gp.thomas(60, 0.02, gp.Raster([[3, 12]], SQUARE), SQUARE, rng=1)
    table = gp.fit(found, SQUARE, "thomas", covariates={"east": EAST}).confint(0.9, nsim=19, rng=1)
    assert ((table["lower"] < table["estimate"]) & (table["estimate"] < table["upper"])).all()


@pytest.mark.parametrize("variance", [0.01, 2, 20])
def test_the_fields_k_is_the_integral_of_its_pair_correlation(variance):
    r = np.array([0.1, 3, 40])
    expected = [
        integrate.quad(lambda t: 2 * np.pi * t * np.expm1(variance * np.exp(-t / 2)), 0, end)[0]
        for end in r
    ]
    np.testing.assert_allclose(field_excess(r, variance, 2), expected, rtol=1e-7)


@pytest.mark.parametrize("statistic", ["K", "pcf"])
def test_the_search_finds_an_exact_field(statistic):
    contrast = FieldContrast(SummaryOptions(statistic, "isotropic", np.linspace(0, 1, 65), 0.02))
    best = contrast.minimise(contrast.curve(1.5, 0.1), 1e-3, 20)
    np.testing.assert_allclose([best.strength, best.scale], [1.5, 0.1], rtol=1e-4)


@unexplained
def test_residuals_match_their_definition(points):
    fitted = poisson_fit(points, east=EAST)
    centres = (np.argwhere(np.ones((100, 100)))[:, ::-1] + 0.5) / 100 * [1, -1] + [0, 1]
    intensity = fitted.model.intensity._at(centres, None, "intensity")
    found = fitted.residuals(0.15, resolution=0.01).values.ravel()
    for cell in (0, 2050, 7020, 9999):
        on_points, on_cells = (
            np.exp(-((places - centres[cell]) ** 2).sum(axis=1) / (2 * 0.15**2))
            for places in (xy(points), centres)
        )
        expected = (on_points.sum() - (on_cells * intensity).mean()) / on_cells.mean()
        assert found[cell] == pytest.approx(expected, abs=3)


@unexplained
def test_maps_are_in_the_windows_crs_and_empty_outside_it(nests, stands):
    fitted = poisson_fit(nests, stands.to_crs(4326), age=(stands, "age"))
    for raster in (fitted.predict(resolution=50), fitted.residuals(resolution=50)):
        assert raster.crs == "EPSG:4326"
        assert not np.isnan(at(raster, nests)).any()
        assert 1 < np.isfinite(raster.values).sum() * 2500 / stands.area.sum() < 1.15


def test_a_window_across_the_antimeridian_has_a_map_in_one_piece():
    halves = shapely.box([179.9, -180], -17, [180, -179.9], -16.9)
    win = gp.read_window(geopandas.GeoSeries(halves, crs=4326))
    found = gp.uniform(200, win, rng=1)
    fitted = poisson_fit(found, win, east=gp.Raster([[0, 1]], (-180, -90, 180, 90), 4326))
    n = (found.geometry.x > 0).sum()
    assert_close(fitted.coefficients.iloc[1:], np.log(n / (200 - n)), 1e-3)
    residuals = fitted.residuals(resolution=1000)
    assert max(residuals.shape) < 25
    assert not np.isnan(at(residuals, found)).any()


@unexplained
def test_a_raster_clipped_to_the_window_warns_of_its_steps(nests):
    with pytest.warns(gp.GeopointsWarning, match=r"cover has no value \(NoData\).*along its edge"):
        fitted = poisson_fit(nests, FOREST, cover=COVER)
    valued = np.isfinite(at(gp.Raster.read(COVER), nests)).sum()
    assert fitted.parameters["intensity"] * gp.read_window(FOREST).area == pytest.approx(valued)


@unexplained
def test_predicting_beyond_a_covariate_warns(points):
    with pytest.warns(gp.GeopointsWarning, match="NoData on 50% of the window"):
        assert np.isnan(poisson_fit(points, z=EAST).predict((0, 0, 2, 1)).values[0, 2:]).all()


HOLE = np.arange(2500.0).reshape(50, 50)
HOLE[25, 25] = np.nan
WEST = geopandas.GeoDataFrame({"v": [1, 2]}, geometry=shapely.box([0, 0.3], 0, [0.3, 0.6], 1))
THIRDS = gp.Raster([[1, 2, 3]], (0, 0, 1.5, 1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": {"z": gp.Raster(HOLE, SQUARE)}}, r"z has no value \(NoData\) on 0.04%"),
        ({"covariates": {"z": gp.Raster([[1, 2]], (5, 5, 6, 6))}}, "on 100% of the window"),
        ({"covariates": {"z": (WEST, "v")}}, "on 40% of the window"),
        ({"covariates": {"z": lambda x, y: np.log(x - 0.1)}}, "z has no value"),
        ({"covariates": {"z": lambda x, y: 7}}, "z is constant"),
        ({"covariates": {"z": gp.Raster([[0]], SQUARE)}, "categorical": "z"}, "z is constant"),
        (
            {"covariates": {"a": east, "b": lambda x, y: y, "c": lambda x, y: 3 - 2 * x}},
            "covariates a and c are collinear",
        ),
        ({"covariates": {"x": east}, "categorical": ["x"]}, "no raster"),
        ({"covariates": {"intercept": east}}, "is taken"),
        ({"covariates": [east]}, "mapping"),
        ({"covariates": {"z": ROADS}}, "For the distance to features"),
        ({"covariates": {"z": (WEST, "w")}}, "no column"),
        ({"covariates": {"x": east}, "intensity": EAST}, "only one"),
        ({"covariates": {"x": east}, "model": "matern_ii"}, "applies to the Poisson"),
        ({"covariates": {"x": east}, "distance_to": {"x": ROADS}}, "both have the name"),
        ({"r": 0.1}, "Strauss"),
    ],
)
def test_bad_covariates_get_a_named_cause(points, options, message):
    with pytest.raises(gp.InputError, match=message):
        gp.fit(points, SQUARE, **{"model": "poisson", **options})


def test_an_empty_category_and_separation_are_named(points):
    wide = (0, 0, 1.5, 1)
    with pytest.raises(gp.InputError, match="no points in category 3 of z"):
        gp.fit(points, wide, "poisson", covariates={"z": THIRDS}, categorical=["z"])
    with pytest.raises(gp.InputError, match=r"where z is at an extreme.*separation"):
        poisson_fit(points, wide, y=lambda x, y: y, z=gp.Raster([[0, 0, 1]], wide))
    line = shapely.LineString([(0, 0.3), (1, 0.6)])
    with pytest.raises(gp.InputError, match="where d is at an extreme"):
        gp.fit(gp.uniform(50, line, rng=1), SQUARE, "poisson", distance_to={"d": line})


def test_what_a_fit_lacks_says_why():
    fitted = gp.fit(gp.thomas(50, 0.02, 8, rng=1), SQUARE, "thomas")
    with pytest.raises(gp.InputError, match="no covariates"):
        fitted.predict()
    with pytest.raises(gp.InputError, match="no AIC"):
        _ = fitted.aic


@unexplained
def test_a_notebook_shows_the_coefficients(points):
    fitted = poisson_fit(points, **{"a<b": EAST})
    assert all(text in fitted._repr_html_() for text in ("a&lt;b", "AIC", "<svg"))
    assert "with a<b" in repr(fitted)
