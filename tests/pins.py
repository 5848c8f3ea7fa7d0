"""Pinned points: an exact digest for the system that pinned them, and sums for every system.

The rows of a run are dealt out into a few groups. In each group the coordinates, in metres, are
added up with fixed random weights of either sign and of a size from 1 to 2. One point that moves
changes a sum by at least the distance, and so do two rows that change places.

A sum may be off by the tolerance of a seed. In degrees, another PROJ moves every point a little.
Such moves add up as the square root of their number, and the sum may be off by that much more.
Runs in degrees have more groups, so that a single point still cannot move by more than a metre.
"""

import hashlib
import json
import platform
import sys
import warnings
from pathlib import Path

import numpy as np
import pyproj
import shapely

from geopoints._geo.projection import metres_in_unit
from geopoints._geo.tolerance import tolerance

STORED = Path(__file__).parent / "stored"
#: Sums are stored as whole numbers of such parts of the tolerance.
PARTS = 100
GROUPS, MOST_IN_A_GROUP_IN_DEGREES = 4, 3000
SYSTEM = {
    "numpy": np.__version__,
    "geos": shapely.geos_version_string,
    "proj": pyproj.proj_version_str,
    "platform": f"{sys.platform} {platform.machine()}",
}


def quietly(run):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return run()


def coordinates(result):
    """Those of a result or of all its layers, in order, and their CRS."""
    layers = result if isinstance(result, list | tuple) else [result]
    xy = np.concatenate([shapely.get_coordinates(layer.geometry.values) for layer in layers])
    return xy, layers[0].crs


def digest(xy):
    return f"{len(xy)}:{hashlib.sha256(xy.astype('<f8').tobytes()).hexdigest()[:24]}"


def _sums(xy, crs):
    """The sums of each group, and how many tolerances they may be off."""
    bits = np.random.PCG64(0).random_raw(len(xy))  # NumPy guarantees this stream.
    weights = (1 + (bits >> np.uint64(11)) / 2**53) * np.where(bits & np.uint64(1), 1, -1)
    if not (crs and crs.is_geographic):
        places = xy * (metres_in_unit(crs) if crs else 1)
        rows = [slice(first, None, GROUPS) for first in range(GROUPS)]
        slack = np.ones(GROUPS)
    else:
        # Places on a sphere have no jump at the antimeridian.
        lon, lat = np.radians(xy).T
        axes = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        places = 6_371_000 * np.column_stack(axes)
        groups = GROUPS + len(xy) // MOST_IN_A_GROUP_IN_DEGREES
        rows = [slice(first, None, groups) for first in range(groups)]
        slack = np.array([max(np.linalg.norm(weights[part]), 1) for part in rows])
    return np.array([weights[part] @ places[part] for part in rows]), slack


def summary(xy, crs):
    allowed = float(f"{tolerance(xy, crs):.1g}")
    sums = np.rint(_sums(xy, crs)[0] * PARTS / allowed).astype(np.int64)
    return {"count": len(xy), "tolerance": allowed, "sums": sums.tolist()}


def matches(xy, crs, pinned):
    if len(xy) != pinned["count"]:
        return False
    sums, slack = _sums(xy, crs)
    off = sums / pinned["tolerance"] - np.array(pinned["sums"]) / PARTS
    return bool((np.linalg.norm(off, axis=1) <= slack).all())


class Pins:
    """The pinned runs of one release."""

    def __init__(self, release):
        self._files = [STORED / f"{kind}-{release}.json" for kind in ("digests", "sums")]
        self._exact, self._summaries = (json.loads(file.read_text("utf-8")) for file in self._files)
        self.digests = self._exact["digests"]

    def check(self, name, result):
        xy, crs = coordinates(result)
        assert matches(xy, crs, self._summaries[name]), f"The points of {name} have changed."
        if self._exact["libraries"] == SYSTEM:
            assert digest(xy) == self.digests[name], f"The last digits of {name} have changed."

    def add(self, runs):
        """Pin the runs that are new. A digest that is stored already must be met, bit for bit."""
        assert self._exact["libraries"] == SYSTEM, f"Use {self._exact['libraries']}."
        for name in [name for name in runs if name not in self._summaries]:
            xy, crs = coordinates(quietly(runs[name]))
            assert self.digests.setdefault(name, digest(xy)) == digest(xy), name
            self._summaries[name] = summary(xy, crs)
        lines = [
            f"{json.dumps(name)}: {json.dumps(pinned, separators=(',', ':'))}"
            for name, pinned in self._summaries.items()
        ]
        self._files[0].write_text(json.dumps(self._exact, indent=1) + "\n", "utf-8")
        self._files[1].write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
