"""Datums and zones that a table states."""

import pandas as pd
import pytest

import geopoints as gp


@pytest.mark.parametrize(
    ("form", "code"),
    [("{} (NAD27)", 4267), ("{}_NAD27", 4267), ("{}_ED50", 4230), ("{} (NAD83)", 4326)],
)
def test_a_heading_sets_the_datum(form, code):
    table = pd.DataFrame({form.format("lat"): [40.5], form.format("lon"): [-3.5]})
    points = gp.read_points(table)
    assert (points.crs.to_epsg(), points.geometry[0].wkt) == (code, "POINT (-3.5 40.5)")


DEGREES = {"lon": [139.5, 139.6], "lat": [35.5, 35.6]}
GRID = {"x": [500_000, 500_100], "y": [6_000_000, 6_000_100]}


@pytest.mark.parametrize(
    ("columns", "crs"),
    [
        (DEGREES | {"geodeticDatum": ["WGS84", "Tokyo"]}, None),
        (DEGREES | {"epsg": [4326, 4267]}, None),
        (GRID | {"zone": [33, 34]}, 32633),
        (GRID | {"UTM zone": ["33U", "12T"]}, 32633),
        (GRID | {"epsg": [25833, 32632]}, 32633),
        (GRID | {"datum": ["ETRS89", "ED50"]}, 32633),
    ],
)
def test_rows_in_another_crs_are_named(columns, crs):
    with pytest.warns(gp.GeopointsWarning, match=r"says otherwise in row 1 \("):
        gp.read_points(pd.DataFrame(columns), crs=crs)


@pytest.mark.parametrize(
    ("columns", "crs"),
    [
        (DEGREES | {"Datum": ["2024-05-01", "NAVD88"]}, None),
        (DEGREES | {"epsg": [4269, 32654]}, None),
        (DEGREES | {"datum": ["Tokyo", "Tokyo"]}, 4326),
        (GRID | {"zone": [1, 2]}, 32633),
        (GRID | {"Datum": [2020, 2024]}, 32633),
        (GRID | {"zone": ["33N", "33U"], "datum": ["ED50", ""]}, 23033),
    ],
)
def test_columns_that_agree_or_mean_something_else_pass(columns, crs):
    assert gp.read_points(pd.DataFrame(columns), crs=crs).crs.to_epsg() == (crs or 4326)
