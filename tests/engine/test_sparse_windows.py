"""The work follows a window's area. It is counted in cells and tiles, not timed."""

import geopandas
import numpy as np
import pytest
import shapely
from patterns import nearest
from support import Z, first_is_quick, xy

import geopoints as gp
from geopoints._run.job import Job


def coastline():
    angle = np.linspace(0, 2 * np.pi, 100_000, endpoint=False)
    radius = 5000 + 500 * np.sin(40 * angle) + 20 * np.sin(9000 * angle)
    return [shapely.Polygon(np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]))]


def parcels(side=50):
    x, y = np.mgrid[:100, :100].reshape(2, -1) * 50.0
    return shapely.box(x, y, x + side, y + side)


WINDOWS = {
    "two far plots": lambda: [
        shapely.box(0, 0, 100, 100),
        shapely.box(3e5, 4e5, 3e5 + 100, 4e5 + 100),
    ],
    "corridor": lambda: [shapely.LineString([(0, 0), (5e4, 5e4)]).buffer(10)],
    "parcels": parcels,
    "scattered parcels": lambda: parcels(45),
    "coastline": coastline,
}


@first_is_quick("name", WINDOWS)
def test_the_cover_hugs_the_window(name):
    window = gp.read_window(geopandas.GeoSeries(WINDOWS[name]()))
    shapely.prepare(window.geometry)
    density = 150_000 / window.area
    r = (np.pi * density) ** -0.5
    for model in (
        gp.models.MaternII(density, r),
        gp.models.MaternCluster(density / 4, r, 4),
        gp.models.Cell(dx=density**-0.5),
    ):
        job = Job(
            model, window, nsim=1, stack=False, rng=1, keep=None, max_points=5e7, index="auto"
        )
        tiling = job.plan.tiling
        cells = sum(len(tiling.cells(tile)) for tile in range(len(tiling)))
        assert cells * tiling.grid.cell_area < 3.5 * window.area
        assert len(tiling) < 100
        points, expected = model.simulate(window, rng=1), model.intensity * window.area
        assert abs(len(points) - expected) < Z * (5 * expected) ** 0.5  # Clusters of 4 vary most.
        assert shapely.intersects_xy(window.geometry, *xy(points).T).all()
    assert nearest(xy(gp.ssi(r, 20_000, window, rng=1))).min() > r
    assert len(gp.uniform(20_000, window)) == 20_000


@first_is_quick(
    "run",
    [
        lambda sliver: gp.uniform(10**6, sliver),
        lambda sliver: gp.ssi(1e-9, 10**6, sliver),
        lambda sliver: gp.poisson(1e12, sliver),
        lambda sliver: gp.matern_ii(1e10, 1e-9, sliver),
        lambda sliver: gp.cell_process(sliver, dx=1e-5),
    ],
)
def test_a_sliver_is_an_error_and_not_a_hang(run):
    with pytest.raises(gp.InputError, match=r"too thin|too long|at most|max_points"):
        run(shapely.Polygon([(0, 0), (1e5, 1e5), (1e5, 1e5 + 1e-10)]))
