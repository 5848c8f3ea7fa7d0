"""The caller's paths: local, readable, and in a form that pyogrio leaves alone."""

from __future__ import annotations

import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import TypeGuard

from pyogrio.util import vsi_path

from geopoints._wording import named
from geopoints.errors import InputError

PARQUET = (".parquet", ".geoparquet")
GEOJSON = (".geojson", ".json")

_REMOTE = re.compile(r"[A-Za-z][\w+.-]+:[/\\]|[/\\]vsi[a-z0-9_]+[/\\?]")


StrPath = str | os.PathLike[str]


def is_path(source: object) -> TypeGuard[StrPath]:
    """Whether a source names a file."""
    return isinstance(source, str | os.PathLike)


def expand(value: StrPath, argument: str) -> Path:
    """An absolute path on this computer."""
    text = os.fsdecode(value)
    if _REMOTE.match(text):
        raise InputError(
            f"{named(argument)}: {text} is not a local file.",
            "URLs and GDAL's virtual paths are not opened: give the path of a file on this "
            "computer.",
            argument=argument,
        )
    try:
        if not text.strip():
            raise ValueError("it is empty")
        return Path(text).expanduser().resolve()
    except (OSError, ValueError, RuntimeError) as error:
        cause = f"{named(argument)}: {text!r} is not a usable path: {error}."
        raise InputError(cause, "Check the path.", argument=argument) from None


def existing(value: StrPath, argument: str) -> Path:
    """The resolved path of a file or folder that can be read."""
    path = expand(value, argument)
    if not os.access(path, os.F_OK):
        cause = f"{named(argument)}: {os.fsdecode(value)} does not exist."
        raise InputError(cause, "Check the path.", argument=argument)
    if not os.access(path, os.R_OK) or not (path.is_file() or path.is_dir()):
        cause = f"{named(argument)}: {path} is not a file that you may read."
        raise InputError(cause, "Check its rights.", argument=argument)
    # A link into a content store resolves to a name that has lost its suffix.
    given = Path(value).expanduser().absolute()
    return path if path.suffix == given.suffix or path.is_dir() else given


def files_of(path: Path, sidecars: Collection[str]) -> list[Path]:
    """The files of a dataset that exist, whatever the letter case of their suffixes."""
    stem, suffixes = path.stem, (path.suffix.lower(), *sidecars)
    # Paths are compared as paths, which on Windows ignores the letter case of the stem too.
    return sorted(
        file
        for file in path.parent.iterdir()
        if file.name[len(stem) :].lower() in suffixes
        and file == path.parent / (stem + file.name[len(stem) :])
    )


def check_size(path: Path, promised: int) -> None:
    """Refuse a file that is shorter than its header says."""
    size = path.stat().st_size
    if size < promised:
        raise InputError(
            f"{path.name} is truncated: it has {size:,} of at least {promised:,} bytes.",
            "Copy or download it again.",
            argument=None,
        )


def is_misread(path: Path) -> bool:
    """Whether pyogrio takes a "!" or ";" in a path as part of a URL. After C: it does not."""
    return bool(vsi_path(str(path)) != str(path))
