"""Fits of the Strauss and hard-core processes."""

import json
import math

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist, pdist
from support import HOLED, assert_mean, shared, xy

import geopoints as gp
from geopoints._analysis.fitting.pseudolikelihood import GibbsFitter
from geopoints._analysis.pattern import PointSet, read_pattern
from geopoints._engine.disc_cover import areas_by_depth

SQUARE = (0, 0, 1, 1)


@pytest.mark.parametrize("r", [9, 7.5])
def test_the_swedish_pines_match_spatstat(r):
    expected = json.loads(shared("reference/models/strauss.json").read_text())[f"r{r}_fine"]
    points = pd.read_csv(shared("reference/models/swedishpines_points.csv"))[["x", "y"]].to_numpy()
    window = shapely.from_wkt(shared("reference/models/swedishpines_window.wkt").read_text())
    fitted = gp.fit(points.astype(float), window, "strauss", r=r)
    assert (fitted.status, fitted.model.method) == ("ok", "mcmc")
    for name in ("beta", "gamma"):
        assert fitted.parameters[name] == pytest.approx(expected[name], rel=0.02)


@pytest.mark.parametrize(("count", "r"), [(40, 0.1), (3, 0.003)])
def test_areas_by_depth_match_an_overlay(count, r):
    centres = xy(gp.uniform(count, HOLED, rng=1))
    discs = shapely.buffer(shapely.points(centres), r, quad_segs=64)
    outlines = shapely.union_all([HOLED.boundary, *shapely.boundary(discs)])
    faces = shapely.get_parts(shapely.polygonize([outlines]))
    inner = shapely.point_on_surface(faces)
    inside, depth = HOLED.contains(inner), shapely.contains(discs[:, None], inner).sum(axis=0)
    expected = np.bincount(depth[inside], shapely.area(faces[inside]))
    assert areas_by_depth(HOLED, centres, r, 64) == pytest.approx(
        expected, rel=0.005, abs=r * r / 300
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "model", [gp.models.Strauss(1500, 0.4, 0.025), gp.models.HardCore(1500, 0.02)]
)
def test_the_estimates_centre_on_the_truth_in_a_window_with_holes(model):
    simulated = model.simulate(HOLED, nsim=15, rng=1)
    fitter = GibbsFitter(type(model), read_pattern(simulated[0], HOLED), "K", None, model.r)
    estimates = pd.DataFrame([fitter(PointSet(xy(points))).parameters for points in simulated])
    for name in estimates.columns.drop("r"):
        assert_mean(estimates[name], getattr(model, name))


def test_the_estimates_maximise_the_pseudolikelihood_on_a_fine_grid():
    points, r = xy(gp.strauss(150, 0.4, 0.06, rng=1)), 0.06
    nodes = r + (np.mgrid[:300, :300].reshape(2, -1).T + 0.5) / 300 * (1 - 2 * r)
    depth = KDTree(points).query_ball_point(nodes, r, return_length=True)
    inner = points[(np.abs(points - 0.5) <= 0.5 - r).all(axis=1)]
    neighbours = (cdist(inner, points) <= r).sum() - len(inner)
    gammas = np.linspace(0.05, 1, 951)
    room = gammas[:, None] ** np.arange(depth.max() + 1) @ np.bincount(depth) / len(nodes)
    betas = len(inner) / (room * (1 - 2 * r) ** 2)
    best = np.argmax(len(inner) * np.log(betas) + neighbours * np.log(gammas))
    expected = {"beta": betas[best], "gamma": gammas[best], "r": r}
    assert gp.fit(points, SQUARE, "strauss", r=r).parameters == pytest.approx(expected, rel=0.01)


def test_the_profile_finds_r_and_the_curve_follows_the_points():
    fitted = gp.fit(gp.strauss(1500, 0.3, 0.024, rng=1), SQUARE, "strauss")
    assert fitted.status == "ok"
    assert fitted.parameters["r"] == pytest.approx(0.024, rel=0.05)
    table = fitted.table[fitted.table["r"] > 0.024]
    assert np.allclose(table["fitted"], table["value"], rtol=0.3)
    assert (table["fitted"] < table["theo"]).all()
    assert fitted.plot().get_ylabel() == "K(r)"


def test_a_hard_core_fit_has_intervals_and_is_a_null_model():
    points = gp.hard_core(300, 0.035, rng=1)
    fitted = gp.fit(points, SQUARE, "hard_core", statistic="pcf")
    assert fitted.parameters["r"] == pytest.approx(pdist(xy(points)).min())
    intervals = fitted.confint(nsim=39, rng=1)
    assert intervals.lower["beta"] < 300 < intervals.upper["beta"]
    assert intervals.lower["r"] < 0.035 < intervals.upper["r"] == fitted.parameters["r"]
    assert gp.envelope(points, SQUARE, model=fitted.model, nsim=19, rng=1).p_value > 0.05


@pytest.mark.parametrize(
    ("points", "model", "options", "status", "words"),
    [
        (gp.thomas(20, 0.03, 10, rng=1), "strauss", {"r": 0.05}, "no inhibition", "above 1"),
        (gp.uniform(200, rng=1), "strauss", {}, "no inhibition", "no inhibition"),
        (gp.uniform(200, rng=1), "hard_core", {}, "no inhibition", "by chance"),
        (gp.systematic(nx=12, rng=1), "hard_core", {}, "too dense", "no room"),
        (gp.systematic(nx=12, rng=1), "strauss", {}, "too dense", "no room"),
        (gp.hard_core(200, 0.05, rng=1), "strauss", {"r": 0.04}, "ambiguous", "gamma is 0"),
        (gp.hard_core(200, 0.05, rng=1), "strauss", {"rmax": 0.04}, "not converged", "largest"),
    ],
)
def test_a_doubtful_fit_has_a_status_and_warns(points, model, options, status, words):
    with pytest.warns(gp.GeopointsWarning, match=words):
        fitted = gp.fit(points, SQUARE, model, **options)
    assert fitted.status == status
    assert all(map(math.isfinite, fitted.parameters.values()))


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("hard_core", {"r": 0.05}, "does not allow"),
        ("strauss", {"r": 0.6}, "Lower r"),
        ("strauss", {"rmax": 0.6}, "Lower rmax"),
        ("strauss", {"intensity": lambda x, y: 1 + x}, "not to Strauss"),
    ],
)
def test_what_cannot_be_fitted_is_refused(model, options, words):
    with pytest.raises(gp.InputError, match=words):
        gp.fit(gp.uniform(100, rng=1), SQUARE, model, **options)
