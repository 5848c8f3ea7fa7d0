import pandas as pd
import pytest
from sample_layers import polygons, save, stands

from geopoints import InputError


def test_a_geopackage_offers_its_ids(tmp_path):
    path = save(stands().assign(fid=[7, 8, 30]), tmp_path / "a.gpkg")
    layer = polygons(path, where="fid > 7")
    assert (layer.fid_column, layer.features["fid"].tolist(), layer.fids) == (
        "fid",
        [8, 30],
        [8, 30],
    )


@pytest.mark.parametrize(
    ("where", "ages"),
    [
        ("\"type\" = 'oak'", [10, 90]),
        ('type = "oak"', [10, 90]),
        ("TYPE ILIKE 'OA%' -- a comment", [10, 90]),
        ("age IN ('10', 50)", [10, 50]),
        ("cut >= '2020-01-02' and cut <= '2020-01-02'", [50]),
        ("cut IS NULL", [90]),
    ],
)
def test_where_on_a_frame(where, ages):
    frame = stands().assign(cut=pd.to_datetime(["2019-01-01", "2020-01-02", None]))
    assert polygons(frame.set_axis(list("xyz")), where=where).features["age"].tolist() == ages


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("type = 'elm'", "matches no feature.*type holds 'oak'"),
        ("\"tpye\" <> 'oak'", "no such column: tpye.*columns are: fid, type, age"),
        ("type = oak", "no such column: oak"),
        ("1); DROP TABLE features; --", "cannot be applied"),
        (
            "age IN (WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT i+1 FROM n) SELECT i FROM n)",
            "cannot",
        ),
        (5, "where must be"),
    ],
)
def test_a_bad_filter(tmp_path, where, message):
    with pytest.raises(InputError, match=message):
        polygons(save(stands(), tmp_path / "a.gpkg"), where=where)
