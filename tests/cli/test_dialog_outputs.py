"""Each value and table that a QGIS dialog takes from a command's JSON is the one that Python gives.

The expected values are listed by their ids in QGIS, so they owe nothing to the keys under test.
"""

import json

import numpy as np
import pandas as pd
import pytest
from support import SAMPLE_DATA, run_cli

import geopoints as gp
from geopoints._cli.fit import MODELS
from geopoints._qgis.bundle import descriptions

pytestmark = pytest.mark.filterwarnings("ignore::geopoints.errors.GeopointsWarning")

FOREST = SAMPLE_DATA / "forest.gpkg"


def tables_of(description):
    return {each.id: each.source for each in description.controls if each.kind == "table_sink"}


DIALOGS = [each for each in descriptions() if each.outputs or tables_of(each)]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("outputs"), np.random.default_rng(1)
    sites = gp.sample(FOREST, 40, by="type", allocation="equal", rng=1)
    sites["z"] = rng.gamma(9, 20, 40)
    sites["seen"] = sites["stratum"].where(rng.random(40) < 0.7, "pine")
    plot = gp.read_window((5e5, 66e5, 5e5 + 200, 66e5 + 200), crs=32633)
    plot.features.to_file(folder / "plot.gpkg")
    trees = gp.thomas("6/ha", 6, 6, plot, rng=2)
    trees["health"] = rng.choice(["dead", "alive"], len(trees))
    gp.write(sites, folder / "sites.gpkg")
    gp.write(trees, folder / "trees.gpkg")
    gp.write(gp.matern_ii("40/ha", 8, plot, rng=3), folder / "spaced.gpkg")
    return {path.stem: path for path in folder.iterdir()}


def of_check(sites, **_):
    found = gp.check_design(sites, FOREST, by="type")
    yield (
        [sites, FOREST, "--by", "type"],
        {
            "MIN_DISTANCE": found.min_distance,
            "MIN_EDGE_DISTANCE": found.min_edge_distance,
            "BALANCE": found.balance,
            "OUTSIDE": found.outside,
            "OUTPUT": found.strata,
        },
    )


def of_sample_size(**_):
    n = gp.sample_size({"pine": 300, "oak": 100}, 80, mean=200, margin=0.1)
    yield (
        ["--sizes", "pine=300,oak=100", "--sd", 80, "--mean", 200, "--margin", 0.1],
        {
            "TOTAL": n["pine"] + n["oak"],
            "N_BY_STRATUM": f"pine={n['pine']},oak={n['oak']}",
            "OUTPUT": pd.DataFrame(n.items(), columns=["stratum", "n"]),
        },
    )


def of_estimate(sites, **_):
    table = gp.estimate(sites, "z", by="stratum")
    figures = {name.upper(): table[name][0] for name in ("estimate", "se", "lower", "upper")}
    yield [sites, "--column", "z", "--by", "stratum"], {**figures, "OUTPUT": table}


def of_accuracy(sites, **_):
    found = gp.accuracy(sites, "seen")
    cells = [
        (mapped, seen, found.counts.loc[mapped, seen], found.matrix.loc[mapped, seen])
        for seen in found.counts.columns
        for mapped in found.counts.index
    ]
    yield (
        [sites, "--reference", "seen"],
        {
            "OVERALL": found.overall,
            "OVERALL_SE": found.overall_se,
            "OUTPUT": found.classes.reset_index(),
            "MATRIX": pd.DataFrame(cells, columns=["mapped", "reference", "sites", "share"]),
        },
    )


def of_evaluate_design(trees, plot, **_):
    designs = {"few": {"n": 3}, "many": {"n": 90}, "some": {"n": 6}}
    found = gp.evaluate_design(plot, trees, designs, plot_radius=10, nsim=5, rng=1)
    typed = "; ".join(f"{name}: --n {design['n']}" for name, design in designs.items())
    options = ["--design", typed, "--plot-radius", 10, "--nsim", 5, "--seed", 1]
    yield (
        [plot, "--population", trees, *options],
        {"TOTAL": len(gp.read_points(trees)), "BEST": "many", "OUTPUT": found.reset_index()},
    )


def of_analyse(spaced, plot, **_):
    found = gp.envelope(spaced, plot, nsim=39, rng=1)
    yield (
        [spaced, plot, "--nsim", 39, "--seed", 1],
        {"P_VALUE": found.p_value, "OUTPUT": found.table},
    )


def of_test(spaced, plot, **_):
    for options, found in (
        ([], gp.clark_evans(spaced, plot)),
        (["--method", "quadrat", "--nx", 4, "--ny", 3], gp.quadrat_test(spaced, plot, 4, 3)),
    ):
        expected = {"STATISTIC": found.statistic, "P_VALUE": found.p_value, "OUTPUT": found.table}
        yield [spaced, plot, *options], expected


def of_density(trees, plot, **_):
    pytest.importorskip("rasterio")
    yield [trees, plot, "-o", "map.tif"], {"BANDWIDTH_USED": gp.density(trees, plot).bandwidth}


def of_relative_risk(trees, plot, **_):
    pytest.importorskip("rasterio")
    yield (
        [trees, plot, "--by", "health", "--case", "dead", "-o", "map.tif"],
        {"BANDWIDTH_USED": gp.relative_risk(trees, plot, "health", "dead").bandwidth},
    )


def of_fit(trees, spaced, plot, **_):
    for name in ("poisson", "thomas", "matern-cluster", "lgcp", "strauss"):
        points, fixed = (spaced, {"r": 12}) if name == "strauss" else (trees, {})
        found = gp.fit(points, plot, MODELS[name], **fixed)
        expected = {key.upper(): value for key, value in found.parameters.items()}
        expected["STATUS"] = found.status
        expected["OUTPUT"] = pd.DataFrame(found.parameters.items(), None, ["parameter", "estimate"])
        if name == "poisson":
            expected["AIC"] = found.aic
            expected["COEFFICIENTS"] = found.coefficients.reset_index(names="name")
        yield [points, plot, "--model", name, *(f"--{k}={v}" for k, v in fixed.items())], expected


@pytest.mark.parametrize("dialog", DIALOGS, ids=lambda dialog: dialog.id)
def test_every_output_leads_to_the_value_that_python_gives(dialog, files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tables, checked = tables_of(dialog), set()
    for arguments, expected in globals()[f"of_{dialog.id}"](**files):
        done = run_cli(*dialog.command, *arguments, *dialog.fixed)
        assert done.exit_code == 0, done.output
        # Older versions of Click put the progress and the warnings before the JSON.
        report = json.loads(done.stdout[done.stdout.index("{") :])
        for output in dialog.outputs:
            found = report
            for key in output.keys:
                found = found.get(key)
            # An output that does not apply, such as a parameter of another model, is empty.
            assert found == pytest.approx(expected.get(output.id)), output.id
            assert found is None or isinstance(found, str) == (output.kind == "text"), output.id
        for name in tables.keys() & expected.keys():
            for column, values in expected[name].items():
                wanted = [None if pd.isna(value) else value for value in values]
                assert report[tables[name]][column] == pytest.approx(wanted), column
        checked |= expected.keys()
    assert checked == {*tables, *(output.id for output in dialog.outputs)}
