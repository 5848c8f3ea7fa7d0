"""What follows from a model's declaration, and what all models share."""

import pickle

import numpy as np
import pyogrio
import pytest

import geopoints as gp
from geopoints._wording import Wording, either, keyword, named


def test_models_with_a_layer_can_be_compared():
    nests = gp.uniform(3, rng=1)
    first, second = (gp.models.ClusterAround(nests.copy(), 0.1, 5) for _ in range(2))
    assert first == second
    assert len({first, second}) == 1
    assert first != gp.models.ClusterAround(gp.uniform(3, rng=2), 0.1, 5)
    assert first != gp.models.ClusterAround(nests.set_crs(32633), 0.1, 5)
    assert first != gp.models.ClusterAround(np.zeros((3, 2)), 0.1, 5)
    assert gp.models.MaternI(5, 1) != gp.models.MaternII(5, 1)


@pytest.mark.parametrize("merged", [False, True])
def test_an_extra_output_keeps_its_name_whatever_its_columns(merged, tmp_path):
    points, parents = gp.matern_cluster(10, 0.05, 4, rng=1, return_parents=True)
    parents["retained"] = True
    if merged:
        parents.attrs = {}
    path = gp.write((points, parents), tmp_path / "trees.gpkg")
    assert sorted(pyogrio.list_layers(path)[:, 0]) == ["parents", "trees"]


def test_a_raster_with_no_window_is_its_own(tmp_path):
    raster = gp.Raster(np.full((10, 10), 5.0), (500_000, 0, 500_010, 10), "EPSG:32633")
    points = gp.poisson(raster, rng=1)
    assert points.crs == "EPSG:32633"
    assert abs(len(points) - 500) < 4 * 500**0.5
    assert points.total_bounds == pytest.approx(raster.bounds, abs=0.3)


def test_a_function_that_fails_only_outside_the_window_is_explained():
    with pytest.raises(gp.InputError, match="outside the window, but parents"):
        gp.matern_cluster(lambda x, y: 40 * x, 0.05, 4, rng=1)


def test_an_error_carries_its_parts_through_a_pickle():
    with pytest.raises(gp.InputError) as caught:
        gp.uniform(-1)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.argument, error.cause) == ("n", "n must be at least 0, not -1.")
    assert str(error) == f"{error.cause} {error.remedy}" == str(caught.value)


def test_each_front_end_words_an_error_itself():
    class Shouting(Wording):
        def named(self, name):
            return name.upper()

        def either(self, python, cli, qgis):
            return cli

    remedy = either(python=f"Pass {keyword('r', 2.0)}.", cli=f"Raise {named('r')}.")
    error = gp.InputError(f"{named('n for oak')} is in r=1.gpkg.", remedy, argument="n for oak")
    assert (str(error), error.argument) == ("n for oak is in r=1.gpkg. Pass r=2.", "n")
    assert error._worded(Shouting()) == "N for oak is in r=1.gpkg. Raise R."
