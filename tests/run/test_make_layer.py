import pickle

import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas import GeoDataFrame
from geopandas.array import GeometryArray
from geopandas.testing import assert_geodataframe_equal
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS

import geopoints as gp
from geopoints._engine.geometry import PointArray
from geopoints._run.layers import make_layer


@pytest.mark.parametrize("crs", [None, CRS(32119)], ids=["plain", "projected"])
@pytest.mark.parametrize("count", [0, 3])
def test_a_layer_is_what_the_constructor_gives(crs, count):
    shapes = shapely.points(np.arange(2.0 * count).reshape(-1, 2))
    columns = {"id": np.arange(count), "crs": pd.Series(["a"] * count, dtype=object)}
    layer = make_layer(columns, shapes, crs)
    expected = GeoDataFrame({**columns, "geometry": GeometryArray(shapes, crs)})
    assert type(layer) is GeoDataFrame
    assert vars(layer).keys() - {"_item_cache"} == vars(expected).keys() - {"_item_cache"}
    for copy in (layer, layer.copy(), layer[layer.id >= 0], pickle.loads(pickle.dumps(layer))):
        assert_geodataframe_equal(copy, expected)
        assert copy.crs == crs and copy.active_geometry_name == "geometry"


@pytest.mark.filterwarnings("error")
def test_changing_one_realisation_leaves_the_others_and_the_next_call():
    def simulate():
        return gp.matern_ii(20, 0.05, gp.Box((0, 1), (0, 1)), nsim=3, rng=1)

    first, *others = simulate()
    first.loc[:, "arrival"] = -1.0
    first.loc[len(first) - 1, "geometry"] = shapely.Point(9, 9)
    first["new"] = 1
    first.set_crs(32119, inplace=True)
    first.index.name = first.columns.name = "changed"
    first.attrs["window"]["box"][0][0] = first.attrs["parameters"]["r"] = 9
    first.attrs["libraries"].clear()
    for other, expected in zip(others, simulate()[1:], strict=True):
        assert_geodataframe_equal(other, expected)
        assert other.attrs == expected.attrs and other.attrs["libraries"]


@given(st.lists(st.integers(0, 40), max_size=12), st.sampled_from([2, 3]))
def test_a_point_array_holds_its_batches_in_order(sizes, ndim):
    coordinates = np.arange(sum(sizes) * ndim, dtype=float).reshape(-1, ndim)
    array = PointArray()
    for batch in np.split(coordinates, np.cumsum(sizes, dtype=int)):
        array.extend(batch)
    points = array.take()
    assert points.tolist() == shapely.points(coordinates).tolist()
    assert len(array.take()) == 0
