"""A survey's sites with their field data, and what can be known of the design behind them."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geopoints._checks import must_be, show, warn
from geopoints._design import given
from geopoints._design.methods.catalog import METHODS
from geopoints._design.methods.halton import BAS
from geopoints._design.wording import listing, percent, text_of
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray
from geopoints._geo.projection import projection_for_points
from geopoints._io.read.points import is_table, load_points
from geopoints._io.record import Json
from geopoints._io.sources import StrPath, is_path
from geopoints._io.tables import headers
from geopoints._io.tables.loading import read_plain_table
from geopoints._units import PerArea, counting_unit
from geopoints._wording import keyword, named
from geopoints.errors import InputError

#: A file, a DataFrame or a GeoDataFrame.
TableLike = StrPath | pd.DataFrame

#: Field data never replaces these.
_DESIGN_COLUMNS = (
    *("stratum", "stratum_id", "status", "order", "panel", "weight", "unit_id", "incl_prob"),
    *("spare_wt", "design_wt", "visit_wt", "in_target", "lon", "lat", "geometry"),
)
_UNITS = {"area": "m²", "length": "m", "units": "units"}
#: A map whose scale varies less than this among the sites is good enough to find neighbours on.
_EVEN_SCALE = 1.05
#: A frame is thin if it fills less than this share of the box around its sites.
_THIN = 0.25


def read_sites(source: TableLike, **reading: Any) -> pd.DataFrame:
    """The sites of a file, with its run record. A table need have no coordinates."""
    if isinstance(source, pd.DataFrame):
        return source
    if not is_path(source):
        raise must_be("sites", "a file or a DataFrame", source)
    try:
        return given.read_sites(source, "sites", None, **reading).features
    except InputError:
        if not is_table(source) or reading.keys() & {"x", "y", "crs"}:
            raise
    # A fault in the coordinates shows again if they are needed.
    return read_plain_table(source, "sites", **reading)


def _ids(column: pd.Series) -> pd.Series:
    texts = [text_of(value).strip() for value in column.tolist()]
    return pd.Series(texts, dtype=object).where(column.notna().to_numpy(), "")


def _refuse_repeats(ids: pd.Series, argument: str) -> None:
    if len(repeated := ids[ids.duplicated() & (ids != "")].unique()):
        raise InputError(
            f"{named(argument)} has more than one row for the site_id {listing(list(repeated))}.",
            "Give each site one row: sum or average the rows of its trees, subplots or visits.",
            argument=argument,
        )


def _joined(sites: pd.DataFrame, data: TableLike, asked: Collection[object]) -> pd.DataFrame:
    """The sites with the columns of the field data."""
    if "site_id" not in sites:
        raise InputError(
            f"{named('sites')} has no column site_id, by which {named('data')} is joined.",
            f"Add it. The columns are: {headers.listing(sites.columns)}.",
            argument="sites",
        )
    field = read_plain_table(data, "data", expect="site_id")
    ours, theirs = _ids(sites["site_id"]), _ids(field["site_id"])
    _refuse_repeats(theirs, "data")
    matched = theirs.isin(ours) & (theirs != "")
    strays = [name or "(empty)" for name in theirs[~matched]]
    if not matched.any():
        raise InputError(
            f"No site_id of {named('data')} ({listing(strays[:3])}) is among those of "
            f"{named('sites')} ({listing(list(ours[:3]))}).",
            "Check that both belong to one survey.",
            argument="data",
        )
    if strays:
        warn(
            f"{named('data')} has rows whose site_id is not among the sites, so they are left "
            f"out: {listing(strays)}."
        )
    field = field[matched].set_axis(theirs[matched]).drop(columns="site_id")
    # Whole numbers, such as class codes, stay whole where a site has no row.
    whole = [name for name in field if field[name].dtype.kind in "iub"]
    field = field.astype(dict(field[whole].convert_dtypes().dtypes) if whole else {})
    sites = sites.copy()
    for name, column in field.reindex(ours).items():
        if name in sites:
            if name in _DESIGN_COLUMNS and name not in asked:
                continue
            new, old = _ids(column), _ids(sites[name])
            differs = ((new != old) & (old != "")).any()
            if name in _DESIGN_COLUMNS:
                if ((new != old) & (new != "")).any():
                    raise InputError(
                        f"The column {name} of {named('data')} differs from the design's own.",
                        "Give it another heading in the field data.",
                        argument="data",
                    )
                continue
            if differs:
                warn(f"The column {name} of {named('data')} replaces that of {named('sites')}.")
        sites[name] = column.array
    return sites


def _panel_share(table: pd.DataFrame, record: Json) -> float:
    """For a single panel of an unknown design it is 0, which never understates an error."""
    present = set(_ids(table["panel"])) - {""} if "panel" in table else set()
    if not present or "incl_prob" not in table:
        return 1.0
    if not record:
        return 1.0 if len(present) > 1 else 0.0
    panels = record.get("parameters", {}).get("panels") or 1
    if not isinstance(panels, Mapping):
        return min(len(present) / int(panels), 1.0)
    counts = {text_of(name): count for name, count in panels["items"]}
    return float(sum(counts.get(name, 0) for name in present) / sum(counts.values()))


@dataclass(frozen=True)
class Survey:
    """Rows of sites, whose index means nothing."""

    table: pd.DataFrame
    #: The run record of the design, or nothing if it is unknown.
    record: Json
    #: The share of the design's sites that is in the panels at hand.
    panel_share: float = 1.0

    @classmethod
    def read(cls, sites: TableLike, data: TableLike | None, asked: Collection[object]) -> Survey:
        """`asked` are the columns that are to hold field data."""
        table = read_sites(sites)
        if table.columns.has_duplicates:
            cause = f"{named('sites')} has two columns of one name."
            raise InputError(cause, "Rename or drop one.", argument="sites")
        record = {str(key): value for key, value in table.attrs.items()}
        record = record if record.get("model") == "sample" else {}
        table = table.copy(deep=False)
        table.attrs = {}
        if "site_id" in table:
            _refuse_repeats(_ids(table["site_id"]), "sites")
        return cls(
            table if data is None else _joined(table, data, asked),
            record,
            _panel_share(table, record),
        )

    def only(self, rows: BoolArray) -> Survey:
        return replace(self, table=self.table[rows])

    def column(self, name: object, argument: str) -> pd.Series:
        """A column, with blank text as null."""
        found = headers.named(list(self.table.columns), name) if name is not None else []
        if len(found) != 1:
            raise InputError(
                f"{named(argument)}: the sites have no column {show(name)}.",
                f"Their columns are: {headers.listing(self.table.columns)}.",
                argument=argument,
            )
        column = self.table.iloc[:, found[0]]
        if column.dtype.kind != "O":
            return column
        cells = [(cell.strip() or None) if isinstance(cell, str) else cell for cell in column]
        return pd.Series(cells, index=column.index, dtype=object)

    def numbers(self, name: object, argument: str, remedy: str = "") -> FloatArray:
        """A column of finite numbers, with NaN for nulls."""
        column = self.column(name, argument)
        values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        wrong = (~np.isfinite(values) | (column.dtype.kind in "mM")) & column.notna().to_numpy()
        if wrong.any():
            raise InputError(
                f"{named(argument)}: the column {name} must hold numbers, but has "
                f"{show(column[wrong].iloc[0])} at {self.sites(wrong)}.",
                f"Correct the cells, or leave them empty. {remedy}",
                argument=argument,
            )
        return values

    def optional_numbers(self, name: str) -> FloatArray:
        if name not in self.table:
            return np.full(len(self.table), np.nan)
        return self.numbers(name, "sites")

    def weights(self, name: str) -> FloatArray:
        weights = self.numbers(name, "weight")
        if (weights < 0).any() or not (weights > 0).any():
            fault = f"is negative at {self.sites(weights < 0)}" if (weights < 0).any() else ""
            raise InputError(
                f"{named('weight')}: the column {name} {fault or 'has no value above zero'}.",
                "A weight is the ground, or the number of units, that a site represents.",
                argument="weight",
            )
        return weights

    def incl_prob(self) -> FloatArray:
        """Each unit's inclusion probability, and NaN where the frame is not finite."""
        values = self.optional_numbers("incl_prob")
        if (wrong := (values < 0) | (values > 1 + 1e-9)).any():
            cause = f"incl_prob is not between 0 and 1 at {self.sites(wrong)}."
            raise InputError(cause, "Correct the column, or drop it.", argument="sites")
        return np.where(values > 1 - 1e-9, 1.0, values)

    def chances(self) -> FloatArray:
        """`incl_prob`, allowing for the panels that were left out of the table."""
        chance = self.incl_prob()
        if self.panel_share == 1:
            return chance
        # Adjusting to the size of the whole frame has lowered it already.
        final, visit, design = map(self.optional_numbers, ("weight", "visit_wt", "design_wt"))
        raised = np.where(final > 0, final, visit) / design
        return chance * np.minimum(self.panel_share * np.nan_to_num(raised, nan=1.0), 1)

    def strata(self, name: str | None) -> tuple[IntArray, list[str]]:
        """Each site's stratum from 0, and the strata's names, which may repeat."""
        labels = name
        if name == "stratum":
            present = [each for each in ("stratum_id", "stratum") if each in self.table]
            name, labels = (present[0], present[-1]) if present else (None, None)
        column = None if name is None else self.column(name, "stratum")
        if column is None or column.isna().all():
            return np.zeros(len(self.table), dtype=np.int64), ["all"]
        if (missing := column.isna().to_numpy()).any():
            cause = f"The column {name} gives no stratum for {self.sites(missing)}."
            raise InputError(cause, "Fill it in.", argument="stratum")
        codes = pd.factorize(column)[0]
        first = np.unique(codes, return_index=True)[1]
        return codes, [text_of(label) for label in self.column(labels, "stratum").iloc[first]]

    def sites(self, rows: BoolArray) -> str:
        """Some sites, for a message: their number and their ids."""
        table = self.table[rows]
        names = list(_ids(table["site_id"])) if "site_id" in table else []
        names = names or [f"row {label}" for label in table.index]
        return f"{len(names):,} site{'' if len(names) == 1 else 's'} ({listing(names)})"

    def status_is(self, status: str) -> BoolArray:
        if "status" not in self.table:
            return np.zeros(len(self.table), dtype=bool)
        return (_ids(self.table["status"]) == status).to_numpy()

    def counted(self, weight: str, known: BoolArray, what: str) -> BoolArray:
        """The sites that enter an estimate. It warns of each weight or value that is left over."""
        weights = self.weights(weight)
        weighted = weights > 0
        if not (weighted & known).any():
            cause = f"No site has both a weight and {what}."
            raise InputError(cause, "Check the columns and the field data.", argument="sites")
        if (unweighted := known & ~weighted).any():
            warn(
                f"There is {what} but no weight at {self.sites(unweighted)}, which the estimate "
                "leaves out. Adjust the weights first if these are spares that were used."
            )
        if (empty := weighted & ~known).any():
            warn(
                f"There is a weight but not {what} at {self.sites(empty)}. The estimate leaves "
                f"out their {percent(weights[empty].sum() / weights[weighted].sum())} of the "
                "weight, so totals and extents are too low. Enter 0 where nothing was found, or "
                "adjust the weights for nonresponse first."
            )
        # Sites outside the target stay as zeros, since their number is a matter of chance too.
        return weighted | ((weights == 0) & (self.optional_numbers("in_target") != 1))

    @property
    def parameters(self) -> Mapping[str, Any]:
        return self.record.get("parameters") or {}

    @property
    def is_balanced(self) -> bool | None:
        """Whether the design spread its sites over the map, if that is known."""
        method = METHODS.get(self.parameters.get("method", ""))
        if method is None:
            return None
        return method.balanced and not self.parameters.get("spread")

    def warn_if_overlapping(self, remedy: str = "Sample the frame as a whole.") -> None:
        if self.record.get("summary", {}).get("overlaps"):
            warn(
                "The sites were drawn for each feature, and features overlap. Ground that they "
                "share counts once for each of them, so totals and extents are larger than those "
                f"of the frame, and means lean towards that ground. {remedy}"
            )

    def warn_if_thin(self, places: FloatArray) -> None:
        """BAS is even over a frame's bounding box, and much less so in a small part of it."""
        area = self.record.get("summary", {}).get("eligible_area", np.inf)
        is_bas = METHODS.get(self.parameters.get("method", "")) is BAS
        if is_bas and area < _THIN * np.sort(np.ptp(places, axis=0))[-2:].prod():
            warn(
                "BAS spreads sites poorly in a frame as thin or scattered as this one, so the "
                f"local variance may be far too small. Pass {keyword('variance', 'srs')} to be "
                f"safe, or {keyword('variance', 'local')} to accept that."
            )

    @property
    def has_places(self) -> bool:
        names = [str(name) for name in self.table.columns]
        return self._geometry is not None or bool(headers.candidates(names, None, None))

    @property
    def _geometry(self) -> Any:
        table = self.table
        is_layer = isinstance(table, GeoDataFrame) and table.active_geometry_name in table.columns
        return table.geometry if is_layer else None

    def places(self) -> FloatArray:
        """Coordinates in which the nearest sites are the nearest on the ground."""
        remedy = f"Add them, or pass {keyword('variance', 'srs')}."
        if not self.has_places:
            cause = f"The local variance needs coordinates, and {named('sites')} has none."
            raise InputError(cause, remedy, argument="variance")
        geometry = self._geometry
        if geometry is None:
            geometry = load_points(self.table, argument="sites", plain_ok=True).features.geometry
        xy = shapely.get_coordinates(shapely.centroid(geometry.to_numpy()))
        if len(xy) != len(self.table) or not np.isfinite(xy).all():
            cause = "The local variance needs coordinates, and some sites have none."
            raise InputError(cause, remedy, argument="sites")
        projection = projection_for_points(geometry.crs, xy, None, "sites")
        ground = projection.metric.placed(projection.to_metric(xy))
        if projection.metric.is_flat and not projection.is_linear and geometry.crs.is_projected:
            # Other programs use the layer's own coordinates, so these agree with them.
            on_map, true = (np.linalg.norm(np.diff(each, axis=0), axis=1) for each in (xy, ground))
            scales = on_map[true > 0] / true[true > 0]
            if len(scales) and scales.max() < _EVEN_SCALE * scales.min():
                return xy
        return ground

    def measure(self, weight: str) -> str | None:
        """What the weights measure, if that is known: area, length or units."""
        if weight != "weight":
            return None
        if self.record:
            return str(self.record.get("summary", {}).get("measure", "area"))
        sizes = self.weights(weight) * self.incl_prob()
        sizes = sizes[sizes > 0]
        return "units" if len(sizes) and np.allclose(sizes, 1) else None

    def unit(self, weight: str, wanted: str | None, argument: str) -> tuple[str, float]:
        """The name of the unit to give weights in, and its size."""
        measure = self.measure(weight)
        if wanted is None:
            plain = self._geometry is not None and self._geometry.crs is None
            if plain and measure in ("area", "length"):
                return "map units²" if measure == "area" else "map units", 1.0
            return _UNITS.get(measure or "", "weight"), 1.0
        size = counting_unit(wanted, argument)
        if measure not in (None, "area" if isinstance(size, PerArea) else "length"):
            raise InputError(
                f"{keyword(argument, wanted)} does not suit weights in {_UNITS[measure]}.",
                "Leave it out, or give a unit of their kind.",
                argument=argument,
            )
        return wanted.strip().replace("^", "").replace("2", "²"), float(size)


def classes_of(*columns: pd.Series) -> tuple[list[IntArray], list[Any]]:
    """Each column's codes, with -1 for null, and the sorted values that they share.

    Values that read the same are one class: 7, 7.0 and "7".
    """
    coded = [pd.factorize(column) for column in columns]
    values: dict[str, Any] = {}
    for _, found in coded:
        for value in found.tolist():
            whole = isinstance(value, float) and value.is_integer()
            values.setdefault(text_of(value), int(value) if whole else value)
    try:
        names = sorted(values, key=values.__getitem__)
    except TypeError:
        names = sorted(values)
    place = {name: at for at, name in enumerate(names)}
    return [
        np.array([*(place[text_of(value)] for value in found.tolist()), -1])[codes]
        for codes, found in coded
    ], [values[name] for name in names]
