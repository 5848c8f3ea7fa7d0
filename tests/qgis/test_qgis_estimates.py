"""The algorithms that size a survey and estimate from it, in real QGIS."""

import pandas as pd
import pytest
from qgis_support import SAMPLE_DATA, running_qgis

import geopoints as gp

FOREST = SAMPLE_DATA / "forest.gpkg"


def test_a_survey_from_its_size_to_its_estimates(tmp_path):
    counts = gp.sample_size(FOREST, 80, mean=200, margin=0.1, by="type")
    sites = gp.sample(FOREST, counts, method="grts", by="type", oversample=1, rng=1)
    field = pd.DataFrame({"site_id": sites["site_id"], "visit": "sampled", "z": sites["order"]})
    field["seen"] = sites["stratum"].where(sites["order"] > 2, "pine")
    field.loc[0, ["visit", "z", "seen"]] = "nonresponse", None, None
    data, output, page = (tmp_path / name for name in ("field.csv", "out.gpkg", "z.html"))
    field.to_csv(data, index=False)
    with running_qgis(tmp_path) as qgis:
        needed = qgis.run("sample_size", {"INPUT": FOREST, "BY": "type", "SD": "80", "MEAN": "200"})
        given = {"DATA": data, "OUTCOME_IN_DATA": "visit", "OUTPUT": output}
        qgis.run("adjust_weights", {"INPUT": gp.write(sites, tmp_path / "sites.gpkg"), **given})
        given = {"COLUMN": "z", "BY": "stratum", "VARIANCE": "local", "REPORT": page}
        mean = qgis.run("estimate", {"INPUT": output, **given}).outputs
        given = {"INPUT": output, "REFERENCE": "seen", "MATRIX": "TEMPORARY_OUTPUT"}
        judged = qgis.run("accuracy", given).outputs
    assert needed.outputs["TOTAL"] == sum(counts.values())
    adjusted = gp.adjust_weights(sites, "visit", data=field)
    expected = gp.estimate(adjusted, "z", by="stratum")
    assert mean["OUTPUT"]["fields"]["se"] == pytest.approx(list(expected["se"]))
    assert mean["ESTIMATE"] == pytest.approx(expected["estimate"][0])
    assert "<svg" in page.read_text("utf-8")
    assert judged["OVERALL"] == pytest.approx(gp.accuracy(adjusted, "seen").overall)
    assert sum(judged["MATRIX"]["fields"]["sites"]) == len(sites) - 1
