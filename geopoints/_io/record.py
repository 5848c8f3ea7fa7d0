"""The run record as it is stored with its points, and the migration of its older format."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geopoints.errors import InputError

RECORD_FORMAT = 2
#: A record, or a part of one, as JSON values.
Json = dict[str, Any]
#: The record's name in a layer's metadata.
METADATA_KEY = "geopoints"
#: The entry, in the JSON file beside a CSV, that describes the table rather than the run.
TABLE_KEY = "csv"


class PointDigest:
    """A fingerprint of coordinates in their order, however they are split into chunks.

    >>> whole, pieces = PointDigest(), PointDigest()
    >>> whole.update([(0, 1), (2, 3)])
    >>> pieces.update([(0, 1)]); pieces.update([(2, 3)])
    >>> whole.hexdigest() == pieces.hexdigest(), whole.count
    (True, 2)
    """

    def __init__(self) -> None:
        self._hash = hashlib.sha256()
        self.count = 0

    def update(self, xy: ArrayLike) -> None:
        """Add points. Only their first two coordinates count."""
        points = np.asarray(xy)
        if len(points):
            self._hash.update(np.ascontiguousarray(points[:, :2], dtype="<f8").data)
            self.count += len(points)

    def hexdigest(self) -> str:
        """The fingerprint of the points so far."""
        return self._hash.hexdigest()


def is_record(attrs: Mapping[Any, Any]) -> bool:
    """Whether a frame's attrs are a run record."""
    number = attrs.get("format")
    return type(number) is int and 1 <= number <= RECORD_FORMAT and "version" in attrs


def with_points(record: Mapping[str, Any], digest: PointDigest, file: Path) -> Json:
    """The record as it is stored with a file."""
    stored = with_relative_paths(_migrated(record), file)
    return {**stored, "points": {"count": digest.count, "digest": digest.hexdigest()}}


def to_json(record: Mapping[str, Any], indent: int | None = None) -> str:
    """A record as ASCII text. Users add their own values to attrs, which must not stop a write."""

    def simplify(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)

    return json.dumps(record, indent=indent, default=simplify, skipkeys=True)


def named_inputs(value: Any) -> Iterator[tuple[Path, str | None]]:
    """The file and layer of every input that a record names."""
    if isinstance(value, Mapping):
        if isinstance(value.get("path"), str | os.PathLike):
            layer = value.get("layer")
            yield Path(value["path"]), layer if isinstance(layer, str) else None
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from named_inputs(item)


def damaged(label: str, detail: str = "") -> InputError:
    return InputError(
        f"The run record of {label} is damaged{detail}.",
        "Restore it from a copy, or make the points again.",
        argument="path",
    )


def parse(text: str | bytes, label: str) -> dict[str, Any]:
    """The JSON object in stored text."""
    try:
        content = json.loads(text)
    except (ValueError, RecursionError):
        raise damaged(label) from None
    if not isinstance(content, dict):
        raise damaged(label)
    return content


def restored(record: Json, file: Path) -> Json:
    """The record that was stored with a file, in today's format and with absolute paths."""
    number, label = record.get("format"), file.name
    if type(number) is int and number > RECORD_FORMAT:
        raise InputError(
            f"The run record of {label} has format {number}, but this geopoints reads only "
            f"formats up to {RECORD_FORMAT}.",
            "Upgrade geopoints.",
            argument="path",
        )
    if not is_record(record):
        raise damaged(label)
    folder = file.resolve().parent
    return _with_paths(_migrated(record), lambda path: os.path.normpath(folder / path))


def _migrated(record: Mapping[str, Any]) -> Json:
    """Format 1 left out the keys that did not apply, and did not name the libraries."""
    absent = {"nsim": 1, "realisation": 0, "output": "points", "keep": None}
    absent |= dict.fromkeys(("window", "metric_crs", "libraries"))
    return {
        **record,
        **{k: v for k, v in absent.items() if k not in record},
        "format": RECORD_FORMAT,
    }


def with_relative_paths(record: Mapping[str, Any], file: Path) -> Json:
    """A record with its inputs named from the folder of the file that will hold it."""
    folder = file.resolve().parent

    def relative(path: str) -> str:
        try:
            return Path(os.path.relpath(path, folder)).as_posix()
        except ValueError:  # On Windows, no path leads from one drive to another.
            return path

    return _with_paths(record, relative)


def _with_paths(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, list | tuple):
        return [_with_paths(item, change) for item in value]
    if not isinstance(value, Mapping):
        return value
    changed = {key: _with_paths(item, change) for key, item in value.items()}
    # A mapping of the user's own may have a key of that name too.
    if isinstance(value.get("path"), str) and ("fingerprint" in value or "kind" in value):
        changed["path"] = change(value["path"])
    return changed


def sidecar(path: Path) -> Path:
    """Where the record goes for a format that has no metadata."""
    return path.with_name(f"{path.name}.json")


def read_sidecar(path: Path) -> dict[str, Any] | None:
    """The content of the JSON file beside a file, if it is there and can be read."""
    try:
        return parse(sidecar(path).read_bytes(), path.name)
    except (OSError, InputError):
        return None


def extra_output_name(layer: object) -> str | None:
    """What a model calls this second layer of its result, such as "parents", if it is one."""
    attrs = getattr(layer, "attrs", {})
    if is_record(attrs) and attrs.get("output", "points") != "points":
        return str(attrs["output"])
    # A merge drops attrs. The two layers of the first release were known by these columns.
    columns = getattr(layer, "columns", ())
    if "deleted_by" in columns or ("retained" in columns and "parent_id" not in columns):
        return "proposals"
    return "parents" if "parent_id" in columns else None
