"""The four commands against the Python calls."""

import json
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from support import SAMPLE_DATA, run_cli

import geopoints as gp

FOREST = SAMPLE_DATA / "forest.gpkg"


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    """The files of a design, of its field data, and of the adjusted design."""
    folder = tmp_path_factory.mktemp("survey")
    sites = gp.sample(FOREST, 40, method="grts", by="type", allocation="equal", oversample=1, rng=1)
    field = pd.DataFrame(
        {"site_id": sites["site_id"], "visit": "sampled", "z": sites["order"] * 9.5}
    )
    field["seen"] = sites["stratum"].where(sites["order"] > 2, "pine")
    field["zone"] = np.where(sites["order"] % 2, "<b>", "=1+1")
    field.loc[0, ["visit", "z", "seen"]] = "nonresponse", None, None
    field.to_csv(folder / "field.csv", index=False)
    adjusted = gp.write(gp.adjust_weights(sites, "visit", data=field), folder / "adjusted.gpkg")
    return gp.write(sites, folder / "sites.gpkg"), folder / "field.csv", adjusted


def run(*arguments):
    done = run_cli(*arguments)
    assert done.exit_code == 0, done.output
    return done.stdout


def charts(page):
    text = page.read_text("utf-8")
    assert not re.search(r"<script|<b>|https?:|\bnan\b", text)
    return [ElementTree.fromstring(svg) for svg in re.findall(r"<svg.*?</svg>", text)]


def test_from_a_workbook_to_a_total(survey, tmp_path):
    pytest.importorskip("openpyxl")
    sites, field, adjusted = survey
    pd.read_csv(field).drop(columns="zone").to_excel(tmp_path / "field.xlsx", index=False)
    output = tmp_path / "out.gpkg"
    run(
        "adjust-weights",
        sites,
        "--data",
        tmp_path / "field.xlsx",
        "--outcome",
        "visit",
        "-o",
        output,
    )
    found = json.loads(
        run("estimate", output, "--column=z", "--statistic=total", "--per=ha", "--json")
    )
    expected = gp.estimate(adjusted, "z", "total", per="ha")
    assert found["first"] == expected.iloc[0].to_dict()
    assert found["first"]["variance"] == "local"
    assert "--per ha" in run("estimate", output, "--column=z", "--statistic=total")


def test_the_table_and_the_chart_hold_the_estimates(survey, tmp_path):
    table, page = tmp_path / "z.csv", tmp_path / "z.html"
    run("estimate", survey[2], "--column=z", "--by=zone", "-o", table, "--report", page)
    expected, saved = gp.estimate(survey[2], "z", by="zone"), pd.read_csv(table)
    np.testing.assert_allclose(saved["upper"], expected["upper"])
    assert list(saved["domain"]) == ["all", "<b>", "'=1+1"]
    (chart,) = charts(page)
    zero = float(re.match(r"M([\d.]+)", chart.find("path").get("d"))[1])
    dots = np.array([float(dot.get("cx")) - zero for dot in chart.iter("circle")])
    np.testing.assert_allclose(dots / dots[0], saved["estimate"] / saved["estimate"][0], 1e-3)
    assert "already exists" in run_cli("estimate", survey[2], "--column=z", "-o", table).output


def test_accuracy_reports_with_its_warnings(survey, tmp_path):
    sites, field, _ = survey
    page = tmp_path / "map.html"
    found = json.loads(
        run("accuracy", sites, "--data", field, "--reference=seen", "--json", "--report", page)
    )
    with pytest.warns(gp.GeopointsWarning):
        expected = gp.accuracy(sites, "seen", data=field)
    assert found["overall"] == expected.overall
    cells = pd.DataFrame(found["matrix"]).pivot(index="mapped", columns="reference", values="share")
    np.testing.assert_allclose(cells, expected.matrix)
    assert len(charts(page)) == 3
    assert "weight but not a reference class" in page.read_text("utf-8")


def test_a_table_with_no_coordinates_serves_and_is_never_replaced(tmp_path):
    table, output = tmp_path / "plots.csv", tmp_path / "out.csv"
    table.write_text("weight,visit,z\n5,sampled,1\n5,sampled,3\n5,nonresponse,\n")
    run("adjust-weights", table, "--outcome=visit", "--size=30", "-o", output)
    found = json.loads(run("estimate", output, "--column=z", "--statistic=total", "--json"))
    assert (found["first"]["estimate"], found["first"]["se"]) == (60, 30)
    assert (
        "is an input" in run_cli("estimate", table, "--column=z", "-o", table, "--overwrite").output
    )


def test_sample_size_prints_what_sample_takes():
    asked = ("--sd=pine=40,oak=80", "--mean=200", "--margin=0.1")
    counts = gp.sample_size({"pine": 3, "oak": 1}, {"pine": 40, "oak": 80}, mean=200, margin=0.1)
    assert "pine={pine},oak={oak}".format(**counts) in run(
        "sample-size", "--sizes=pine=3,oak=1", *asked
    )
    assert "either FRAME or --sizes" in run_cli("sample-size", *asked).output
