"""Agreement in distribution with R's spatstat."""

import numpy as np
import pytest
from patterns import each, nearest
from scipy import stats
from support import ALPHA, HOLED, run_r

import geopoints as gp
from geopoints import spatstat as sp

pytestmark = pytest.mark.slow

RUNS = 400


def mu(x, y):
    return 4 * np.exp(2 * x - 1)


def kappa(x, y):
    return 25 * np.exp(y - x)


def square(n, rng):
    return rng.uniform(-0.05, 0.05, (n, 2))


MU_RASTER = gp.Raster.from_function(mu)
KAPPA_RASTER = gp.Raster.from_function(kappa, (-0.1, -0.1, 1.1, 1.1))
W = {"win": HOLED}
CASES = {
    "rMaternI(150, 0.05, W)": (sp.rMaternI, (150, 0.05), W),
    "rMaternI(150, 0.05, W, stationary = FALSE)": (sp.rMaternI, (150, 0.05, HOLED, False), {}),
    "rMaternII(150, 0.05, W)": (sp.rMaternII, (150, 0.05), W),
    "rMaternII(150, 0.05, W, stationary = FALSE)": (sp.rMaternII, (150, 0.05, HOLED, False), {}),
    "rMatClust(25, 0.08, 4, W)": (sp.rMatClust, (25, 0.08, 4), W),
    "rMatClust(25, 2, 4)": (sp.rMatClust, (25, 2, 4), {}),
    "rMatClust(25, 0.08, mu, W)": (sp.rMatClust, (25, 0.08, mu), W),
    "rMatClust(25, 0.08, as.im(mu, owin()))": (sp.rMatClust, (25, 0.08, MU_RASTER), {}),
    "rMatClust(kappa, 0.08, 4)": (sp.rMatClust, (kappa, 0.08, 4), {}),
    "rMatClust(as.im(kappa, big), 0.08, mu)": (sp.rMatClust, (KAPPA_RASTER, 0.08, mu), {}),
    "rcell(W, nx = 12)": (sp.rcell, (HOLED, 12), {}),
    "rThomas(25, 0.03, 4, W)": (sp.rThomas, (25, 0.03, 4), W),
    "rThomas(25, 0.03, mu)": (sp.rThomas, (25, 0.03, mu), {}),
    "rCauchy(25, 0.02, 4, W)": (sp.rCauchy, (25, 0.02, 4), W),
    "rCauchy(25, 0.02, mu)": (sp.rCauchy, (25, 0.02, mu), {}),
    "rNeymanScott(25, 0.08, list(4, square), W)": (sp.rNeymanScott, (25, 0.08, (4, square)), W),
    "rGaussPoisson(60, 0.05, 0.4, W)": (sp.rGaussPoisson, (60, 0.05, 0.4), W),
    "rStrauss(100, 0.4, 0.05)": (sp.rStrauss, (100, 0.4, 0.05), {}),
    "rHardcore(100, 0.05)": (sp.rHardcore, (100, 0.05), {}),
    "rSSI(0.08, 50, W)": (sp.rSSI, (0.08, 50), W),
    "rstrat(W, 7, k = 2)": (sp.rstrat, (HOLED, 7, None, 2), {}),
    "rsyst(W, 7)": (sp.rsyst, (HOLED, 7), {}),
    "rsyst(owin(c(0, 4), c(0, 1)), 20)": (sp.rsyst, ((0, 0, 4, 1), 20), {}),
    "rpoispp(kappa, win = W)": (sp.rpoispp, (kappa,), W),
    "runifpoint(40, W)": (sp.runifpoint, (40, HOLED), {}),
}


@pytest.fixture(scope="module")
def theirs():
    script = """
        set.seed(1)
        W <- as.owin(sf::st_as_sfc(input$window))
        big <- owin(c(-0.1, 1.1), c(-0.1, 1.1))
        mu <- function(x, y) 4 * exp(2 * x - 1)
        kappa <- function(x, y) 25 * exp(y - x)
        square <- function(n, ...) list(x = runif(n, -0.05, 0.05), y = runif(n, -0.05, 0.05))
        sapply(input$calls, function(call) t(replicate(input$runs, {
            X <- eval(parse(text = call))
            c(npoints(X), mean(nndist(X)), mean(X$x), mean(X$y))
        })), simplify = FALSE)
    """
    calls = [*CASES, "rthin(runifpoint(100), function(x, y) x)"]
    return run_r(script, window=HOLED.wkt, calls=calls, runs=RUNS)


def agreement(runs, summaries):
    """The least p-value over counts, mean nearest-neighbour distances and centroids."""
    ours = np.array([[len(run), nearest(run).mean(), *run.mean(axis=0)] for run in runs]).round(9)
    return stats.ks_2samp(ours, np.round(summaries, 9), method="asymp").pvalue.min()


def simulate(function, arguments, keywords):
    return each(function(*arguments, **keywords, nsim=3 * RUNS, stack=True, rng=1))


@pytest.mark.parametrize("call", CASES)
def test_the_law_is_spatstats(theirs, call):
    assert agreement(simulate(*CASES[call]), theirs[call]) > ALPHA


def test_thinning_is_spatstats(theirs):
    patterns = gp.uniform(100, nsim=RUNS, stack=True, rng=1)
    kept = sp.rthin(patterns, lambda x, y: x, rng=2)
    kept.attrs = patterns.attrs
    assert agreement(each(kept), theirs["rthin(runifpoint(100), function(x, y) x)"]) > ALPHA


@pytest.mark.parametrize(
    ("call", "wrong"),
    [
        ("rMaternII(150, 0.05, W)", CASES["rMaternII(150, 0.05, W, stationary = FALSE)"]),
        ("rMatClust(25, 0.08, 4, W)", (sp.rMatClust, (25, 0.06, 4), W)),
        ("rCauchy(25, 0.02, 4, W)", (sp.rCauchy, (25, 0.01, 4), W)),
        ("rcell(W, nx = 12)", (sp.rpoispp, (144,), W)),
    ],
)
def test_the_comparison_rejects_a_near_miss(theirs, call, wrong):
    assert agreement(simulate(*wrong), theirs[call]) < ALPHA
