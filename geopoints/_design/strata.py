"""The names of a design's strata, and the features that belong to each."""

from __future__ import annotations

import difflib
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from geopoints._checks import show
from geopoints._design.wording import listing, text_of
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray
from geopoints._frames.frame import Frame
from geopoints._io.columns import require_column
from geopoints._io.read.band_categories import Categories
from geopoints._io.read.bands import Values
from geopoints._wording import keyword, named
from geopoints.errors import InputError

WHOLE_FRAME = "all"
#: The column that holds a raster's own value, where `stratum` holds the name of its class.
CLASS_CODE = "class_code"


class Strata:
    """`labels` are the values of the result's column `stratum`, and `names` the same as text.

    Where a raster names its classes, `class_codes` are the labels that its values would give.
    """

    def __init__(
        self, frame: Frame, labels: pd.Index | None = None, class_codes: pd.Index | None = None
    ) -> None:
        """With no labels, the frame is one stratum."""
        self.frame, self.divided = frame, labels is not None
        self.labels = pd.Index([WHOLE_FRAME]) if labels is None else labels
        self.names = [text_of(label) for label in self.labels]
        self.class_codes = class_codes
        self.code_names = self.names if class_codes is None else list(map(text_of, class_codes))

    def __len__(self) -> int:
        return len(self.labels)

    def name(self, stratum: int) -> str:
        """A name that no other stratum has."""
        return self.names[stratum]

    def titles(self, chosen: BoolArray) -> str:
        """How a message names one or more strata."""
        strata = np.flatnonzero(chosen).tolist()
        if len(strata) == 1:
            return self.title(strata[0])
        return f"the strata {listing([self.name(at) for at in strata])}"

    def title(self, stratum: int) -> str:
        """How a message names a stratum."""
        if self.divided:
            return f"stratum {self.name(stratum)}"
        return self.frame.label if "path" in self.frame.origin else "the frame"

    def values(self, mapping: Mapping[Hashable, float], argument: str) -> FloatArray:
        """Each stratum's value, or NaN. Keys may be text, as they are on a command line."""
        mapping = keyed_by_name(
            mapping, dict(zip(self.code_names, self.names, strict=True)), argument
        )
        given = {text_of(key): value for key, value in mapping.items()}
        known = set(self.names)
        for key in mapping:
            if text_of(key) not in known:
                close = difflib.get_close_matches(text_of(key), known, 1)
                raise InputError(
                    f"{named(argument)} names {show(key)}, which is not a stratum.",
                    (f"Did you mean {close[0]}? " if close else "")
                    + f"The strata are: {listing(list(dict.fromkeys(self.names)))}.",
                    argument=argument,
                )
        return np.array([given.get(name, np.nan) for name in self.names], dtype=float)


class FeatureStrata(Strata):
    """Strata that the columns `by` name. `of_feature` is each feature's stratum."""

    def __init__(self, frame: Frame, by: Sequence[object], *, each_feature: bool = False) -> None:
        count, labels = len(frame.features), None
        self.of_feature = np.zeros(count, dtype=np.int64)
        self._shares_names = each_feature and len(by) > 0
        if by:
            self.of_feature, labels = crossed([classes_of(frame, column) for column in by])
        if each_feature:
            labels = (
                pd.Index(np.arange(1, count + 1)) if labels is None else labels[self.of_feature]
            )
            self.of_feature = np.arange(count)
        super().__init__(frame, labels)

    def name(self, stratum: int) -> str:
        name = self.names[stratum]
        return f"{name} (feature {stratum + 1})" if self._shares_names else name


def keyed_by_name(
    mapping: Mapping[Hashable, float] | pd.Series, name_of_code: Mapping[str, str], argument: str
) -> dict[Hashable, float]:
    """A mapping by stratum, with the name of a raster's class wherever it has the class's value."""
    found: dict[Hashable, float] = {}
    for key, value in mapping.items():
        name = name_of_code.get(text_of(key), text_of(key))
        is_code = name != text_of(key)
        if is_code and name in mapping:
            cause = f"{named(argument)} gives the stratum {name} twice, as {key} and by its name."
            raise InputError(cause, "Leave one out.", argument=argument)
        found[name if is_code else key] = value
    return found


def raster_classes(values: Values) -> tuple[IntArray, pd.Index]:
    """The class of each of a raster's values, and the classes in order."""
    labels, codes = np.unique(values, return_inverse=True)
    if labels.dtype.kind == "f" and (np.abs(labels) < 2**53).all() and not (labels % 1).any():
        labels = labels.astype(np.int64)
    elif labels.dtype.kind == "f" and np.array_equal(labels, labels.astype(np.float32)):
        labels = labels.astype(np.float32).astype(str).astype(float)  # 0.1, as it is printed.
    return codes, pd.Index(labels)


def named_strata(
    frame: Frame, classes: Sequence[tuple[IntArray, pd.Index]], categories: Sequence[Categories]
) -> tuple[Strata, IntArray]:
    """The strata of crossed classes, and the stratum of each row.

    `categories` are the names that each classification has for its values. The strata stay in the
    order of the values, so names do not move a seed's sites.
    """
    stratum, labels = crossed(classes)
    if not any(categories):
        return Strata(frame, labels), stratum
    renamed = [
        (codes, pd.Index([names.get(value, text_of(value)) for value in values]))
        for (codes, values), names in zip(classes, categories, strict=True)
    ]
    return Strata(frame, crossed(renamed)[1], labels), stratum


def crossed(classes: Sequence[tuple[IntArray, pd.Index]]) -> tuple[IntArray, pd.Index]:
    """The codes and labels of the combinations that occur, given those of each classification.

    >>> trees = np.array([1, 0, 1]), pd.Index(["oak", "pine"])
    >>> crossed([trees, (np.zeros(3, int), pd.Index([7]))])[1].tolist()
    ['oak/7', 'pine/7']
    """
    if len(classes) == 1:
        return classes[0]
    codes = np.zeros(len(classes[0][0]), dtype=np.int64)
    for own, labels in classes:
        _, first, codes = np.unique(codes * len(labels) + own, True, True)
    names = pd.Index(
        map(text_of, zip(*(labels[own[first]] for own, labels in classes), strict=True))
    )
    if names.has_duplicates:
        raise InputError(
            f"{named('by')} gives two different strata the name {names[names.duplicated()][0]}.",
            "Take the slashes out of the values.",
            argument="by",
        )
    return codes, names


def classes_of(frame: Frame, column: object) -> tuple[IntArray, pd.Index]:
    """Each feature's class in a column, and the classes in order."""
    return _factorised(_complete_column(frame, column), column)


def _complete_column(frame: Frame, by: object) -> pd.Series:
    column = require_column(frame.features, by, "by", frame.label)
    blank = (column.isna() | (column.astype(str).str.strip() == "")).to_numpy()
    if blank.any():
        names = sorted({text_of(label) for label in column[~blank]})
        raise InputError(
            f"{named('by')}: the column {by} is null or blank in {blank.sum():,} of the "
            f"features of {frame.label}, first in feature {blank.argmax() + 1}. The strata are: "
            f"{listing(names)}.",
            f"Give those features a stratum, or filter them out with {keyword('where')}.",
            argument="by",
        )
    return column


def _factorised(column: pd.Series, by: object) -> tuple[IntArray, pd.Index]:
    try:
        codes, labels = pd.factorize(column, sort=True)
    except TypeError:
        raise InputError(
            f"{named('by')}: the column {by} must hold names or numbers.",
            "Choose another.",
            argument="by",
        ) from None
    return codes.astype(np.int64), labels
