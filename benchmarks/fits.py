"""Fits with covariates on synthetic data: python benchmarks/fits.py [agreement] [coverage]

`agreement` compares the coefficients of a fit with those of spatstat's ppm.
`coverage` counts how often the 95% limits of a slope hold the true one.
"""

from __future__ import annotations

import json
import shutil
import subprocess
import sys
import warnings

import numpy as np
from inputs import GRID, PLOT, forest_plot, terrain

import geopoints as gp

PATTERNS = 200
PPM = """
suppressMessages(library(spatstat)); given <- jsonlite::fromJSON(file("stdin"))
image <- function(v) im(v[nrow(v):1, ], xcol = seq(0, 1000, 5), yrow = seq(0, 500, 5))
X <- ppp(given$x, given$y, c(0, 1000), c(0, 500)); Z <- list(a = image(given$a), b = image(given$b))
run <- function(...) unname(coef(ppm(X, ~ a + b, covariates = Z, ...)))
cat(jsonlite::toJSON(list(default = run(), fine = run(eps = 1.25)), digits = NA))
"""


def agreement() -> None:
    if not shutil.which("Rscript"):
        print("spatstat is absent.")
        return
    trees, grids = forest_plot()
    covariates = {name: gp.Raster(values, GRID) for name, values in grids.items()}
    table = gp.fit(trees, PLOT, "poisson", covariates=covariates).coefficients
    given = {"x": trees.geometry.x, "y": trees.geometry.y, **grids}
    text = json.dumps({name: values.tolist() for name, values in given.items()})
    done = subprocess.run(
        ["Rscript", "-e", PPM], input=text, stdout=subprocess.PIPE, text=True, check=True
    )
    print(f"| {len(trees):,} points | Difference, in standard errors |\n| --- | --- |")
    for name, coefficients in json.loads(done.stdout).items():
        difference = ((table["estimate"] - coefficients) / table["se"]).abs().max()
        print(f"| `ppm`, {name} quadrature | {difference:.3f} |")


def coverage() -> None:
    z, slope = terrain(1), 0.5
    covariates, mu = {"z": gp.Raster(z, GRID)}, gp.Raster(5 * np.exp(slope * z), GRID)
    truths = {
        "thomas": gp.models.Thomas("2/ha", 10, mu),
        "matern_cluster": gp.models.MaternCluster("2/ha", 20, mu),
        "lgcp": gp.models.LGCP(gp.Raster(10 * np.exp(slope * z), GRID, per="ha"), 1, 20),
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
    for part in sys.argv[1:] or ["agreement", "coverage"]:
        {"agreement": agreement, "coverage": coverage}[part]()
