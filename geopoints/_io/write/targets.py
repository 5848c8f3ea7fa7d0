"""Which files and layers a write would touch, and whether it may."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from geopoints._checks import flag, must_be, show
from geopoints._io import parquet, record, shapefile, sources
from geopoints._io.sources import StrPath
from geopoints._io.write import atomic, geopackage_file
from geopoints._wording import keyword
from geopoints.errors import InputError

SUFFIXES = (".gpkg", ".shp", ".fgb", ".csv", ".gpx", ".kml", *sources.GEOJSON, *sources.PARQUET)

# The standard reserves these beginnings of a layer's name, and GDAL refuses punctuation there.
_RESERVED = re.compile(r"gpkg|sqlite_|rtree_|[!-/:-@\[-^`{-~]", re.IGNORECASE)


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

    def refuse_existing(self) -> None:
        """Refuse to replace any of them, but for our own record of points that were deleted."""
        content = record.read_sidecar(self.path) or {}
        ours = record.is_record(content) or record.TABLE_KEY in content
        others = [file for file in self.files() if not (ours and file == record.sidecar(self.path))]
        atomic.refuse_existing([self.path, *others])


def _layer_name(layer: object, path: Path) -> str:
    is_geopackage = path.suffix.lower() == ".gpkg"
    if layer is None:
        reserved = is_geopackage and _RESERVED.match(path.stem)
        return f"points_{path.stem}" if reserved else path.stem
    if not (isinstance(layer, str) and layer.strip() and layer.isprintable()):
        raise must_be("layer", "a name of printable characters", layer)
    if is_geopackage and (start := _RESERVED.match(layer)):
        raise InputError(
            f"{keyword('layer', layer)}: a GeoPackage reserves names that start with "
            f"{show(start[0])}.",
            "Choose another.",
            argument="layer",
        )
    return layer


def _same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except (OSError, ValueError):
        return False


def protect_input(target: Target, source: Path, layer: str | None) -> None:
    """Refuse a target that would replace an input: a file, or one layer of it."""
    if target.suffix == ".gpkg":
        if not _same_file(source, target.path):
            return
        # With no layer named, the input may be any of those in the file.
        inputs = [layer.lower()] if layer else geopackage_file.tables(target.path)
        if target.layer.lower() in inputs:
            raise InputError(
                f"The layer {target.layer} of {target.path.name} is an input of this run, and is "
                "never replaced.",
                "Choose another layer or file.",
                argument="layer",
            )
        return
    in_folder = _same_file(source, target.path.parent) and layer in (None, target.path.stem)
    if any(in_folder or _same_file(source, file) for file in target.files()):
        raise InputError(
            f"{target.path.name} is an input of this run, and is never replaced.",
            "Choose another name.",
            argument="path",
        )


def plan(
    path: StrPath,
    layers: Iterable[str | None],
    overwrite: bool,
    inputs: Iterable[tuple[Path, str | None]],
) -> list[Target]:
    """The target of each layer, or the reason why it may not be written."""
    file, overwrite = atomic.writable(path), flag(overwrite, "overwrite")
    suffix = file.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(
            f"{file.name}: the suffix chooses the format, and this one is not known.",
            f"Use one of {', '.join(SUFFIXES)}.",
            argument="path",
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
            f"({', '.join(target.layer for target in targets)}).",
            f"Choose another with {keyword('layer')}.",
            argument="layer",
        )
    for source, source_layer in inputs:
        for target in targets:
            protect_input(target, Path(source), source_layer)
    for target in targets:
        if suffix == ".gpkg" and geopackage_file.is_database(file):
            geopackage_file.check_name(geopackage_file.tables(file), file, target.layer, overwrite)
        elif not overwrite:
            target.refuse_existing()
    return targets
