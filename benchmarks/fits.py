"""Fits with covariates on synthetic data: python benchmarks/fits.py [speed] [coverage]

`speed` runs geopoints and spatstat's ppm side by side on a job of the size of the bei trees.
`coverage` counts how often the 95% limits of a slope hold the true one.
"""

from __future__ import annotations

import json
import shutil
import statistics
import subprocess
import sys
import time
import warnings

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

import geopoints as gp

PLOT, GRID = (0, 0, 1000, 500), (-2.5, -2.5, 1002.5, 502.5)
PATTERNS = 200
PPM = """
suppressMessages(library(spatstat)); given <- jsonlite::fromJSON(file("stdin"))
image <- function(v) im(v[nrow(v):1, ], xcol = seq(0, 1000, 5), yrow = seq(0, 500, 5))
X <- ppp(given$x, given$y, c(0, 1000), c(0, 500)); Z <- list(a = image(given$a), b = image(given$b))
run <- function(times, ...) {
  seconds <- numeric(times)
  for (i in 1:times) seconds[i] <- sum(system.time(f <- ppm(X, ~ a + b, covariates = Z, ...))[1:2])
  list(seconds = median(seconds), coef = unname(coef(f)))
}
found <- list(default = run(5), fine = run(1, eps = 1.25))
cat(jsonlite::toJSON(found, digits = NA, auto_unbox = TRUE))
"""


def terrain(seed: int) -> NDArray[np.float64]:
    """Hills of about 100 m across in 5 m cells, with mean 0 and variance 1."""
    values = gaussian_filter(np.random.default_rng(seed).normal(size=(101, 201)), 6)
    return np.asarray((values - values.mean()) / values.std())


def speed() -> None:
    a, b = terrain(1), terrain(2)
    trees = gp.poisson(gp.Raster(0.0065 * np.exp(0.2 * a + 0.4 * b), GRID), PLOT, rng=1)
    covariates, seconds = {"a": gp.Raster(a, GRID), "b": gp.Raster(b, GRID)}, []
    for _ in range(5):
        start = time.process_time()
        table = gp.fit(trees, PLOT, "poisson", covariates=covariates).coefficients
        seconds.append(time.process_time() - start)
    print(f"| {len(trees):,} points | CPU seconds | Difference, in standard errors |")
    print(f"| --- | --- | --- |\n| geopoints | {statistics.median(seconds):.3f} | |")
    given = {"x": list(trees.geometry.x), "y": list(trees.geometry.y)}
    text = json.dumps({**given, "a": a.tolist(), "b": b.tolist()})
    if not shutil.which("Rscript"):
        print("| spatstat | absent | |")
        return
    done = subprocess.run(
        ["Rscript", "-e", PPM], input=text, stdout=subprocess.PIPE, text=True, check=True
    )
    for name, peer in json.loads(done.stdout).items():
        difference = ((table["estimate"] - peer["coef"]) / table["se"]).abs().max()
        print(f"| `ppm`, {name} quadrature | {peer['seconds']:.3f} | {difference:.3f} |")


def coverage() -> None:
    z, slope = terrain(1), 0.5
    covariates, mu = {"z": gp.Raster(z, GRID)}, gp.Raster(5 * np.exp(slope * z), GRID)
    truths = {
        "thomas": gp.models.Thomas("2/ha", 10, mu),
        "matern_cluster": gp.models.MaternCluster("2/ha", 20, mu),
    }
    print("| Model | Its own limits | The limits of a Poisson fit |\n| --- | --- | --- |")
    warnings.simplefilter("ignore", gp.GeopointsWarning)  # Every pattern counts.
    for name, truth in truths.items():
        held = np.zeros(2)
        for points in truth.simulate(PLOT, nsim=PATTERNS, drop=False, rng=1):
            for at, model in enumerate([type(truth), gp.models.Poisson]):
                table = gp.fit(points, PLOT, model, covariates=covariates).coefficients
                held[at] += table["lower"]["z"] < slope < table["upper"]["z"]
        print(f"| `{name}` | {held[0] / PATTERNS:.1%} | {held[1] / PATTERNS:.1%} |")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["speed", "coverage"]:
        {"speed": speed, "coverage": coverage}[part]()
