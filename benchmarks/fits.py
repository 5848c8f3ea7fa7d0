"""The coefficients of a fit to synthetic data beside spatstat's: python benchmarks/fits.py"""

from __future__ import annotations

import json
import shutil
import subprocess

from inputs import GRID, PLOT, forest_plot

import geopoints as gp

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


if __name__ == "__main__":
    agreement()
