"""Which files and layers a write would touch, and whether it may."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from geopoints._checks import flag, show
from geopoints._io import parquet, record, shapefile, sources
from geopoints._io.write import atomic, geopackage
from geopoints.errors import InputError

SUFFIXES = (".gpkg", ".shp", ".fgb", ".csv", ".gpx", ".kml", *sources.GEOJSON, *sources.PARQUET)

_RESERVED_TABLES = ("gpkg", "sqlite_", "rtree_")


@dataclass(frozen=True)
class Target:
    """Where one layer goes."""

    path: Path
    layer: str

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    def files(self) -> list[Path]:
        """The existing files that make up what is now at the path."""
        own = shapefile.parts(self.path) if self.suffix == ".shp" else [self.path]
        return [file for file in (*own, record.sidecar(self.path)) if file.exists()]


def _layer_name(layer: object, path: Path) -> str:
    is_geopackage = path.suffix.lower() == ".gpkg"
    if layer is None:
        reserved = is_geopackage and path.stem.lower().startswith(_RESERVED_TABLES)
        return f"points_{path.stem}" if reserved else path.stem
    if not (isinstance(layer, str) and layer.strip() and layer.isprintable()):
        raise InputError(f"layer must be a name of printable characters, not {show(layer)}.")
    if is_geopackage and layer.lower().startswith(_RESERVED_TABLES):
        raise InputError(
            f"layer={show(layer)}: a GeoPackage reserves names that start with "
            f"{', '.join(_RESERVED_TABLES)}. Choose another."
        )
    return layer


def _same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except (OSError, ValueError):
        return False


def _protect_input(target: Target, source: Path, layer: str | None) -> None:
    if target.suffix == ".gpkg":
        if not _same_file(source, target.path):
            return
        # With no layer named, the input may be any of those in the file.
        inputs = [layer.lower()] if layer else geopackage.tables(target.path)
        if target.layer.lower() in inputs:
            raise InputError(
                f"The layer {target.layer} of {target.path.name} is an input of this run, and is "
                "never replaced. Choose another layer or file."
            )
        return
    in_folder = _same_file(source, target.path.parent) and layer in (None, target.path.stem)
    if any(in_folder or _same_file(source, file) for file in target.files()):
        raise InputError(
            f"{target.path.name} is an input of this run, and is never replaced. "
            "Choose another name."
        )


def _check_geopackage(target: Target, overwrite: bool) -> None:
    kind = geopackage.tables(target.path).get(target.layer.lower())
    if kind not in (None, "features"):
        raise InputError(
            f"{target.path.name} has a table named {target.layer} that is not a layer of features. "
            "Choose another name with layer=."
        )
    if kind and not overwrite:
        raise InputError(
            f"The layer {target.layer} already exists in {target.path.name}. Pass overwrite=True "
            "to replace it, or choose another layer or file."
        )


def _is_orphan(file: Path, target: Target) -> bool:
    """Whether a file is our own record of points that have since been deleted."""
    if file != record.sidecar(target.path) or target.path.exists():
        return False
    content = record.read_sidecar(target.path) or {}
    return record.is_record(content) or record.TABLE_KEY in content


def plan(
    path: str | os.PathLike[str],
    layers: Iterable[str | None],
    overwrite: bool,
    inputs: Iterable[tuple[Path, str | None]],
) -> list[Target]:
    """The target of each layer, or the reason why it may not be written."""
    file, overwrite = atomic.writable(path), flag(overwrite, "overwrite")
    suffix = file.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(
            f"{file.name}: the suffix chooses the format, and must be one of {', '.join(SUFFIXES)}."
        )
    if suffix in sources.PARQUET:
        parquet.arrow()
    targets: list[Target] = []
    for layer in layers:
        name, place = _layer_name(layer, file), file
        if targets and suffix != ".gpkg":
            ending = re.sub(r"[^\w.-]", "_", name)
            place = atomic.writable(file.with_name(f"{file.stem}_{ending}{file.suffix}"))
        targets.append(Target(place, name))
    places = [(t.layer if suffix == ".gpkg" else t.path.name).lower() for t in targets]
    if len(set(places)) < len(places):
        raise InputError(
            f"Two layers of {file.name} would have the same name "
            f"({', '.join(target.layer for target in targets)}). Choose another with layer=."
        )
    for source, source_layer in inputs:
        for target in targets:
            _protect_input(target, Path(source), source_layer)
    for target in targets:
        if suffix == ".gpkg" and geopackage.is_database(file):
            _check_geopackage(target, overwrite)
        elif not overwrite:
            others = [other for other in target.files() if not _is_orphan(other, target)]
            atomic.refuse_existing([target.path, *others])
    return targets


def check_output(
    path: str | os.PathLike[str],
    *,
    layers: Iterable[str | None] = (None,),
    overwrite: bool = False,
    inputs: Iterable[tuple[Path, str | None]] = (),
) -> None:
    """Raise now the error that writing these layers would raise after the work is done."""
    plan(path, layers, overwrite, inputs)
