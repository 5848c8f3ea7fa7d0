"""Plots, trials of designs, and a design's record on its way to an estimate, in real QGIS."""

import geopandas
import pytest
from qgis_support import SAMPLE_DATA, running_qgis

import geopoints as gp

pytestmark = pytest.mark.slow

FOREST, PONDS = SAMPLE_DATA / "forest.gpkg", SAMPLE_DATA / "ponds.gpkg"


@pytest.fixture(scope="module")
def qgis(tmp_path_factory):
    with running_qgis(tmp_path_factory.mktemp("qgis")) as running:
        yield running


@pytest.mark.parametrize("name", ["plots.gpkg", "plots.shp"])
def test_plots_are_laid_out(qgis, tmp_path, name):
    given = {"INPUT": PONDS, "RADIUS": 90, "OFFSETS": "0,0; -50,0", "FRAME": FOREST}
    qgis.run("lay_plots", given | {"OUTPUT": tmp_path / name})
    plots = geopandas.read_file(tmp_path / name)
    expected = gp.lay_plots(PONDS, 90, offsets=[(0, 0), (-50, 0)], frame=FOREST)
    assert list(plots["in_frame"]) == pytest.approx(list(expected["in_frame"]))
    assert list(plots.area) == pytest.approx(list(expected.area))


def test_designs_are_tried(qgis):
    given = {"INPUT": FOREST, "POPULATION": PONDS, "VALUE": "area", "PLOT_RADIUS": 200, "SEED": 1}
    given |= {"DESIGN": "a: --n 9; b: --n 30 --method grts", "NSIM": 5}
    outputs = qgis.run("evaluate_design", given).outputs
    designs = {"a": {"n": 9}, "b": {"n": 30, "method": "grts"}}
    expected = gp.evaluate_design(
        FOREST, PONDS, designs, plot_radius=200, value="area", nsim=5, rng=1
    )
    assert outputs["OUTPUT"]["fields"]["rmse"] == pytest.approx(list(expected["rmse"]))
    assert outputs["BEST"] == expected["rmse"].idxmin()


@pytest.mark.parametrize("name", ["sites.gpkg", "sites.shp"])
def test_the_record_of_a_design_reaches_the_estimate(qgis, tmp_path, name):
    sites = gp.sample(FOREST, 20, method="grts", keep=["volume"], rng=1).assign(visit="sampled")
    adjusted = tmp_path / "adjusted.gpkg"
    given = {"INPUT": gp.write(sites, tmp_path / name), "OUTCOME": "visit", "OUTPUT": adjusted}
    qgis.run("adjust_weights", given)
    assert FOREST.samefile(gp.read_points(adjusted).attrs["window"]["path"])
    found = qgis.run("estimate", {"INPUT": adjusted, "COLUMN": "volume"}).outputs["OUTPUT"]
    assert found["fields"]["variance"] == ["local"]


def test_a_temporary_layer_keeps_its_record_too(qgis):
    design = {"INPUT": FOREST, "N": 20, "METHOD": 1, "KEEP": ["volume"], "SEED": 1}
    first, second = ["geopoints:sample", design], ["geopoints:estimate", {"COLUMN": "volume"}]
    model = {"first": first, "second": second, "links": {"INPUT": "OUTPUT"}}
    found = qgis.run(model, {"second:result": "TEMPORARY_OUTPUT"}).outputs["second:result"]
    assert found["fields"]["variance"] == ["local"]
