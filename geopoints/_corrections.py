"""The wrong results that releases have corrected: the only reasons for a replay to differ."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from geopoints._io.record import named_inputs
from geopoints._run.record import RunRecord

#: How a file is read, where points fall, or what sites weigh.
Corrected = Literal["inputs", "points", "weights"]
_TABLES = (".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xlsm", ".xls")


@dataclass(frozen=True)
class _Correction:
    release: str
    what: Corrected
    bears_on: Callable[[RunRecord], bool]
    text: str


def _reads(*suffixes: str) -> Callable[[RunRecord], bool]:
    return lambda step: any(
        path.suffix.lower() in suffixes for path, _ in named_inputs([step.window, step.parameters])
    )


def _names_a_band(value: object) -> bool:
    if isinstance(value, Mapping):
        return "band" in value or _names_a_band(list(value.values()))
    return isinstance(value, list) and any(map(_names_a_band, value))


def _has_binomial_sizes_of_numpy_2_5(step: RunRecord) -> bool:
    is_fixed = step.model == "cauchy_cluster" and bool(step.parameters.get("fixed"))
    return is_fixed and _numbers((step.libraries or {}).get("NumPy", "0")) >= [2, 5]


def _has_prob(step: RunRecord) -> bool:
    return step.model == "sample" and step.parameters.get("prob") is not None


def corrected_by_default(step: RunRecord) -> bool:
    """Whether a design has ``calibrate=0`` only because that was the default of its release."""
    spaced = step.model == "sample" and bool(step.parameters.get("min_distance"))
    return spaced and step.parameters.get("calibrate") == 0 and _numbers(step.version) < [0, 2]


_CORRECTIONS = (
    _Correction(
        "0.2.0",
        "points",
        lambda step: bool(step.parameters.get("edge_distance")),
        "the antimeridian is no edge of a stratum",
    ),
    _Correction(
        "0.2.0",
        "weights",
        lambda step: bool(step.parameters.get("calibrate")),
        "calibrate removes nearly all the bias that min_distance causes",
    ),
    _Correction(
        "0.2.0", "weights", corrected_by_default, "weights allow for min_distance by default"
    ),
    _Correction(
        "0.2.0",
        "points",
        lambda step: "Lambert azimuthal equal-area at" in (step.metric_crs or ""),
        "in a window too large for one projection, distances are measured round the Earth",
    ),
    _Correction(
        "0.2.0",
        "inputs",
        lambda step: any(named_inputs([step.window, step.parameters])),
        "polar land stored as a hole is kept, an edited CRS is read by its definition, and no "
        "layer is passed over for its name or position",
    ),
    _Correction(
        "0.2.0",
        "points",
        lambda step: _has_prob(step) and step.parameters.get("method") == "bas",
        "bas follows its sequence through finer cells where prob is rarely above zero, which can "
        "move a site by a micrometre",
    ),
    _Correction(
        "0.2.0",
        "inputs",
        _reads(".kml", ".kmz"),
        "an image overlay is no part of a window, and a placemark with unreadable coordinates is "
        "left out",
    ),
    _Correction(
        "0.2.0",
        "inputs",
        _reads(*_TABLES),
        "a table's minutes, seconds, hemispheres, units, datum, headings, closing summaries, "
        "quotation marks and decimal commas are read as they were meant",
    ),
    _Correction(
        "0.2.0", "points", _has_prob, "strata where prob is rarely above zero get their sites"
    ),
    _Correction("0.2.0", "weights", _has_prob, "rasters and zones are integrated exactly"),
    _Correction(
        "0.2.0",
        "weights",
        lambda step: step.model == "sample",
        "weights are ground areas where the layer's CRS misstates area",
    ),
    _Correction(
        "0.3.0",
        "inputs",
        _reads(*_TABLES),
        "a table's rows are left out, and its coordinates converted, only on evidence",
    ),
    _Correction(
        "0.3.0",
        "inputs",
        lambda step: _names_a_band([step.window, step.parameters]),
        "a raster's NoData, mask and alpha band all count, and a 32-bit scale keeps its steps",
    ),
    _Correction(
        "0.3.0", "points", _reads(".nc"), "a NetCDF file with axes in degrees is in WGS 84"
    ),
    _Correction(
        "0.3.0",
        "points",
        _has_binomial_sizes_of_numpy_2_5,
        "fixed clusters get the same sizes with NumPy 2.5 as with its earlier releases",
    ),
)


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]


def corrections(step: RunRecord, what: Corrected) -> Iterator[str]:
    """A sentence for each correction that came after a step was run, and may bear on it."""
    for correction in _CORRECTIONS:
        is_later = _numbers(correction.release) > _numbers(step.version)
        if correction.what == what and is_later and correction.bears_on(step):
            yield f"Release {correction.release} corrected a wrong result: {correction.text}."
