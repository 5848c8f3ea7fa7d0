"""The selection methods and their weights, against closed forms and brute force."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy import stats
from scipy.spatial.distance import pdist
from support import ALPHA, HOLED, Z, assert_mean, first_is_quick, xy, z_score

import geopoints as gp
from geopoints._design.methods.halton import radical_inverse

pytestmark = pytest.mark.filterwarnings("ignore:.*cannot meet an exact n")

EXACT = ["random", "grts", "bas", "lpm"]
GRIDS = ["systematic", "stratified_grid", "hexagonal"]
SQUARE = shapely.box(0, 0, 1, 1)
TRIANGLE = shapely.Polygon([(0, 0), (1, 0), (0, 1)])
#: So sparse in its bounding box that it is covered by many small cells.
SPECKS = shapely.MultiPolygon([shapely.box(0, 0, 0.1, 0.05), shapely.box(0.9, 0.85, 1, 1)])


def replicates(shape, n, copies, **options):
    """Independent designs, as strata two units apart. Adds each site's own x and y."""
    corners = 2.0 * np.column_stack(np.divmod(np.arange(copies), 50))
    shapes = [shapely.affinity.translate(shape, *corner) for corner in corners]
    sites = gp.sample(gpd.GeoDataFrame({"n": [n] * copies}, geometry=shapes), "n", **options)
    x, y = (xy(sites) % 2).T
    return sites.assign(x=x, y=y)


def totals(sites, values):
    return (sites["weight"] * values).groupby(sites["stratum"]).sum()


def assert_uniform(sites, shape):
    edges = np.linspace(0, 1, 13 if shape is SPECKS else 6)
    left, bottom = np.meshgrid(edges[:-1], edges[:-1], indexing="ij")
    boxes = shapely.box(left, bottom, left + edges[1], bottom + edges[1])
    areas = shapely.area(shapely.intersection(boxes, shape)).ravel()
    counts = np.histogram2d(sites["x"], sites["y"], [edges, edges])[0].ravel()
    expected = areas / areas.sum() * len(sites)
    assert counts[areas == 0].sum() == 0
    assert stats.chisquare(counts[areas > 0], expected[areas > 0]).pvalue > ALPHA


@pytest.mark.slow
@pytest.mark.parametrize("shape", [HOLED, SPECKS], ids=["holed", "specks"])
@pytest.mark.parametrize("method", EXACT)
def test_each_site_in_the_order_is_uniform(method, shape):
    sites = replicates(shape, 3, 2000, method=method, oversample=2, rng=1)
    for _, same_order in sites.groupby("order"):
        assert_uniform(same_order, shape)


@first_is_quick("n", [2, 15])
@pytest.mark.parametrize("method", EXACT + GRIDS)
def test_totals_are_unbiased(method, n):
    sites = replicates(TRIANGLE, n, 3000, method=method, rng=2)
    assert totals(sites, 1).to_numpy() == pytest.approx([0.5] * 3000)
    assert_mean(totals(sites, sites["x"] ** 2), 1 / 12)
    # The tips are where a grid with few sites is most often the only one to look.
    assert_mean(totals(sites, np.maximum(sites["x"], sites["y"]) > 0.6), 0.4**2)


@pytest.mark.slow
@pytest.mark.parametrize("method", EXACT + GRIDS)
def test_totals_over_the_eligible_area_are_unbiased(method):
    sites = replicates(SQUARE, 6, 1000, method=method, edge_distance=0.25, rng=3)
    assert_mean(totals(sites, sites["x"] ** 2), 0.5 * (0.75**3 - 0.25**3) / 3)


@first_is_quick("method", EXACT)
def test_inclusion_follows_a_function_and_totals_stay_unbiased(method):
    sites = replicates(SQUARE, 4, 1500, method=method, prob=lambda x, y: 0.2 + x % 2, rng=4)
    for _, same_order in sites.groupby("order"):
        assert stats.kstest(same_order["x"], lambda x: (0.2 * x + x * x / 2) / 0.7).pvalue > ALPHA
    assert_mean(totals(sites, sites["y"] * (1 - sites["x"])), 1 / 4)


@pytest.mark.slow
@pytest.mark.parametrize("method", EXACT)
@pytest.mark.filterwarnings("ignore:prob is zero")
def test_a_column_gives_exact_weights(method):
    boxes = [shapely.box(at, 0, at + 1, 1) for at in range(3)]
    frame = gpd.GeoDataFrame({"size": [1, 3, 0]}, geometry=boxes)
    sites = gp.sample(frame, 2000, method=method, prob="size", edge_distance=0.25, rng=5)
    mass, x = 0.5 * (0.75 * 1 + 1 * 3), sites.geometry.x
    assert x.max() < 2
    assert sites["weight"].to_numpy() == pytest.approx(mass / 2000 / np.where(x < 1, 1, 3))
    assert stats.binomtest(int((x < 1).sum()), 2000, 0.2).pvalue > ALPHA


@pytest.mark.parametrize("method", ["random", "grts"])
def test_one_bright_pixel_gets_its_share(method):
    values = np.ones((500, 500))
    values[100, 300] = 250_000
    sites = gp.sample(SQUARE, 1000, method=method, prob=gp.Raster(values, SQUARE.bounds), rng=6)
    bright = sites.intersects(shapely.box(0.6, 0.798, 0.602, 0.8))
    assert stats.binomtest(int(bright.sum()), 1000, 0.5).pvalue > ALPHA
    assert sites["weight"][~bright].to_numpy() == pytest.approx(2 / 1000, rel=1e-3)
    with pytest.raises(gp.InputError, match=r"prob is far above its mean.*grts"):
        gp.sample(SQUARE, 1000, method="bas", prob=gp.Raster(values, SQUARE.bounds))


def test_radical_inverses_are_scipys_halton_sequence():
    ours = [radical_inverse(np.arange(70_000), base) for base in (2, 3, 5)]
    theirs = stats.qmc.Halton(3, scramble=False).random(70_000)
    np.testing.assert_allclose(np.column_stack(ours), theirs, atol=1e-12)


def halton_from(start, count):
    """The terms that follow a point, by adding to its mirrored digits."""
    axes = []
    for value, base, digits in zip(start, (2, 3), (30, 19), strict=True):
        powers = base ** np.arange(digits)
        index = (int(value * base**digits) // powers % base) @ powers[::-1]
        axes.append(((index + np.arange(count))[:, None] // powers % base) @ (1 / base / powers))
    return np.column_stack(axes)


@pytest.mark.parametrize("shape", [HOLED, SPECKS], ids=["holed", "specks"])
def test_bas_is_the_halton_sequence_with_the_misses_left_out(shape):
    points = xy(gp.sample(shape, 60, method="bas", oversample=20, rng=7))
    sequence = halton_from(points[0], 10_000)
    np.testing.assert_allclose(
        points, sequence[shapely.contains_xy(shape, *sequence.T)][:80], atol=1e-7
    )


def test_bas_with_a_minimum_distance_skips_the_terms_that_are_too_close():
    points = xy(gp.sample(SQUARE, 40, method="bas", min_distance=0.12, rng=7))
    kept = points[:1]
    for term in halton_from(points[0], 500):
        if np.linalg.norm(kept - term, axis=1).min() > 0.12:
            kept = np.vstack([kept, term])
    np.testing.assert_allclose(points, kept[:40], atol=1e-7)


def balances(method, counts, **options):
    designs = [gp.sample(SQUARE, 100, method=method, rng=seed, **options) for seed in range(25)]
    return np.array([[gp.check_design(d[:n], SQUARE).balance for n in counts] for d in designs])


@pytest.mark.slow
def test_grts_and_bas_are_twice_as_even_as_random():
    random = balances("random", [100])
    assert 0.25 < random.mean() < 0.4
    for method in ("grts", "bas"):
        assert z_score(balances(method, [100]), 0.15) < -Z
        assert z_score(balances(method, [100], min_distance=0.04), 0.15) < -Z


@pytest.mark.slow
@pytest.mark.parametrize("method", ["grts", "bas"])
def test_every_beginning_of_the_order_is_evenly_spread(method):
    values = balances(method, [16, 25, 40, 70, 115, 150, 200], oversample=100)
    assert np.all(z_score(values, 0.25) < -Z)


@first_is_quick("method", EXACT)
def test_spares_and_calibration_move_no_base_site(method):
    options = {"method": method, "min_distance": 0.1, "rng": 8}
    more = gp.sample(HOLED, 20, oversample=5, calibrate=3, **options)
    assert np.array_equal(xy(gp.sample(HOLED, 20, **options)), xy(more[more["status"] == "base"]))


def test_a_lattice_has_the_spacing_of_its_density():
    sites = gp.sample(HOLED, density=400, method="systematic", min_distance=0.05, rng=9)
    steps = (xy(sites) - xy(sites)[0]) / 0.05
    np.testing.assert_allclose(steps, steps.round(), atol=1e-6)
    nodes = xy(sites)[0] + 0.05 * np.mgrid[-20:21, -20:21].reshape(2, -1).T
    assert len(sites) == shapely.contains_xy(HOLED, *nodes.T).sum()
    assert pdist(xy(sites)).min() >= 0.05


def test_a_stratified_grid_has_one_site_in_each_cell():
    points = xy(gp.sample(SQUARE, 400, method="stratified_grid", min_distance=0.02, rng=10))
    rows = np.split(points, np.flatnonzero(np.diff(points[:, 0]) < -0.2) + 1)
    for row in rows[1:-1]:
        assert np.ptp(row[:, 1]) < 0.05
        assert np.ptp(row[:, 0] - 0.05 * np.arange(len(row))) < 0.05
        assert len(row) in (19, 20, 21)
    assert len(rows) >= 20 and pdist(points).min() >= 0.02


def one_at_a_time(n, r, rng):
    points = rng.random((1, 2))
    while len(points) < n:
        tries = rng.random((64, 2))
        clear = np.linalg.norm(tries[:, None] - points, axis=2).min(axis=1) > r
        points = np.vstack([points, tries[clear][:1]])
    return points


def edge_distance(x, y):
    return np.minimum(np.minimum(x, 1 - x), np.minimum(y, 1 - y))


@pytest.mark.slow
def test_random_with_a_minimum_distance_is_sequential_inhibition():
    rng = np.random.default_rng(11)
    theirs = np.array([one_at_a_time(14, 0.2, rng) for _ in range(1000)])
    ours = replicates(SQUARE, 14, 1000, min_distance=0.2, rng=11)[["x", "y"]].to_numpy()
    for statistic in (lambda p: edge_distance(*p[-1]), lambda p: np.sort(pdist(p))[:10].mean()):
        samples = [list(map(statistic, designs)) for designs in (ours.reshape(-1, 14, 2), theirs)]
        assert stats.ks_2samp(*samples).pvalue > ALPHA
