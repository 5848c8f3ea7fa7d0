"""The result, the warnings and the report say what a design is, and what it leaves out."""

import re
from dataclasses import replace
from typing import get_args
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pytest
import shapely
from support import run_cli

import geopoints as gp
from geopoints import _memory
from geopoints._design.lists.draw import ListMethod
from geopoints._design.lists.orders import shuffled_line
from geopoints._design.methods.catalog import METHODS, Method

X, Y = 500_000, 5_000_000
WEST, EAST = (0, 0, 1000, 1000), (1000, 0, 2000, 1000)


def frame(*boxes, **columns):
    shapes = [shapely.box(X + a, Y + b, X + c, Y + d) for a, b, c, d in boxes]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=32633)


@pytest.fixture
def report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def page(layer, options):
        layer.to_file("f.gpkg")
        result = run_cli(*f"sample f.gpkg --seed 1 -o s.csv --report r.html {options}".split())
        assert result.exit_code == 0, result.output
        return (tmp_path / "r.html").read_text(encoding="utf-8")

    return page


def test_stratum_id_tells_features_of_one_name_apart():
    stands = frame(WEST, EAST, plots=[2, 1], kind=["pine", "pine"])
    old = gpd.GeoSeries.from_xy([X + 1500, X - 50], [Y + 500] * 2, crs=32633)
    sites = gp.sample(stands, "plots", by="kind", oversample=1, existing=old, rng=1)
    assert sites["stratum_id"].dtype == "Int64" and sites["stratum_id"].isna().tolist()[-1]
    assert sites["stratum_id"][:-1].tolist() == (1 + (sites.geometry.x > X + 1000))[:-1].tolist()
    assert gp.sample(stands, 2, by="kind")["stratum_id"].tolist() == [1, 1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("second", "options", "message", "hectares"),
    [
        (EAST, {"n": "null"}, "n leaves out stratum 2, so no weight represents 50.0%", 100),
        (EAST, {"n": "zero", "by": "same"}, r"n is 0 for stratum pine \(feature 2\)", 100),
        (EAST, {"prob": "zero"}, "prob is zero .*, or 50.0% of the eligible area", 100),
        (EAST, {"by": "kind", "allocation": "neyman", "sd": "zero"}, "oak, where sd is zero", 100),
        ((1000, 0, 1050, 1000), {"by": "kind"}, "Only one site goes to stratum oak", 105),
        ((1000, 0, 1001, 1000), {"by": "kind"}, "oak, whose share of the total rounds", 100),
        ((1000, 0, 1050, 1000), {"by": "kind", "edge_distance": 50}, "oak, where the constr", 81),
        ((100, 100, 300, 300), {"by": "kind"}, "oak, which earlier features", 100),
        ((1000, 0, 101_000, 100_000), {"prob": "zero"}, "prob is zero .*, or 99.99%", 100),
    ],
)
@pytest.mark.filterwarnings("ignore:Strata overlap")
def test_ground_without_weights_and_thin_strata_are_warned_of(second, options, message, hectares):
    stands = frame(
        WEST, second, null=[4, None], zero=[4, 0], kind=["pine", "oak"], same=["pine"] * 2
    )
    options = {"n": 20, "rng": 2, **options}
    with pytest.warns(gp.GeopointsWarning, match=message):
        sites = gp.sample(stands, **options)
    assert sites.attrs["summary"]["represented_area"] == pytest.approx(hectares * 1e4)
    assert sites["weight"].sum() == pytest.approx(hectares * 1e4)


def test_a_grid_far_over_its_density_is_warned_of():
    with pytest.warns(gp.GeopointsWarning, match="gave 20 sites in the frame.*about 4"):
        gp.sample(frame((0, 0, 2000, 20)), density="1/ha", method="systematic", rng=3)
    assert len(gp.sample(frame(WEST), density="1/ha", method="systematic", rng=3)) == 100


def test_the_report_describes_prob_and_the_ground_that_it_leaves_out(report):
    page = report(frame(WEST, EAST, p=[1, 0]), "--n 10 --prob p")
    assert re.findall("<td>(.*?)</td>", page)[:8] == [
        "all",
        "200.0",
        "200.0",
        "100.0",
        "10",
        "0",
        "0",
        "10.00",
    ]
    assert "proportional to the column p" in page and "represents 100.0 ha (50.0%)" in page


def test_the_report_names_covered_empty_and_thin_strata(report):
    stands = frame(WEST, EAST, (1, 1, 9, 9), kind=["pine", "oak", "ash"])
    page = report(stands, "--by kind --n pine=1,oak=0,ash=0")
    for words in ("cover stratum ash", "no base site in stratum oak", "variance in stratum pine"):
        assert words in page


@pytest.mark.parametrize("width", [30, 1000, 40_000])
def test_the_scale_bar_is_as_long_as_its_label_says(width, report):
    page = report(frame((0, 0, width, width)), "--n 3")
    outline = re.search(r'<path d="M([^"]+)" fill="none"', page)[1].split()
    across = max(map(float, outline[::2])) - min(map(float, outline[::2]))
    left, right = re.search(r'd="M(\S+) \S+ (\S+) \S+" [^>]*stroke-width="3"', page).groups()
    bar = float(right) - float(left)
    number, unit = re.search(r">([\d.]+) (k?m)</text>", page).groups()
    metres = float(number) * {"m": 1, "km": 1000}[unit]
    assert metres == pytest.approx(bar / across * width, rel=0.01)


def test_a_name_that_starts_with_an_underscore_is_in_the_legend(report):
    import matplotlib as mpl

    with mpl.rc_context({"svg.fonttype": "none"}):
        report(frame(WEST, EAST, kind=["_other", "oak"]), "--by kind --n 4 --plot map.svg")
    assert {"_other", "oak"} <= {
        text.text for text in ElementTree.parse("map.svg").findall(".//{*}text")
    }


def test_a_design_that_cannot_fit_in_memory_is_refused_with_the_hint(monkeypatch):
    monkeypatch.setattr(_memory, "room", lambda: 5e8)
    with pytest.raises(gp.InputError, match=r'2,000,000 sites need .* GB.*mean "2/ha"') as caught:
        gp.sample(frame(WEST), density=2)
    assert caught.value.argument == "density"


def test_a_method_is_one_declaration(monkeypatch):
    assert tuple(METHODS) == get_args(Method)
    monkeypatch.setitem(METHODS, "new", replace(METHODS["bas"], name="new", takes_spares=False))
    sites = gp.sample(WEST, 5, method="new", rng=4)
    assert sites.geometry.equals(gp.sample(WEST, 5, method="bas", rng=4).geometry)
    with pytest.raises(gp.InputError, match='method="new" has no spares'):
        gp.sample(WEST, 5, method="new", oversample=1)


def _westernmost(places, probabilities, stratum, rng):
    """A trial way to choose from a list, which is easy to recognise: the westernmost units."""
    chosen = np.zeros(len(places), dtype=bool)
    chosen[np.argsort(places[:, 0])[: round(probabilities.sum())]] = True
    return chosen


@pytest.fixture(params=["lines", "units", "cells"])
def listed_frame(request):
    """A frame from x = 0 to 100, of a kind that is sampled as a list."""
    if request.param == "cells":
        return gp.Raster(np.ones((4, 50)), (0, 0, 100, 8), 32633)
    line = shapely.LineString([(x, 0) for x in range(101)])
    shapes = [line] if request.param == "lines" else shapely.points(line.coords)
    return gpd.GeoDataFrame(geometry=list(shapes), crs=32633)


def test_a_new_method_draws_from_every_list(monkeypatch, listed_frame):
    west = ListMethod(shuffled_line, _westernmost)
    method = replace(METHODS["grts"], name="west", from_list=west, takes_legacy=False)
    monkeypatch.setitem(METHODS, "west", method)
    sites = gp.sample(listed_frame, 5, method="west", rng=4)
    assert len(sites) == 5
    assert sites.geometry.x.max() < 5
    with pytest.raises(gp.InputError, match=r'legacy does not work with method="west".* grts'):
        gp.sample(listed_frame, 9, method="west", legacy=sites)


def test_a_method_with_no_way_to_draw_from_a_list_is_refused(monkeypatch, listed_frame):
    monkeypatch.setitem(METHODS, "new", replace(METHODS["grts"], name="new", from_list=None))
    with pytest.raises(gp.InputError, match=r'method="new" does not work .* random, grts'):
        gp.sample(listed_frame, 5, method="new")


def test_a_check_shows_its_figures_in_a_notebook():
    stands = frame(WEST, kind=["<oak>"])
    page = gp.check_design(
        [(X + 100, Y + 200), (X + 400, Y + 600)], stands, by="kind"
    )._repr_html_()
    cells = re.findall("<td>(.*?)</td>", page)
    assert cells[:2] == ["500.0", "100.0"] and cells[4:7] == ["&lt;oak&gt;", "1,000,000", "2"]
