import json

import numpy as np
import pandas as pd
import pytest
from support import SAMPLE_DATA, Z, shared

import geopoints as gp


def sites_of(counts, areas, names):
    rows = [
        (names[i], names[j], areas[i] / sum(row))
        for i, row in enumerate(counts)
        for j, count in enumerate(row)
        for _ in range(count)
    ]
    return pd.DataFrame(rows, columns=["stratum", "seen", "weight"])


def test_the_example_of_olofsson_and_others():
    case = json.loads(shared("reference/survey/olofsson2014.json").read_text())
    counts, expected = case["counts_rows_map_columns_reference"], case["recomputed"]
    sites = sites_of(counts, 900 * np.array(case["mapped_pixels"]), case["classes"])
    result = gp.accuracy(sites, "seen", unit="ha", weight_unit="m2", interval="normal")
    assert result.counts.to_numpy().tolist() == counts
    for name in ("area", "area_se", "users", "users_se", "producers", "producers_se"):
        np.testing.assert_allclose(result.classes[name], expected.get(name, expected["area_ha"]))
    assert [result.overall, result.overall_se] == pytest.approx(
        [expected["overall"], expected["overall_se"]]
    )


def test_two_classes_by_hand():
    result = gp.accuracy(sites_of([[8, 2], [1, 9]], [100, 900], "ab"), "seen", interval="normal")
    np.testing.assert_allclose(result.matrix, [[0.08, 0.02], [0.09, 0.81]])
    found, (first, second) = result.classes.loc["a"], (0.8 * 0.2 / 9, 0.9 * 0.1 / 9)
    assert result.overall_se == pytest.approx((0.01 * first + 0.81 * second) ** 0.5)
    assert list(found[["mapped", "area", "users", "producers"]]) == pytest.approx(
        [100, 170, 0.8, 8 / 17]
    )
    assert found["users_se"] == pytest.approx(first**0.5)
    variance = ((100 * 9 / 17) ** 2 * first + (900 * 8 / 17) ** 2 * second) / 170**2
    assert found["producers_se"] == pytest.approx(variance**0.5)
    assert (found["users_upper"], found["area_lower"]) == (1, 0)
    assert "89.0%" in result._repr_html_()


def test_a_survey_of_the_sample_map_finds_its_true_accuracy_and_areas():
    rasterio = pytest.importorskip("rasterio")
    path = SAMPLE_DATA / "landcover.tif"
    sites = gp.sample(path, 500, by="value", allocation="equal", oversample=1, rng=1)
    with rasterio.open(path) as cover, rasterio.open(SAMPLE_DATA / "landcover_true.tif") as true:
        on_map, truth = cover.read(1), true.read(1)
        sites["seen"] = [cell[0] for cell in true.sample(sites.get_coordinates().values.tolist())]
    surveyed = gp.adjust_weights(sites.assign(visit="sampled"), "visit")
    result, truth = gp.accuracy(surveyed, "seen", unit="ha"), truth[on_map > 0]
    assert abs(result.overall - np.mean(truth == on_map[on_map > 0])) < Z * result.overall_se
    errors = result.classes["area"] - np.bincount(truth)[1:] / 100
    assert (errors.abs() < Z * result.classes["area_se"]).all()


def test_codes_are_one_class_however_they_are_typed():
    sites = pd.DataFrame({"stratum": [2, 2, 10, 10], "seen": ["2", 2.0, "10", 2], "weight": 1})
    result = gp.accuracy(sites, "seen")
    assert (result.overall, list(result.classes.index)) == (0.75, [2, 10])


def test_classes_that_do_not_match_are_named():
    sites = pd.DataFrame({"stratum": list("aabb"), "seen": list("aAbb"), "weight": 1})
    with pytest.warns(gp.GeopointsWarning, match="map has at no site: A"):
        assert np.isnan(gp.accuracy(sites, "seen").classes.loc["A", "users"])
    with pytest.raises(gp.InputError, match="share no class"):
        gp.accuracy(sites.assign(seen=1), "seen")
    with pytest.warns(gp.GeopointsWarning, match="weight but not a reference class"):
        assert gp.accuracy(sites.assign(seen=["a", None, "b", "b"]), "seen").overall == 1
