"""A CSV file that we wrote is often edited, or replaced, while its JSON file stays beside it."""

import pandas as pd
import pytest
from support import xy

import geopoints as gp


@pytest.fixture
def path(tmp_path):
    table = pd.DataFrame({"lon": [15.1, 15.2], "lat": [60.1, 60.2], "weight": [1.25, 2.5]})
    return gp.write(gp.read_points(table).to_crs(32633), tmp_path / "sites.csv")


@pytest.mark.parametrize("delimiter", ";,")
def test_saved_again_with_decimal_commas(path, delimiter):
    before = gp.read_points(path)
    table = pd.read_csv(path).assign(volume=["1,250", "2,500"])
    table.to_csv(path, sep=delimiter, decimal=",", index=False)
    after = gp.read_points(path)
    assert after["volume"].tolist() == after["weight"].tolist() == [1.25, 2.5]
    assert xy(after) == pytest.approx(xy(before), abs=1e-6)


def test_another_table_under_the_same_name(path):
    path.write_text("x,y\n150000,6660000\n150100,6660100\n")
    with pytest.warns(gp.GeopointsWarning, match="far from those that were written"):
        gp.read_points(path)
    assert gp.read_points(path, crs=3006).crs == 3006


def test_positions_that_were_corrected_in_lon_and_lat(path):
    pd.read_csv(path).assign(lat=[60.101, 60.2]).to_csv(path, index=False)
    with pytest.warns(gp.GeopointsWarning, match=r"in 1 row\(s\) the columns lon and lat no"):
        gp.read_points(path)
    assert xy(gp.read_points(path, x="lon", y="lat"))[0].tolist() == [15.1, 60.101]
