"""A survey's sites with their field data, and what can be known of the design behind them."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from geopoints._checks import must_be, show, warn
from geopoints._design import given
from geopoints._design.estimates import values
from geopoints._design.estimates.field_data import (
    DESIGN_COLUMNS,
    FieldData,
    TableLike,
    as_texts,
    refuse_repeats,
)
from geopoints._design.methods.catalog import METHODS
from geopoints._design.methods.method import SamplingMethod
from geopoints._design.strata import CLASS_CODE
from geopoints._design.wording import listing, percent, text_of
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray
from geopoints._geo.projection import projection_for_points
from geopoints._io.read.points import is_table, load_points
from geopoints._io.record import Json
from geopoints._io.sources import is_path
from geopoints._io.tables import headers
from geopoints._io.tables.loading import read_plain_table
from geopoints._io.tables.summaries import warn_of_kept_summaries
from geopoints._io.tables.table import Table, TableOptions, decimal_remedy
from geopoints._io.tables.values import ambiguous_number
from geopoints._wording import keyword, named
from geopoints.errors import InputError

#: The subplots of one site have the same values in these columns.
_OF_A_SITE = ("stratum", "stratum_id", "status", "order", "unit_id")
#: A map whose scale varies less than this among the sites is good enough to find neighbours on.
_EVEN_SCALE = 1.05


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


def _weight_column(table: pd.DataFrame, name: str, has_record: bool) -> str:
    """A column called Weight may be that of the fish, so it is never taken without a word."""
    found = headers.columns_named(list(table.columns), name)
    if len(found) != 1 or name in table:
        return name
    heading = table.columns[found[0]]
    # Some programs write all the headings of a table in capitals.
    if name == "weight" and not {"SITE_ID", "STATUS", "WEIGHT"} <= set(table):
        cause = (
            f"The sites have no column weight, and {heading} may be something that was measured."
        )
        remedy = f"If it holds the design's weights, pass {keyword('weight', str(heading))}."
        if has_record:
            raise InputError(cause, remedy, argument="weight")
        warn(f"{cause} It is taken for the weights of the design. {remedy}")
    return str(heading)


def _subplots(table: pd.DataFrame) -> IntArray | None:
    """Each row's site, if the rows of a design were copied for several subplots or visits."""
    if "site_id" in table and "subplot" in table:
        ids = as_texts(table["site_id"])
        if ids.duplicated().any() and (ids != "").all():
            return pd.factorize(ids)[0]
    if "order" not in table:
        return None
    keys = [table[name].to_numpy(object) for name in _OF_A_SITE if name in table]
    if "subplot" in table:
        # Legacy sites differ in none of those columns, but each has its own subplot 1.
        subplots = table.groupby(
            [*keys, table["subplot"].to_numpy(object)], dropna=False, sort=False
        )
        keys.append(subplots.cumcount().to_numpy())
    elif "lon" in table and table["lon"].notna().all() and not table["lon"].is_unique:
        # Legacy sites have no order, and may truly share a place.
        alone = np.arange(len(table)) * table["order"].eq(0).to_numpy(bool, na_value=True)
        keys += [table["lon"].to_numpy(), alone]
    else:
        return None
    site = table.groupby(keys, dropna=False, sort=False).ngroup().to_numpy()
    site = pd.factorize(site)[0]
    return site if site.max(initial=0) + 1 < len(site) else None


def _panel_share(table: pd.DataFrame, record: Json) -> float:
    """For a single panel of an unknown design it is 0, which never understates an error."""
    present = set(as_texts(table["panel"])) - {""} if "panel" in table else set()
    if not present:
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
    #: The column of weights.
    weight: str
    #: The share of the design's sites that is in the panels at hand.
    panel_share: float
    #: Each row's site, where several rows are the subplots of one.
    site: IntArray | None
    #: Whether every value is meant as it stands, however much it looks like a slip.
    literal: bool

    @classmethod
    def read(
        cls, sites: TableLike, data: FieldData, asked: Collection[object], weight: str
    ) -> Survey:
        """`asked` are the columns that are to hold field data."""
        table = read_sites(sites)
        if table.columns.has_duplicates:
            cause = f"{named('sites')} has two columns of one name."
            raise InputError(cause, "Rename or drop one.", argument="sites")
        record = given.design_record(table)
        if isinstance(sites, pd.DataFrame) and not isinstance(sites, GeoDataFrame):
            warn_of_kept_summaries(
                Table.of_frame(table, TableOptions("sites", literal=data.literal))
            )
        table = table.copy(deep=False)
        table.attrs = {}
        if "site_id" in table:
            ids = as_texts(table["site_id"])
            subplots = ", subplot " + as_texts(table["subplot"]) if "subplot" in table else ""
            refuse_repeats((ids + subplots).where(ids != "", ""), "sites")
        weight = _weight_column(table, weight, bool(record))
        share, site = _panel_share(table, record), _subplots(table)
        return cls(data.joined(table, asked, weight), record, weight, share, site, data.literal)

    def only(self, rows: BoolArray) -> Survey:
        if rows.all():
            return self
        site = None if self.site is None else pd.factorize(self.site[rows])[0]
        return replace(self, table=self.table[rows], site=site)

    def heading(self, name: object, argument: str) -> str:
        """The column that a name means. It may differ in letter case."""
        if isinstance(name, str) and name in self.table:
            return name
        found = headers.columns_named(list(self.table.columns), name) if name is not None else []
        if len(found) != 1:
            raise InputError(
                f"{named(argument)}: the sites have no column {show(name)}.",
                f"Their columns are: {headers.listing(self.table.columns)}.",
                argument=argument,
            )
        return self.table.columns[found[0]]

    def column(self, name: object, argument: str) -> pd.Series:
        """A column, with blank text as null."""
        column = self.table[self.heading(name, argument)]
        if column.dtype.kind != "O":
            return column
        cells = [values.tidied(cell) if isinstance(cell, str) else cell for cell in column]
        return pd.Series(cells, index=column.index, dtype=object)

    def observed(self, name: object, argument: str) -> pd.Series:
        """A column of field data. It is never the weights, nor in silence an older namesake."""
        heading, columns = self.heading(name, argument), list(self.table.columns)
        if heading == self.weight:
            cause = f"{named(argument)} is {name}, which holds the design's weights."
            raise InputError(cause, "Give what was measured another heading.", argument=argument)
        for later in columns[columns.index(heading) + 1 :]:
            is_namesake = str(later).casefold() == str(heading).casefold()
            if is_namesake and later not in DESIGN_COLUMNS:
                warn(
                    f"The sites have both {heading} and {later}, and {heading} is used. If the "
                    f"other is meant, pass {keyword(argument, str(later))}."
                )
        return self.column(name, argument)

    def classes(self, name: object, argument: str, rows: BoolArray) -> tuple[IntArray, list[Any]]:
        """Each row's class, which is -1 for a null and outside `rows`, and the sorted classes."""
        column = self.column(name, argument).astype(object).where(rows)
        (codes,), classes = values.classes_of(column)
        if not self.literal and self.heading(name, argument) not in DESIGN_COLUMNS:
            values.warn_of_classes(classes, name)
        return codes, classes

    def measurements(self, name: object, rows: BoolArray) -> FloatArray:
        """The numbers that a mean or a total is of, and 0 outside `rows`."""
        remedy = f"For classes, pass {keyword('statistic', 'proportion')}."
        numbers = np.where(rows, self.numbers(name, "column", remedy), np.nan)
        if not self.literal and len(codes := values.code_for_missing(numbers)):
            values.warn_of_codes(codes, name, self.sites(np.isin(numbers, codes)))
        return np.nan_to_num(numbers)

    def numbers(self, name: object, argument: str, remedy: str = "") -> FloatArray:
        """A column of finite numbers, with NaN for nulls."""
        column = self.column(name, argument)
        if column.dtype.kind == "O" and (doubt := ambiguous_number(column)):
            cause = f"{named(argument)}: in the column {name}, {doubt}."
            raise InputError(cause, decimal_remedy("data"), argument=argument)
        numbers = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        wrong = (~np.isfinite(numbers) | (column.dtype.kind in "mM")) & column.notna().to_numpy()
        if wrong.any():
            raise InputError(
                f"{named(argument)}: the column {name} must hold numbers, but has "
                f"{show(column[wrong].iloc[0])} at {self.sites(wrong)}.",
                f"Correct the cells, or leave them empty. {remedy}",
                argument=argument,
            )
        return numbers

    def optional_numbers(self, name: str) -> FloatArray:
        if name not in self.table:
            return np.full(len(self.table), np.nan)
        return self.numbers(name, "sites")

    def weights(self) -> FloatArray:
        weights = self.numbers(self.weight, "weight")
        if (weights < 0).any() or not (weights > 0).any():
            fault = "has no value above zero"
            if (weights < 0).any():
                fault = f"is negative at {self.sites(weights < 0)}"
            raise InputError(
                f"{named('weight')}: the column {self.weight} {fault}.",
                "A weight is the ground, or the number of units, that a site represents.",
                argument="weight",
            )
        return weights

    def incl_prob(self) -> FloatArray:
        """Each unit's inclusion probability, and NaN where the frame is not finite."""
        chance = self.optional_numbers("incl_prob")
        if (wrong := (chance < 0) | (chance > 1 + 1e-9)).any():
            cause = f"incl_prob is not between 0 and 1 at {self.sites(wrong)}."
            raise InputError(cause, "Correct the column, or drop it.", argument="sites")
        return np.where(chance > 1 - 1e-9, 1.0, chance)

    def chances(self) -> FloatArray:
        """`incl_prob`, allowing for the panels that were left out of the table."""
        chance = self.incl_prob()
        if self.panel_share == 1:
            return chance
        # Adjusting to the size of the whole frame has lowered it already.
        final, visit, design = map(self.optional_numbers, ("weight", "visit_wt", "design_wt"))
        raised = np.where(final > 0, final, visit) / design
        return chance * np.minimum(self.panel_share * np.nan_to_num(raised, nan=1.0), 1)

    @property
    def class_names(self) -> dict[str, str]:
        """The stratum of each value of a raster, where the strata have the names of its classes."""
        if not {"stratum", CLASS_CODE} <= set(self.table):
            return {}
        pairs = self.table[[CLASS_CODE, "stratum"]].dropna().drop_duplicates()
        if pairs[CLASS_CODE].duplicated().any() or pairs["stratum"].duplicated().any():
            return {}  # The strata have been merged or split since.
        return {text_of(code): text_of(name) for code, name in pairs.to_numpy(object).tolist()}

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
        codes = pd.factorize(column)[0] if name == labels else self.design_strata
        first = np.unique(codes, return_index=True)[1]
        return codes, [text_of(label) for label in self.column(labels, "stratum").iloc[first]]

    @cached_property
    def design_strata(self) -> IntArray:
        """Each row's stratum in the design that drew it, from 0. Null is a stratum too."""
        ids, names = (
            pd.factorize(as_texts(self.table[name]))[0]
            if name in self.table
            else np.zeros(len(self.table), dtype=np.int64)
            for name in ("stratum_id", "stratum")
        )
        # Every design numbers its strata from 1, so in a table of several the names must decide.
        # Within one design the numbers do, since a crew may have corrected a site's name.
        if "stratum_id" in self.table and "order" in self.table and not self.repeated(ids).any():
            return ids
        return pd.factorize(ids * (names.max() + 1) + names)[0]

    def repeated(self, strata: IntArray) -> BoolArray:
        """The sites that have the same order as an earlier one of their stratum."""
        order = self.optional_numbers("order")
        rows = np.lexsort((order, strata))
        again = np.zeros(len(rows), dtype=bool)
        again[rows[1:]] = (np.diff(strata[rows]) == 0) & (np.diff(order[rows]) == 0)
        return again & (order > 0) & self.is_first_of_site

    @cached_property
    def is_first_of_site(self) -> BoolArray:
        if self.site is None:
            return np.ones(len(self.table), dtype=bool)
        return ~pd.Series(self.site).duplicated().to_numpy()

    def sites(self, rows: BoolArray) -> str:
        """Some sites, for a message: their number and their ids."""
        table = self.table[rows]
        names = list(as_texts(table["site_id"])) if "site_id" in table else []
        names = names or [f"row {label}" for label in table.index]
        return f"{len(names):,} site{'' if len(names) == 1 else 's'} ({listing(names)})"

    def status_is(self, *statuses: str) -> BoolArray:
        return np.isin(self._status, statuses)

    @cached_property
    def _status(self) -> NDArray[np.str_]:
        if "status" not in self.table:
            return np.full(len(self.table), "")
        return as_texts(self.table["status"]).to_numpy(str)

    def counted(self, known: BoolArray, what: str) -> BoolArray:
        """The sites that enter an estimate. It warns of each weight or value that is left over."""
        weights = self.weights()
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
    def summary(self) -> Mapping[str, Any]:
        return self.record.get("summary") or {}

    @property
    def method(self) -> SamplingMethod | None:
        return METHODS.get(self.parameters.get("method", ""))

    @property
    def is_balanced(self) -> bool | None:
        """Whether the design spread its sites over the map, if that is known."""
        if self.method is None:
            return None
        return self.method.balanced and not self.parameters.get("spread")

    def warn_if_overlapping(self, remedy: str = "Sample the frame as a whole.") -> None:
        if self.summary.get("overlaps"):
            warn(
                "The sites were drawn for each feature, and features overlap. Ground that they "
                "share counts once for each of them, so totals and extents are larger than those "
                f"of the frame, and means lean towards that ground. {remedy}"
            )

    @property
    def is_on_map(self) -> bool:
        """Whether its lengths are metres. With no CRS, they are plain units."""
        return self._geometry is None or self._geometry.crs is not None

    @property
    def has_places(self) -> bool:
        names = [str(name) for name in self.table.columns]
        return self._geometry is not None or bool(headers.candidates(names, None, None))

    @property
    def _geometry(self) -> Any:
        table = self.table
        is_layer = isinstance(table, GeoDataFrame) and table.active_geometry_name in table.columns
        return table.geometry if is_layer else None

    def places(self) -> tuple[FloatArray, float]:
        """Coordinates in which neighbours are as on the ground, and a metre's length in them."""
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
                return xy, float(scales.mean())
        return ground, 1.0
