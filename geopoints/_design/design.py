"""From a request to a finished design."""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geopoints._checks import warn
from geopoints._design import shortfall
from geopoints._design.allocation import allocate
from geopoints._design.calibration import corrections
from geopoints._design.constraints.eligible import Eligible
from geopoints._design.constraints.inclusion import Inclusion
from geopoints._design.constraints.obstacles import Obstacle, exclusion, place_points, within_reach
from geopoints._design.methods.placing import GRID_METHODS, Placer, Sites
from geopoints._design.request import Request
from geopoints._design.strata import Strata, first_claims, in_metres
from geopoints._design.table import COLUMNS, Existing, sites_frame
from geopoints._design.wording import figure, unit_for
from geopoints._engine.arrays import FloatArray, IntArray, shares
from geopoints._engine.geometry import make_points
from geopoints._engine.neighbours import kdtree
from geopoints._engine.streams import Streams, resolve_seed
from geopoints._frames.frame import kept_names
from geopoints._progress import Progress, Report, reporting
from geopoints._run.record import RunRecord
from geopoints.errors import InputError

_MAX_REPEATED_SITES = 20_000_000


@dataclass(frozen=True)
class Design:
    """The sites, with what a table or a map of them needs."""

    sites: GeoDataFrame
    eligible: Eligible
    #: For each stratum: area and eligible (m²), and the counts base, over and existing.
    strata: pd.DataFrame

    def readable_table(self) -> pd.DataFrame:
        """The strata as text, with a total if there are several."""
        table = self.strata.groupby(level=0, sort=False).sum()
        if len(table) > 1:
            table = pd.concat([table, table.sum().to_frame("total").T])
        on_map = self.eligible.strata.frame.crs is not None
        unit, size = unit_for(self.strata["area"].max(), on_map)
        text = {"stratum": list(table.index)}
        for name in ("area", "eligible"):
            text[f"{name} ({unit})"] = [figure(area / size) for area in table[name]]
        for name in ("base", "over", "existing"):
            text[name] = [f"{count:,.0f}" for count in table[name]]
        each = table["eligible"] / table["base"] / size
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
        runs = 1 + _repeats(request, counts)
        # Otherwise last year's seed would put every new site on one of last year's.
        generator = streams("sites", zlib.crc32((existing.points.round(2) + 0.0).tobytes()))
        base, spares = placer.draw(
            request.oversample, generator, lambda fraction: report(fraction / runs)
        )
        _report_counts(request, placer, counts, base, spares)
        weights = _weights(placer, base, runs - 1, streams, report)
        report(1.0)
    sites = sites_frame(strata, base, spares, weights, existing, kept)
    table = pd.DataFrame(
        {
            "area": strata.area,
            "eligible": eligible.area,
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
            "area": float(strata.area.sum()),
            "eligible_area": float(eligible.area.sum()),
            "removed_area": max(float((strata.area - eligible.area).sum()), 0.0),
            "strata": len(set(strata.names)),
            "base": len(base.points),
            "over": len(spares.points),
            "existing": len(existing.points),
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
        warn(f"existing: no site of {layer.label} is near {frame.label}. Check its CRS.")
    if r > 0 and len(points) > 1:
        closest = kdtree(points).query(points, [2])[0]
        if crowded := int((closest < r * (1 - 1e-6)).sum()):
            warn(
                f"{crowded:,} existing sites are closer to each other than min_distance, down to "
                f"{figure(closest.min())}. They stay where they are."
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
    has_exact_mass = request.prob_column is not None and not eligible.counted.any()
    mass = _column_mass(request, eligible) if has_exact_mass else None
    inclusion = Inclusion(eligible, request.field, streams("integral"), mass)
    if request.field is not None:
        probes = request.frame.probes
        if 0 < (barren := float((request.field.values(probes) == 0).mean())) < 1:
            warn(
                f"prob is zero on about {barren:.1%} of the frame. That ground is never sampled "
                "and the weights leave it out, but the eligible area and density include it."
            )
    possible = shortfall.worth_trying(request, inclusion, counts)
    side = np.sqrt(shares(eligible.area, possible))
    if request.density is not None and request.allocation == "proportional":
        side = np.where(possible == counts, (side > 0) * request.density**-0.5, side)
    if request.method == "systematic":
        side = shortfall.check_lattice(request, eligible, side)
    return Placer(inclusion, request.method, possible, side, request.min_distance)


def _column_mass(request: Request, eligible: Eligible) -> FloatArray:
    """The integral of a column over each stratum's eligible part, feature by feature."""
    frame, strata = request.frame, eligible.strata
    pieces = in_metres(frame, first_claims(frame, np.arange(len(frame.features))))
    if (eligible.area < strata.area).any():
        pieces = shapely.intersection(pieces, eligible.polygons[strata.of_feature])
    values = pd.to_numeric(frame.features[request.prob_column]).to_numpy(float, na_value=0.0)
    mass = np.bincount(strata.of_feature, values * shapely.area(pieces))
    return np.where(eligible.area > 0, mass, 0.0)


def _repeats(request: Request, counts: IntArray) -> int:
    if request.calibrate is None:
        return 0
    if request.calibrate and request.min_distance == 0:
        warn("calibrate is skipped: with no min_distance, the weights are exact as they are.")
        return 0
    if request.calibrate * counts.sum() > _MAX_REPEATED_SITES:
        raise InputError(
            f"calibrate={request.calibrate:,} would place over {_MAX_REPEATED_SITES:,} sites in "
            f"all. Lower it to {_MAX_REPEATED_SITES // counts.sum():,} or less."
        )
    return request.calibrate


def _report_counts(
    request: Request, placer: Placer, counts: IntArray, base: Sites, spares: Sites
) -> None:
    eligible, on_grid = placer.inclusion.eligible, request.method in GRID_METHODS
    # A grid owes no exact number, unless it got none or that many could never fit.
    owed = np.where(on_grid & (base.counts > 0) & (placer.counts == counts), 0, counts)
    shortfall.report_shortfall(request, eligible, base.counts, owed, "sites")
    shortfall.report_shortfall(request, eligible, spares.counts, spares.wanted, "spares")
    if on_grid and not owed.any():
        shortfall.report_grid_count(request, base.counts, base.wanted, counts)


def _weights(placer: Placer, base: Sites, repeats: int, streams: Streams, report: Report) -> Any:
    """The inverse of each base site's inclusion density."""
    inclusion = placer.inclusion
    weights = shares(inclusion.mass, base.counts)[base.stratum] / inclusion.values(base.points)
    if repeats == 0 or len(weights) == 0:
        return weights
    others = []
    for repeat in range(1, repeats + 1):
        others.append(placer.draw(0, streams("repeat", repeat), lambda fraction: None)[0])
        report(repeat / (repeats + 1))
    return weights * corrections(inclusion, base, others, streams("probes"))
