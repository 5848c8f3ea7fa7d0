"""One example of every model, sized for the sample forest."""

from support import SAMPLE_DATA

import geopoints as gp
from geopoints import models

FOREST = gp.read_window(SAMPLE_DATA / "forest.gpkg")

EXAMPLES = [
    models.Poisson("3/ha"),
    models.Uniform(700),
    models.MaternI("5/ha", 15),
    models.MaternII("5/ha", 25, stationary=False),
    models.MaternCluster("1/ha", 40, SAMPLE_DATA / "habitat.tif"),
    models.Thomas("30/km2", 30, 8),
    models.NeymanScott("30/km2", 30, 8, lambda n, rng: rng.uniform(-20, 20, (n, 2))),
    models.GaussPoisson("2/ha", 10, 0.5),
    models.ClusterAround(gp.read_points(SAMPLE_DATA / "plots.gpkg")[["geometry"]], 50, 90),
    models.SSI(80, 150, existing=SAMPLE_DATA / "plots.csv"),
    models.Cell(dx=60),
    models.StratifiedGrid(nx=25, k=2),
    models.Systematic(dx=60, lattice="hexagonal", angle=10),
    models.CauchyCluster("30/km2", 15, 8),
]
