"""Making a file's points again from its run record.

A record is data from a file of unknown origin. It only chooses among our own models and names
local files to read: no function is imported for it and no SQL is run from it,
beyond comparisons of a raster's value with numbers.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, cast

from geopandas import GeoDataFrame

import geopoints
from geopoints._checks import show, warn, whole
from geopoints._corrections import corrected_by_default
from geopoints._design.estimates.adjustment import adjust_weights, with_field_data
from geopoints._differences import StoredResult, digest_of, quietly, reading_record, sites_in
from geopoints._engine.arrays import FloatArray
from geopoints._frames.box import Box
from geopoints._frames.frame import Frame
from geopoints._frames.window import WindowLike, as_frame, read_frame
from geopoints._geo.projection import LOCAL_NAME
from geopoints._io.read.layers import read_layer
from geopoints._io.read.points import is_table, load_points
from geopoints._io.read.rasters import is_raster
from geopoints._io.read.stored import read_record
from geopoints._io.read.where import plain_literals
from geopoints._io.record import Json, damaged
from geopoints._io.sources import StrPath
from geopoints._io.write.shapes import holds_whole_features
from geopoints._run.comparison import Comparison, Positions, snapped
from geopoints._run.job import MAX_NSIM, POINTS, Job
from geopoints._run.plan import MAX_POINTS
from geopoints._run.record import RunRecord
from geopoints._run.recording import REPLAYABLE, Replayable
from geopoints._run.results import batches_of, collect
from geopoints._surfaces.raster import Raster
from geopoints._surfaces.zones import Zones
from geopoints._version import __version__
from geopoints._wording import either, keyword
from geopoints.errors import InputError
from geopoints.models._catalog import CATALOG

_MAX_FEATURES = 50_000_000
_READER = ("crs", "x", "y", "encoding", "decimal", "literal")
#: The steps that cannot be repeated, each with the reason and the remedy.
_NOT_REPLAYED = {
    "jitter": (
        "which records neither a seed nor its input, so that the move cannot be undone",
        "Keep that file, since it cannot be made again.",
    ),
    "adjust_weights": (
        "from sites that had no run record",
        "Adjust the weights again from the planned sites and the field data.",
    ),
}


def replay(
    path: StrPath,
    *,
    layer: str | None = None,
    win: WindowLike | None = None,
    max_points: float = MAX_POINTS,
) -> GeoDataFrame | Raster:
    """Make the points or the map of a file that geopoints wrote again, from its run record.

    If the window or another input has changed, an `InputError` says which. If the points come
    out more than 1 cm from those in the file all the same, a warning says why.

    Parameters
    ----------
    path : path
        The file.
    layer : str, optional
        Its layer, if it has several.
    win : window, optional
        The window, if it was not read from a file or that has moved.
    max_points : float
        A job expected to draw more points than this is refused at once.

    Returns
    -------
    GeoDataFrame or Raster
        The points, or for a GeoTIFF the map, with a new run record.

    Examples
    --------
    >>> import tempfile, geopoints as gp
    >>> points = gp.matern_ii(200, 0.05)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     again = gp.replay(gp.write(points, f"{folder}/points.gpkg"))
    >>> again.equals(points)
    True
    """
    run = Recorded.of(Path(path), layer)
    result, difference = (run.repeat_map if run.is_map else run.repeat)(win, max_points)
    if difference:
        warn(difference)
    return result


class Recorded:
    """One step of a stored run.

    A fingerprint is exact, so that of a computed input differs between systems although nothing
    has changed. Such a difference is only a *doubt*. The run goes on, and is refused if its final
    points are not those in the file.
    """

    def __init__(
        self,
        path: Path,
        attrs: Json,
        layer: str | None,
        where: str | None,
        doubts: list[InputError] | None = None,
    ) -> None:
        self._path, self._layer, self._where = path, layer, where
        self._is_last, self._adjustment = doubts is None, attrs.get("adjustment")
        #: The errors to raise if the final points differ. All the steps share the list.
        self._doubts = [] if doubts is None else doubts
        with reading_record(self._path):
            self.record = RunRecord.from_attrs(attrs)
        self.file = StoredResult(path, layer, self.record, attrs.get("points"))

    @classmethod
    def of(cls, path: Path, layer: str | None, where: str | None = None) -> Recorded:
        """The last step of the run that made a file."""
        return cls(path, read_record(path, layer=layer), layer, where)

    @property
    def _tool(self) -> Replayable | None:
        """The function that made the step, unless it is a model's."""
        # A public function is imported when it is first asked for, and is listed then.
        getattr(geopoints, self.record.model, None)
        return REPLAYABLE.get(self.record.model)

    def job(
        self, win: WindowLike | None, max_points: float | None, default_limit: float = MAX_POINTS
    ) -> Job | None:
        """The simulation to run, or None if the step is not one of the models."""
        record = self.record
        with reading_record(self._path), self._blaming_edits():
            if record.model in _NOT_REPLAYED:
                reason, remedy = _NOT_REPLAYED[record.model]
                cause = f"{self._path.name} was made by {record.model}, {reason}."
                raise InputError(cause, remedy, argument="path")
            if self._tool is not None:
                return None
            if record.model not in CATALOG:
                raise InputError(
                    f"{self._path.name} was made by {show(record.model)}, which geopoints "
                    f"{__version__} does not have.",
                    "Upgrade geopoints.",
                    argument="path",
                )
            stack = record.realisation is None
            job = Job(
                CATALOG[record.model](**self._parameters(None, max_points)),
                self._frame(win),
                nsim=record.nsim if stack else 1,
                stack=stack,
                first=0 if stack else whole(record.realisation, "realisation", most=MAX_NSIM),
                rng=whole(record.seed, "seed"),
                keep=record.keep,
                max_points=max_points,
                default_limit=default_limit,
                extras={record.output} - {POINTS},
            )
            self._require_same_inputs(job.record.parameters)
        return job

    def repeat(
        self, win: WindowLike | None, max_points: float | None
    ) -> tuple[GeoDataFrame, str | None]:
        """The run's points, and how they differ from those in the file, if they do."""
        points = self._result(win, max_points)
        difference = self.difference(digest_of(points), lambda: self.file.compare_layer(points))
        if self._adjustment is not None:
            points = self._adjusted(points, self._adjustment)
        if "weight" in points:
            self.file.compare_weights(points, in_place=difference is None)
        return points, difference

    @property
    def is_map(self) -> bool:
        return is_raster(self._path)

    def repeat_map(
        self, win: WindowLike | None, max_points: float | None
    ) -> tuple[Raster, str | None]:
        """The run's map, in the unit of the file, and how it differs from that, if it does."""
        made, stored = self._result(win, max_points), Raster.read(_plain_raster(self._path))
        if not isinstance(made, Raster):
            raise damaged(self._path.name)
        made = made.to_unit(stored.per) if made.per and stored.per else made
        found = self.file.difference_of_maps(stored, made)
        if found and self._doubts:
            raise self._refusal()
        return made, found

    def _adjusted(self, planned: GeoDataFrame, adjustment: Json) -> GeoDataFrame:
        """The design's weights adjusted again, to the field data that the file itself holds."""
        with reading_record(self._path), quietly():
            keywords: Json = {name: self._value(value, name) for name, value in adjustment.items()}
            stored = sites_in(self._path, self._layer)
        sites = with_field_data(planned, stored, str(keywords.get("weight")))
        with reading_record(self._path):
            return cast(GeoDataFrame, adjust_weights(sites, **keywords))

    def settle_doubts(self, job: Job) -> None:
        """Run a job without keeping its points, if only they can show that an input has changed."""

        def chunks() -> Iterator[FloatArray]:
            with closing(batches_of(job, None, None)) as results:
                yield from (batches[self.record.output].xyz for batches in results)

        if self._doubts:
            self.difference(None, lambda: self.file.compare(Positions(chunks(), job.frame.crs)))

    def _result(self, win: WindowLike | None, max_points: float | None) -> GeoDataFrame:
        """The step's points, in memory."""
        record = self.record
        if job := self.job(win, max_points):
            return collect(job, batches_of(job, None, None))[record.output][0]
        tool = cast(Replayable, self._tool)
        if record.model == "lay_plots" and "sites" not in record.parameters:
            cause = f"The run record of {self._path.name} does not name the sites of its plots."
            raise InputError(cause, "Replay the sites, and lay the plots again.", argument="path")
        with reading_record(self._path), self._blaming_edits():
            keywords = self._parameters(None if record.window else win, max_points)
            if record.window and tool.window:
                keywords[tool.window] = self._frame(win)
            if "keep" in tool.keywords:
                keywords["keep"] = record.keep
            if "rng" in tool.keywords:
                keywords["rng"] = whole(record.seed, "seed")
            if record.model == "sample" and self._is_last:
                keywords |= self._given_sites_as_stored(keywords)
            if corrected_by_default(record):
                keywords["calibrate"] = None
            points = cast(GeoDataFrame, tool.function(**keywords))
            self._require_same_inputs(points.attrs["parameters"])
        return points

    def _given_sites_as_stored(self, keywords: dict[str, Any]) -> dict[str, GeoDataFrame]:
        """The given sites that an earlier step made, with the last digits that the file has.

        They choose a design's random stream, so a millimetre would change all its new sites.
        """
        parameters = self.record.parameters
        made = [name for name in ("existing", "legacy") if _is_step(parameters.get(name))]
        with suppress(InputError), quietly():
            return {
                name: snapped(keywords[name], Positions.of(sites_in(self._path, self._layer)))
                for name in made
                if not holds_whole_features(keywords[name])
                and digest_of(keywords[name])[:32] != parameters[name]["fingerprint"]
            }
        return {}

    def difference(self, digest: str | None, comparison: Callable[[], Comparison]) -> str | None:
        """How and why new points are not the stored ones. With a doubt, that is an error."""
        found = self.file.difference(digest, comparison)
        if found and self._doubts:
            raise self._refusal()
        return found

    def _refusal(self) -> InputError:
        """The first doubt. It may be the harmless one, so the other inputs in doubt are named."""
        first = self._doubts[0]
        others = dict.fromkeys(str(doubt.argument) for doubt in self._doubts[1:])
        others.pop(str(first.argument), None)
        if not others:
            return first
        cause = f"{first.cause} The data given as {' or '.join(others)} may also have changed."
        return InputError(cause, first.remedy, argument=first.argument)

    def _edited(self, name: str) -> InputError:
        model = self.record.parameters[name]["step"]["model"]
        cause = "they were filtered or edited on the way."
        if other := self.file.other_libraries():
            cause = f"either they were edited, or they come out differently here. {other}"
        return InputError(
            f"The points given as {name} were not as {model} made them: "
            f"{cause}{self.file.corrected('points')}",
            "Run it again in Python.",
            argument=name,
        )

    @contextmanager
    def _blaming_edits(self) -> Iterator[None]:
        """A column that an earlier step does not make was added to its points on the way."""
        try:
            yield
        except InputError as error:
            record = self.record
            column = (record.parameters | {"keep": record.keep}).get(error.argument or "")
            steps = [name for name, value in record.parameters.items() if _is_step(value)]
            # The columns that a design names are those of its frame.
            if steps and record.model != "sample" and isinstance(column, str | list):
                raise self._edited(steps[0]) from error
            raise

    def _changed(self, cause: str, argument: str) -> InputError:
        remedy = "Restore that input, or make the points afresh from it."
        return InputError(cause + self.file.corrected("inputs"), remedy, argument=argument)

    def _file(self, described: Mapping[str, Any], name: str) -> Path:
        """The recorded file or, where the project has moved, one of that name nearby."""
        if "path" not in described:
            is_window = name == "the window"
            option = either(python=keyword("win"), cli=keyword("window"))
            raise InputError(
                f"In the run that made {self._path.name}, {name} did not come from a file.",
                f"Give it with {option}." if is_window else "Run it again in Python.",
                argument="win" if is_window else None,
            )
        recorded = Path(described["path"])
        parts = described["path"].replace("\\", "/").split("/")
        nearby = [self._path.parent.joinpath(*parts[-depth:]) for depth in (1, 2)]
        for candidate in (recorded, *nearby):
            if candidate.exists():
                return candidate
        raise InputError(
            f"{recorded}, which was {name}, is gone.",
            f"Put it back, or beside {self._path.name}.",
            argument=None,
        )

    def _frame(self, win: WindowLike | None) -> Frame | None:
        window = self.record.window or {}
        if win is None and "around" in window:
            return None  # The model makes this window from its points.
        if isinstance(win, str | os.PathLike) or (win is None and "box" not in window):
            source = win or window.get("bounds") or self._file(window, "the window")
            if not win and "path" in window and ("band" in window or is_raster(source)):
                _plain_raster(Path(source))
            elif not win and not isinstance(source, Path | list):
                raise ValueError("the window's bounds are not numbers")
            selection = self._selection(window, Path(source) if win else None)
            read = partial(read_frame, source, crs=window.get("given_crs"), **selection)
            frame = read(metric_crs=window.get("given_metric_crs"))
            if self._has_other_centre(frame):
                with quietly():
                    frame = read(metric_crs=self.record.metric_crs)
        else:
            frame = as_frame(Box(*window["box"]) if win is None else win)
        now = frame.record["window"]
        if now["fingerprint"] != window["fingerprint"]:
            parts = "cells" if frame.noun == "raster" else "features"
            error = self._changed(
                f"The window has changed: the {parts} of {frame.label} are not those that "
                f"{self._path.name} was made in.",
                "win",
            )
            # A window in memory may have been computed, and GEOS repairs the polygons of a file.
            is_computed = "path" not in window or self.file.other_libraries("GEOS")
            if not is_computed or frame.noun == "raster":
                raise error
            self._doubts.append(error)
        if not frame.has_crs(window["crs"]):
            raise self._changed(
                f"The window's CRS has changed since {self._path.name} was made.", "win"
            )
        return frame

    def _has_other_centre(self, frame: Frame) -> bool:
        """Whether the frame's local projection is centred elsewhere than that of the run was.

        In a symmetrical window, the last digit of a sine can decide between two centres.
        """
        then, now = self.record.metric_crs or "", frame.projection.metric_crs
        name = now.name if now else ""
        return LOCAL_NAME in then and LOCAL_NAME in name and f'"{name}"' not in then

    def _selection(self, window: Mapping[str, Any], given: Path | None) -> dict[str, Any]:
        if "path" not in window or (given and given.suffix != Path(window["path"]).suffix):
            return {"where": self._where}
        names = ("band", "variable", "nodata") if "band" in window else ("layer",)
        selection = {name: window.get(name) for name in names} | {"where": self._where}
        is_plain = "band" in window and plain_literals(window.get("where", "")) is not None
        if self._where is None and is_plain:
            return selection | {"where": window.get("where")}
        if self._where is None and "fids" in window:
            whole(sum(abs(b - a) + 1 for a, b in window["fids"]), "fids", most=_MAX_FEATURES)
            fids = [fid for first, last in window["fids"] for fid in range(first, last + 1)]
            return selection | {"fids": fids}
        if self._where is None and "where" in window:
            raise InputError(
                f"The window was filtered with {window['where']!r}, and a replay runs no SQL that "
                "it reads from a file.",
                "If you trust it, "
                + either(
                    python=f"pass the filtered window as {keyword('win')}.",
                    cli=f"give it with {keyword('where')}.",
                ),
                argument="where",
            )
        return selection

    def _parameters(self, win: WindowLike | None, max_points: float | None) -> dict[str, Any]:
        """The step's arguments. `win` and `max_points` are for the steps before it."""

        def earlier(step: Json) -> GeoDataFrame:
            return Recorded(self._path, step, None, self._where, self._doubts)._result(
                win, max_points
            )

        return {
            name: earlier(value["step"]) if _is_step(value) else self._value(value, name)
            for name, value in self.record.parameters.items()
        }

    def _value(self, value: object, name: str) -> object:
        if isinstance(value, list):
            return [self._value(item, name) for item in value]
        if isinstance(value, str):  # A surface given as text could be a path.
            _plain_raster(Path(os.path.expanduser(value)))  # noqa: PTH111
        if not isinstance(value, Mapping):
            return value
        if value["kind"] == "mapping":
            return dict(value["items"])
        if value["kind"] == "trend":
            from geopoints._analysis.fitting.fitted_trend import FittedTrend

            return FittedTrend.from_record(dict(value), self._value)
        path = self._file(value, name)
        options = {key: text for key, text in value.get("read_with", {}).items() if key in _READER}
        match value["kind"]:
            case "raster":
                return Raster.read(
                    _plain_raster(path),
                    value["band"],
                    value["per"],
                    variable=value.get("variable"),
                    crs=value.get("given_crs"),
                    nodata=value.get("nodata"),
                )
            case "zones":
                return Zones(
                    path, value["column"], value["per"], layer_name=value["layer"], **options
                )
            case "polygons":
                return read_layer(
                    path, kind="polygon", layer=value["layer"], argument=name, **options
                )
            case "layer" if not is_table(path):
                return read_layer(path, kind="any", layer=value["layer"], argument=name, **options)
            case "layer" | "points":
                options = {"crs": value.get("crs"), **options}
                return load_points(
                    path, argument=name, layer=value["layer"], plain_ok=True, **options
                )
        raise ValueError(f"{name} is of an unknown kind")

    def _require_same_inputs(self, now: Json) -> None:
        for name, value in self.record.parameters.items():
            then = _fingerprints(value)  # An older record may lack some.
            pairs = zip(then, _fingerprints(now[name]), strict=False)
            if all(old in (None, new) for old, new in pairs):
                continue
            if _is_step(value):
                self._doubts.append(self._edited(name))
                continue
            cause = f"The data given as {name} has changed since {self._path.name} was made."
            # Of a surface, the fingerprint covers the values at the points or around the window,
            # so it depends on where they fall. Polygons may have been repaired by GEOS.
            if not (self._doubts or self.file.other_libraries("GEOS", "PROJ")):
                raise self._changed(cause, name)
            self._doubts.append(self._changed(cause, name))


def _is_step(value: object) -> bool:
    return isinstance(value, Mapping) and "step" in value


def _fingerprints(value: object) -> list[object]:
    items = value if isinstance(value, list) else [value]
    return [item.get("fingerprint") for item in items if isinstance(item, Mapping)]


def _plain_raster(path: Path) -> Path:
    """GDAL's XML formats can name code to run and servers to call."""
    if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on text too long for a name)
        with path.open("rb") as file:
            start = file.read(1024)
        if b"<VRTDataset" in start or start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
            raise InputError(
                f"A replay does not open virtual rasters such as {path.name}.",
                "Run it again in Python.",
                argument=None,
            )
    return path
