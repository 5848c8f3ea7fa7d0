import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from patterns import seeds
from scipy.spatial.distance import cdist

import geopoints as gp
from geopoints._engine import neighbours, strips
from geopoints._engine.neighbours import close_pairs
from geopoints._engine.strips import strip_pairs


def listed(pairs):
    return sorted(zip(*(side.tolist() for side in pairs), strict=True))


@given(seeds, st.integers(2, 200), st.floats(1e-4, 3), st.sampled_from([0, 1e-3, 1]), st.booleans())
def test_strips_equal_brute_force(seed, count, r, thickness, upright):
    points = np.random.default_rng(seed).random((count, 2)) * [1, thickness] - 0.3
    points = points[:, ::-1] if upright else points
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(strips, "_BLOCK", 37)
        patch.setattr(strips, "_LONGEST_RUN", np.inf)
        found = strip_pairs(points, r)
    assert listed(found) == listed(np.nonzero(np.triu(cdist(points, points) <= r, 1)))


@pytest.mark.parametrize("origin", [0, -7.3, 4_512_345.6])
@pytest.mark.parametrize("r", [0.1, 1 / 3, 5.0])
def test_strips_agree_with_both_trees_on_repeated_points_and_at_exactly_r(origin, r):
    lattice = np.mgrid[:35, :35].reshape(2, -1).T * r + origin
    points = np.random.default_rng(1).permutation(np.vstack([lattice, lattice[::9]]))
    found = listed(strip_pairs(points, r))
    assert len(found) > len(lattice) / 2
    assert found == listed(close_pairs(points, r, "kdtree"))
    assert found == listed(close_pairs(points, r, "rtree"))


@pytest.mark.parametrize("r", [0, 1e-300, 1e-9, 1e-8, 0.1])
def test_the_tree_takes_over_for_a_minute_r_and_for_crowds(r):
    points = np.random.default_rng(1).random((1500, 2))
    points[7] = points[3]
    assert strip_pairs(points, r) is None
    found = listed(close_pairs(points, r, "fastest"))
    assert (3, 7) in found and found == listed(close_pairs(points, r, "kdtree"))


@pytest.mark.parametrize(
    "model",
    [gp.models.MaternI(3e4, 0.003), gp.models.MaternII(3e4, 0.003), gp.models.SSI(0.003, 2e4)],
    ids=lambda model: model._name,
)
def test_a_large_job_searches_in_strips_and_keeps_its_points(model, monkeypatch):
    answers = []

    def watched(points, r):
        answers.append(strip_pairs(points, r))
        return answers[-1]

    monkeypatch.setattr(neighbours, "strip_pairs", watched)
    by_tree = model.simulate(rng=1, index="kdtree")
    assert not answers
    points = model.simulate(rng=1)
    assert any(answer is not None for answer in answers)
    assert np.array_equal(points.get_coordinates(), by_tree.get_coordinates())


@pytest.mark.parametrize("extent", [1e2, 1e4, 6e7])
def test_keys_of_two_to_four_digits_are_sorted(extent):
    rng = np.random.default_rng(1)
    points = rng.random((1000, 2)) * extent
    points = np.vstack([points, points + rng.normal(0, 0.7, points.shape)])
    expected = listed(close_pairs(points, 1.0, "kdtree"))
    assert len(expected) > 500 and listed(strip_pairs(points, 1.0)) == expected
