import os
import subprocess
import sys
import zipfile

import pyogrio
import pytest
from sample_layers import polygons, save, stands

import geopoints as gp

FIELD = (
    "<Placemark><name>field</name><Polygon><outerBoundaryIs><LinearRing><coordinates>"
    "15,60 15.02,60 15.02,60.01 15,60.01 15,60</coordinates></LinearRing></outerBoundaryIs>"
    "</Polygon></Placemark>"
)
PATH = "<Placemark><LineString><coordinates>15,60 16,61</coordinates></LineString></Placemark>"
BOX = "<LatLonBox><north>61</north><south>59</south><east>16</east><west>14</west></LatLonBox>"
IMAGES = (
    f'<GroundOverlay id="g"><Icon><href>a.png</href></Icon>{BOX}</GroundOverlay>'
    "<ScreenOverlay><name>logo</name></ScreenOverlay>"
    "<PhotoOverlay><Point><coordinates>15,60</coordinates></Point></PhotoOverlay>"
)


def pin(name):
    point = "<Point><coordinates>15.5,60.5</coordinates></Point>"
    return f"<Placemark><name>{name}</name>{point}</Placemark>"


def folder(name, body):
    return f"<Folder><name>{name}</name>{body}</Folder>"


def kml(body, encoding="UTF-8"):
    return (
        f'<?xml version="1.0" encoding="{encoding}"?>\n'
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'
    )


def gpx(body, encoding="UTF-8"):
    return (
        f'<?xml version="1.0" encoding="{encoding}"?>\n'
        f'<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{body}</gpx>'
    )


def written(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


FARM = kml(
    pin("gate")
    + folder("Plot proposals", IMAGES + pin("a") + PATH + folder("Spare", pin("b")))
    + folder("Spare", pin("c") + FIELD)
    + folder("Scans", IMAGES)
)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("UTF-16", "5°"), ("UTF-16BE", "5°"), ("windows-1251", "Лес"), ("Shift_JIS", "森")],
)
def test_text_is_in_its_declared_encoding(tmp_path, encoding, name):
    path = written(tmp_path / "a.kml", kml(pin(name), encoding), encoding)
    assert gp.read_points(path)["Name"].tolist() == [name]
    waypoint = f'<wpt lat="60" lon="15"><name>{name}</name></wpt>'
    path = written(tmp_path / "a.gpx", gpx(waypoint, encoding), encoding)
    assert gp.read_points(path)["name"].tolist() == [name]


def test_pins_are_read_beside_other_placemarks_and_across_folders(tmp_path):
    path = written(tmp_path / "farm.kml", FARM)
    pins = gp.read_points(path).set_index("Name")
    assert sorted(pins.index) == ["a", "b", "c", "gate"] and pins["folder"].is_unique
    assert list(pins) == ["folder", "geometry"] and pins["folder"]["a"] == "Plot proposals"
    assert gp.read_points(path, layer="Plot proposals")["Name"].tolist() == ["a"]
    assert polygons(path).features["Name"].tolist() == ["field"]


@pytest.mark.slow
def test_the_other_driver_reads_the_same(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "farm.kmz", "w") as archive:
        archive.writestr("doc.kml", FARM)
    code = (
        "import sys, pyogrio, geopoints as gp; print('LIBKML' in pyogrio.list_drivers(),"
        "*sorted(gp.read_points(sys.argv[1]).Name), *gp.read_window(sys.argv[1]).features.Name)"
    )
    skipped = "LIBKML" if "LIBKML" in pyogrio.list_drivers() else ""
    environment = {**os.environ, "GDAL_SKIP": skipped}
    run = subprocess.run([sys.executable, "-c", code, path], env=environment, capture_output=True)
    assert (run.stdout.split(), run.stderr) == (b"False a b c gate field".split(), b"")


def test_an_image_is_no_part_of_a_window(tmp_path):
    alone = gp.read_window(written(tmp_path / "a.kml", kml(FIELD)))
    traced = gp.read_window(written(tmp_path / "b.kml", kml(IMAGES + FIELD)))
    assert traced.features.equals(alone.features)
    with pytest.raises(gp.InputError, match=r"no features|no layer"):
        gp.read_window(written(tmp_path / "c.kml", kml(IMAGES)))


def test_polygons_of_several_folders_are_filtered_and_found_again(tmp_path):
    path = written(
        tmp_path / "a.kml", kml(folder("north", pin("a") + FIELD) + folder("south", FIELD))
    )
    assert polygons(path).features["folder"].tolist() == ["north", "south"]
    chosen = polygons(path, where="folder = 'south'")
    assert polygons(path, layer=chosen.name, fids=chosen.fids).features.equals(chosen.features)


def test_a_kmz_of_linked_documents(tmp_path):
    if "LIBKML" not in pyogrio.list_drivers():
        pytest.skip("this GDAL writes no KMZ")
    frame = stands().astype({"age": "int32"})
    layer = polygons(save(frame, tmp_path / "a.kmz", driver="LIBKML", layer="stands"))
    assert (layer.name, layer.features["age"].tolist()) == ("stands", [10, 50, 90])


def test_gpx_routes_and_tracks_are_not_passed_over(tmp_path):
    route = '<rte><rtept lat="60" lon="15"/><rtept lat="61" lon="15"/></rte>'
    track = '<trk><trkseg><trkpt lat="60" lon="15"/><trkpt lat="61" lon="15"/></trkseg></trk>'
    waypoint = '<wpt lat="60" lon="15"/>'
    with pytest.raises(gp.InputError, match="route_points, track_points"):
        gp.read_points(written(tmp_path / "a.gpx", gpx(route + track)))
    assert len(gp.read_points(written(tmp_path / "a.gpx", gpx(waypoint + track)))) == 1
    with pytest.warns(gp.GeopointsWarning, match="not the points of routes"):
        assert len(gp.read_points(written(tmp_path / "a.gpx", gpx(waypoint + route)))) == 1


@pytest.mark.parametrize("bad", ["", " \n", "10.5 50.5", "10,5,50,5,0", "10,5,50,5", "null,null"])
def test_no_place_is_made_up_for_a_pin(tmp_path, bad):
    pins = "".join(
        f"<Placemark><Point><coordinates>{text}</coordinates></Point></Placemark>"
        for text in ("1,2,30", bad, "\n 3.5, -4.5, 0 ")
    )
    path = tmp_path / "pins.kml"
    path.write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2"><Folder>{pins}</Folder></kml>')
    with pytest.warns(gp.GeopointsWarning, match="left out 1 placemark whose"):
        points = gp.read_points(path)
    assert points.geometry.to_wkt().tolist() == ["POINT (1 2)", "POINT (3.5 -4.5)"]


def test_a_pin_that_shares_a_placemark_with_a_path_is_not_dropped_in_silence(tmp_path):
    both = (
        "<Placemark><MultiGeometry><Point><coordinates>15,60</coordinates></Point><LineString>"
        "<coordinates>15,60 16,61</coordinates></LineString></MultiGeometry></Placemark>"
    )
    path = written(tmp_path / "a.kml", kml(pin("gate") + both + PATH))
    with pytest.warns(gp.GeopointsWarning, match="left out the pins of 1 placemark with a path"):
        assert gp.read_points(path)["Name"].tolist() == ["gate"]
