"""The functions under spatstat's names take their arguments as R's help pages say."""

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from support import assert_mean, run_r, xy

import geopoints as gp
from geopoints import spatstat as sp


def offsets(n, rng, side=0.1):
    return rng.uniform(-side / 2, side / 2, (n, 2))


#: Each simulator's arguments, and those of its twin.
TWINS = {
    sp.rMaternI: ((20, 0.05), gp.matern_i),
    sp.rMaternII: ((20, 0.05), gp.matern_ii),
    sp.rMatClust: ((10, 0.05, 4), gp.matern_cluster),
    sp.rThomas: ((10, 0.05, 4), gp.thomas),
    sp.rCauchy: ((10, 0.05, 4), gp.cauchy_cluster),
    sp.rGaussPoisson: ((10, 0.05, 0.5), gp.gauss_poisson),
    sp.rpoispp: ((20,), gp.poisson),
    sp.runifpoint: ((20,), gp.uniform),
    sp.rSSI: ((0.2,), gp.ssi),
}
GRIDS = {sp.rcell: gp.cell_process, sp.rstrat: gp.stratified_grid, sp.rsyst: gp.systematic}


@pytest.mark.parametrize("function", [*TWINS, *GRIDS])
def test_r_order_of_a_window_and_dots_give_the_twins_points(function):
    arguments, twin = TWINS.get(function) or ((), GRIDS[function])
    more = {"rng": 1, "nx": 4} if function in GRIDS else {"rng": 1}
    with pytest.warns(gp.GeopointsWarning, match="ignores the argument verbose"):
        points = function(*arguments, win=[0, 2, 0, 1], verbose=False, **more)
    assert points.equals(twin(*arguments, win=(0, 0, 2, 1), **more))


def test_r_names_take_r_arguments():
    assert sp.rMatClust(10, r=0.05, mu=4, rng=1).equals(gp.matern_cluster(10, 0.05, 4, rng=1))
    assert sp.rThomas(10, sigma=0.05, mu=4, rng=1).equals(gp.thomas(10, 0.05, 4, rng=1))
    assert np.array_equal(sp.rcellnumber(50, 3, rng=1), gp.cell_number(50, 3, rng=1))
    assert len(sp.rMatClust(10, 0.05, 4, saveparents=True, saveLambda=False)) == 2
    assert [len(points) for points in sp.rstrat(None, 2, 3, 1, 1, False)] == [6]
    assert len(sp.rCauchy(10, 0.05, 4, None, 3)) == 3
    with pytest.raises(gp.InputError, match="scale or r"):
        sp.rMatClust(10, 0.05, 4, r=0.05)


def test_the_gibbs_twins_take_r_arguments():
    win = (0, 0, 2, 1)
    strauss = sp.rStrauss(50, 0.2, 0.05, [0, 2, 0, 1], rng=1)
    assert strauss.equals(gp.strauss(50, 0.2, 0.05, win, rng=1))
    hard_core = sp.rHardcore(50, R=0.05, W=win, expand=False, rng=1)
    assert hard_core.equals(gp.hard_core(50, 0.05, win, stationary=False, rng=1))


@pytest.mark.parametrize("mu", [-1, lambda x, y: x * 0 - 1, gp.Raster([[-1]], (0, 0, 9, 9))])
def test_the_mu_of_rlgcp_is_the_mean_of_the_logarithm(mu):
    points, field = sp.rLGCP(
        "gauss", mu, {"var": 0.5}, scale=2, eps=0.25, win=sp.square(9), saveLambda=True, rng=1
    )
    _, expected = gp.lgcp(
        np.exp(-0.75), 0.5, 2, (0, 0, 9, 9), covariance="gaussian", rng=1, return_field=True
    )
    assert len(points)
    np.testing.assert_allclose(field.values, expected.values)


def test_four_numbers_that_both_orders_allow_keep_our_order_with_a_warning():
    with pytest.warns(gp.GeopointsWarning, match="x from 0 to 50 and y from 10 to 60.*owin"):
        points = sp.runifpoint(9, [0, 10, 50, 60], rng=1)
    assert points.equals(gp.uniform(9, (0, 10, 50, 60), rng=1))
    for ours in ((0, 0, 2, 1), (0, 1, 1, 2)):
        assert sp.runifpoint(9, ours, rng=1).equals(gp.uniform(9, ours, rng=1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sp.rMaternII(20, 0.05, stationery=False), "Did you mean stationary"),
        (lambda: sp.rMaternII(20, 0.05, stat=False), "Did you mean stationary"),
        (lambda: sp.rMaternII(20, 0.05, nsims=3), "Did you mean nsim"),
        (lambda: sp.rMaternII(20, 0.05, seed=3), "Did you mean rng"),
        (lambda: sp.rcell(nx=5, n=3), "Did you mean N"),
        (lambda: sp.rThomas(9, 0.1, 3, saveparent=True), "Did you mean saveparents"),
        (lambda: sp.rThomas(9, 0.1, 3, expand=0), "does not support R's expand"),
        (lambda: sp.rCauchy(9, 0.1, 3, thresh=0.1), "does not support R's thresh"),
        (lambda: sp.rMatClust(9, 0.1, 3, saveLambda=True), "saveLambda"),
        (lambda: sp.rMatClust(9, 0.1), "mu is missing"),
        (lambda: sp.rSSI(0.1, f=lambda x, y: x), "does not support R's f"),
        (lambda: sp.rSSI(0.1, x_init=[(0, 0)]), "existing"),
        (lambda: sp.rpoispp(9, ex=[(0, 0)]), "does not support R's ex"),
        (lambda: sp.runifpoint(9, window=(0, 0, 2, 2)), "no argument window"),
        (lambda: sp.owin(mask=np.ones((2, 2))), "mask"),
        (lambda: sp.owin((0, 2)), "yrange is missing"),
        (lambda: sp.owin((2, 0), (0, 1)), "the lower first"),
        (lambda: sp.owin(poly=[(0, 0), (0, 1), (1, 0)]), "clockwise"),
        (lambda: sp.owin(poly=[(0, 0), (1, 1), (1, 0), (0, 1)]), "not simple"),
        (lambda: sp.owin(poly=[(0, 0), (1, 1)]), "three or more"),
        (lambda: sp.owin((0, 1), (0, 1), poly=[(0, 0), (2, 0), (0, 1)]), "beyond"),
        (lambda: sp.square(0), "greater than zero"),
    ],
)
def test_what_would_change_the_result_is_never_ignored(call, message):
    with pytest.raises(gp.InputError, match=message):
        call()


def test_arguments_that_only_tune_rs_algorithm_are_ignored_with_a_warning():
    with pytest.warns(gp.GeopointsWarning, match="giveup"):
        assert sp.rSSI(0.1, 9, None, 1000, rng=1).equals(gp.ssi(0.1, 9, rng=1))
    with pytest.warns(gp.GeopointsWarning, match="algorithm"):
        sp.rThomas(9, 0.1, 3, algorithm="naive")
    with pytest.warns(gp.GeopointsWarning, match="unitname"):
        sp.square(2, "km")


def test_dots_reach_the_users_function():
    points = sp.rpoispp(lambda x, y, f=0: 200 * (x > f), 200, f=0.6, rng=1)
    assert 0.6 < xy(points)[:, 0].min() < 0.7
    kept = sp.rthin(points, lambda x, y, **more: y > more["level"], level=0.5)
    assert kept.equals(points[points.geometry.y > 0.5])
    assert sp.rNeymanScott(20, 0.1, (4, offsets), side=0.01, rng=1).parent_d.max() < 0.01


def test_an_image_is_its_own_window():
    points = sp.rpoispp(gp.Raster(np.full((4, 4), 5.0), (10, 20, 20, 30)), rng=1)
    np.testing.assert_allclose(points.total_bounds, (10, 20, 20, 30), atol=0.3)


def test_thinning_repeats_independently():
    points = gp.uniform(200, rng=1)
    runs = sp.rthin(points, np.linspace(0, 1, 200), nsim=20, rng=2)
    assert runs[0].equals(gp.thin(points, np.linspace(0, 1, 200), rng=2))
    assert len({tuple(run.index) for run in runs}) == 20
    assert_mean([len(run) for run in runs], 100)
    assert len(sp.rthin(points, 0.5, drop=False)) == 1


@pytest.mark.parametrize("mu", [0.3, 2, 2.6])
def test_cell_numbers_have_the_mean_and_variance_asked_for(mu):
    counts = sp.rcellnumber(50_000, 4, mu, rng=1)
    assert_mean(np.column_stack([counts, (counts - mu) ** 2]), mu)
    assert counts.max() <= 4 * np.ceil(mu)


@pytest.mark.slow
def test_windows_are_spatstats():
    def ring(low, high):
        return [[low, low], [high, low], [high, high], [low, high]]

    island, hole, shore = ring(4, 5), ring(2, 7)[::-1], ring(0, 10)
    theirs = run_r(
        """c(area(owin(poly = lapply(1:3, function(i) input$rings[i, , ]))), area(owin()),
        area(square(c(-1, 2))), volume(box3(c(0, 2), c(0, 3))),
        volume(boxx(c(0, 2), t = c(1, 4))))""",
        rings=[shore, hole, island],
    )
    lake = sp.owin(
        poly=[
            island,
            dict(zip("xy", np.transpose(hole), strict=True)),
            pd.DataFrame(shore, columns=["x", "y"]),
        ]
    )
    areas = [lake.area, sp.owin().area, sp.square((-1, 2)).area]
    assert [*areas, sp.box3((0, 2), (0, 3)).volume, sp.boxx((0, 2), t=(1, 4)).volume] == theirs


@given(st.integers(-99, 99), st.integers(1, 99), st.integers(-99, 99), st.integers(1, 99))
def test_owin_takes_the_range_of_x_and_then_of_y(x, width, y, height):
    window = sp.owin((x, x + width), (y, y + height))
    assert window.geometry.equals(shapely.box(x, y, x + width, y + height))
