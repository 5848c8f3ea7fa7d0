"""What a user sees in the QGIS desktop after pressing Run."""

from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import pytest
from qgis_support import in_desktop

import geopoints as gp
from geopoints._qgis.bundle import descriptions

pytestmark = pytest.mark.slow

STRATA = ["birch", "mixed", "pine", "spruce"]


@pytest.fixture(scope="module")
def desktop(tmp_path_factory):
    return in_desktop("results.py", tmp_path_factory.mktemp("results"))


def legend(desktop, tool):
    (entries,) = desktop[0][tool]["legends"].values()
    return entries


def test_sites_are_drawn_by_stratum_and_their_geopackage_keeps_that(desktop):
    report, home = desktop
    assert legend(desktop, "sample") == [*STRATA, "Spare"]
    assert report["reopened"] == {"legend": [*STRATA, "Spare"], "label": "site_id"}
    assert len(gp.replay(home / "sites.gpkg")) == len(gp.read_points(home / "sites.gpkg")) == 38


def test_layers_are_named_after_their_tool_and_dots_have_their_categories(desktop):
    assert set(desktop[0]["matern_cluster"]["legends"]) == {"Matérn cluster process", "Parents"}
    assert legend(desktop, "dot_density") == ["age", "volume"]


def test_maps_have_a_legend_in_a_readable_unit(desktop):
    *_, densest = legend(desktop, "density")
    assert densest.endswith((" per ha", " per km²")) and 1 <= float(densest.split()[0]) < 100
    assert legend(desktop, "relative_risk")[2].endswith("% (mean)")


def test_pictures_and_reports_are_in_the_results_viewer(desktop):
    (picture,), (report,) = (desktop[0][tool]["pages"] for tool in ("analyse", "estimate"))
    assert "<img" in picture and "Mean of volume" in report


def test_a_table_in_the_log_keeps_its_columns(desktop):
    rows = [
        line for line in desktop[0]["sample"]["log"].splitlines() if line.startswith(tuple(STRATA))
    ]
    assert len(rows) == 4 and len(set(map(len, rows))) == 1


def test_nothing_that_is_needed_is_called_optional(desktop):
    needed = (
        "Polygons",
        "Number of sites",
        "Intensity of the parents",
        "Radius",
        "What was observed [",
    )
    for tool in ("matern_cluster", "sample", "lay_plots", "estimate", "density"):
        labels = desktop[0][tool]["optional"]
        assert labels and not [label for label in labels if label.startswith(needed)]


def test_a_raster_replaces_the_layer_that_a_dialog_starts_with(desktop):
    assert "“Polygons or lines to fill” is not used" in desktop[0]["uniform"]["log"]
    assert list(desktop[0]["uniform"]["legends"]) == ["Uniform points"]


def test_the_help_button_opens_a_local_page_of_that_tool(desktop):
    for description in descriptions():
        address = urlparse(desktop[0]["help"][description.id])
        page = Path(url2pathname(address.path)).read_text("utf-8")
        assert address.scheme == "file" and f"geopoints:{description.id}" in page
        assert all(control.id in page for control in description.controls)
