"""Calls for a type checker, which must reject each line that ends in "wrong" and no other."""

from geopandas import GeoDataFrame
from pandas import DataFrame
from typing_extensions import assert_type

import geopoints as gp

Pair = tuple[GeoDataFrame, GeoDataFrame]


def right(flag: bool) -> None:
    forest = gp.read_window("forest.gpkg", where="age > 50", crs=32633)
    trees = gp.matern_ii("8/ha", 20, forest, rng=1, keep=["type"], index="rtree")
    assert_type(trees, GeoDataFrame)
    assert_type(gp.uniform(5, (0, 0, 1, 1), nsim=3), list[GeoDataFrame])
    assert_type(gp.uniform(5, drop=False), list[GeoDataFrame])
    assert_type(gp.uniform(5, nsim=3, stack=True), GeoDataFrame)
    assert_type(gp.thomas(5, 1, 4, return_parents=True), Pair)
    assert_type(gp.matern_i(5, 1, return_proposals=True, nsim=2), list[Pair])
    assert_type(gp.cauchy_cluster(5, 1, 4, return_parents=True, nsim=2, stack=True), Pair)
    gp.thomas(5, 1, 4, return_parents=flag, nsim=2, stack=flag)
    gp.poisson(lambda x, y: 2 * x, gp.Box((0, 1), (0, 1)))
    gp.poisson(gp.Raster.read("habitat.tif", per="ha"), forest.features)
    model = gp.models.MaternII("8/ha", r="20 m")
    assert_type(gp.models.Thomas("8/ha", "20 m", 5).sigma, float)
    assert_type(model.simulate(forest), GeoDataFrame)
    assert_type(model.simulate(forest, return_proposals=True), Pair)
    gp.stream(model, forest, "trees.parquet", rng=1)
    assert_type(gp.thin(trees, [0.5, 1.0]), GeoDataFrame)
    assert_type(gp.sample(forest, {"pine": 4}, by="type", method="grts"), GeoDataFrame)
    assert_type(gp.k_function(trees, forest, correction="border"), DataFrame)
    assert_type(gp.envelope(trees, forest, "G", model).p_value, float)
    gp.fit(trees, forest, "thomas").model.k(10)
    gp.write(gp.thomas(5, 1, 4, return_parents=True), "a.gpkg", overwrite=True)
    gp.plot(gp.read_points([(0, 1), (2, 3)]), forest).set_title("Plots")


def mistakes(forest: gp.Window, trees: GeoDataFrame) -> None:
    gp.matern_clustr(5, 1, 4)  # wrong
    gp.matern_ii(5, 1, seed=1)  # wrong
    gp.matern_ii(5)  # wrong
    gp.matern_ii(5, 1, index="quadtree")  # wrong
    gp.matern_ii(5, 1, return_parents=True)  # wrong
    gp.uniform(5, rng="one")  # wrong
    gp.uniform(5, nsim=3).to_crs(4326)  # wrong
    gp.thomas(5, 1, 4, return_parents=True).to_crs(4326)  # wrong
    gp.systematic(dx=5, lattice="triangular")  # wrong
    gp.models.Thomas(5, 1)  # wrong
    gp.models.Thomas(5, r=1, mu=4)  # wrong
    gp.sample(forest, 5, method="gtrs")  # wrong
    gp.sample(forest, 5, allocation="optimal")  # wrong
    gp.k_function(trees, forest, correction="isotropc")  # wrong
    gp.envelope(trees, forest, "M")  # wrong
    gp.fit(trees, forest, "tomas")  # wrong
    gp.write([trees], "a.gpkg")  # wrong
    print(forest.aera)  # wrong
