import math

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from patterns import counts, polygons, seeds
from scipy import stats
from support import ALPHA, HOLED, SAMPLE_DATA, assert_mean, first_is_quick, xy

import geopoints as gp
from geopoints._engine import offspring
from geopoints._engine.kernels import GAUSSIAN_REACH
from geopoints._run.job import Job
from geopoints.models import GaussPoisson, MaternCluster, NeymanScott, Thomas


def ring(n, rng):
    angle = rng.uniform(0, 2 * np.pi, n)
    return 0.1 * np.column_stack([np.cos(angle), np.sin(angle)])


def plan_of(model, win):
    job = Job(model, win, nsim=1, stack=False, rng=1, keep=None, max_points=5e7, index="auto")
    return job.plan


MODELS = [
    MaternCluster(30, 0.1, 4),
    Thomas(30, 0.04, 4),
    NeymanScott(30, 0.1, 4, ring),
    GaussPoisson(80, 0.2, 0.5),
]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model._name)
def test_the_intensity_is_right_up_to_the_boundary(model):
    points = model.simulate(HOLED, nsim=1200, stack=True, rng=1)
    assert model.intensity == pytest.approx(120)
    assert_mean(counts(points), 120 * HOLED.area)
    in_strip = points.distance(HOLED.boundary).to_numpy() < 0.03
    assert_mean(counts(points, in_strip), 120 * (HOLED.area - HOLED.buffer(-0.03, 64).area))


@pytest.mark.parametrize("model", [*MODELS, MaternCluster(5, 3, 40)], ids=lambda model: model._name)
def test_parent_columns_and_the_parent_layer_agree(small_tiles, model):
    window = shapely.affinity.scale(HOLED, 3, 3, origin=(0, 0))
    points, parents = model.simulate(window, rng=2, return_parents=True)
    assert points.equals(model.simulate(window, rng=2))
    assert parents.parent_id.is_unique
    assert (parents.parent_id // 2**32).nunique() > 1
    own = parents.set_index("parent_id").loc[points.parent_id]
    assert np.array_equal(xy(own), points[["parent_x", "parent_y"]])
    assert np.allclose(points.parent_d, np.hypot(*(xy(points) - xy(own)).T))
    assert np.array_equal(points.parent_in, own.within(window))
    assert np.array_equal(points.parent_n, points.groupby("parent_id").parent_id.transform("size"))
    assert parents.parent_n.sum() == len(points)


@pytest.mark.slow
@pytest.mark.parametrize(("r", "mu"), [(0.1, 0.5), (3, 4)], ids=["displaced", "aimed"])
def test_the_parent_layer_is_poisson_on_the_grown_window(r, mu):
    _, parents = gp.matern_cluster(
        10, r, mu, HOLED, nsim=400, stack=True, rng=3, return_parents=True
    )
    assert (parents.parent_n == 0).mean() > 0.5
    assert parents.distance(HOLED).max() <= r
    assert_mean(counts(parents), 10 * HOLED.buffer(r, 128).area)
    assert_mean(counts(parents, parents.parent_in.to_numpy()), 10 * HOLED.area)


@pytest.mark.parametrize(
    ("model", "law"),
    [
        (MaternCluster(2000, 0.02, 3), stats.powerlaw(2, scale=0.02)),
        (Thomas(2000, 0.004, 3), stats.rayleigh(scale=0.004)),
    ],
)
def test_offsets_and_family_sizes_have_their_laws(model, law):
    points, parents = model.simulate(rng=4, return_parents=True)
    inner = parents[parents.within(shapely.box(0.03, 0.03, 0.97, 0.97))]
    whole = points[points.parent_id.isin(inner.parent_id)]
    assert stats.kstest(whole.parent_d, law.cdf).pvalue > ALPHA
    angle = np.arctan2(whole.geometry.y - whole.parent_y, whole.geometry.x - whole.parent_x)
    assert stats.kstest(angle, stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > ALPHA
    assert_mean(inner.parent_n, 3)
    assert_mean((inner.parent_n - 3) ** 2, 3)


def test_the_gaussian_cut_off_loses_under_a_millionth():
    assert stats.rayleigh.sf(GAUSSIAN_REACH) < 1e-6


def test_gauss_poisson_gives_single_points_and_centred_pairs():
    points = gp.gauss_poisson(3000, 0.01, 0.3, rng=5)
    inner = points[(points[["parent_x", "parent_y"]] - 0.5).abs().max(axis=1) < 0.49]
    families = inner.assign(x=inner.geometry.x).groupby("parent_id")
    assert_mean(families.size() == 2, 0.3)
    assert np.allclose(families.x.mean(), families.parent_x.first())
    assert np.allclose(inner.parent_d, 0.005 * (inner.parent_n - 1))


@pytest.mark.parametrize("model", [MaternCluster(10, 1e5, 5), Thomas(10, 1e5, 5)])
def test_a_huge_radius_draws_only_the_parents_that_matter(model):
    """There are over 3e11 parents within reach. Hardly any has two offspring in the window."""
    total = counts(model.simulate(nsim=600, stack=True, rng=6))
    assert_mean(total, 50)
    assert_mean((total - 50) ** 2, 50)
    with pytest.raises(gp.InputError, match="parents, over max_points"):
        model.simulate(return_parents=True)


@pytest.mark.slow
@pytest.mark.parametrize("model", [MaternCluster(0.2, 2, 200), Thomas(0.2, 1, 200)])
def test_aimed_offspring_have_the_variance_that_the_pair_correlation_gives(model):
    assert isinstance(plan_of(model, HOLED)._law, offspring.TargetedOffspring)
    total, mean = counts(model.simulate(HOLED, nsim=2500, stack=True, rng=7)), 40 * HOLED.area
    first, second = (xy(gp.uniform(200_000, HOLED, rng=seed)) for seed in (1, 2))
    excess = (model.pcf(np.hypot(*(first - second).T)) - 1).mean()
    assert_mean(total, mean)
    assert_mean((total - mean) ** 2, mean + mean**2 * excess)


def rising(x, y):
    return 4 * np.exp(2 * x - 1)


@first_is_quick("r", [0.3, 3])
@pytest.mark.parametrize(
    "mu", [rising, gp.Raster.from_function(rising)], ids=["function", "raster"]
)
def test_a_surface_mu_is_read_at_the_offspring(mu, r):
    """Read at the parent, it would be smoothed over the disc: 4.5% higher at r = 0.3."""
    points = gp.matern_cluster(100, r, mu, nsim=500, stack=True, rng=8)
    west = (points.geometry.x < 0.5).to_numpy()
    assert_mean(counts(points, west), 200 * (1 - math.exp(-1)))
    assert_mean(counts(points, ~west), 200 * (math.e - 1))


@pytest.mark.slow
def test_surfaces_as_both_kappa_and_mu():
    kappa = gp.Raster([[0.0], [60.0]], (-1, -0.5, 2, 1.5))  # Parents only south of y = 0.5.
    points, parents = gp.matern_cluster(
        kappa, 0.1, rising, nsim=500, stack=True, rng=9, return_parents=True
    )
    assert parents.geometry.y.max() < 0.5 < points.geometry.y.max() < 0.6
    assert_mean(counts(points), 60 * 0.5 * 2 * (math.e - math.exp(-1)))


def test_one_bright_pixel_of_mu_costs_only_its_own_points():
    values = np.full((500, 500), 2.0)
    values[250, 250] = 1e6  # Displacing would draw 1e7 candidates a run.
    model = MaternCluster(100, 0.1, gp.Raster(values, (0, 0, 1, 1)))
    assert 100 * plan_of(model, None)._law.cost < 50_000
    assert_mean(counts(model.simulate(nsim=200, stack=True, rng=10)), 100 * values.mean())


@pytest.mark.parametrize(
    ("displace", "message"),
    [
        (lambda n, rng: np.full((n, 2), 0.2), r"offset of 0\.28.*reach=0\.1"),
        (lambda n, rng: np.zeros(n), r"shape \(n, 2\)"),
        (lambda n, rng: np.full((n, 2), np.nan), "NaN"),
        (lambda n: None, r"displace\(n, rng\)"),
        (3, "displace must be a function"),
    ],
)
def test_a_bad_displacement_is_an_error(displace, message):
    with pytest.raises(gp.InputError, match=message):
        gp.neyman_scott(10, 0.1, 5, displace, rng=1)


@pytest.mark.slow
@given(polygons(), seeds, st.floats(0.01, 20))
def test_invariants(polygon, seed, r):
    points = gp.matern_cluster(8, r, 5, polygon, rng=seed)
    assert points.intersects(polygon).all()
    assert (points.parent_d <= r * (1 + 1e-9)).all()


@pytest.fixture
def trees():
    table = {"id": ["a", "b", "c"], "seeds": [300, 0, 900], "crown": [10.0, 5.0, 40.0]}
    table["age"] = pd.array([None, 3, 80], dtype="Int64")
    places = shapely.points([(10.0, 60.0), (10.01, 60.0), (10.02, 60.01)])
    return geopandas.GeoDataFrame(table, geometry=places, crs=4326)


@pytest.mark.slow
@pytest.mark.parametrize("kernel", ["disc", "gaussian"])
def test_cluster_around_uses_each_parents_own_values(trees, kernel):
    with pytest.warns(gp.GeopointsWarning, match="parent_id is kept as parent_id_1"):
        points = gp.cluster_around(trees, "crown", "seeds", kernel=kernel, rng=11)
    assert points.crs == trees.crs
    assert points.parent_age.dtype == "Int64"
    assert set(zip(points.parent_id, points.parent_id_1, strict=True)) == {(0, "a"), (2, "c")}
    for row, family in points.groupby("parent_id"):
        assert stats.poisson(trees.seeds[row]).ppf(ALPHA) < len(family)
        assert len(family) < stats.poisson(trees.seeds[row]).isf(ALPHA)
    ground = pyproj.Geod(ellps="WGS84").inv(*xy(trees)[points.parent_id].T, *xy(points).T)[2]
    law = stats.powerlaw(2) if kernel == "disc" else stats.rayleigh()
    assert stats.kstest(ground / points.parent_crown, law.cdf).pvalue > ALPHA


def test_cluster_around_takes_parents_in_another_crs_and_clips_to_the_window():
    window = gp.read_window(SAMPLE_DATA / "forest.gpkg")
    points, parents = gp.cluster_around(
        SAMPLE_DATA / "plots.csv", 500, 50, window, rng=1, return_parents=True
    )
    plots = gp.read_points(SAMPLE_DATA / "plots.csv").to_crs(window.crs)
    assert np.allclose(xy(parents), xy(plots), rtol=0, atol=1e-6)
    assert list(parents.parent_site_id) == list(plots.site_id)
    assert points.within(window.geometry).all()


def test_cluster_around_names_a_bad_column_and_warns_of_distant_parents(trees):
    with pytest.raises(gp.InputError, match=r"r: .* no column 'radius'.*crown"):
        gp.cluster_around(trees, "radius", 5)
    with pytest.raises(gp.InputError, match=r"mu: .*age.* empty in feature 1"):
        gp.cluster_around(trees, 5, "age")
    with pytest.warns(gp.GeopointsWarning, match="No parent"):
        assert gp.cluster_around(trees[["geometry"]], 5, 5, SAMPLE_DATA / "forest.gpkg").empty
