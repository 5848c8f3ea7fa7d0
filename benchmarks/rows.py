"""What the benchmark compares with what, and the targets."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Python:
    """A job of jobs.py. With no size, it makes as many points as the row's first job made."""

    job: str
    size: float | None = None
    window: str = "window"


@dataclass(frozen=True)
class Spatstat:
    """Untimed and timed code for peer.R."""

    size: float
    before: str
    code: str


@dataclass(frozen=True)
class Sites:
    """Spaced sites from file to file, as a whole process."""

    size: float
    in_qgis: bool


@dataclass(frozen=True)
class Processing:
    """Uniform points from ``processing.run`` in QGIS, by our algorithm or by its own."""

    size: float
    output: str
    native: bool
    #: With more than one, the first is not timed.
    runs: int = 1


@dataclass(frozen=True)
class Start:
    """A new Python that only imports GeoPandas."""

    size: float = 0


Side = Python | Spatstat | Sites | Processing | Start
Mode = Literal["quick", "full", "large"]
TEMPORARY = "TEMPORARY_OUTPUT"
MODES: tuple[Mode, ...] = ("quick", "full", "large")


@dataclass(frozen=True)
class Row:
    title: str
    ours: Side
    other_name: str
    other: Side
    #: None for a row that is only there for comparison.
    target: float | None
    #: The shortest mode that runs it.
    mode: Mode = "full"
    #: Compare the memory that the jobs add, and not their times.
    memory: bool = False


@dataclass(frozen=True)
class Table:
    title: str
    #: The ratio is of speeds and its target a minimum. Otherwise it is of costs, and a maximum.
    of_speeds: bool
    rows: list[Row]


def spacing(area: float, count: float) -> float:
    """The diameter at which so many discs cover 30% of an area."""
    return math.sqrt(0.3 * area / count * 4 / math.pi)


def spatstat(
    title: str, job: str, size: float, target: float, before: str, code: str, mode: Mode = "full"
) -> Row:
    return Row(title, Python(job, size), "spatstat", Spatstat(size, before, code), target, mode)


def in_qgis(title: str, output: str) -> Row:
    ours, native = (Processing(1e6, output, native) for native in (False, True))
    return Row(f"1e6 uniform points in QGIS, to {title}", ours, "QGIS", native, 1)


def over_floor(title: str, job: str, target: float | None, mode: Mode = "quick") -> Row:
    return Row(title, Python(job, 1e6), "the floor", Python("floor"), target, mode)


def of_cells(method: str) -> Row:
    title = f"500 `{method}` cells by class, from a raster of 20,000²"
    return Row(title, Python(f"cells_{method}", 2e4), "reading it", Python("cells_read", 2e4), 3)


def tenfold(name: str, job: str, power: int = 7, mode: Mode = "full", memory: bool = False) -> Row:
    title = f"{name}, 1e{power}{', added memory' if memory else ''}"
    target = None if job == "floor" else 11
    large, small = Python(job, 10**power), Python(job, 10 ** (power - 1))
    return Row(title, large, f"1e{power - 1}", small, target, mode, memory)


def on_dask(power: int, mode: Mode) -> Row:
    title = f"Dask `to_parquet`, 1e{power} Matérn II proposals"
    return Row(
        title, Python("dask", 10**power), "`stream`", Python("parquet", 10**power), 1.2, mode
    )


_KAPPA, _UNIFORM = "k <- N / A; r <- 1 / sqrt(pi * k)", "X <- runifpoint(N, W)"
_DENSITY = "density(X, sigma = 0.01403 * sqrt(A), {})"
_PLOT = (
    "read <- function(name) as.matrix(read.table(paste0(name, '.txt'))); xy <- read('trees'); "
    "X <- ppp(xy[, 1], xy[, 2], c(0, 1000), c(0, 500)); Z <- lapply(c(a = 'a', b = 'b'), "
    "function(name) im(read(name)[101:1, ], xcol = seq(0, 1000, 5), yrow = seq(0, 500, 5)))"
)

# fmt: off
PEERS = [
    spatstat("Matérn I, 1e6 proposals", "matern_i", 1e6, 15, _KAPPA, "rMaternI(k, r, W)", "quick"),
    spatstat("Matérn II, 3,000 proposals, R-tree", "rtree", 3e3, 50,
        _KAPPA, "rMaternII(k, r, W)", "quick"),
    spatstat("Matérn cluster, 1e6 points", "matern_cluster", 1e6, 5,
        "k <- N / 10 / A; r <- 1 / sqrt(pi * k)",
        "rMatClust(k, r, 10, W, algorithm = 'naive', saveparents = FALSE)", "quick"),
    spatstat("cell process, nx = ny = 300", "cell", 300**2, 100,
        "n <- round(sqrt(N))", "rcell(W, nx = n, ny = n)"),
    spatstat("`ssi`, 20,000 points", "ssi", 2e4, 100,
        "r <- sqrt(0.3 * A / N * 4 / pi)", "rSSI(r, N, W)"),
    spatstat("Strauss, beta × area = 2,000", "strauss", 2e3, 10,
        _KAPPA, "rStrauss(k, 0.5, r * sqrt(0.5), W)"),
    spatstat("999 Matérn II runs of 200 proposals", "stacked", 999, 15,
        "k <- 200 / A", "rMaternII(k, 1 / sqrt(pi * k), W, nsim = N)"),
    Row("`uniform`, 1e6 points", Python("uniform", 1e6), "GeoPandas", Python("geopandas", 1e6), 20),
    spatstat("isotropic K, 10,000 points, to 20 km", "k", 1e4, 5,
        _UNIFORM, "Kest(X, rmax = 0.0561 * sqrt(A), correction = 'isotropic')", "quick"),
    spatstat("199-run L envelope, 500 points, to 50 km", "envelope", 500, 5, _UNIFORM,
        "envelope(X, Lest, 199, rmax = 0.1403 * sqrt(A), correction = 'isotropic', "
        "fix.n = TRUE, verbose = FALSE)"),
    spatstat("`density` of 100,000 points, on 1024² cells", "density_map", 1e5, 20,
        _UNIFORM, _DENSITY.format("dimyx = 1024")),
    spatstat("`density` of 100,000 points, at the points", "density_points", 1e5, 10,
        _UNIFORM, _DENSITY.format("at = 'points'")),
    spatstat("Poisson fit, 3,696 points and two rasters", "fit", 1, 1,
        _PLOT, "ppm(X, ~ a + b, covariates = Z)", "quick"),
    Row("100,000 spaced sites, file to file", Sites(1e5, False), "QGIS", Sites(1e5, True), 4),
    in_qgis("a new GeoPackage", "points.gpkg"),
]

FLOORS = [
    over_floor("Matérn I, 1e6 proposals", "matern_i", 3),
    over_floor("Matérn II, 1e6 proposals", "matern_ii", 2),
    Row("Matérn II, 1e6 proposals", Python("matern_ii", 1e6),
        "our Matérn I", Python("matern_i", 1e6), 1.3, "quick"),
    over_floor("Matérn cluster, 1e6 points", "matern_cluster", 2),
    over_floor("`uniform`, 1e6 points", "uniform", 2),
    over_floor("`lgcp`, 1e6 points", "lgcp", 2),
    over_floor("`uniform`, 1e6 points on 100,000 lines", "lines", None, "full"),
    over_floor("`uniform`, 10 points in each of 100,000 discs", "each", None, "full"),
    Row("200 calls of `matern_ii(20, 0.05)`", Python("small", 20),
        "the floor", Python("small_floor"), 1.3, "quick"),
    Row("999 Matérn II runs as a list", Python("listed", 999),
        "stacked", Python("stacked", 999), 3, "quick"),
    Row("19-run L envelope on a coastline, 1,100 points, to 9 km", Python("coast", 1100, "coast"),
        "its convex hull", Python("coast", 1100, "hull"), 20, "quick"),
    Row("`read_points`, a CSV of 600,000 rows", Python("read_points", 6e5),
        "pandas", Python("pandas", 6e5), 2, "quick"),
    Row("1,000 points in QGIS, from the second run on", Processing(1e3, TEMPORARY, False, 6),
        "importing GeoPandas", Start(), 0.25),
    Row("1e6 points in QGIS, to a temporary layer, from the second run on",
        Processing(1e6, TEMPORARY, False, 3), "QGIS", Processing(1e6, TEMPORARY, True, 3), 1.5),
    Row("1e6 points in QGIS, to a temporary layer, in the first run",
        Processing(1e6, TEMPORARY, False), "QGIS", Processing(1e6, TEMPORARY, True), None),
    of_cells("random"),
    of_cells("grts"),
    on_dask(7, "full"),
    on_dask(8, "large"),
]

SCALING = [
    tenfold("the floor", "floor", mode="quick"),
    tenfold("`uniform`", "uniform", mode="quick"),
    tenfold("`uniform`", "uniform", mode="quick", memory=True),
    tenfold("Matérn II", "matern_ii"),
    tenfold("Matérn II", "matern_ii", memory=True),
    tenfold("Matérn cluster", "matern_cluster"),
    tenfold("Matérn cluster", "matern_cluster", memory=True),
    tenfold("`lgcp`", "lgcp"),
    tenfold("`ssi`", "ssi", 6),
    tenfold("Strauss", "strauss", 6),
    tenfold("Matérn II streamed to GeoParquet", "parquet"),
    tenfold("Matérn II streamed to GeoParquet", "parquet", 8, "large"),
    tenfold("Matérn II streamed to a GeoPackage", "geopackage", mode="large"),
    tenfold("Matérn I", "matern_i", mode="large"),
    tenfold("`poisson`", "poisson", mode="large"),
    tenfold("`thomas`", "thomas", mode="large"),
    tenfold("cell process", "cell", mode="large"),
]
# fmt: on

TABLES = [
    Table("Against its peers", True, PEERS),
    Table("Against a floor", False, FLOORS),
    Table("Ten times the points", False, SCALING),
]
