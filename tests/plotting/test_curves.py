"""The pictures of curves: their units, and the small ones that notebooks show."""

import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

import geopoints as gp
from geopoints._plotting.curves import CURVE_SIZE
from geopoints._plotting.style import file_axes

WIN = gp.read_window((480_000, 0, 520_000, 40_000), crs="EPSG:32633")
POINTS = gp.uniform(80, WIN, rng=1)


@pytest.mark.parametrize(("r", "unit", "metres"), [(4000, "m", 1), (8000, "km", 1000)])
def test_the_axes_are_in_the_units_that_they_name(r, unit, metres):
    pytest.importorskip("matplotlib")
    k, big_l = gp.k_function(POINTS, WIN, r), gp.l_function(POINTS, WIN, r)
    for table, label, expected in (
        (k, f"K(r) ({unit}²)", k["value"] / metres**2),
        (big_l, f"L(r) − r ({unit})", (big_l["value"] - big_l["r"]) / metres),
    ):
        ax = gp.plot_curve(table, ax=file_axes(CURVE_SIZE))
        assert (ax.get_xlabel(), ax.get_ylabel()) == (f"Distance r ({unit})", label)
        np.testing.assert_allclose(ax.lines[0].get_xydata().T, [table["r"] / metres, expected])


@pytest.mark.parametrize("statistic", ["L", "pcf", "J"])
def test_a_notebook_shows_the_curves_and_the_p_value(statistic):
    result = gp.envelope(POINTS, WIN, statistic, nsim=19, r=8000, rng=1)
    picture = ElementTree.fromstring(result._repr_html_())
    words = list(picture.itertext())
    assert {"Distance r (km)", "8", "95% global envelope"} <= set(words)
    assert any(f"p = {result.p_value:g} " in text for text in words)
    observed = next(picture.iter("polyline")).get("points").replace(",", " ").split()
    heights = -np.array(observed, dtype=float)[1::2]
    table = result.table.dropna(subset="value")
    values = table["value"] - table["r"] if statistic == "L" else table["value"]
    assert np.corrcoef(heights[100:], values[100:])[0, 1] > 0.99


@pytest.mark.slow
def test_notebooks_and_annotations_need_no_matplotlib():
    script = """
import sys, typing
sys.modules["matplotlib"] = None
import geopoints as gp
for function in (gp.plot, gp.plot_curve, gp.Fit.plot, gp.Envelope.plot):
    assert typing.get_type_hints(function)["return"].__name__ == "Axes"
assert "<svg" in gp.fit(gp.thomas(50, 0.02, 8, rng=1), (0, 0, 1, 1))._repr_html_()
"""
    subprocess.run([sys.executable, "-c", script], check=True)
