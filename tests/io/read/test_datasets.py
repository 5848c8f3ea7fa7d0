import json
import sys
import zipfile

import geopandas as gpd
import pytest
from sample_layers import UTM, polygons, save, square, stands, zipped

import geopoints as gp
from geopoints import GeopointsWarning, InputError
from geopoints._io.read.layers import list_layers, read_layer

pytestmark = [
    pytest.mark.filterwarnings("ignore:'crs' was not provided"),
    pytest.mark.filterwarnings("ignore:(Normalized/laundered l|L)ayer name"),
]


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "fgb", "kml", "parquet", "zip"])
@pytest.mark.parametrize("fraction", [0, 0.5, 0.97])
def test_a_truncated_file_is_named_as_such(tmp_path, suffix, fraction):
    if suffix == "zip":
        (tmp_path / "in").mkdir()
        path = zipped(save(stands(), tmp_path / "in" / "a.shp").parent, tmp_path / "a.zip")
    else:
        path = save(stands(), tmp_path / f"a.{suffix}")
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * fraction)])
    with pytest.raises(InputError, match=rf"a\.{suffix}.*(truncated|empty|damaged)"):
        polygons(path)


@pytest.mark.parametrize("inside", ["", "données/sub folder/"])
@pytest.mark.parametrize("case", [str.lower, str.upper, str.title])
def test_zipped_shapefiles(tmp_path, inside, case):
    folder = tmp_path / "in"
    folder.mkdir()
    save(stands(), folder / "a.shp")
    for file in list(folder.iterdir()):
        file.rename(file.with_suffix(case(file.suffix)))
    for source in (zipped(folder, tmp_path / f"a{case('.zip')}", inside), folder):
        frame = polygons(source).features
        assert (frame.crs, frame["type"][1]) == (UTM, "Fôret")


def test_a_zip_with_two_polygon_layers_lists_them(tmp_path):
    (folder := tmp_path / "in").mkdir()
    save(stands(), folder / "a.shp")
    save(stands()[:1], folder / "b.shp")
    path = zipped(folder, tmp_path / "both.zip")
    with pytest.raises(InputError, match=r"2 polygon layers \(a, b\)"):
        polygons(path)
    assert len(polygons(path, layer="b").features) == 1


@pytest.mark.parametrize("name", ["new!/a.shp", "a;b.gpkg", "a#1 (50%)?.gpkg"])
def test_punctuation_in_a_path(tmp_path, name):
    # Windows allows no question mark in a name.
    target = tmp_path / (name.replace("?", "") if sys.platform == "win32" else name)
    target.parent.mkdir(exist_ok=True)
    save(stands(), tmp_path / f"plain{target.suffix}")
    for file in list(tmp_path.glob("plain.*")):
        file.rename(target.with_suffix(file.suffix))
    assert polygons(target).features.crs == UTM


def test_code_pages(tmp_path):
    path = save(stands().assign(type="Łódź"), tmp_path / "a.shp", encoding="cp1250")
    assert polygons(path).features["type"][0] == "Łódź"
    path.with_suffix(".cpg").write_text("UTF-8")
    with pytest.raises(InputError, match="encoding"):
        polygons(path)

    save(stands(), path, encoding="UTF-8").with_suffix(".cpg").unlink()
    assert polygons(path).features["type"][1] == "Fôret"
    save(stands().assign(type="cœur"), path, encoding="cp1252").with_suffix(".cpg").unlink()
    with pytest.warns(GeopointsWarning, match="Windows-1252"):
        assert polygons(path).features["type"][0] == "cœur"


def test_a_shapefile_with_a_part_missing_or_short(tmp_path):
    path = save(stands(), tmp_path / "a.shp")
    table = path.with_suffix(".dbf")
    with pytest.raises(InputError, match=r"give a\.shp"):
        polygons(table)
    table.write_bytes(table.read_bytes()[:-50])
    with pytest.raises(InputError, match=r"a\.dbf is truncated"):
        polygons(path)
    path.with_suffix(".shx").unlink()
    with pytest.raises(InputError, match=r"lacks its index, a\.shx"):
        polygons(path)


def test_the_only_polygon_layer_is_taken(tmp_path):
    path = tmp_path / "forest.gpkg"
    save(stands().set_geometry(stands().boundary), path, layer="roads")
    save(stands().set_geometry(stands().centroid), path, layer="plots")
    with pytest.raises(InputError, match=r"no polygon layer, only .*roads \(LineString\)"):
        polygons(path)
    save(stands(), path, layer="stands", geometry_type="Unknown")
    assert polygons(path).name == "stands"
    assert read_layer(path, kind="point").name == "plots"
    save(stands(), path, layer="lakes")
    with pytest.raises(InputError, match=r"2 polygon layers \(.*lakes.*Choose one with layer="):
        polygons(path)
    assert polygons(path, layer="LAKES").name == "lakes"
    with pytest.raises(InputError, match=r"no layer 'bogs'.*roads"):
        polygons(path, layer="bogs")


@pytest.mark.parametrize("name", ["a.vrt", "a.geojson", "a.kml", "a.gpkg"])
def test_a_virtual_layer_is_refused_under_any_name(tmp_path, name):
    real = save(stands(), tmp_path / "real.shp")
    (tmp_path / name).write_text(
        '<OGRVRTDataSource><!-- <kml --><OGRVRTLayer name="real">'
        f"<SrcDataSource>{real}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    with pytest.raises(InputError, match="is not"):
        polygons(tmp_path / name)


def test_a_linked_crs_is_not_followed(tmp_path):
    link = {"properties": {"href": str(tmp_path / "a.prj")}, "type": "link"}
    (path := tmp_path / "a.geojson").write_text(
        json.dumps({**stands().__geo_interface__, "crs": link})
    )
    with pytest.raises(InputError, match="as a link"):
        polygons(path)


def test_layers_of_one_name_are_told_apart_by_their_folders(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "all.zip", "w") as archive:
        for count, folder in enumerate(["", "2020/gis/", "2021/gis/"], 1):
            archive.write(save(stands()[:count], tmp_path / "a.fgb"), f"{folder}a.fgb")
    counts = {info.name: info.features for info in list_layers(path)}
    assert counts == {"all/a.fgb/a": 1, "2020/gis/a.fgb/a": 2, "2021/gis/a.fgb/a": 3}
    assert len(polygons(path, layer="2021/gis/a.fgb/a").features) == 3


@pytest.mark.parametrize("name", ["b.json", "b.parquet", "b.csv", "b.sqlite"])
def test_a_folder_offers_every_layer_and_nothing_else(tmp_path, name):
    save(stands(), tmp_path / "a.shp")
    for other in ("metadata.json", "Thumbs.db", "a.shp.xml", "notes.tab", "readme.txt"):
        (tmp_path / other).write_text('{"title": "stands"}')
    assert len(polygons(tmp_path).features) == 3
    if name == "b.csv":
        stands().to_csv(tmp_path / name)
    else:
        save(stands(), tmp_path / name)
    with pytest.raises(InputError, match=r"2 polygon layers \(a, b\)"):
        polygons(tmp_path)


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_extra_outputs_are_known_by_their_record(tmp_path, suffix):
    window = stands()
    points, parents = gp.thomas("5/ha", 10, 4, win=window, rng=1, return_parents=True)
    path = tmp_path / "a.gpkg" if suffix == "gpkg" else tmp_path

    def add(layer, name):
        if suffix == "gpkg":
            return gp.write(layer, path, layer=name)
        return gp.write(layer, tmp_path / f"{name}.shp")

    add(parents, "centres")
    add(points, "plot_proposals")
    assert read_layer(path, kind="point").name == "plot_proposals"
    add(gpd.GeoDataFrame(geometry=window.centroid), "parents")
    with pytest.raises(InputError, match="2 point layers"):
        read_layer(path, kind="point")


def test_parents_that_lost_their_record_are_still_known(tmp_path):
    points, parents = gp.thomas("5/ha", 10, 4, win=stands(), rng=1, return_parents=True)
    points.attrs, parents.attrs = {}, {}
    assert read_layer(gp.write((points, parents), tmp_path / "a.gpkg"), kind="point").name == "a"


@pytest.mark.slow
def test_numbered_parquet_parts_are_one_layer(tmp_path):
    for number in range(12):
        part = gpd.GeoDataFrame({"n": [number]}, geometry=[square(number)], crs=UTM)
        part.to_parquet(tmp_path / f"part.{number}.parquet")
    assert gp.read_window(tmp_path).features["n"].tolist() == list(range(12))
    assert polygons(tmp_path, layer="part.3").features["n"].tolist() == [3]


def test_a_folder_of_parquet_parts_has_its_record(tmp_path):
    points = gp.uniform(5, win=stands(), rng=1)
    gp.write(points, tmp_path / "part.0.parquet")
    assert gp.read_points(tmp_path).attrs == gp.read_points(tmp_path / "part.0.parquet").attrs != {}


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_an_exclamation_mark_needs_no_links(tmp_path, monkeypatch, suffix):
    def refuse(*_, **__):
        raise OSError("A required privilege is not held by the client")

    monkeypatch.setattr("pathlib.Path.symlink_to", refuse)
    monkeypatch.setattr("os.link", refuse)
    (folder := tmp_path / "!GIS").mkdir()
    path = gp.write(gp.uniform(5, win=stands(), rng=1), folder / f"a.{suffix}")
    assert len(gp.read_points(path)) == 5
    assert list(tmp_path.iterdir()) == [folder]
