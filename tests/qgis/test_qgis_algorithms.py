"""The plugin's algorithms, run in real QGIS through `processing.run`."""

import json
import re
import shutil
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from qgis_support import SAMPLE_DATA, running_qgis
from support import xy

import geopoints as gp
from geopoints._qgis.bundle import descriptions

pytestmark = pytest.mark.slow

FOREST, PLOTS, ROADS = (SAMPLE_DATA / f"{name}.gpkg" for name in ("forest", "plots", "roads"))
HABITAT = SAMPLE_DATA / "habitat.tif"
TEMPORARY = "TEMPORARY_OUTPUT"
ANY_POINTS = {"INPUT": FOREST, "N": 50, "SEED": 1}


@pytest.fixture(scope="module")
def qgis(tmp_path_factory):
    with running_qgis(tmp_path_factory.mktemp("qgis à l'écart")) as running:
        yield running


@pytest.fixture(scope="module")
def stands():
    return geopandas.read_file(FOREST)


@pytest.fixture(scope="module")
def seedlings(tmp_path_factory):
    points = gp.matern_cluster("15/km2", 50, 8, FOREST, rng=3)
    return gp.write(points, tmp_path_factory.mktemp("observed") / "seedlings.gpkg")


def assert_same_table(layer, expected):
    for name, values in layer["fields"].items():
        column = expected[name].astype(object)
        assert values == column.where(column.notna(), None).tolist(), name


def assert_same_points(layer, expected):
    assert len(expected) > 0
    np.testing.assert_array_equal(layer["xy"], xy(expected))
    assert list(layer["fields"]) == list(expected.columns.drop("geometry"))
    assert_same_table(layer, expected)
    assert layer["crs"] == expected.crs.to_string()


PROCESSES = {
    "matern_i": (
        {"KAPPA": 1e-4, "R": 20, "STATIONARY": False, "INDEX": "kdtree"},
        lambda **run: gp.matern_i(1e-4, 20, stationary=False, **run),
    ),
    "matern_ii": (
        {"KAPPA": 1, "KAPPA_UNIT": 1, "R": 100, "DISTANCE_UNIT": "ft", "PROPOSALS": TEMPORARY},
        lambda **run: gp.matern_ii("1/ha", "100 ft", return_proposals=True, **run),
    ),
    "matern_cluster": (
        {"KAPPA_RASTER": HABITAT, "KAPPA_UNIT": "ha", "R": 30, "MU": 4, "PARENTS": TEMPORARY},
        lambda **run: gp.matern_cluster(
            gp.Raster.read(HABITAT, per="ha"), 30, 4, return_parents=True, **run
        ),
    ),
    "thomas": (
        {"KAPPA": 1e-4, "SIGMA": 15, "MU_RASTER": HABITAT, "MU_BAND": 1},
        lambda **run: gp.thomas(1e-4, 15, HABITAT, **run),
    ),
    "cauchy_cluster": (
        {"KAPPA": 20, "KAPPA_UNIT": "km2", "SCALE": 10, "MU": 5},
        lambda **run: gp.cauchy_cluster("20/km2", 10, 5, **run),
    ),
    "gauss_poisson": (
        {"KAPPA": 3e-5, "R": 10, "P2": 0.4},
        lambda **run: gp.gauss_poisson(3e-5, 10, 0.4, **run),
    ),
    "cell_process": (
        {"DX": 0.2, "DISTANCE_UNIT": "km", "N": 5},
        lambda **run: gp.cell_process(dx=200, N=5, **run),
    ),
    "stratified_grid": (
        {"NX": 6, "NY": 4, "K": 2, "NSIM": 3},
        lambda **run: gp.stratified_grid(nx=6, ny=4, k=2, nsim=3, stack=True, **run),
    ),
    "systematic": (
        {"DX": 150, "LATTICE": 1, "ANGLE": -20},
        lambda **run: gp.systematic(dx=150, lattice="hexagonal", angle=-20, **run),
    ),
    "poisson": (
        {"INTENSITY_ZONES": FOREST, "INTENSITY_ZONES_FIELD": "age", "INTENSITY_UNIT": "km2"},
        lambda **run: gp.poisson(gp.Zones(FOREST, "age", per="km2"), **run),
    ),
    "uniform": (
        {"N": 40, "KEEP": ["type", "age"]},
        lambda **run: gp.uniform(40, keep=["type", "age"], **run),
    ),
    "strauss": (
        {"BETA": 2e-4, "GAMMA": 0.3, "R": 30},
        lambda **run: gp.strauss(2e-4, 0.3, 30, **run),
    ),
    "hard_core": ({"BETA": 2e-4, "R": 30}, lambda **run: gp.hard_core(2e-4, 30, **run)),
    "ssi": ({"R": 120, "EXISTING": PLOTS}, lambda **run: gp.ssi(120, existing=PLOTS, **run)),
}


def test_every_algorithm_is_run_by_some_test():
    text = "".join(path.read_text("utf-8") for path in Path(__file__).parent.glob("test_*.py"))
    # Named in a call, or as the key of a table of cases.
    run = set(re.findall(r'(?:\.run\(\s*|^ +)"(\w+)"[,:]', text, re.MULTILINE))
    assert {each.id for each in descriptions()} <= {*PROCESSES, *run}


@pytest.mark.parametrize("name", PROCESSES)
def test_a_process_gives_the_points_of_the_python_call(qgis, name):
    parameters, simulate = PROCESSES[name]
    seed = 2**52 + 1  # As large as those in run records.
    reply = qgis.run(name, {"INPUT": FOREST, "SEED": seed, **parameters})
    expected = simulate(win=FOREST, rng=seed)
    layers = ["OUTPUT", *{"PARENTS", "PROPOSALS"} & set(parameters)]
    for layer, frame in zip(layers, expected if len(layers) > 1 else [expected], strict=True):
        assert_same_points(reply.outputs[layer], frame)
    assert reply.percents == sorted(reply.percents) and reply.percents[-1] == 100
    assert (reply.warnings, reply.left_behind) == ([], [])


def test_clusters_around_points_with_a_radius_from_a_field(qgis, tmp_path):
    trees = geopandas.read_file(PLOTS).assign(crown=np.arange(10.0, 90, 10)).to_crs(4326)
    trees.to_file(path := tmp_path / "trees.shp")
    parameters = {"PARENT_POINTS": path, "R_FIELD": "crown", "MU": 9, "PARENTS": TEMPORARY}
    reply = qgis.run("cluster_around", {"INPUT": FOREST, "SEED": 1, **parameters})
    points, parents = gp.cluster_around(path, "crown", 9, FOREST, rng=1, return_parents=True)
    assert_same_points(reply.outputs["OUTPUT"], points)
    assert_same_points(reply.outputs["PARENTS"], parents)


def test_thinning_keeps_awkward_fields_and_the_order(qgis, tmp_path):
    points = gp.uniform(30, FOREST, rng=1).assign(
        fid=np.arange(30)[::-1] // 2,
        geom="forêt",
        large=pd.array([2**60 + 1, None] * 15, dtype="Int64"),
        chance=np.linspace(0, 1, 30),
    )
    path = gp.write(points, tmp_path / "points.fgb")
    reply = qgis.run("thin", {"INPUT": path, "P_FIELD": "chance", "SEED": 2})
    assert_same_points(reply.outputs["OUTPUT"], gp.thin(path, "chance", rng=2))


def test_a_sampling_design_with_its_waypoints_and_report(qgis, tmp_path):
    parameters = {
        "INPUT": {"path": FOREST, "name": "stands"},
        "N_BY_STRATUM": "pine=6,spruce=5,mixed=3,birch=2",
        "BY": "type",
        "METHOD": "grts",
        "MIN_DISTANCE": 80,
        "EDGE_DISTANCE": 5,
        "EXCLUDE": [{"path": ROADS, "name": "roads"}],
        "EXCLUDE_DISTANCE": 20,
        "EXISTING": PLOTS,
        "OVERSAMPLE": 1,
        "SEED": 4,
        "OUTPUT": tmp_path / "sites.gpkg",
        "GPX": tmp_path / "sites.gpx",
        "REPORT": tmp_path / "design.html",
    }
    reply = qgis.run("sample", parameters)
    expected = gp.sample(
        FOREST,
        {"pine": 6, "spruce": 5, "mixed": 3, "birch": 2},
        by="type",
        method="grts",
        min_distance=80,
        edge_distance=5,
        exclude=ROADS,
        exclude_distance=20,
        existing=PLOTS,
        oversample=1,
        rng=4,
    )
    for sites in (geopandas.read_file(tmp_path / "sites.gpkg"), gp.replay(tmp_path / "sites.gpkg")):
        np.testing.assert_array_equal(xy(sites), xy(expected))
        assert sites["weight"].equals(expected["weight"])
    waypoints = re.findall("<name>(.*?)</name>", (tmp_path / "sites.gpx").read_text())
    assert set(expected["site_id"]) <= set(waypoints)
    shown = (tmp_path / "design.html").read_text() + "".join(reply.info[:-1])
    assert "spruce" in shown and not re.search(r"INPUT|EXCLUDE_1|OUTPUT\.gpkg", shown)
    assert "“stands”" in shown and str(SAMPLE_DATA) not in shown


def test_analysis_gives_the_table_and_p_value_of_the_python_call(qgis, seedlings, tmp_path):
    parameters = {"STATISTIC": "G", "NSIM": 39, "RMAX": 100, "PLOT": tmp_path / "g.png"}
    reply = qgis.run("analyse", {"INPUT": seedlings, "WIN": FOREST, "SEED": 1, **parameters})
    expected = gp.envelope(seedlings, FOREST, "G", nsim=39, r=100, rng=1)
    assert list(reply.outputs["OUTPUT"]["fields"]) == list(expected.table)
    assert_same_table(reply.outputs["OUTPUT"], expected.table)
    assert reply.outputs["P_VALUE"] == expected.p_value
    assert any(": rejected at the 5% level" in line for line in reply.info)
    assert (tmp_path / "g.png").read_bytes().startswith(b"\x89PNG")


def test_a_fit_gives_the_estimates_of_the_python_call(qgis, seedlings, tmp_path):
    parameters = {"MODEL": "thomas", "OUTPUT": tmp_path / "estimates.csv"}
    reply = qgis.run("fit", {"INPUT": seedlings, "WIN": FOREST, **parameters})
    model = gp.fit(seedlings, FOREST, "thomas").model
    expected = {"KAPPA": model.kappa, "SIGMA": model.sigma, "MU": model.mu}
    assert {name: reply.outputs[name] for name in expected} == expected
    table = pd.read_csv(tmp_path / "estimates.csv")
    np.testing.assert_allclose(table["estimate"], list(expected.values()), rtol=1e-9)
    assert (reply.outputs["STATUS"], reply.outputs["R"]) == ("ok", None)


def test_a_models_own_parameters_are_outputs_of_its_fit(qgis, seedlings):
    reply = qgis.run("fit", {"INPUT": seedlings, "WIN": FOREST, "MODEL": "cauchy_cluster"})
    expected = gp.fit(seedlings, FOREST, "cauchy_cluster").parameters
    assert {name: reply.outputs[name.upper()] for name in expected} == expected
    table = reply.outputs["OUTPUT"]["fields"]
    assert dict(zip(table["parameter"], table["unit"], strict=True))["scale"] == "m"


def test_a_model_feeds_a_fit_to_a_simulation(qgis, seedlings):
    model = {
        "first": ["geopoints:fit", {"INPUT": seedlings, "WIN": FOREST, "OUTPUT": "memory:"}],
        "second": ["geopoints:matern_cluster", {"INPUT": FOREST, "SEED": 1}],
        "links": {name: name for name in ("KAPPA", "R", "MU")},
    }
    reply = qgis.run(model, {"second:result": TEMPORARY})
    expected = gp.fit(seedlings, FOREST).model.simulate(FOREST, rng=1)
    assert_same_points(reply.outputs["second:result"], expected)


def test_a_fresh_seed_is_logged_and_repeats_the_run(qgis):
    reply = qgis.run("uniform", {"INPUT": FOREST, "N": 5})
    seed = reply.outputs["SEED_USED"]
    assert f"Seed: {seed}" in reply.info
    assert_same_points(reply.outputs["OUTPUT"], gp.uniform(5, FOREST, rng=seed))


@pytest.mark.parametrize(
    ("layer", "key"),
    [
        ({"path": FOREST, "select": "age > 60"}, "fid"),
        ({"path": SAMPLE_DATA / "forest.shp", "subset": "age > 60"}, "stand_id"),
    ],
    ids=["selection", "filtered shapefile"],
)
def test_part_of_a_file_is_used_and_can_be_replayed(qgis, tmp_path, layer, key):
    output = tmp_path / f"points{layer['path'].suffix}"
    qgis.run("uniform", {**ANY_POINTS, "INPUT": layer, "KEEP": [key], "OUTPUT": output})
    expected = gp.uniform(50, gp.read_window(layer["path"], where="age > 60"), keep=[key], rng=1)
    points = geopandas.read_file(output)
    np.testing.assert_array_equal(xy(points), xy(expected))
    assert points[key].tolist() == expected[key].tolist()
    np.testing.assert_array_equal(xy(gp.replay(output)), xy(expected))


def test_a_selection_in_a_memory_layer_is_recorded_without_a_file(qgis, stands, tmp_path):
    layer, output = {"path": FOREST, "memory": True, "select": "age > 60"}, tmp_path / "p.gpkg"
    qgis.run("uniform", {**ANY_POINTS, "INPUT": layer, "OUTPUT": output})
    with pytest.raises(gp.InputError, match="did not come from a file"):
        gp.replay(output)
    again = gp.replay(output, win=stands[stands["age"] > 60])
    np.testing.assert_array_equal(xy(geopandas.read_file(output)), xy(again))


def test_unsaved_edits_count(qgis, stands):
    layer = {"path": FOREST, "delete": list(range(1, 30))}
    reply = qgis.run("uniform", {**ANY_POINTS, "INPUT": layer})
    assert_same_points(reply.outputs["OUTPUT"], gp.uniform(50, stands[29:], rng=1))


@pytest.mark.parametrize("crs", ["EPSG:2263", "EPSG:4326"])
def test_distances_are_ground_metres_in_feet_and_degrees(qgis, tmp_path, crs):
    park = geopandas.GeoSeries([shapely.box(587_000, 4_513_000, 588_000, 4_514_000)], crs=32618)
    park.to_crs(crs).to_file(path := tmp_path / "park.gpkg")
    layer = qgis.run("ssi", {"INPUT": path, "R": 50, "SEED": 1}).outputs["OUTPUT"]
    assert_same_points(layer, gp.ssi(50, win=path, rng=1))
    metres = geopandas.GeoSeries(shapely.points(layer["xy"]), crs=crs).to_crs(32618)
    assert 49.9 < shapely.minimum_clearance(metres.union_all()) < 51


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_a_layer_without_a_crs_gives_points_without_one(qgis, stands, tmp_path):
    stands.set_crs(None, allow_override=True).to_file(path := tmp_path / "plan.shp")
    reply = qgis.run("uniform", {**ANY_POINTS, "INPUT": path})
    assert reply.outputs["OUTPUT"]["crs"] == ""
    assert "taken as metres" in reply.warnings[0]


def test_fid_is_kept_in_a_new_layer_beside_the_input_on_a_path_with_accents(qgis, stands, tmp_path):
    path = tmp_path / "forêt d'été, 100% nord" / "mes données.gpkg"
    path.parent.mkdir()
    numbered = stands.assign(fid=stands.index * 3 + 7)
    numbered.to_file(path, layer="peuplements âgés")
    escaped = str(path).replace("'", "\\'")
    parameters = {
        "INPUT": f"{path}|layername=peuplements âgés",
        "KEEP": ["fid"],
        "OUTPUT": f"ogr:dbname='{escaped}' table=\"arbres\" (geom)",
    }
    qgis.run("uniform", {**ANY_POINTS, **parameters})
    points = geopandas.read_file(path, layer="arbres")
    holders = points.sjoin(numbered, lsuffix="kept", rsuffix="true")
    assert len(holders) == 50 and (holders["fid_kept"] == holders["fid_true"]).all()
    np.testing.assert_array_equal(xy(gp.replay(path, layer="arbres")), xy(points))


def test_nodata_set_in_qgis_counts_as_zero(qgis):
    raster = {"path": HABITAT, "nodata": [0, 0.5]}
    parameters = {"INPUT": FOREST, "INTENSITY_RASTER": raster, "INTENSITY_UNIT": "ha", "SEED": 1}
    points = qgis.run("poisson", parameters).outputs["OUTPUT"]["xy"]
    with rasterio.open(HABITAT) as habitat:
        values = np.concatenate(list(habitat.sample(points)))
    assert len(values) > 30 and values.min() > 0.5


@pytest.mark.parametrize(
    ("settings", "with_points"),
    [
        ({"nodata": None, "use_source": False}, {100, 200, 255}),
        ({"nodata": [100, 100], "use_source": False}, {200, 255}),
        ({"nodata": [100, 100]}, {200}),
    ],
    ids=["unticked", "unticked and another value", "both"],
)
def test_the_cells_with_data_are_those_that_qgis_shows(qgis, tmp_path, settings, with_points):
    place = {"crs": 32633, "transform": rasterio.Affine(1000, 0, 500_000, 0, -1000, 6_001_000)}
    shape = {"width": 3, "height": 1, "count": 1, "dtype": "uint8", "nodata": 255}
    values = np.array([100, 200, 255], "uint8")
    with rasterio.open(tmp_path / "cells.tif", "w", **place, **shape) as file:
        file.write(values.reshape(1, 1, 3))
    strip = geopandas.GeoSeries([shapely.box(500_001, 6_000_001, 502_999, 6_000_999)], crs=32633)
    strip.to_file(tmp_path / "strip.gpkg")
    raster = {"path": tmp_path / "cells.tif", **settings}
    parameters = {"INTENSITY_RASTER": raster, "INTENSITY_UNIT": "km2", "SEED": 1}
    reply = qgis.run("poisson", {"INPUT": tmp_path / "strip.gpkg", **parameters})
    columns = (np.array(reply.outputs["OUTPUT"]["xy"])[:, 0] - 500_000) // 1000
    assert set(values[columns.astype(int)]) == with_points
    assert all("“surface”" in warning for warning in reply.warnings)
    assert len(reply.warnings) == (len(with_points) < 3)


@pytest.mark.parametrize("suffix", [".geojson", ".csv", ".fgb"])
def test_other_kinds_of_file_get_the_points_and_their_fields(qgis, tmp_path, suffix):
    qgis.run("uniform", {**ANY_POINTS, "KEEP": ["type"], "OUTPUT": tmp_path / f"points{suffix}"})
    expected = gp.uniform(50, FOREST, keep=["type"], rng=1)
    written = geopandas.read_file(tmp_path / f"points{suffix}")
    assert sorted(written["type"]) == sorted(expected["type"])


@pytest.mark.parametrize("n", [0, 50_001])
def test_no_points_and_more_than_one_batch(qgis, n):
    layer = qgis.run("uniform", {**ANY_POINTS, "N": n, "KEEP": ["age"]}).outputs["OUTPUT"]
    expected = gp.uniform(n, FOREST, keep=["age"], rng=1)
    assert layer["xy"] == xy(expected).tolist()
    assert layer["fields"] == {"age": expected["age"].tolist()}


def test_a_new_geopackage_is_the_same_as_one_that_qgis_replaces(qgis, tmp_path):
    output, seen = tmp_path / "forêt 2.gpkg", []
    for _ in range(2):
        reply = qgis.run("uniform", {**ANY_POINTS, "KEEP": ["fid", "type"], "OUTPUT": output})
        assert reply.outputs["OUTPUT"] == str(output) and reply.warnings == []
        seen.append(gp.read_points(output, layer="forêt 2"))
    pd.testing.assert_frame_equal(*seen)
    assert seen[0].attrs == seen[1].attrs and seen[0].attrs["window"]["path"] == str(FOREST)
    assert not list(tmp_path.glob(".*"))


def test_a_record_names_its_inputs_from_its_own_folder_and_so_can_move(qgis, tmp_path):
    project = shutil.copytree(SAMPLE_DATA, tmp_path / "project")
    (project / "results").mkdir()
    parameters = {"INPUT": project / "forest.shp", "MU_RASTER": project / "habitat.tif"}
    parameters |= {"KAPPA": 1e-4, "SCALE": 5, "OUTPUT": project / "results/points.shp"}
    qgis.run("cauchy_cluster", {**parameters, "SEED": 1})
    record = json.loads((project / "results/points.shp.json").read_text())
    assert (record["format"], record["window"]["path"]) == (2, "../forest.shp")
    assert record["parameters"]["mu"]["path"] == "../habitat.tif"
    moved = project.rename(tmp_path / "moved") / "results/points.shp"
    np.testing.assert_array_equal(xy(gp.replay(moved)), xy(geopandas.read_file(moved)))


def test_an_invalid_polygon_is_repaired_with_a_warning_that_names_the_layer(qgis, tmp_path):
    bow_tie = shapely.Polygon([(0, 0), (90, 90), (90, 0), (0, 90)])
    shifted = geopandas.GeoSeries([bow_tie], crs=32633).translate(500_000, 6_000_000)
    shifted.to_file(path := tmp_path / "knot.gpkg")
    reply = qgis.run("uniform", {**ANY_POINTS, "INPUT": {"path": path, "name": "Old map"}})
    assert len(reply.outputs["OUTPUT"]["xy"]) == 50
    (warning,) = reply.warnings
    assert "“Old map”" in warning and "repaired" in warning.lower() and ".gpkg" not in warning


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("matern_ii", {"KAPPA": 1e-4, "R": -1}, "Incorrect parameter value for R"),
        ("matern_ii", {"R": 5}, "Fill in “Intensity of the proposals (kappa)” or "),
        ("matern_ii", {"KAPPA": 1, "KAPPA_RASTER": HABITAT, "R": 5}, "Fill in only one of"),
        ("poisson", {"INTENSITY_ZONES": FOREST}, "Fill in “Field of the intensity zones”."),
        ("cluster_around", {"PARENT_POINTS": PLOTS, "R": 5, "MU_FIELD": "2020"}, "as a number"),
        ("sample", {"N": 5, "GPX": "sites.txt"}, "“Waypoints for a GPS”: end the name"),
        ("matern_cluster", {"KAPPA": 1e-5, "R": 0, "MU": 3}, "“Radius of a cluster (r)” must"),
        ("poisson", {"INTENSITY": 500}, "unit? If the size is meant, raise “Refuse to draw more"),
        ("uniform", {"N": 5, "INPUT": {"path": FOREST, "select": "false"}}, "“layer” is empty"),
        ("uniform", {"N": 5, "INPUT": {"path": FOREST, "crs": "EPSG:4326"}}, "“Assigned CRS” in"),
        ("uniform", {"N": 5, "KEEP": ["height"]}, "has no field height. Its fields are: fid, "),
        ("analyse", {"INPUT": PLOTS, "WIN": FOREST, "ALPHA": 0}, "“Significance level (alpha)”"),
        ("analyse", {"INPUT": PLOTS, "WIN": FOREST, "MODEL": 1}, "“Model to test against” and"),
    ],
)
def test_bad_input_is_explained_in_the_words_of_the_dialog(qgis, name, parameters, message):
    reply = qgis.attempt(name, {"INPUT": FOREST, **parameters})
    assert message in reply.error
    assert not re.search(r"--\w|\.gpkg|crs=|Traceback", reply.error)
    assert reply.left_behind == []


def test_a_large_temporary_result_is_a_layer_that_other_tools_can_use(qgis):
    made = {
        "algorithm": "geopoints:uniform",
        "parameters": {"INPUT": FOREST, "N": 100_000, "SEED": 1},
    }
    found = qgis.run("uniform", made["parameters"]).outputs["OUTPUT"]
    np.testing.assert_array_equal(found["xy"], xy(gp.uniform(100_000, FOREST, rng=1)))
    assert found["crs"] == "EPSG:32633"
    thinned = qgis.run("thin", {"INPUT": made, "P": 0.001, "SEED": 1}).outputs["OUTPUT"]
    assert thinned["crs"] == "EPSG:32633" and 60 < len(thinned["xy"]) < 140


@pytest.mark.parametrize("nodata", [None, [0, 0]])
def test_a_map_keeps_its_unit_and_its_classes_their_names(qgis, tmp_path, nodata):
    per_hectare = gp.density(PLOTS, FOREST, 300).to_unit("ha")
    raster = {"path": gp.write(per_hectare, tmp_path / "map.tif"), "nodata": nodata}
    reply = qgis.run("poisson", {"INPUT": FOREST, "INTENSITY_RASTER": raster, "SEED": 1})
    assert_same_points(reply.outputs["OUTPUT"], gp.poisson(raster["path"], FOREST, rng=1))
    cover = shutil.copy(SAMPLE_DATA / "landcover.tif", tmp_path)
    with rasterio.open(cover, "r+") as file:
        file.update_tags(1, flag_values="1 2 3 4 5", flag_meanings="fir oak field lake bog")
    frame = {"INPUT_RASTER": {"path": cover, "nodata": nodata}, "BY_NAME": "value"}
    sites = qgis.run("sample", {**frame, "N": 20, "MIN_N": 2, "SEED": 1}).outputs["OUTPUT"]
    assert set(sites["fields"]["stratum"]) == {"fir", "oak", "field", "lake", "bog"}


def test_two_outputs_cannot_have_one_file(qgis, tmp_path):
    files = dict.fromkeys(("OUTPUT", "PARENTS"), tmp_path / "both.gpkg")
    reply = qgis.attempt("thomas", {"INPUT": FOREST, "KAPPA": 1e-5, "SIGMA": 30, "MU": 9, **files})
    assert "would replace each other" in reply.error


def test_a_late_cancel_leaves_no_part_of_the_points(qgis, tmp_path):
    parameters = {**ANY_POINTS, "N": 110_000, "OUTPUT": tmp_path / "points.shp"}
    assert qgis.attempt("uniform", parameters, cancel_at=70).error == "Cancelled."
    assert list(tmp_path.iterdir()) == []


def test_a_layer_whose_file_is_replaced_shows_the_new_features(qgis, tmp_path):
    path = gp.write(gp.uniform(5, FOREST, keep=["volume"], rng=1), tmp_path / "points.gpkg")
    parameters = {**ANY_POINTS, "KEEP": ["age", "volume"], "OUTPUT": path}
    shown = qgis.run("uniform", parameters, watched=path).outputs["watched"]
    expected = gp.uniform(50, FOREST, keep=["age", "volume"], rng=1)
    assert shown["fields"]["volume"] == expected["volume"].tolist()
    assert "layer_styles" in geopandas.list_layers(path)["name"].tolist()
