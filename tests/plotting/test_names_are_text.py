"""Matplotlib reads a formula between dollar signs. The user's names must stay text."""

import io

import matplotlib
import pytest
import shapely
from geopandas import GeoDataFrame

import geopoints as gp
from geopoints._design.design import make_design
from geopoints._design.report.picture import draw_scene
from geopoints._design.report.scene import Scene
from geopoints._design.request import Request
from geopoints._plotting.style import file_axes

NAME = "$10k_$20k"
BOXES = shapely.box([5e5, 5e5 + 100], 6e6, [5e5 + 100, 5e5 + 200], 6e6 + 100)
AREA = GeoDataFrame({"kind": [NAME, "oak"], NAME: [9, 5], "_b": [4, 4]}, geometry=BOXES, crs=32633)


def trees():
    return gp.uniform(60, AREA, keep=True, rng=1)


def risk(ax):
    return gp.relative_risk(trees(), AREA, "kind", NAME, bandwidth=40, resolution=20).plot(ax)


PLOTS = {
    "legend": lambda ax: gp.plot(gp.dot_density(AREA, [NAME, "_b"], rng=1), ax=ax),
    "cross K": lambda ax: gp.plot_curve(gp.cross_k(trees(), AREA, "kind", NAME, "oak"), ax=ax),
    "marks": lambda ax: gp.plot_curve(gp.mark_correlation(trees(), AREA, NAME), ax=ax),
    "colour bar": risk,
    "ticks": lambda ax: gp.evaluate_design(AREA, "_b", {NAME: {"n": 9}}, nsim=2, rng=1).plot(ax=ax),
    "strata": lambda _: draw_scene(
        Scene.of(make_design(Request(gp.read_window(AREA)._frame, n=4, by="kind"), None, 1, False))
    ),
}


def drawn(plot):
    picture = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        PLOTS[plot](file_axes((6, 4))).figure.savefig(picture, format="svg")
    return picture.getvalue()


@pytest.mark.slow
@pytest.mark.parametrize("plot", PLOTS)
def test_dollar_signs_are_drawn(plot):
    assert NAME in drawn(plot)


def test_a_category_that_starts_with_an_underscore_is_in_the_legend():
    assert "_b (8)" in drawn("legend")
