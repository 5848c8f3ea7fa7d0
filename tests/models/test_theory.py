"""The closed forms, against simulation and against each other."""

import numpy as np
import pytest
import shapely
from patterns import each, ordered_pairs
from scipy.integrate import cumulative_trapezoid
from support import Z, assert_mean, first_is_quick, z_score

import geopoints as gp
from geopoints import models

MODELS = [
    models.Poisson(150),
    models.MaternI(200, 0.04),
    models.MaternII(400, 0.04),
    models.MaternCluster(30, 0.05, 5),
    models.Thomas(30, 0.02, 5),
    models.Cell(dx=0.1),
]
RADII = np.array([0.045, 0.06, 0.08, 0.15])
INNER = shapely.box(0.2, 0.2, 0.8, 0.8)  # Whole cells, over which the cell process is stationary.


def simulated_k(model):
    runs = each(model.simulate(nsim=1500, stack=True, rng=1))
    return np.array([ordered_pairs(run, INNER, RADII) for run in runs]) / (
        model.intensity**2 * INNER.area
    )


@first_is_quick("model", MODELS, ids=repr)
def test_k_agrees_with_simulation(model):
    assert_mean(simulated_k(model), model.k(RADII))


@pytest.mark.slow
def test_the_simulation_tells_a_bare_hard_core_from_matern_ii():
    assert z_score(simulated_k(MODELS[2]), np.pi * (RADII**2 - 0.04**2)).max() > Z


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_the_pair_correlation_integrates_to_k(model):
    r = np.linspace(0, 0.2, 40_001)
    integral = cumulative_trapezoid(2 * np.pi * r * model.pcf(r), r, initial=0)
    assert np.allclose(integral[::400], model.k(r[::400]), rtol=0, atol=2e-6)
    assert isinstance(model.k(0.1), float)
    assert isinstance(model.pcf("10 cm"), float)


def test_closed_forms_refuse_what_they_do_not_cover():
    with pytest.raises(gp.InputError, match="kappa to be a number"):
        models.MaternII(lambda x, y: x, 1).k(2)
    with pytest.raises(gp.InputError, match="r must be distances"):
        models.Poisson(1).pcf([1, -1])
    with pytest.raises(gp.InputError, match="depends on the window"):
        _ = models.Cell(nx=3).intensity
