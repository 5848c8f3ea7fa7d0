"""How the result of a replay differs from the file that it repeats, and the likely cause."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geopoints._checks import warn
from geopoints._corrections import Corrected, corrections
from geopoints._design.given import read_sites
from geopoints._geo.projection import Transform
from geopoints._io.read.stored import recorded_layer, stored_coordinates
from geopoints._io.record import PointDigest, damaged
from geopoints._io.write.shapes import holds_whole_features
from geopoints._run.comparison import Comparison, Positions, compare
from geopoints._run.record import RunRecord, libraries
from geopoints._surfaces.raster import Raster
from geopoints.errors import GeopointsError, GeopointsWarning, InputError

#: Maps are the same within this share of their largest value. Another PROJ moves points by
#: millimetres, which changes a kernel of ten metres by about so much.
_SAME_MAP = 1e-3
_UNEXPLAINED = (
    "They may have been edited, or made on another operating system, or a column of an input has "
    "changed."
)
_WEIGHTS_EDITED = "They were edited, or a column of the frame has changed."


def digest_of(points: GeoDataFrame) -> str:
    digest = PointDigest()
    digest.update(shapely.get_coordinates(points.geometry.to_numpy()))
    return digest.hexdigest()


def positions_in(path: Path, layer: str | None) -> Positions:
    """The points that a file with a run record holds."""
    streamed = stored_coordinates(path, layer)
    return Positions(*streamed) if streamed else Positions.of(sites_in(path, layer))


def sites_in(path: Path, layer: str | None) -> GeoDataFrame:
    return read_sites(path, "path", None, layer=recorded_layer(path, layer)).features


@contextmanager
def quietly() -> Iterator[None]:
    """What was worth a warning in a file or a transformation was said when the file was made."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GeopointsWarning)
        yield


@contextmanager
def reading_record(path: Path) -> Iterator[None]:
    """A record is data from a file, so any of its parts may be missing or of the wrong type."""
    try:
        yield
    except GeopointsError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise damaged(path.name, f" ({type(error).__name__}: {error})") from error


class StoredResult:
    """A layer of a file, with its run record and the digest that was stored with it."""

    def __init__(self, path: Path, layer: str | None, record: RunRecord, stored: object) -> None:
        self._path, self._layer, self._record, self._stored = path, layer, record, stored

    def compare(self, made: Positions) -> Comparison:
        """Compare new points with those in the file."""
        return compare(positions_in(self._path, self._layer), made)

    def compare_layer(self, made: GeoDataFrame) -> Comparison:
        if not holds_whole_features(made):
            return self.compare(Positions.of(made))
        stored = sites_in(self._path, self._layer)
        if holds_whole_features(stored):
            # The point that stands for a shape depends on the CRS in which it is found.
            transform = Transform.between(made.crs, stored.crs)
            shapes = shapely.transform(made.geometry.to_numpy(), transform)
            made = GeoDataFrame(geometry=shapes, crs=stored.crs)
        return compare(Positions.of(stored), Positions.of(made))

    def difference(self, digest: str | None, comparison: Callable[[], Comparison]) -> str | None:
        """How and why new points are not the stored ones, if they are not.

        The `comparison` with the file's points is only made if the digest does not settle it.
        """
        name = self._path.name
        if digest and isinstance(self._stored, Mapping) and self._stored.get("digest") == digest:
            return None
        try:
            with quietly():
                found = comparison()
        except InputError as error:
            return (
                f"The points are not exactly those written to {name}, and cannot be compared with "
                f"them.{self.corrected('points')} {error}"
            )
        if found.agrees:
            return None
        if found.old_count != found.new_count:
            extent = f"it holds {found.old_count:,}, and the replay makes {found.new_count:,}"
        else:
            far = f"{found.farthest:,.2f} m" if found.has_crs else f"{found.farthest:.3g}"
            extent = f"{found.moved:,} of {found.new_count:,} by up to {far}"
        return (
            f"The points differ from those written to {name}: {extent}."
            f"{self.corrected('points')} {self._likely_cause(found)}"
        )

    def difference_of_maps(self, stored: Raster, made: Raster) -> str | None:
        """How a new map is not the stored one, if it is not."""
        old, new = stored.values, made.values
        slack = _SAME_MAP * np.nanmax(np.abs(old))
        if old.shape == new.shape and np.allclose(old, new, rtol=0, atol=slack, equal_nan=True):
            return None
        cause = self.other_libraries() or "It was edited, or a column of the points has changed."
        return f"The map differs from that written to {self._path.name}. {cause}"

    def _likely_cause(self, found: Comparison) -> str:
        other = self.other_libraries()
        # Other libraries can put the odd point on the other side of a boundary.
        lacks_few = 0 < found.new_count - found.old_count <= found.new_count / 1000
        if found.is_selection and not (other and lacks_few):
            change = "reordered" if found.old_count == found.new_count else "filtered"
            return f"All of the file's points are among them, so they were probably {change}."
        return other or _UNEXPLAINED

    def other_libraries(self, *names: str) -> str:
        """A sentence on those of these libraries, by default all, that are not as they were."""
        then = self._record.libraries
        if not isinstance(then, Mapping):
            return "They may have been made with another version of NumPy, GEOS or PROJ."
        changes = [
            f"{name} {then.get(name)} and this is {version}"
            for name, version in libraries().items()
            if then.get(name) != version and (name in names or not names)
        ]
        if not changes:
            return ""
        return f"They were made with {', and with '.join(changes)}, which may be the cause."

    def corrected(self, what: Corrected) -> str:
        """The sentences that name the corrections since this run, if any may bear on it."""
        with reading_record(self._path):
            found = dict.fromkeys(
                text for step in self._record.steps for text in corrections(step, what)
            )
        return "".join(f" {text}" for text in found)

    def compare_weights(self, points: GeoDataFrame, in_place: bool) -> None:
        try:
            with quietly():
                stored = sites_in(self._path, self._layer)
        except InputError:
            return
        name, corrected = self._path.name, self.corrected("weights")
        if "design_wt" in stored and "design_wt" not in points:
            warn(
                f"The weights in {name} were adjusted after the fieldwork, which this replay does "
                "not repeat. These are the planned sites and weights, without the field data."
            )
        elif "weight" in stored and len(stored) == len(points):
            old = pd.to_numeric(stored["weight"], errors="coerce").to_numpy(float, na_value=np.nan)
            same = np.allclose(old, points["weight"], rtol=1e-6, equal_nan=True)
            if not same and (in_place or corrected):
                # Weights under a minimum distance come from repeats, in which a site can differ.
                other = (
                    self.other_libraries() if self._record.parameters.get("min_distance") else ""
                )
                cause = corrected or f" {other or _WEIGHTS_EDITED}"
                warn(f"The weights differ from those written to {name}.{cause}")
