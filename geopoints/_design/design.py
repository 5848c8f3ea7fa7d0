"""From a request to a finished design."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from geopoints._checks import warn
from geopoints._design.pipeline import BASE, LEGACY, SPARE, Selection, allocated, select
from geopoints._design.populations.areas import AreaPopulation
from geopoints._design.populations.cells.population import CellPopulation
from geopoints._design.populations.lines import LinePopulation
from geopoints._design.populations.population import Population
from geopoints._design.populations.units import UnitPopulation
from geopoints._design.request import Request
from geopoints._design.table import own_columns, sites_frame
from geopoints._design.wording import figure
from geopoints._engine.arrays import IntArray
from geopoints._engine.neighbours import kdtree
from geopoints._engine.streams import Streams, resolve_seed
from geopoints._frames.frame import kept_names
from geopoints._progress import Progress, reporting
from geopoints._run.record import RunRecord
from geopoints._wording import named

#: Legacy sites came from another kind of design if their weights change by factors so far apart.
_UNLIKE = 2.0

#: The run record lists each stratum's sites and ground, so that the rows of one can be checked.
#: More strata than this would make the record long, and pandas copies it at every step.
_MOST_LISTED = 100


@dataclass(frozen=True)
class Design:
    """The sites, with what a table or a map of them needs."""

    sites: GeoDataFrame
    population: Population
    #: For each stratum: size, eligible and represented, in the population's measure, and the
    #: number of sites of each status.
    strata: pd.DataFrame

    @property
    def is_partial(self) -> bool:
        """Whether some of what is eligible is represented by no weight."""
        return bool((self.strata["represented"] < self.strata["eligible"] * (1 - 1e-6)).any())

    def readable_table(self) -> pd.DataFrame:
        """The strata as text, with a total if there are several."""
        table = self.strata.groupby(level=0, sort=False).sum()
        if len(table) > 1:
            table = pd.concat([table, table.sum().to_frame("total").T])
        amounts = self.population.amounts
        unit, size = amounts.unit(self.strata["size"].max())
        suffix = "" if amounts.measure == "units" else f" ({unit})"
        headings = {"size": amounts.measure, "eligible": "eligible"}
        if self.is_partial:
            headings["represented"] = "represented"
        text = {"stratum": list(table.index)}
        for name, heading in headings.items():
            text[heading + suffix] = [amounts.number(value / size) for value in table[name]]
        for name in ("base", "over", "legacy", "existing"):
            if name != "legacy" or table[name].any():
                text[name] = [f"{count:,.0f}" for count in table[name]]
        each = table["represented"] / (table["base"] + table["legacy"]) / size
        text[f"{unit} a site"] = [figure(value) for value in each]
        return pd.DataFrame(text)


def population_of(request: Request) -> Population:
    if request.unit == "feature":
        return UnitPopulation(request)
    if request.has_cells:
        return CellPopulation(request)
    return LinePopulation(request) if request.frame.per == "length" else AreaPopulation(request)


def make_design(request: Request, keep: object, rng: object, progress: Progress) -> Design:
    streams = Streams(resolve_seed(rng))
    kept = request.frame.kept_attributes(keep, own_columns(request))
    with reporting(progress, "Sampling design") as report:
        population = population_of(request)
        existing = _existing_strata(population)
        new = select(population, allocated(population), streams, report)
        report(1.0)
    strata, tally = population.strata, population.count
    _compare_legacy_weights(population, new)
    sites = sites_frame(population, new, existing, kept, streams("panels"))
    table = pd.DataFrame(
        {
            "size": population.size,
            "eligible": population.eligible,
            "represented": new.represented,
            "base": tally(new.stratum[new.status == BASE]),
            "over": tally(new.stratum[new.status == SPARE]),
            "legacy": tally(new.stratum[new.status == LEGACY]),
            "existing": tally(existing),
        },
        index=strata.names,
    )
    parameters, measure = population.request.recorded(), population.measure
    record = RunRecord(
        "sample", parameters, streams.seed, keep=kept_names(keep), **population.frame.record
    )
    planned = table["base"] + table["legacy"]
    listed = {"sites": planned.tolist(), "represented": table["represented"].tolist()}
    sites.attrs = record.attrs() | {
        "summary": {
            "measure": measure,
            measure: float(table["size"].sum()),
            f"eligible_{measure}": float(table["eligible"].sum()),
            f"removed_{measure}": max(float((table["size"] - table["eligible"]).sum()), 0.0),
            f"represented_{measure}": float(table["represented"].sum()),
            "strata": len(set(strata.names)),
            "base": int(table["base"].sum()),
            "over": int(table["over"].sum()),
            "legacy": int(table["legacy"].sum()),
            "existing": len(existing),
            "calibrated": new.repeats is not None,
            "repeats": new.repeats or 0,
            **({"by_stratum": listed} if 1 < len(table) <= _MOST_LISTED else {}),
            **(
                {"overlaps": True}
                if population.overlaps(new.rows.native[new.status != LEGACY])
                else {}
            ),
        },
    }
    return Design(sites, population, table)


def _compare_legacy_weights(population: Population, new: Selection) -> None:
    """Within a stratum, an earlier design with the same inclusion gave proportional weights."""
    table = population.request.legacy.attributes
    if not {"site_id", "status", "weight"} <= set(table):
        return
    column = table["design_wt" if "design_wt" in table else "weight"]
    old = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    legacy, usable = new.status == LEGACY, old > 0
    if "incl_prob" in new.columns:  # A unit that is certain to be drawn has no say.
        usable &= new.columns["incl_prob"][legacy] != 1
    ratios = pd.Series(old / new.weight[legacy])[usable].groupby(new.stratum[legacy][usable])
    spread = ratios.max() / ratios.min()
    if unlike := spread.index[spread > _UNLIKE].tolist():
        warn(
            f"{named('legacy')}: the earlier weights in "
            f"{population.strata.title(unlike[0])} show that these sites were drawn "
            f"with other strata or another {named('prob')}, so estimates may be biased. Use those "
            f"of the earlier design, or give the sites as {named('existing')}."
        )


def _existing_strata(population: Population) -> IntArray:
    request, frame = population.request, population.frame
    layer, points, r = request.existing.layer, request.existing.points, request.min_distance.most
    if layer is None or len(points) == 0:
        return np.empty(0, dtype=np.int64)
    stratum = population.locate(request.existing.native)
    lower, upper = frame.region.footprint(r + np.max(frame.region.upper - frame.region.lower))
    if not ((points > lower) & (points < upper)).all(axis=1).any():
        warn(f"{named('existing')}: no site of {layer.label} is near {frame.label}. Check its CRS.")
    if r > 0 and len(points) > 1:
        placed = frame.region.placed(points)
        closest = frame.region.metric.arc(kdtree(placed).query(placed, [2])[0].ravel())
        distances = request.min_distance.of(population.strata)
        asked = np.append(distances, distances.min())[stratum]
        if (crowded := closest < asked * (1 - 1e-6)).any():
            warn(
                f"{crowded.sum():,} existing sites are closer to each other than "
                f"{named('min_distance')}, down to {figure(closest[crowded].min())}. They stay "
                "where they are."
            )
    return stratum
