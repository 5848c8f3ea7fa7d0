"""From which points a surface was estimated, so that a test or a fit can tell its own points.

A surface that was estimated from a pattern follows that pattern's chance clumps and gaps. Taken for
a known trend, it makes the same points look more regular than they are.

The *fingerprint* of a pattern is its count, and the sums over its points of the sine and cosine of
some short plane waves. Unlike a hash, these hardly change when the points are rounded, reordered or
reprojected. The sums of two independent patterns are uncorrelated, even under one trend. Those of
a pattern and a share p of its points have a correlation of about √p.
"""

from __future__ import annotations

import json
import math
from dataclasses import asdict, dataclass

import numpy as np

from geopoints._engine.arrays import FloatArray
from geopoints._frames.frame import Frame
from geopoints._geo.crs import crs_text, parse_crs
from geopoints._surfaces.placement import Placement

#: With twice as many sums, independent patterns have a correlation of 0, give or take 1/8.
_WAVE_COUNT = 32
#: In cycles to a wavelength, from ½ to 1. The golden angle keeps their directions apart.
_WAVES = np.linspace(0.5, 1, _WAVE_COUNT) * np.exp(2.399963j * np.arange(_WAVE_COUNT))
#: The correlation of the same points, moved by up to 1/20 of a wavelength; and of half of them.
_SAME, _OVERLAPPING = 0.98, 0.7
#: The waves are as short as the spacing of at least so many points, so that they differ enough.
_FEWEST_POINTS = 1000
_BLOCK = 2**13


@dataclass(frozen=True)
class Smoothing:
    """The settings of a density map, in metres."""

    bandwidth: float
    resolution: float | None
    edge: str | None
    #: The name of a column, True for an array, or None.
    weights: str | bool | None
    kernel: str = "gaussian"


@dataclass(frozen=True)
class Provenance:
    """How a surface was estimated from the points at hand."""

    #: False if it was made from more or fewer points, of which many are these.
    same_points: bool
    #: None for a fitted trend, which has a number of `coefficients` instead.
    smoothing: Smoothing | None
    coefficients: int


def made_from(
    points: FloatArray, frame: Frame, smoothing: Smoothing | None = None, coefficients: int = 0
) -> str:
    """The `_made_from` of a surface that is estimated from these points."""
    projection = frame.projection
    crs = frame.crs if projection.is_linear else projection.metric_crs
    # Points that are simulated from a map share its longer waves, and must not pass for its own.
    spacing = math.sqrt(frame.region.measure / max(len(points), _FEWEST_POINTS))
    wavelength = min(spacing, smoothing.bandwidth if smoothing else math.inf)
    matrix = np.column_stack([np.eye(2) * wavelength, frame.region.lower]) / projection.scale
    sums = _wave_sums(Placement(projection, crs, 0.0, matrix).points(points))
    stored = {
        "count": len(points),
        "crs": crs and crs_text(crs),
        "wave_axes": matrix.tolist(),
        "wave_sums": (sums / math.sqrt(len(points))).round(2).tolist(),
        "smoothing": smoothing and asdict(smoothing),
        "coefficients": coefficients,
    }
    return json.dumps(stored)


def provenance(surface: object, points: FloatArray, frame: Frame) -> Provenance | None:
    """None for anything but a surface that was estimated from these points, or many of them."""
    try:
        stored = json.loads(getattr(surface, "_made_from", ""))
        crs = stored["crs"] and parse_crs(stored["crs"], "intensity")
        placement = Placement(frame.projection, crs, 0.0, np.array(stored["wave_axes"], float))
        then = np.array(stored["wave_sums"], float)
        with np.errstate(all="ignore"):
            now = _wave_sums(placement.points(points))
            correlation = float(then @ now / np.linalg.norm(then) / np.linalg.norm(now))
        found = Provenance(
            correlation > _SAME and stored["count"] == len(points),
            stored["smoothing"] and Smoothing(**stored["smoothing"]),
            int(stored["coefficients"]),
        )
    except (ValueError, TypeError, LookupError):  # It has no such text, or that is damaged.
        return None
    return found if correlation > _OVERLAPPING else None


def _wave_sums(places: FloatArray) -> FloatArray:
    """For places in wavelengths. Single precision is several times faster, and close enough."""
    waves = (2 * np.pi * np.array([_WAVES.real, _WAVES.imag])).astype(np.float32)
    sums = np.zeros((2, _WAVE_COUNT))
    for start in range(0, len(places), _BLOCK):
        x, y = places[start : start + _BLOCK].astype(np.float32).T
        phases = np.outer(waves[0], x) + np.outer(waves[1], y)
        sums += [np.cos(phases).sum(axis=1), np.sin(phases).sum(axis=1)]
    return sums.ravel()
