"""Joining a table of field data to a survey's sites by `site_id`."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geopoints._checks import flag, warn
from geopoints._design.wording import listing, text_of
from geopoints._io.sources import StrPath
from geopoints._io.tables import headers
from geopoints._io.tables.loading import read_plain_table
from geopoints._io.tables.table import DecimalMark
from geopoints._wording import keyword, named
from geopoints.errors import InputError

#: A file, a DataFrame or a GeoDataFrame.
TableLike = StrPath | pd.DataFrame

#: Field data never replaces these.
DESIGN_COLUMNS = (
    *("stratum", "stratum_id", "status", "order", "panel", "weight", "unit_id", "incl_prob"),
    *("spare_wt", "design_wt", "visit_wt", "in_target", "lon", "lat", "geometry", "class_code"),
)


@dataclass(frozen=True)
class FieldData:
    """The keyword `data`, which may be None, and the keywords that say how it is read."""

    source: TableLike | None = None
    layer: str | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    literal: bool = False

    def __post_init__(self) -> None:
        flag(self.literal, "literal")
        for name in ("layer", "encoding", "decimal"):
            if self.source is None and getattr(self, name) is not None:
                raise InputError(
                    f"{keyword(name, of='data')} belongs to {named('data')}, which is missing.",
                    "Give both, or neither.",
                    argument=name,
                )

    def joined(self, sites: pd.DataFrame, asked: Collection[object], weight: str) -> pd.DataFrame:
        """The sites with its columns. `asked` are those that are to hold field data."""
        if self.source is None:
            return sites
        if "site_id" not in sites:
            raise InputError(
                f"{named('sites')} has no column site_id, by which {named('data')} is joined.",
                f"Add it. The columns are: {headers.listing(sites.columns)}.",
                argument="sites",
            )
        field = read_plain_table(
            self.source,
            "data",
            layer=self.layer,
            encoding=self.encoding,
            decimal=self.decimal,
            literal=self.literal,
            expect="site_id",
        )
        field, result = _in_order_of(field, as_texts(sites["site_id"])), sites.copy()
        for name, column in field.items():
            twin = _twin(name, sites.columns, field.columns)
            if twin is None:
                if name != weight and _same_but_for_case(name, weight):
                    raise _no_design_weight(name, weight)
                result[name] = column.array
            elif twin in DESIGN_COLUMNS or twin == weight:
                if twin in asked:
                    _require_same(name, column, sites[twin])
                if twin != name:
                    result[name] = column.array
            else:
                new, old = as_texts(column), as_texts(sites[twin])
                if ((new != old) & (old != "")).any():
                    warn(f"The column {name} of {named('data')} replaces that of {named('sites')}.")
                result[twin] = column.array
        return result


def as_texts(column: pd.Series) -> pd.Series:
    """Values as they read, so that 7, 7.0 and "7" are equal. A null is empty text."""
    texts = np.array([text_of(value).strip() for value in column.tolist()], dtype=object)
    texts[pd.isna(column.array)] = ""
    return pd.Series(texts, dtype=object)


def refuse_repeats(ids: pd.Series, argument: str) -> None:
    if len(repeated := ids[ids.duplicated() & (ids != "")].unique()):
        raise InputError(
            f"{named(argument)} has more than one row for the site_id {listing(list(repeated))}.",
            "Give each site one row: sum or average the rows of its trees, subplots or visits.",
            argument=argument,
        )


def _in_order_of(field: pd.DataFrame, ours: pd.Series) -> pd.DataFrame:
    """A row of the field data for each of our ids, which is null where it has none."""
    theirs = as_texts(field["site_id"])
    refuse_repeats(theirs, "data")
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
    return field.reindex(ours)


def _same_but_for_case(one: object, other: object) -> bool:
    return str(one).strip().casefold() == str(other).strip().casefold()


def _twin(name: object, of_sites: pd.Index, of_field: pd.Index) -> str | None:
    """The sites' column that has this name in any letter case, unless another has it exactly."""
    if name in of_sites:
        return str(name)
    twins = [each for each in of_sites if _same_but_for_case(each, name) and each not in of_field]
    return twins[0] if twins else None


def _require_same(name: object, column: pd.Series, of_design: pd.Series) -> None:
    new = as_texts(column)
    if ((new != as_texts(of_design)) & (new != "")).any():
        raise InputError(
            f"The column {name} of {named('data')} differs from the design's own.",
            "Give it another heading in the field data.",
            argument="data",
        )


def _no_design_weight(name: object, weight: str) -> InputError:
    return InputError(
        f"{named('sites')} has no column {weight}, and the column {name} of {named('data')} may be "
        "something that was measured.",
        f"If it does hold the design's weights, pass {keyword('weight', str(name))}.",
        argument="weight",
    )
