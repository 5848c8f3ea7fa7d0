"""Field sheets as crews write them: headings, spellings and codes."""

import pandas as pd
import pytest
from support import run_cli

import geopoints as gp


def warns(text):
    return pytest.warns(gp.GeopointsWarning, match=text)


@pytest.fixture
def sites():
    return gp.sample((0, 0, 10, 10), 4, rng=1).assign(volume=1.0)


def sheet(sites, **columns):
    return pd.DataFrame({"site_id": sites["site_id"].tolist(), **columns})


@pytest.mark.parametrize("asked", ["volume", "Volume", "VOLUME"])
def test_a_heading_in_another_case_replaces_the_older_column(sites, asked):
    with warns("Volume of data replaces"):
        found = gp.estimate(sites, asked, data=sheet(sites, Volume=[50, 60] * 2))
    assert found["estimate"][0] == 55


def test_a_newer_namesake_among_the_sites_is_named(sites):
    both = sites.assign(Volume=[50, 60] * 2)
    with warns("both volume and Volume"):
        gp.estimate(both, "volume")
    assert gp.estimate(both, "Volume")["estimate"][0] == 55


def test_a_measured_weight_is_never_the_designs_nor_the_other_way_round(sites):
    fish = sheet(sites, Weight=[20, 22, 24, 26])
    assert gp.estimate(sites, "Weight", "total", data=fish)["estimate"][0] == pytest.approx(2300)
    with pytest.raises(gp.InputError, match="holds the design's weights"):
        gp.estimate(sites, "Weight")
    unweighted = sites.drop(columns="weight")
    for table, data in ((unweighted, fish), (unweighted.assign(Weight=2), None)):
        with pytest.raises(gp.InputError, match='pass weight="Weight"'):
            gp.estimate(table, "volume", data=data)
    with warns("taken for the weights"):
        gp.estimate(fish.assign(z=5), "z")
    assert gp.estimate(fish.assign(z=5), "z", "total", weight="Weight")["estimate"][0] == 460


def test_an_outcome_is_not_read_from_the_designs_status(sites):
    data = sheet(sites, Status=["sampled"] * 3 + ["nontarget"])
    assert gp.adjust_weights(sites, "Status", data=data)["weight"].sum() == pytest.approx(75)
    with pytest.raises(gp.InputError, match="differs from the design's own"):
        gp.adjust_weights(sites, "status", data=data)


def test_kinds_of_space_and_of_accent_make_no_new_class(sites):
    names = ["Pin d'été", "Pin\xa0d'été", " Pin  d'e\u0301te\u0301", "oak"]
    found = gp.estimate(sites.assign(tree=names), "tree", "proportion")
    assert dict(zip(found["class"], found["n"], strict=True)) == {"Pin d'été": 3, "oak": 1}


@pytest.mark.parametrize(
    ("odd", "message"),
    [("YES", "'YES' and 'yes'"), ("y es", "case or spaces"), ("n/a", "'n/a'"), (-9999, "-9999")],
)
def test_doubtful_classes_are_named_unless_they_are_meant(sites, odd, message):
    sites = sites.assign(seen=["yes", "yes", odd, odd])
    for column, options in (("seen", {"statistic": "proportion"}), ("volume", {"by": "seen"})):
        with warns(message):
            gp.estimate(sites, column, **options)
        gp.estimate(sites, column, literal=True, **options)


@pytest.mark.parametrize(
    "z", [[-9999, 1, 2, 3], [-99, 0, 400, 99], [9999, 1, 2, -3], [-999.9, 5, -4, 2]]
)
def test_a_code_for_a_missing_value_is_named(sites, z):
    with warns(rf"has {z[0]} at 1 site \(site-01\)"):
        gp.estimate(sites.assign(z=z), "z")
    gp.estimate(sites.assign(z=z), "z", literal=True)


@pytest.mark.parametrize("z", [[999, 700, 1200, 850], [99, 1, 2, 3], [-99, -80, 20, 5]])
def test_nines_among_their_like_are_measurements(sites, z):
    assert gp.estimate(sites.assign(z=z), "z")["estimate"][0] == pytest.approx(sum(z) / 4)


def test_an_ambiguous_number_is_refused_until_the_decimal_mark_is_given(sites, tmp_path):
    path = tmp_path / "field.csv"
    sheet(sites, z=["1.250", "2.100", "950", "800"]).to_csv(path, sep=";", index=False)
    with warns("1.250"), pytest.raises(gp.InputError, match="decimal="):
        gp.estimate(sites, "z", data=path)
    assert gp.estimate(sites, "z", data=path, decimal=",")["estimate"][0] == pytest.approx(1275)
    with pytest.raises(gp.InputError, match="belongs to data"):
        gp.estimate(sites, "volume", decimal=",")


def test_field_data_takes_a_sheet_and_an_encoding(sites, tmp_path):
    with pd.ExcelWriter(book := tmp_path / "field.xlsx") as writer:
        for year in (2020, 2021):
            sheet(sites, z=year).to_excel(writer, sheet_name=str(year), index=False)
    assert gp.estimate(sites, "z", data=book, layer="2021")["estimate"][0] == 2021
    sheet(sites, z="Łąka").to_csv(path := tmp_path / "field.csv", index=False, encoding="cp1250")
    found = gp.estimate(sites, "z", "proportion", data=path, encoding="cp1250")
    assert list(found["class"]) == ["Łąka"]


@pytest.mark.parametrize("flag", ["--literal", "--data-literal"])
def test_the_command_takes_values_as_meant(sites, tmp_path, flag):
    coded = sheet(sites, z=[-9999, 1, 2, 3], weight=1)
    coded.to_csv(path := tmp_path / "sites.csv", index=False)
    words = ["estimate", path, "--column", "z"]
    if flag == "--data-literal":
        words += ["--data", path]
    assert "looks like a code" in run_cli(*words).output
    done = run_cli(*words, flag)
    assert done.exit_code == 0 and "looks like a code" not in done.output


def test_per_is_compared_with_the_columns_name(sites):
    sites = sites.assign(trees_per_acre=200.0)
    with warns('takes them to be per ha.*per="acre"'):
        gp.estimate(sites, "trees_per_acre", "total", per="ha")
    gp.estimate(sites, "trees_per_acre", "total", per="ac")
