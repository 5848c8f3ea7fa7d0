"""Strata that take the names of a raster's classes."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from raster_support import UTM, cells_of, name_classes, write_raster

import geopoints as gp

COVER = np.tile(np.repeat(np.uint8([1, 2, 3]), [10, 6, 4]), (20, 1))
#: Not in alphabetical order, which must not become the order of the strata.
NAMES = {1: "wood", 2: "open bog", 3: "lake"}
BOX = gpd.GeoDataFrame(
    {"owner": ["state"]}, geometry=[shapely.box(500_000, 6_649_800, 500_200, 6_650_000)], crs=UTM
)


@pytest.fixture
def plain(tmp_path):
    return write_raster(tmp_path / "plain.tif", COVER)


@pytest.fixture
def named(tmp_path):
    return name_classes(write_raster(tmp_path / "named.tif", COVER), NAMES)


@pytest.mark.slow
@pytest.mark.parametrize("frame", ["raster", "polygons", "points"])
@pytest.mark.parametrize("n", [{1: 6, 2: 4, 3: 2}, {"wood": 6, "open bog": 4, "3": 2}])
def test_names_change_only_the_labels(plain, named, frame, n):
    def sample(cover, n):
        options = {"method": "grts", "oversample": {1: 1}, "rng": 1}
        if frame == "raster":
            return gp.sample(cover, n, by="value", **options)
        within = BOX if frame == "polygons" else gp.uniform(200, BOX, rng=2)
        return gp.sample(within, n, by=cover, **options)

    sites, by_value = sample(named, n), sample(plain, {1: 6, 2: 4, 3: 2})
    assert sites["stratum"].tolist() == [NAMES[value] for value in COVER[cells_of(sites)]]
    as_before = sites.assign(stratum=sites["class_code"]).drop(columns="class_code")
    pd.testing.assert_frame_equal(as_before, by_value)


def test_crossed_repeated_and_missing_names(tmp_path, named):
    sites = gp.sample(
        BOX, {"state/1": 2, "state/lake": 2, "state/2": 2}, by=["owner", named], rng=1
    )
    assert set(sites["stratum"]) == {"state/wood", "state/open bog", "state/lake"}
    with pytest.raises(gp.InputError, match="wood twice"):
        gp.sample(BOX, {1: 2, "wood": 2}, by=named)
    copy = gp.write(gp.Raster.read(named), tmp_path / "copy.tif")
    assert set(gp.sample(BOX, 9, by=copy, rng=1)["stratum"]) == set(NAMES.values())
    name_classes(named, {1: "skóg", 2: "skóg", 3: "1"})
    assert set(gp.sample(BOX, 9, by=named, rng=1)["stratum"]) == {"skóg (1)", "skóg (2)", "3"}


@pytest.mark.parametrize("written", ["codes", "names", "both"])
def test_accuracy_takes_codes_or_names(tmp_path, named, written):
    sites = gp.sample(named, {1: 10, 2: 10, 3: 10}, by="value", rng=1)
    seen = COVER[cells_of(sites)].tolist()
    seen[:2] = [2, 2]  # A fifth of the wood, which is half of the map.
    as_name = {"codes": [], "names": range(30), "both": range(0, 30, 2)}[written]
    seen = [NAMES[value] if at in as_name else value for at, value in enumerate(seen)]
    data = pd.DataFrame({"site_id": sites["site_id"], "seen": seen})
    result = gp.accuracy(gp.write(sites, tmp_path / "sites.gpkg"), "seen", data=data)
    labels = list(NAMES if written == "codes" else NAMES.values())
    assert result.overall == pytest.approx(0.9)
    assert result.classes.loc[labels, "area"].tolist() == pytest.approx([16_000, 16_000, 8000])


def test_sizes_and_deviations_go_by_code_or_by_name(plain, named):
    sd = {1: 4, 2: 8, 3: 1}
    counts = gp.sample_size(plain, sd, margin=2, by="value")
    assert gp.sample_size(named, sd, margin=2, by="value") == counts
    by_name = gp.sample_size(named, {NAMES[k]: v for k, v in sd.items()}, margin=2, by="value")
    assert by_name == {NAMES[value]: count for value, count in counts.items()}
    sites = gp.sample(named, 12, by="value", rng=1).assign(state="sampled")
    adjusted = gp.adjust_weights(sites, "state", size={1: 20_100, 2: 12_100, "lake": 8100})
    assert adjusted.groupby("class_code")["weight"].sum().tolist() == pytest.approx(
        [20_100, 12_100, 8100]
    )


def test_a_categorical_covariate_has_the_names(named):
    points = gp.uniform(100, BOX, rng=1)
    fitted = gp.fit(points, BOX, "poisson", covariates={"cover": named}, categorical="cover")
    assert list(fitted.coefficients.index[1:]) == ["cover[open bog]", "cover[lake]"]


def test_points_have_the_strata_that_polygons_have():
    classes = gp.Raster(np.float32([[0.1, 1.5]]), BOX.total_bounds, UTM, per="ha")
    points = gp.uniform(40, BOX, rng=1)
    for frame in (BOX, points):
        assert set(gp.sample(frame, 6, by=classes, rng=1)["stratum"]) == {0.1, 1.5}
    heights = gp.Raster(np.arange(400).reshape(20, 20) / 7, BOX.total_bounds, UTM)
    with pytest.raises(gp.InputError, match="not classes"):
        gp.sample(points, 6, by=heights)
