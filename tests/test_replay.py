import json
import shutil

import geopandas
import numpy as np
import pytest
from catalog import EXAMPLES, FOREST
from support import ROOT, SAMPLE_DATA, run_cli, xy

import geopoints as gp
from geopoints._run.record import RunRecord

FROM_FILES = [model for model in EXAMPLES if model._name not in ("neyman_scott", "cluster_around")]


@pytest.fixture
def data(tmp_path):
    return shutil.copytree(SAMPLE_DATA, tmp_path / "data")


def edit_record(path, change):
    beside = path.with_name(path.name + ".json")
    record = json.loads(beside.read_text())
    change(record)
    beside.write_text(json.dumps(record))


@pytest.mark.parametrize("model", FROM_FILES, ids=lambda model: model._name)
def test_every_model_replays(tmp_path, model):
    points = model.simulate(FOREST, keep=["age"])
    assert gp.replay(gp.write(points, tmp_path / "a.gpkg")).equals(points)


@pytest.mark.parametrize(
    "suffix", ["gpkg", "shp", "geojson", "fgb", "parquet", "csv", "gpx", "kml"]
)
def test_every_format_replays_from_the_command_line(tmp_path, suffix):
    points = gp.uniform(20, FOREST)
    result = run_cli(
        "replay", gp.write(points, tmp_path / f"a.{suffix}"), "-o", tmp_path / "b.gpkg"
    )
    assert (result.exit_code, result.stderr) == (0, "")
    assert np.array_equal(xy(gp.read_points(tmp_path / "b.gpkg")), xy(points))


@pytest.mark.parametrize(
    "make",
    [
        lambda: gp.poisson(50, nsim=3)[2],
        lambda: gp.poisson(50, (0, 0, 2, 1), nsim=3, stack=True),
        lambda: gp.matern_ii(50, 0.1, gp.Box(*[(0, 1)] * 4), return_proposals=True)[1],
        lambda: gp.thomas(5, 0.1, 3, return_parents=True)[1],
        lambda: gp.uniform(9, gp.read_window((10, 59, 11, 60), crs=4326, metric_crs=25832)),
        lambda: gp.uniform(9, gp.read_window(SAMPLE_DATA / "forest.shp", where="age > 60")),
        lambda: gp.poisson(gp.Zones(SAMPLE_DATA / "forest.gpkg", "age", "km2"), FOREST),
        lambda: gp.cluster_around(SAMPLE_DATA / "plots.csv", 50, 5, FOREST),
        lambda: gp.cluster_around(SAMPLE_DATA / "plots.csv", 50, 5),
        lambda: gp.thin(SAMPLE_DATA / "plots.gpkg", SAMPLE_DATA / "habitat.tif"),
        lambda: gp.sample(
            FOREST,
            {"pine": 4, "birch": 3},
            by="type",
            method="grts",
            min_distance=50,
            exclude=SAMPLE_DATA / "roads.gpkg",
            exclude_distance=20,
            existing=SAMPLE_DATA / "plots.csv",
            prob=SAMPLE_DATA / "habitat.tif",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:(?!.*differ)")
def test_every_kind_of_run_replays(tmp_path, make):
    points = make()
    assert gp.replay(gp.write(points, tmp_path / "a.parquet")).equals(points)


def test_a_changed_window_or_raster_is_named(data):
    path = gp.write(
        gp.thomas("1/ha", 9, data / "habitat.tif", data / "forest.shp"), data / "a.gpkg"
    )
    with pytest.importorskip("rasterio").open(data / "habitat.tif", "r+") as file:
        file.write(file.read(1) / 2, 1)
    with pytest.raises(gp.InputError, match="given as mu has changed"):
        gp.replay(path)
    stands = geopandas.read_file(data / "forest.shp")
    stands.set_crs(32632, allow_override=True).to_file(data / "forest.shp")
    with pytest.raises(gp.InputError, match="CRS has changed"):
        gp.replay(path)
    stands[1:].to_file(data / "forest.shp")
    result = run_cli("replay", path, "-o", data / "b.gpkg")
    assert result.exit_code == 2
    assert "The window has changed" in result.stderr
    assert not (data / "b.gpkg").exists()


def test_a_project_that_has_moved_still_replays(data, tmp_path):
    points = gp.uniform(9, data / "forest.gpkg")
    gp.write(points, data / "a.gpkg")
    moved = data.rename(tmp_path / "moved")
    assert gp.replay(moved / "a.gpkg").equals(points)
    (moved / "forest.gpkg").unlink()
    with pytest.raises(gp.InputError, match=r"forest\.gpkg, which was the window, is gone"):
        gp.replay(moved / "a.gpkg")
    assert gp.replay(moved / "a.gpkg", win=SAMPLE_DATA / "forest.gpkg").equals(points)


def test_points_that_differ_are_reported_with_the_likely_cause(tmp_path):
    path = gp.write(gp.uniform(9)[:5], tmp_path / "a.csv")
    result = run_cli("replay", path, "-o", tmp_path / "b.csv")
    assert result.exit_code == 1
    assert "filtered" in result.stderr
    assert "it holds 5, and the replay makes 9" in result.stderr
    # Other libraries do not explain a selection.
    edit_record(path, lambda record: record["libraries"].update(GEOS="2.2"))
    with pytest.warns(gp.GeopointsWarning, match="probably filtered"):
        gp.replay(path)
    with pytest.warns(gp.GeopointsWarning, match="probably reordered"):
        gp.replay(gp.write(gp.uniform(9)[::-1], tmp_path / "c.csv"))


def test_python_objects_cannot_be_replayed_from_the_file_alone(tmp_path):
    with pytest.raises(gp.InputError, match="intensity did not come from a file"):
        gp.replay(gp.write(gp.poisson(lambda x, y: 9 * x), tmp_path / "a.gpkg"))
    points = gp.uniform(5, FOREST.features)
    with pytest.raises(gp.InputError, match="win="):
        gp.replay(gp.write(points, tmp_path / "b.gpkg"))
    assert gp.replay(tmp_path / "b.gpkg", win=FOREST.features).equals(points)


def test_nothing_in_a_record_is_executed(data):
    path = gp.write(
        gp.uniform(9, gp.read_window(data / "forest.gpkg", where="age > 60")), data / "a.csv"
    )
    edit_record(path, lambda record: record["window"].update(where="not SQL at all ("))
    assert len(gp.replay(path)) == 9
    edit_record(path, lambda record: record["window"].pop("fids"))
    with pytest.raises(gp.InputError, match="runs no SQL"):
        gp.replay(path)
    assert run_cli("replay", path, "-o", data / "b.csv", "--where", "age > 60").exit_code == 0

    (data / "code.py").write_text(f"open({str(data / 'ran')!r}, 'w')")
    (data / "virtual.tif").write_text('<VRTDataset rasterXSize="1" rasterYSize="1"/>')
    scott = {"kappa": 1e-5, "reach": 1, "mu": 1, "displace": f"{data / 'code.py'}:f"}
    virtual = {"kind": "raster", "path": str(data / "virtual.tif"), "band": 1, "per": "m2"}
    for model, parameters, message in [
        ("neyman_scott", scott, "must be a function"),
        ("poisson", {"intensity": virtual}, "virtual rasters"),
        ("thomas", {"kappa": 1e-5, "sigma": 1, "mu": virtual["path"]}, "virtual rasters"),
        ("os.system", {}, "does not have"),
        ("uniform", {"m": 3}, "damaged"),
    ]:
        edit_record(path, lambda record: record.update(model=model, parameters=parameters))  # noqa: B023
        with pytest.raises(gp.InputError, match=message):
            gp.replay(path)
    assert not (data / "ran").exists()


@pytest.mark.parametrize("number", [1, 2])
def test_a_stored_record_of_each_format_opens_whole_and_replays(number):
    """These files stay as they are for ever."""
    path = ROOT / f"tests/stored/format{number}.geojson"
    written, stored = (
        json.loads(path.with_suffix(".geojson.json").read_text()),
        gp.read_points(path),
    )
    assert written.pop("format") == number
    assert {key: stored.attrs[key] for key in written} == written
    again = gp.replay(path)
    assert xy(again.to_crs(4326)) == pytest.approx(xy(stored), abs=1e-7)


def test_steps_in_memory_replay(tmp_path):
    parents = gp.thin(gp.thomas("9/km2", 30, 9, FOREST, keep=["age"], rng=1), 0.5, rng=2)
    points = gp.thin(gp.cluster_around(parents, 20, 3, FOREST, rng=3), 0.5, rng=4)
    steps = RunRecord.from_attrs(points.attrs).steps
    assert [step.model for step in steps] == ["thomas", "thin", "cluster_around", "thin"]
    path = gp.write(points, tmp_path / "a.gpkg")
    assert gp.replay(path).equals(points)
    assert run_cli("replay", path, "-o", tmp_path / "b.csv").exit_code == 0


def test_a_probability_for_each_point_replays(tmp_path):
    points = gp.thin(gp.uniform(4, rng=1), [0, 1, 0.5, 1])
    assert {1, 3} <= set(points.index) <= {1, 2, 3}
    assert gp.replay(gp.write(points, tmp_path / "a.gpkg")).equals(points)


def test_points_edited_between_two_steps_are_named(tmp_path):
    path = gp.write(gp.thin(gp.uniform(50, rng=1)[:20], 0.5), tmp_path / "a.gpkg")
    with pytest.raises(gp.InputError, match="not as uniform made them"):
        gp.replay(path)


@pytest.mark.parametrize("suffix", ["gpkg", "csv", "parquet", "fgb"])
def test_a_shared_file_does_not_show_its_authors_folders(suffix, tmp_path):
    project = tmp_path / "private_name"
    shutil.copytree(SAMPLE_DATA, project / "deep/layers")
    (project / "results").mkdir()
    layers = project / "deep/layers"
    trees = gp.thomas("9/km2", 30, layers / "habitat.tif", layers / "forest.gpkg")
    points = gp.thin(trees, layers / "habitat.tif")
    gp.write(points, project / f"results/a.{suffix}")
    assert not any(b"private_name" in file.read_bytes() for file in project.glob("results/*"))
    moved = project.rename(tmp_path / "elsewhere") / f"results/a.{suffix}"
    assert gp.replay(moved).equals(points)
    where = gp.read_points(moved).attrs["parameters"]["p"]["path"]
    assert where == str(tmp_path / "elsewhere/deep/layers/habitat.tif")


def test_a_correction_is_named_where_it_may_explain_a_difference(data):
    path = gp.write(gp.sample(data / "forest.gpkg", 9, prob="age")[:5], data / "a.csv")
    with pytest.warns(gp.GeopointsWarning) as said:
        gp.replay(path)
    assert "corrected" not in str(said[0].message)
    edit_record(path, lambda record: record.update(version="0.1.0"))
    with pytest.warns(gp.GeopointsWarning, match="Release 0.2.0 corrected a wrong result: strata"):
        gp.replay(path)


def test_weights_that_a_release_corrected_are_named(data):
    sites = gp.sample(data / "forest.gpkg", 60, min_distance=150, calibrate=0, rng=1)
    path = gp.write(sites, data / "a.csv")
    assert gp.replay(path).equals(sites)
    edit_record(path, lambda record: record.update(version="0.1.0"))
    with pytest.warns(gp.GeopointsWarning, match="weights differ.* allow for min_distance"):
        again = gp.replay(path)
    assert again.equals(gp.sample(data / "forest.gpkg", 60, min_distance=150, rng=1))


def test_inputs_are_read_again_as_they_were_read(data, monkeypatch):
    monkeypatch.chdir(data)
    x, y = xy(gp.uniform(1, FOREST, rng=1))[0].round()
    (data / "odd.csv").write_text(f"é;öst;nord\n1;{x:.0f},5;{y:.0f},5\n", "cp1252")
    words = ["sample", "forest.gpkg", "--n", 5, "--exclude-distance", 50, "-o", "a.gpkg"]
    for owner in ("--existing", "--exclude"):
        words += [owner, "odd.csv", f"{owner}-x", "öst", f"{owner}-y", "nord"]
        words += [f"{owner}-crs", 32633, f"{owner}-encoding", "cp1252"]
    assert run_cli(*words).exit_code == 0
    assert np.array_equal(xy(gp.replay("a.gpkg")), xy(gp.read_points("a.gpkg")))
    FOREST.features.to_file("bare.shp")
    (data / "bare.prj").unlink()
    points = gp.poisson(gp.Zones("bare.shp", "age", "km2", crs=32633), FOREST)
    assert gp.replay(gp.write(points, "b.gpkg")).equals(points)


def test_plots_whose_record_names_no_sites_say_how_to_make_them_again(tmp_path):
    plots = gp.lay_plots(gp.uniform(3, FOREST, rng=1), 10)
    del plots.attrs["parameters"]["sites"]  # As release 0.2.0 stored them.
    path = gp.write(plots, tmp_path / "a.gpkg")
    assert gp.read_window(path).area == pytest.approx(3 * np.pi * 100, rel=0.01)
    with pytest.raises(gp.InputError, match="Replay the sites"):
        gp.replay(path)
