"""What GDAL knows of a raster: its variables, a band's attributes, and the cells that it hides."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyogrio
from pyproj import CRS

from geopoints._checks import show
from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints._extras import require
from geopoints._geo.cell_grid import PixelSpan
from geopoints._io import ogr
from geopoints._io.read import band_categories
from geopoints._io.read.bands import BandInfo
from geopoints._wording import keyword
from geopoints.errors import InputError

#: An open rasterio dataset or `WarpedVRT`. rasterio declares no types.
Dataset = Any

#: A GIS writes statistics and overviews beside a raster that it only shows.
_NOT_CELLS = (".aux.xml", ".aux", ".ovr", ".rrd")
#: To find the names of classes, GDAL lists every band. That is slow for a long series of maps.
_MOST_BANDS_WITH_NAMES = 500


@dataclass(frozen=True)
class FileStamp:
    """The state of a file whose cells are read later."""

    path: Path
    state: tuple[int, ...] | None

    @classmethod
    def of(cls, path: Path) -> FileStamp:
        try:
            facts = path.stat()
        except OSError:
            return cls(path, None)
        return cls(path, (facts.st_size, facts.st_mtime_ns, facts.st_ino))

    def check(self) -> None:
        if (now := FileStamp.of(self.path)) != self:
            what = "deleted or moved" if now.state is None else "replaced or changed"
            cause = f"{self.path.name} has been {what} since the raster was opened."
            raise InputError(cause, "Read the raster again.", argument=None)


def stamps_of(dataset: Dataset, path: Path) -> tuple[FileStamp, ...]:
    """Of every file that holds its cells, such as the tiles of a virtual raster."""
    others = [Path(name) for name in dataset.files if not name.lower().endswith(_NOT_CELLS)]
    stamps = map(FileStamp.of, dict.fromkeys(each.resolve() for each in (path, *others)))
    return tuple(stamp for stamp in stamps if stamp.state is not None)


@contextmanager
def opened(path: Path, subdataset: str | None, argument: str | None) -> Iterator[Dataset]:
    if not path.exists():
        raise InputError(f"There is no raster file {path}.", "Check the path.", argument=argument)
    rasterio = require("rasterio", "raster", f"Reading {path.name}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            dataset = rasterio.open(subdataset or path.resolve())
        with dataset:
            yield dataset
    except (rasterio.errors.RasterioError, rasterio.errors.RasterioIOError) as error:
        raise InputError(
            f"{path.name} cannot be read as a raster ({error.__cause__ or error}).",
            "Check the file. A layer of polygons takes no band, and as a surface it is given as "
            "zones with a column.",
            argument=argument,
        ) from None


def subdataset_of(path: Path, variable: str | None, argument: str) -> str | None:
    """GDAL's name for a variable of a file, or None for the file's own bands."""
    with opened(path, None, argument) as dataset:
        if variable is None and dataset.count:
            return None
        # A name is such as NETCDF:"path":rain or GPKG:path:rain.
        found: dict[str, str | None] = {
            re.sub(r"^\w+:", "", name.replace(str(path.resolve()), "")).strip(':"/'): name
            for key, name in dataset.tags(ns="SUBDATASETS").items()
            if key.endswith("_NAME")
        }
        if dataset.count and (only := dataset.tags(1).get("NETCDF_VARNAME")):
            found[only] = None
    if variable is None and len(found) < 2:
        return next(iter(found.values()), None)
    if isinstance(variable, str) and variable in found:
        return found[variable]
    option, names = keyword("variable", of=argument), ", ".join(found)
    if variable is None:
        cause = f"{path.name} has {len(found)} variables ({names})."
    else:
        cause = (
            f"{path.name} has no variable {show(variable)}. Its variables are: {names or 'none'}."
        )
    remedy = f"Choose one with {option}." if found else f"Leave out {option}."
    raise InputError(cause, remedy, argument=argument if variable is None else "variable")


def check_band(dataset: Dataset, band: int, label: str, argument: str) -> None:
    if band > dataset.count:
        cause = f"{label} has {dataset.count} band(s), so no band {band}."
        remedy = f"Choose another with {keyword('band', of=argument)}."
        raise InputError(cause, remedy, argument="band")
    if "complex" in dataset.dtypes[band - 1]:
        cause = f"{label} holds complex numbers."
        raise InputError(cause, "Give a band of real ones.", argument=argument)
    if (dataset.transform.is_identity and dataset.crs is None) or dataset.transform.is_degenerate:
        cause = f"{label} is not georeferenced."
        raise InputError(cause, "Give it a place and a CRS.", argument=argument)


def place_of(transform: Sequence[float], crs: Any) -> tuple[FloatArray, CRS | None]:
    """rasterio's transform and CRS, as a matrix and as pyproj's CRS."""
    placement = np.reshape(tuple(transform)[:6], (2, 3)).astype(float)
    return placement, CRS.from_wkt(crs.to_wkt()) if crs else None


def band_info(dataset: Dataset, band: int) -> BandInfo:
    return BandInfo.of(attributes_of(dataset, band), is_whole="int" in dataset.dtypes[band - 1])


def attributes_of(dataset: Dataset, band: int) -> dict[str, object]:
    """A band's attributes, under CF's names."""
    source: Dataset = getattr(dataset, "src_dataset", dataset)  # That of a WarpedVRT.
    attributes: dict[str, object] = {**source.tags(), **dataset.tags(), **dataset.tags(band)}
    if source.driver != "netCDF":  # In a converted file, this tag may be out of date.
        attributes.pop("missing_value", None)
    if band <= source.count <= _MOST_BANDS_WITH_NAMES and (pairs := _category_names(source, band)):
        attributes[band_categories.CATEGORIES_TAG] = band_categories.as_tag(pairs)
    if unit := _unit_text(source, band):
        attributes["units"] = unit
    return attributes | {
        "scale_factor": dataset.scales[band - 1],
        "add_offset": dataset.offsets[band - 1],
        "_FillValue": dataset.nodatavals[band - 1],
    }


def _unit_text(dataset: Dataset, band: int) -> str | None:
    """A band's unit. gdalbuildvrt drops it, so a mosaic has that of its first tile."""
    unit: str | None = dataset.units[band - 1] if band <= dataset.count else None
    if not unit and dataset.driver == "VRT" and dataset.count == 1 and dataset.files[1:]:
        with suppress(InputError), opened(Path(dataset.files[1]), None, None) as tile:
            unit = tile.units[0] if tile.count == 1 else None
    return unit


def _category_names(dataset: Dataset, band: int) -> band_categories.Pairs:
    """rasterio does not give them, but a virtual copy of a dataset lists them, and has no cells."""
    import rasterio.shutil

    with rasterio.MemoryFile(ext=".vrt") as copy:
        rasterio.shutil.copy(dataset, copy.name, driver="VRT")
        # GDAL passes on the bytes of a name in any encoding.
        text = bytes(copy.getbuffer()).decode(errors="replace")
    pairs = []
    with suppress(ElementTree.ParseError):
        pairs = band_categories.pairs_in_vrt(
            ElementTree.fromstring(text).findall("VRTRasterBand")[band - 1]
        )
    # GDAL reads the attribute table that ArcGIS writes only from version 3.11.
    beside = Path(f"{dataset.name}.vat.dbf")
    if not pairs and dataset.count == 1 and beside.is_file():
        with suppress(InputError), ogr.reading(beside.name):
            table = pyogrio.read_dataframe(beside, read_geometry=False)
            rows = table.astype(object).fillna("").astype(str).to_numpy().tolist()
            pairs = band_categories.pairs_in_table(list(table.columns), rows)
    return pairs


def _alpha_bands(dataset: Dataset, band: int) -> list[int]:
    kinds = enumerate(dataset.colorinterp, 1)
    return [number for number, kind in kinds if kind.name == "alpha" and number != band]


def _has_mask(dataset: Dataset, band: int) -> bool:
    """Whether it has a mask of its own, and not one that GDAL derives from NoData or alpha."""
    return {flag.name for flag in dataset.mask_flag_enums[band - 1]} <= {"per_dataset"}


def hides_cells(dataset: Dataset, band: int) -> bool:
    return _has_mask(dataset, band) or bool(_alpha_bands(dataset, band))


def visible_cells(dataset: Dataset, band: int, span: PixelSpan) -> BoolArray | None:
    """The cells that neither a mask nor an alpha band hides, or None if there are no such bands.

    GDAL's own mask heeds only one of NoData, a mask and alpha, and no alpha of real numbers.
    """
    window = (span[0], span[2]), (span[1], span[3])
    layers = [dataset.read(number, window=window) for number in _alpha_bands(dataset, band)]
    if _has_mask(dataset, band):
        layers.append(dataset.read_masks(band, window=window))
    return np.all([layer > 0 for layer in layers], axis=0) if layers else None


def visible_when_warped(
    source: Dataset, band: int, nodata: float | None = None, **grid: object
) -> BoolArray:
    """The cells of another grid that get data from a dataset. `grid` is for a `WarpedVRT`."""
    from rasterio.vrt import WarpedVRT

    # Told of NoData, GDAL's warper would ignore a mask, or else ignore NoData beside alpha.
    options = {"src_nodata": None, "nodata": None, "add_alpha": not _alpha_bands(source, band)}
    with WarpedVRT(source, **options, **grid) as warped:
        visible = visible_cells(warped, band, (0, 0, *warped.shape))
        if nodata is not None:
            visible = BandInfo.of({"_FillValue": nodata}).cells(warped.read(band), visible).valid
    assert visible is not None
    return visible


def all_visible_cells(dataset: Dataset, band: int) -> BoolArray | None:
    """A `WarpedVRT` may lose its source's mask, and have plain zeros beyond its source's edge."""
    own = visible_cells(dataset, band, (0, 0, *dataset.shape))
    source = getattr(dataset, "src_dataset", None)
    marks_gaps = own is not None or dataset.nodata is not None
    if source is None or band > source.count or (marks_gaps and not hides_cells(source, band)):
        return own
    names = ["src_crs", "src_transform", "crs", "transform", "width", "height", "tolerance"]
    if dataset.src_nodata is None:  # Otherwise the nearest cell decides, so as not to blend NoData.
        names.append("resampling")
    grid = {name: getattr(dataset, name) for name in names}
    visible = visible_when_warped(source, band, dataset.src_nodata, **grid)
    return visible if own is None else visible & own
