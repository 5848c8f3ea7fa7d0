"""Types, marks and the tests of randomness, in real QGIS."""

import pytest
from qgis_support import SAMPLE_DATA, running_qgis

import geopoints as gp

pytestmark = pytest.mark.slow

PONDS, FOREST = SAMPLE_DATA / "ponds.gpkg", SAMPLE_DATA / "forest.gpkg"


def test_the_ponds_are_tested_as_in_python(tmp_path):
    common = {"INPUT": PONDS, "WIN": FOREST, "NSIM": 39, "SEED": 1}
    with running_qgis(tmp_path) as qgis:
        given = {"STATISTIC": 6, "BY": "type", "FIRST": "dug", "SECOND": "seasonal"}
        types = qgis.run("analyse", common | given).outputs
        marks = qgis.run("analyse", common | {"STATISTIC": 7, "MARK": "area"}).outputs
        nearest = qgis.run("test", common).outputs
        counts = qgis.run(
            "test", common | {"METHOD": 1, "NX": 4, "PLOT": tmp_path / "q.png"}
        ).outputs
    same = {"points": PONDS, "win": FOREST, "nsim": 39, "rng": 1}
    chosen = {"by": "type", "first": "dug", "second": "seasonal"}
    for found, expected, column in [
        (types, gp.envelope(statistic="cross_k", **chosen, **same), "value"),
        (marks, gp.envelope(statistic="mark_correlation", mark="area", **same), "value"),
        (nearest, gp.clark_evans(**same), "ratio"),
        (counts, gp.quadrat_test(nx=4, **same), "residual"),
    ]:
        assert found["P_VALUE"] == pytest.approx(expected.p_value)
        assert found["OUTPUT"]["fields"][column][-1] == pytest.approx(
            expected.table[column].iloc[-1]
        )
    assert counts["STATISTIC"] == pytest.approx(expected.statistic)
    assert (tmp_path / "q.png").exists()
