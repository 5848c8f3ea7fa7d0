"""Products of indices must not overflow where NumPy's default integer has 32 bits.

That is NumPy 1 on Windows, on which .ci/windows runs these tests.
"""

import numpy as np
import pytest
import shapely

import geopoints as gp
from geopoints._analysis.summaries.pairs import runs
from geopoints._engine import arrays
from geopoints._engine.coverage import coverage

#: Its square is over 2³¹.
MANY = 47_000


def test_the_idioms_widen_narrow_integers():
    counts = np.array([2, 0, 3], dtype=np.int32)
    results = arrays.owners(counts), arrays.starts(counts), arrays.ranges(counts, counts + 1)
    assert {each.dtype for each in (*results, arrays.ranks(np.sort(counts)))} == {np.dtype("int64")}


def test_sizes_that_add_up_to_more_than_32_bits():
    sizes = np.full(4, 2**30, dtype=np.int32)
    assert arrays.starts(sizes).tolist() == [0, 2**30, 2**31, 3 * 2**30]
    assert list(runs(sizes, 2**31)) == [slice(0, 2), slice(2, 4)]


def test_the_cells_of_many_polygons_on_many_rows():
    rows = np.arange(MANY)
    found = list(coverage(shapely.box(0, rows, 0.5, rows + 1)))
    assert sum(each.share @ (each.stop - each.start) for each in found) == MANY / 2
    assert all((each.row == each.polygon)[each.share > 0].all() for each in found)


@pytest.mark.slow
def test_the_local_variance_of_many_sites():
    sites = gp.sample(
        gp.read_window((5e5, 6e6, 501e3, 6001e3), crs=32633), MANY, method="grts", rng=1
    )
    sites["value"] = np.random.default_rng(1).normal(size=MANY)
    # The variance of a mean of independent values is known, and is estimated here to about 1%.
    assert gp.estimate(sites, "value")["se"].iloc[0] == pytest.approx(MANY**-0.5, rel=0.05)
