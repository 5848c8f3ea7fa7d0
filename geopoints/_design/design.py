"""From a request to a finished design."""

from __future__ import annotations

import zlib
from dataclasses import dataclass

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from geopoints._checks import warn
from geopoints._design import shortfall
from geopoints._design.allocation import allocate
from geopoints._design.constraints.eligible import Eligible
from geopoints._design.constraints.inclusion import Inclusion
from geopoints._design.constraints.obstacles import Obstacle, exclusion, place_points, within_reach
from geopoints._design.methods.method import Quota
from geopoints._design.methods.placing import Placer, Sites
from geopoints._design.request import Request
from geopoints._design.strata import Strata
from geopoints._design.table import COLUMNS, Existing, sites_frame
from geopoints._design.weights import planned_repeats, site_weights, warn_of_zero_prob
from geopoints._design.wording import figure, unit_for
from geopoints._engine.arrays import IntArray, shares
from geopoints._engine.geometry import make_points
from geopoints._engine.neighbours import kdtree
from geopoints._engine.streams import Streams, resolve_seed
from geopoints._frames.frame import kept_names
from geopoints._progress import Progress, reporting
from geopoints._run.record import RunRecord
from geopoints._wording import named


@dataclass(frozen=True)
class Design:
    """The sites, with what a table or a map of them needs."""

    sites: GeoDataFrame
    eligible: Eligible
    #: For each stratum: area, eligible and represented (m² on the ground), and the counts
    #: base, over and existing.
    strata: pd.DataFrame

    @property
    def is_partial(self) -> bool:
        """Whether there is eligible ground that no weight represents."""
        return bool((self.strata["represented"] < self.strata["eligible"] * (1 - 1e-6)).any())

    def readable_table(self) -> pd.DataFrame:
        """The strata as text, with a total if there are several."""
        table = self.strata.groupby(level=0, sort=False).sum()
        if len(table) > 1:
            table = pd.concat([table, table.sum().to_frame("total").T])
        on_map = self.eligible.strata.frame.crs is not None
        unit, size = unit_for(self.strata["area"].max(), on_map)
        text = {"stratum": list(table.index)}
        for name in (
            ("area", "eligible", "represented") if self.is_partial else ("area", "eligible")
        ):
            text[f"{name} ({unit})"] = [figure(area / size) for area in table[name]]
        for name in ("base", "over", "existing"):
            text[name] = [f"{count:,.0f}" for count in table[name]]
        each = table["represented"] / table["base"] / size
        text[f"{unit} a site"] = [figure(area) for area in each]
        return pd.DataFrame(text)


def make_design(request: Request, keep: object, rng: object, progress: Progress) -> Design:
    frame, streams = request.frame, Streams(resolve_seed(rng))
    kept = frame.kept_attributes(keep, COLUMNS)
    with reporting(progress, "Sampling design") as report:
        strata = Strata(frame, request.by, each_feature=isinstance(request.n, str))
        existing = _existing(request, strata)
        eligible = Eligible(strata, request.edge_distance, _obstacles(request, existing))
        counts = allocate(request, strata, eligible.area)
        placer = _placer(request, eligible, counts, streams)
        repeats = planned_repeats(request, placer)
        runs = 1 + (repeats or 0)
        # Otherwise last year's seed would put every new site on one of last year's.
        generator = streams("sites", zlib.crc32((existing.points.round(2) + 0.0).tobytes()))
        base, spares = placer.draw(generator, lambda fraction: report(fraction / runs))
        _report_counts(request, placer, counts, base, spares)
        weights = site_weights(placer, base, repeats, streams, report)
        report(1.0)
    sites = sites_frame(strata, base, spares, weights, existing, kept)
    scale = strata.ground.mean_scale(eligible.polygons)
    table = pd.DataFrame(
        {
            "area": strata.ground_area,
            "eligible": eligible.area * scale,
            "represented": placer.quota.inclusion.represented * scale * (base.counts > 0),
            "base": base.counts,
            "over": spares.counts,
            "existing": np.bincount(existing.stratum + 1, minlength=len(strata) + 1)[1:],
        },
        index=strata.names,
    )
    record = RunRecord(
        "sample", request.parameters, streams.seed, keep=kept_names(keep), **frame.record
    )
    sites.attrs = record.attrs() | {
        "summary": {
            "area": float(table["area"].sum()),
            "eligible_area": float(table["eligible"].sum()),
            "removed_area": max(float((table["area"] - table["eligible"]).sum()), 0.0),
            "represented_area": float(table["represented"].sum()),
            "strata": len(set(strata.names)),
            "base": len(base.points),
            "over": len(spares.points),
            "existing": len(existing.points),
            "calibrated": repeats is not None,
            "repeats": repeats or 0,
        },
    }
    return Design(sites, eligible, table)


def _existing(request: Request, strata: Strata) -> Existing:
    layer, frame, r = request.existing, request.frame, request.min_distance
    if layer is None:
        none = np.empty((0, 2))
        return Existing(none, none, np.empty(0, dtype=np.int64), pd.DataFrame())
    native, points = place_points(layer, frame, "existing")
    lower, upper = frame.region.footprint(r + np.max(frame.region.upper - frame.region.lower))
    if len(points) and not ((points > lower) & (points < upper)).all(axis=1).any():
        warn(f"{named('existing')}: no site of {layer.label} is near {frame.label}. Check its CRS.")
    if r > 0 and len(points) > 1:
        closest = kdtree(points).query(points, [2])[0]
        if crowded := int((closest < r * (1 - 1e-6)).sum()):
            warn(
                f"{crowded:,} existing sites are closer to each other than "
                f"{named('min_distance')}, down to {figure(closest.min())}. They stay "
                "where they are."
            )
    return Existing(native, points, strata.locate(native), layer.features)


def _obstacles(request: Request, existing: Existing) -> list[Obstacle]:
    frame, r = request.frame, request.min_distance
    obstacles = [
        exclusion(layer, distance, frame)
        for layer, distance in zip(request.exclude, request.exclude_distances, strict=True)
    ]
    if r > 0:
        # No new site can fall around an existing one, so no weight may claim that ground.
        obstacles.append(Obstacle(within_reach(make_points(existing.points), r, frame), r))
    return obstacles


def _placer(request: Request, eligible: Eligible, counts: IntArray, streams: Streams) -> Placer:
    is_column = request.prob_column is not None
    inclusion = Inclusion(eligible, request.field, streams("integral"), column=is_column)
    possible = shortfall.worth_trying(request, inclusion, counts)
    warn_of_zero_prob(inclusion, counts)
    side = np.sqrt(shares(eligible.area, possible))
    if request.density is not None and request.allocation == "proportional":
        side = np.where(possible == counts, (side > 0) * request.density**-0.5, side)
    if request.method.rigid:
        side = shortfall.check_lattice(request, eligible, side)
    return Placer(
        request.method, Quota(inclusion, possible, side, request.oversample), request.min_distance
    )


def _report_counts(
    request: Request, placer: Placer, counts: IntArray, base: Sites, spares: Sites
) -> None:
    eligible, on_grid = placer.quota.inclusion.eligible, not request.method.exact_count
    # A grid owes no exact number, unless it got none or that many could never fit.
    owed = np.where(on_grid & (base.counts > 0) & (placer.quota.counts == counts), 0, counts)
    shortfall.report_shortfall(request, eligible, base.counts, owed, "sites")
    shortfall.report_shortfall(request, eligible, spares.counts, spares.wanted, "spares")
    if on_grid and not owed.any():
        shortfall.report_grid_count(request, eligible, base.counts, base.wanted, counts)
