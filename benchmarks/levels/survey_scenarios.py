"""Surveys of synthetic variables whose true values are known.

Designs come from `sample`, and every interval from `estimate` or `accuracy` with their defaults.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scenarios import Outcome, Scenario, listening

import geopoints as gp

DATA = Path(__file__).parents[2] / "sample_data"
#: The simple interval is computed for so many runs, which is enough for a ratio of widths.
WIDTH_RUNS = 40


def rectangle(width: float, height: float) -> gp.Window:
    return gp.read_window((0, 0, width, height))


def ring() -> gp.Window:
    whole = frame("forest").features.dissolve()
    return gp.read_window(whole.difference(whole.buffer(-100)))


def line() -> gp.Window:
    return gp.read_window(shapely.LineString([(0, 0), (4000, 4000)]))


@cache
def frame(name: str) -> gp.Window:
    made = {"square": partial(rectangle, 1000, 1000), "strip": partial(rectangle, 2000, 500)}
    made |= {"ring": ring, "line": line}
    suffix = ".tif" if name == "landcover" else ".gpkg"
    return made[name]() if name in made else gp.read_window(DATA / f"{name}{suffix}")


@cache
def everywhere(name: str) -> np.ndarray:
    """Places that stand for the whole frame, each for an equal part of it."""
    if name == "ponds":
        return places(frame(name).features)
    if name in ("square", "strip"):
        lower, upper = frame(name).features.total_bounds.reshape(2, 2)
        steps = (np.arange(500) + 0.5) / 500
        return lower + np.stack(np.meshgrid(steps, steps), -1).reshape(-1, 2) * (upper - lower)
    if name == "landcover":
        return places(gp.uniform(2_000_000, frame(name), rng=0))
    return places(gp.systematic(frame(name), dx=0.1 if name in ("line", "streams") else 2, rng=0))


def places(points: gpd.GeoDataFrame) -> np.ndarray:
    return shapely.get_coordinates(points.geometry.to_numpy())


def variables(u: np.ndarray, v: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """The values at places whose coordinates run from 0 to 1 across the frame."""
    smooth = 5 + 3 * u**2 + np.sin(5 * v)
    return {
        "trend": 1 + 10 * u + 2 * v,
        "smooth": smooth,
        "noisy": smooth + rng.normal(0, 2, len(u)),
        "skewed": rng.lognormal(0, 1, len(u)),
        "very skewed": rng.lognormal(0, 1.5, len(u)),
        "patch": np.hypot(u - 0.3, v - 0.6) < 0.3,
        "rare": rng.random(len(u)) < 0.02,
        "inside": np.sin(9 * u + 1) * np.sin(7 * v) > 0.35,
        "as prob": (1 + 4 * u) ** 2 * rng.normal(1, 0.1, len(u)),
        "dry": u * v > 0.45,
    }


#: What each row estimates: the variable, the statistic, and whether it is for the domain `inside`.
ROWS = {
    "mean, steep trend": ("trend", "mean", False),
    "mean, smooth": ("smooth", "mean", False),
    "mean, noisy": ("noisy", "mean", False),
    "mean, skewed": ("skewed", "mean", False),
    "mean, very skewed": ("very skewed", "mean", False),
    "total, smooth": ("smooth", "total", False),
    "total, proportional to inclusion": ("as prob", "total", False),
    "share of a patch": ("patch", "proportion", False),
    "share of 2%": ("rare", "proportion", False),
    "extent of a patch": ("patch", "extent", False),
    "extent of 2%": ("rare", "extent", False),
    "mean in a domain": ("noisy", "mean", True),
    "total in a domain": ("noisy", "total", True),
    "share in a domain": ("patch", "proportion", True),
}
USUAL = ("mean, steep trend", "mean, noisy")
DOMAINS = ("mean in a domain", "total in a domain", "share in a domain")
CLASSES = ("share of a patch", "share of 2%", "extent of a patch", "extent of 2%")


@dataclass(frozen=True)
class Fieldwork:
    """A design, what happens to it in the field, and the rows that are estimated from it."""

    frame: str
    n: int
    method: str = "grts"
    rows: tuple[str, ...] = USUAL
    options: dict[str, object] = field(default_factory=dict)
    #: The share of visits that fail. With `spares`, each is replaced.
    lost: float = 0
    spares: bool = False
    legacy: int = 0
    #: Whether the sites on dry ground turn out not to be in the target.
    nontarget: bool = False

    def values(self, xy: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
        lower, span = self._box
        return pd.DataFrame(variables(*((xy - lower) / span).T, rng))

    @cached_property
    def _box(self) -> tuple[np.ndarray, np.ndarray]:
        xy = everywhere(self.frame)
        return xy.min(axis=0), np.ptp(xy, axis=0)

    def surveyed(self, seed: int) -> gpd.GeoDataFrame:
        rng, options = np.random.default_rng([1, seed]), dict(self.options)
        if self.legacy:
            options["legacy"] = gp.uniform(self.legacy, frame(self.frame), rng=rng)
        if self.spares:
            options["oversample"] = self.n
        with listening():  # A grid says that it gave only about n sites.
            sites = gp.sample(frame(self.frame), self.n, method=self.method, rng=seed, **options)
        values = self.values(places(sites), rng)
        if "panels" in options:
            return joined(sites, values)[sites["panel"] == 2]
        if not (self.lost or self.nontarget):
            return joined(sites, values)
        visit = np.where(rng.random(len(sites)) < self.lost, "nonresponse", "sampled")
        visit = np.where(values["dry"] & self.nontarget, "nontarget", visit)
        is_good = visit == "sampled"
        visited = (sites["status"] != "over") | (is_good.cumsum() - is_good < self.n)
        values = values.astype(object).where(visited & is_good).convert_dtypes()
        sites = joined(sites, values.assign(visit=np.where(visited, visit, None)))
        with listening():  # Once in 1,000 runs, the lost sites happen to lie together.
            return gp.adjust_weights(sites, "visit")

    def truth(self, row: str, size: float) -> float:
        name, statistic, in_domain = ROWS[row]
        # Noise has a known mean, so it is left out.
        known = {"skewed": np.exp(0.5), "very skewed": np.exp(1.125), "rare": 0.02}
        values = self.values(everywhere(self.frame), np.random.default_rng(0)).assign(**known)
        counted = ~(values["dry"] & self.nontarget) & (values["inside"] | (not in_domain))
        column = values["smooth" if name == "noisy" else name][counted]
        return column.mean() * (size * counted.mean() if statistic in ("total", "extent") else 1)

    def __call__(self, runs: int) -> Iterator[Outcome]:
        summary = self.surveyed(0).attrs["summary"]
        truths = {row: self.truth(row, summary[summary["measure"]]) for row in self.rows}
        for seed in range(runs):
            sites = self.surveyed(seed)
            for row, truth in truths.items():
                with listening() as heard:
                    found = limits(sites, row)
                if found is None:  # No site fell in the domain, so nothing was said of it.
                    continue
                width = None
                if self.method != "random" and row in USUAL and seed < WIDTH_RUNS:
                    with listening():
                        width = np.ptp(found) / np.ptp(limits(sites, row, variance="srs"))
                yield Outcome(row, found[0] <= truth <= found[1], bool(heard), width)


def joined(sites: gpd.GeoDataFrame, values: pd.DataFrame) -> gpd.GeoDataFrame:
    table = pd.concat([sites, values], axis="columns")
    table.attrs = sites.attrs
    return table


def limits(sites: pd.DataFrame, row: str, **options: str) -> np.ndarray | None:
    name, statistic, in_domain = ROWS[row]
    # A class that was seen nowhere has no row, but a column of True and False always has a mean.
    statistic = {"proportion": "mean", "extent": "total"}.get(statistic, statistic)
    table = gp.estimate(sites, name, statistic, by="inside" if in_domain else None, **options)
    if in_domain and table["domain"].iloc[-1] is not True:
        return None
    return np.array([table["lower"].iloc[-1], table["upper"].iloc[-1]])


def map_accuracy(
    truth: Callable[[], pd.DataFrame], n: dict[int, int], runs: int
) -> Iterator[Outcome]:
    """`truth` has the mapped and the true class of every cell. Each run draws `n` of each class."""
    cells = truth()
    right, rng = cells["stratum"] == cells["seen"], np.random.default_rng(1)
    true = pd.DataFrame({"area": cells["seen"].value_counts()})
    true["users"] = right.groupby(cells["stratum"]).mean()
    true["producers"] = right.groupby(cells["seen"]).mean()
    words = {"area": "area", "users": "user's accuracy", "producers": "producer's accuracy"}
    strata = dict(list(cells.groupby("stratum")))
    for _ in range(runs):
        sites = pd.concat(
            strata[name].sample(count, random_state=rng).assign(weight=len(strata[name]) / count)
            for name, count in n.items()
        )
        with listening() as heard:
            found = gp.accuracy(sites, "seen")
        covers = found.overall_lower <= right.mean() <= found.overall_upper
        yield Outcome("overall accuracy", covers, bool(heard))
        for name, figures in found.classes.iterrows():
            for column, word in words.items():
                lower, upper = figures[[f"{column}_lower", f"{column}_upper"]]
                if name in SHOWN_CLASSES:
                    covers = lower <= true.loc[name, column] <= upper
                    yield Outcome(f"{word} of {SHOWN_CLASSES[name]}", covers, bool(heard))


SHOWN_CLASSES = {1: "conifers", 4: "water", 5: "wetland", 9: "the rare class"}


def land_cover() -> pd.DataFrame:
    on_map, true = (gp.Raster.read(DATA / f"landcover{end}.tif").values for end in ("", "_true"))
    return pd.DataFrame({"stratum": on_map.ravel(), "seen": true.ravel()}).dropna().astype(int)


def rare_class() -> pd.DataFrame:
    """It covers 1% of the map, which finds half of it."""
    counts = {(8, 8): 98_900, (8, 9): 500, (9, 8): 100, (9, 9): 500}
    return pd.DataFrame(
        np.repeat(list(counts), list(counts.values()), 0), columns=["stratum", "seen"]
    )


def eastward(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return 1 + x / 250


SKEWED = ("mean, skewed", "mean, very skewed")
FIELDWORK = {
    "Random, 3 sites": Fieldwork("square", 3, "random", ("mean, noisy", "mean, skewed")),
    "Random, 10 sites": Fieldwork("square", 10, "random", ("mean, noisy", *SKEWED, CLASSES[0])),
    "Random, 40 sites": Fieldwork("square", 40, "random", (*SKEWED, *CLASSES, *DOMAINS)),
    "Random, 12 sites in 4 strata": Fieldwork(
        "forest", 12, "random", options={"by": "type", "allocation": "equal"}
    ),
    "GRTS, 8 sites": Fieldwork("square", 8),
    "GRTS, 40 sites": Fieldwork("square", 40, rows=(*USUAL, *SKEWED, *CLASSES, *DOMAINS)),
    "GRTS, 20 sites in 4 strata": Fieldwork(
        "forest", 20, rows=(*USUAL, *DOMAINS), options={"by": "type", "allocation": "equal"}
    ),
    "GRTS, 40 sites, a fifth lost and replaced": Fieldwork(
        "square", 40, rows=(*USUAL, "share of a patch"), lost=0.2, spares=True
    ),
    "GRTS, 40 sites, a fifth outside the target": Fieldwork(
        "square", 40, rows=(*USUAL, "total, smooth"), nontarget=True, spares=True
    ),
    "GRTS, 40 sites, 30 of them legacy sites": Fieldwork("square", 40, legacy=30),
    "GRTS, 40 sites with unequal inclusion": Fieldwork(
        "square", 40, rows=(*USUAL, "total, smooth", *CLASSES[2:]), options={"prob": eastward}
    ),
    "GRTS, 40 sites with very unequal inclusion, a fifth lost and replaced": Fieldwork(
        "square",
        40,
        rows=("mean, noisy", "total, smooth", "total, proportional to inclusion"),
        options={"prob": lambda x, y: eastward(x, y) ** 2},
        lost=0.2,
        spares=True,
    ),
    "GRTS, 40 sites 100 m apart": Fieldwork("square", 40, options={"min_distance": 100}),
    "GRTS, one of 3 panels of 20": Fieldwork("square", 60, options={"panels": 3}),
    "GRTS, 30 sites on a strip": Fieldwork("strip", 30),
    "GRTS, 30 sites on a strip, a quarter lost": Fieldwork("strip", 30, lost=0.25),
    "GRTS, 100 sites on a straight line": Fieldwork("line", 100),
    "GRTS, 30 sites on streams": Fieldwork("streams", 30),
    "GRTS, 30 ponds": Fieldwork("ponds", 30, rows=(*USUAL, "share of a patch")),
    "GRTS, 40 cells of a raster": Fieldwork("landcover", 40, options={"unit": "cell"}),
    "Pivotal, 30 sites on a strip": Fieldwork("strip", 30, "lpm"),
    "BAS, 40 sites in the forest": Fieldwork("forest", 40, "bas"),
    "BAS, 40 sites on a ring": Fieldwork("ring", 40, "bas"),
    "Square lattice, 40 sites in the forest": Fieldwork("forest", 40, "systematic"),
    "Square lattice, 30 sites on a strip": Fieldwork("strip", 30, "systematic"),
    "Hexagonal lattice, 40 sites, a fifth lost": Fieldwork("forest", 40, "hexagonal", lost=0.2),
    "Stratified grid, 100 sites": Fieldwork("square", 100, "stratified_grid"),
    "Systematic, 30 sites on streams": Fieldwork("streams", 30, "systematic"),
}
MAPS = {
    "The accuracy tutorial's map": (land_cover, {1: 121, 2: 59, 3: 40, 4: 40, 5: 40}),
    "A map with a class of 1%": (rare_class, {8: 200, 9: 50}),
}
SCENARIOS = [
    *(Scenario(title, "interval", each) for title, each in FIELDWORK.items()),
    *(Scenario(title, "interval", partial(map_accuracy, *each)) for title, each in MAPS.items()),
]
