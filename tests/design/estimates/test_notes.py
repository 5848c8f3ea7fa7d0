"""The sentences under a table of estimates say how to read that table, and no other."""

import pandas as pd
import pytest
from support import SAMPLE_DATA

import geopoints as gp
from geopoints._design.estimates.pages import estimate_notes

SITES = pd.DataFrame({"weight": 10.0, "z": [1.0, 2, 3, 5]})


def notes(statistic, **options):
    return " ".join(estimate_notes(gp.estimate(SITES, "z", statistic, **options)))


@pytest.mark.parametrize(("unit", "per"), [(None, "unit of the weights"), ("ha", "ha")])
def test_only_a_total_says_what_its_values_are_per(unit, per):
    assert f"an amount per {per}." in notes("total", weight_unit=unit)
    assert "an amount per" not in notes("mean", weight_unit=unit)


def test_a_total_over_units_is_per_nothing():
    ponds = gp.sample(SAMPLE_DATA / "ponds.gpkg", 10, rng=1)
    assert "an amount per" not in " ".join(estimate_notes(gp.estimate(ponds, "order", "total")))


def test_only_the_normal_interval_is_called_normal():
    assert "normal" in notes("mean", interval="normal")
    assert "normal" not in notes("mean")
