"""`geopoints sample`, its report, and the commands in the manual."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from support import ROOT, SAMPLE_DATA, run_cli, xy

import geopoints as gp
from geopoints._cli.sample import command
from geopoints._design.methods.catalog import METHODS
from geopoints._design.request import ALLOCATIONS

FOREST = "sample_data/forest.gpkg"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(SAMPLE_DATA, tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def succeed(line):
    result = run_cli(*shlex.split(line))
    assert result.exit_code == 0, result.output
    return result.output


def test_one_run_gives_every_field_format_and_the_same_sites_as_python():
    succeed(
        f"sample {FOREST} --by type --n birch=1,mixed=2,pine=3,spruce=4 --method bas --prob age "
        "--min-distance 0.1km --edge-distance 5 --oversample 1 --existing sample_data/plots.csv "
        "--exclude sample_data/roads.gpkg --exclude sample_data/plots.gpkg --exclude-distance 20 "
        "--exclude-distance 150 --keep age --seed 3 -o s.gpkg -o s.gpx -o s.kml -o s.csv"
    )
    expected = gp.sample(
        FOREST,
        {"birch": 1, "mixed": 2, "pine": 3, "spruce": 4},
        by="type",
        method="bas",
        prob="age",
        min_distance=100,
        edge_distance=5,
        oversample=1,
        existing="sample_data/plots.csv",
        exclude=["sample_data/roads.gpkg", "sample_data/plots.gpkg"],
        exclude_distance=[20, 150],
        rng=3,
    )
    assert np.array_equal(xy(gpd.read_file("s.gpkg")), xy(expected))
    for path, tag in (("s.gpx", "wpt"), ("s.kml", "Placemark")):
        names = ElementTree.parse(path).findall(f".//{{*}}{tag}/{{*}}name")
        assert [name.text for name in names] == expected["site_id"].tolist()
    sheet = pd.read_csv("s.csv")
    np.testing.assert_allclose(sheet[["lon", "lat"]], xy(expected.to_crs(4326)), atol=1e-9)
    assert "age" in sheet


def test_the_choices_are_those_of_the_library():
    choices = {p.name: tuple(p.type.choices) for p in command.params if hasattr(p.type, "choices")}
    assert (choices["method"], choices["allocation"]) == (tuple(METHODS), ALLOCATIONS)


def test_a_column_of_counts_and_a_long_table():
    lines = succeed(f"sample {FOREST} --n stand_id -o s.gpkg").splitlines()
    assert lines[-3].split() == ["(27", "more)"] and len(lines) == 24
    assert lines[-2].split()[:4] == ["total", "390.9", "390.9", "1,128"]


def test_layers_of_one_geopackage():
    for name in ("forest", "roads", "plots"):
        gpd.read_file(f"sample_data/{name}.gpkg").to_file("all.gpkg", layer=name)
    start = "sample all.gpkg --n 5 -o s.gpkg --exclude all.gpkg --exclude-distance 9"
    assert "Choose one with --exclude-layer" in run_cli(*start.split()).output
    succeed(f"{start} --exclude-layer roads --existing all.gpkg --existing-layer plots")
    assert len(gpd.read_file("s.gpkg")) == 13
    with pytest.raises(gp.InputError, match="when you read exclude yourself"):
        gp.sample(FOREST, 5, exclude="all.gpkg")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "either --n"),
        ("--n pine=3,oak --by type", "cannot be read"),
        ("--n pine=3,pine=4 --by type", "cannot be read"),
        ("--n pine=x --by type", "cannot be read"),
        ("--n pien=3 --by type", "Did you mean pine"),
        ("--n 500 --min-distance 200", "of the 500 sites fitted in forest.gpkg"),
        ("--n 5 -o s.gpkg", "same file twice"),
        ("--n 5 -o s.txt", "suffix"),
        ("--n 5 --report design.pdf", "end the name in .html"),
        ("--n 5 --plot nowhere/map.png", "does not exist"),
        ("--n 5 --existing sample_data/plots.csv -o sample_data/plots.csv --overwrite", "an input"),
        ("--n 5 --exclude-layer roads", "which is missing"),
        ("--n 5 --existing-layer plots", "which is missing"),
    ],
)
def test_bad_input_writes_nothing(options, message, folder):
    result = run_cli("sample", FOREST, "-o", "s.gpkg", *options.split())
    assert result.exit_code == 2 and message in result.output
    assert [path.name for path in folder.iterdir()] == ["sample_data"]


def test_an_old_report_stops_the_run_before_any_file_is_written(folder):
    (folder / "r.html").write_text("old")
    line = f"sample {FOREST} --n 5 -o s.gpkg --report r.html"
    assert run_cli(*line.split()).exit_code == 2 and not (folder / "s.gpkg").exists()
    succeed(f"{line} --overwrite")
    assert "Run record" in (folder / "r.html").read_text(encoding="utf-8")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts = [], set(), {}
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes.update(name for name, _ in attrs)

    def handle_data(self, data):
        if data.strip():
            self.texts.setdefault(self.tags[-1], []).append(data)


def test_the_report_stands_alone_and_escapes_users_text(folder):
    names = ['<script>alert("x")</script>', "Björk, $a^$ & <b>al</b>"]
    boxes = [shapely.box(500_000 + at, 6e6, 500_100 + at, 6e6 + 100) for at in (0, 100)]
    gpd.GeoDataFrame({"<i>": names}, geometry=boxes, crs=32633).to_file("a&lt.gpkg")
    old = {"name": ["<img src=x> $a^$"], "geometry": [shapely.Point(500_050, 6e6 + 50)]}
    gpd.GeoDataFrame(old, crs=32633).to_file("old.gpkg")
    succeed(
        f"sample 'a&lt.gpkg' --by '<i>' --n '{names[1]}=4,{names[0]}=3' --existing old.gpkg "
        "--edge-distance 10 --seed 1 -o s.gpkg --report r.html --plot map.png"
    )
    page, sites = Page(folder / "r.html"), gp.read_points("s.gpkg")
    assert not {"script", "img", "b", "i", "link"} & set(page.tags)
    assert not {"src", "href"} & page.attributes
    assert page.texts["h1"] == ["Sampling design for a&lt.gpkg"]
    assert set(sites["site_id"]) <= set(page.texts["text"])
    cells = page.texts["td"]
    assert cells[:7] == [names[0], "1.000", "0.6400", "3", "0", "1", "0.2133"]
    check = gp.check_design(sites, "a&lt.gpkg", by="<i>")
    assert float(cells[-1]) == pytest.approx(check.balance, rel=1e-3)
    assert json.loads(page.texts["pre"][0])["parameters"]["existing"]["path"] == "old.gpkg"
    assert folder.name not in page.texts["pre"][0]
    assert (folder / "map.png").read_bytes().startswith(b"\x89PNG")


def test_an_empty_design_still_gets_its_map_and_report(folder):
    output = succeed(
        f"sample {FOREST} --n 5 --by type --edge-distance 5km --on-shortfall warn "
        "--allocation equal -o s.gpkg --report r.html --plot map.svg"
    )
    assert "Warning: None of the" in output
    assert "(100.0%)" in (folder / "r.html").read_text(encoding="utf-8")


def test_a_report_needs_nothing_heavy():
    arguments = f"sample {FOREST} --n 9 --method bas --min-distance 9 -o s.gpkg --report r.html"
    script = (
        "import sys; from geopoints._cli.main import cli;"
        f"cli({arguments.split()}, standalone_mode=False);"
        "heavy = {'matplotlib', 'scipy.stats', 'scipy.interpolate', 'rasterio'};"
        "print('loaded:', *heavy & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.splitlines()[-1] == "loaded:", done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("page", ["tutorial-forest-inventory.md", "sampling.md"])
def test_the_manual_runs_and_prints_what_it_shows(page, capsys):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    assert {"sh", "python", "text"} == {kind for kind, _ in blocks}
    namespace, printed = {}, None
    for kind, code in blocks:
        if kind == "sh":
            printed = succeed(code.replace("\\\n", " ").removeprefix("geopoints "))
        elif kind == "python":
            exec(code, namespace)
            printed = capsys.readouterr().out
        else:
            assert printed == code
