"""`geopoints analyse`, `geopoints fit` and the pictures of curves."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from support import SAMPLE_DATA, run_cli

import geopoints as gp
from geopoints._plotting.style import file_axes

FOREST = SAMPLE_DATA / "forest.shp"
WIN = gp.read_window(FOREST)
POINTS = gp.thomas("20/km2", 25, 6, WIN, rng=1)


@pytest.fixture(scope="module")
def seedlings(tmp_path_factory):
    path = tmp_path_factory.mktemp("analysis") / "seedlings.gpkg"
    gp.write(POINTS, path)
    return path


def report(*arguments):
    done = run_cli(*arguments, "--json")
    assert done.exit_code == 0, done.output
    line = next(line for line in done.stdout.splitlines() if line.startswith("{"))
    return json.loads(line, parse_constant=pytest.fail)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_json_and_csv_hold_the_librarys_table(seedlings, tmp_path):
    options = ["--statistic", "pcf", "--rmax", "0.2km", "--bandwidth", 9, "-o", tmp_path / "g.csv"]
    found = report("analyse", seedlings, FOREST, *options)
    expected = gp.pair_correlation(POINTS, WIN, 200, bandwidth=9)
    assert found["table"]["value"][0] is None and found["n"] == len(POINTS)
    np.testing.assert_allclose(pd.DataFrame(found["table"]), expected)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "g.csv"), expected)


@pytest.mark.slow
def test_a_test_of_randomness_prints_its_verdict_and_saves_a_picture(seedlings, tmp_path):
    picture = tmp_path / "l.png"
    arguments = ["analyse", seedlings, FOREST, "--nsim", 39, "--seed", 2, "--plot", picture]
    assert "randomness: rejected at the 5% level" in run_cli(*arguments).stdout
    assert picture.read_bytes().startswith(b"\x89PNG")
    refused = run_cli(*arguments)
    assert refused.exit_code == 2 and "already exists" in refused.output
    assert run_cli(*arguments, "--overwrite").exit_code == 0


def test_a_parameter_keeps_the_commas_of_its_distribution(seedlings):
    common = ["analyse", seedlings, FOREST, "--nsim", 19, "--seed", 3, "--model", "matern-ii"]
    found = report(*common, "--param", "r=uniform:20,50,kappa=1/ha")
    expected = gp.envelope(POINTS, WIN, "L", gp.models.MaternII("1/ha", "uniform:20,50"), 19, rng=3)
    np.testing.assert_allclose(found["table"]["upper"], expected.table["upper"])


@pytest.mark.slow
def test_a_model_is_given_or_fitted(seedlings):
    common = ["analyse", seedlings, FOREST, "--nsim", 19, "--seed", 3, "--model", "thomas"]
    given = report(*common, "--param", "kappa=20/km2,sigma=25", "--param", "mu=6")
    for found, model in [
        (given, gp.models.Thomas("20/km2", 25, 6)),
        (report(*common), gp.fit(POINTS, WIN, "thomas").model),
    ]:
        expected = gp.envelope(POINTS, WIN, "L", model, 19, rng=3)
        np.testing.assert_allclose(found["table"]["upper"], expected.table["upper"])
        assert found["p_value"] == expected.p_value and found["fitted"] == (found is not given)
    assert "conservative" in run_cli(*common).stdout


def test_one_realisation_of_a_stack_is_chosen(tmp_path):
    stack, path = gp.poisson("30/km2", WIN, nsim=3, stack=True, rng=4), tmp_path / "stack.gpkg"
    gp.write(stack, path)
    assert "Choose one with --sim" in run_cli("analyse", path, FOREST).output
    assert "no points with sim = 7" in run_cli("analyse", path, FOREST, "--sim", 7).output
    assert report("analyse", path, FOREST, "--sim", 2)["n"] == (stack["sim"] == 2).sum()


def test_fit_reports_parameters_and_intervals(seedlings):
    found = report("fit", seedlings, FOREST, "--model", "thomas", "--nsim", 39, "--seed", 5)
    fit = gp.fit(POINTS, WIN, "thomas")
    assert found["status"] == "ok" and found["parameters"] == pytest.approx(fit.parameters)
    expected = fit.confint(nsim=39, rng=5)[["lower", "upper"]]
    np.testing.assert_allclose(pd.DataFrame(found["intervals"]).T, expected)


def test_the_command_that_fit_prints_simulates_the_fit(seedlings, tmp_path):
    line = run_cli("fit", seedlings, FOREST).stdout.partition("it: geopoints ")[2]
    arguments = [FOREST if word == "WINDOW" else word for word in shlex.split(line)]
    assert run_cli(*arguments, "-o", tmp_path / "again.gpkg").exit_code == 0
    recorded = gp.read_points(tmp_path / "again.gpkg").attrs["parameters"]
    for name, value in gp.fit(POINTS, WIN).parameters.items():
        assert recorded[name] == pytest.approx(value, rel=1e-4)


@pytest.mark.slow
def test_the_cauchy_process_is_simulated_replayed_fitted_and_tested_against(tmp_path):
    made, parameters = tmp_path / "made.gpkg", ["--kappa", "20/km2", "--scale", 10, "--mu", 8]
    run_cli("simulate", "cauchy-cluster", FOREST, *parameters, "--seed", 1, "-o", made)
    again = tmp_path / "again.gpkg"
    assert "the same" in run_cli("replay", made, "--layer", "made", "-o", again).stdout
    fit = gp.fit(gp.cauchy_cluster("20/km2", 10, 8, WIN, rng=1), WIN, "cauchy_cluster")
    common = [again, FOREST, "--model", "cauchy-cluster"]
    assert report("fit", *common)["parameters"] == pytest.approx(fit.parameters)
    assert f"--scale {fit.parameters['scale']:.5g}m" in run_cli("fit", *common).stdout
    assert report("analyse", *common, "--nsim", 19, "--seed", 2)["fitted"]


def test_a_failed_fit_is_reported_without_intervals(seedlings):
    found = report("fit", seedlings, FOREST, "--model", "matern-ii", "--nsim", 39)
    assert found["status"] == "no inhibition" and found["intervals"] is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--model thomas", "Add --nsim"),
        ("--nsim 19 --param r=3", "other than csr"),
        ("--nsim 19 --model thomas --param r=3", "kappa, sigma, mu"),
        ("--nsim 19 --model thomas --param mu=3", "needs --param kappa=...,sigma=..."),
        ("--statistic G --correction isotropic", "kaplan-meier, border, none"),
        ("--rmax far", "--rmax far does not start with a number"),
        ("--nsim 19 --model ssi --param r=-3", "Error: r must be"),
        ("--sim 0", "no sim column"),
        ("-o table.gpkg", "end the name in .csv"),
        ("--plot picture", "end the name in .png"),
    ],
)
def test_bad_options(seedlings, options, message):
    done = run_cli("analyse", seedlings, FOREST, *options.split())
    assert done.exit_code == 2 and message in done.output


def test_an_envelope_is_drawn_with_units_and_a_legend():
    result = gp.envelope(POINTS, WIN, nsim=19, alpha=0.1, rng=6)
    ax = result.plot(ax=file_axes((6, 4)))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Distance r (m)", "L(r) − r (m)")
    assert {"Observed", "90% global envelope", "90% pointwise envelope"} < set(legend(ax))
    np.testing.assert_allclose(ax.lines[0].get_ydata(), result.table.eval("value - r"))


def test_long_distances_are_drawn_in_kilometres():
    win = gp.read_window((450_000, 0, 550_000, 100_000), crs="EPSG:32633")
    fit = gp.fit(gp.thomas("0.01/km2", "1km", 5, win, rng=7), win)
    ax = fit.plot(ax=file_axes((6, 4)))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Distance r (km)", "K(r) (km²)")
    assert legend(ax) == ["Observed", "Fitted model", "Poisson process"]
    np.testing.assert_allclose(ax.lines[1].get_xydata(), fit.table[["r", "fitted"]] / [1e3, 1e6])


def test_a_bare_table_is_drawn_and_anything_else_refused():
    ax = gp.plot_curve(pd.DataFrame({"r": [0, 1], "value": [2, 3]}), ax=file_axes((6, 4)))
    assert ax.get_xlabel() == "Distance r" and legend(ax) == ["Observed"]
    with pytest.raises(gp.InputError, match="columns r and value"):
        gp.plot_curve(POINTS)


def test_a_table_never_replaces_an_input(tmp_path):
    points = tmp_path / "plots.csv"
    points.write_bytes(before := (SAMPLE_DATA / "plots.csv").read_bytes())
    done = run_cli("analyse", points, SAMPLE_DATA / "forest.gpkg", "-o", points, "--overwrite")
    assert (done.exit_code, points.read_bytes()) == (2, before)
    assert "is an input" in done.stderr
