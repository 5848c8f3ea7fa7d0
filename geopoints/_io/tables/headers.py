"""What a table's headings say: which columns are coordinates, and in what unit and hemisphere.

A heading is split into words, whatever its letter case and punctuation, and these are looked up in
the lists below. This module sees no values, so it only proposes: its callers test the cells.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from geopoints._io.tables.values import tidy
from geopoints._units import METRES

#: The radians in each unit of angle.
RADIANS = {
    **dict.fromkeys(("deg", "degs", "degree", "degrees", "dd"), math.pi / 180),
    **dict.fromkeys(("rad", "radian", "radians"), 1.0),
    **dict.fromkeys(("gon", "gons", "grads"), math.pi / 200),
}
#: The metres in the rarer units of length. In the singular, some are ordinary words too.
_RARE_LENGTHS = {
    name: size
    for size, names in {
        0.0254: "inch inches",
        0.1: "decimetre decimetres decimeter decimeters",
        0.201168: "links",
        1.8288: "fathom fathoms",
        5.0292: "rods",
        20.1168: "chains",
        100.0: "hm hectometre hectometres hectometer hectometers",
        1852.0: "nmi",
    }.items()
    for name in names.split()
}
_LENGTHS = METRES | _RARE_LENGTHS
#: What can only be a unit when it stands alone in brackets.
_SHORT_FORMS = {
    form: unit
    for unit, forms in {
        "inches": "in ins",
        "decimetres": "dm",
        "links": "link lk lks",
        "yd": "yds",
        "m": "mts mtrs metros mètres",
        "rods": "rod",
        "chains": "chain ch chs",
        "km": "kms",
        "nmi": "nm",
    }.items()
    for form in forms.split()
}
#: What may stand in brackets after a coordinate, has a few small letters, and is no unit.
_NOT_UNITS = ("x", "y", "e", "n", "utm", "gps", "gis", "map", "raw", "new", "old", "east", "grid")
_SIDES = {
    word: name[0].upper()
    for name in ("north", "south", "east", "west")
    for word in (name[0], name, f"{name}ern")
}
_OTHER_UNIT_WORDS = ("decimal", "nautical", "us", "survey", "ha", "kg", "m2", "m3", "wgs84")
_UNIT_WORDS = {*_LENGTHS, *RADIANS, *_SIDES, *_OTHER_UNIT_WORDS}
_AXES = {
    "lonlat": ("lon|long|lng|longitude", "lat|latitude"),
    "xy": ("x", "y"),
    "grid": ("east|easting|eastings|utme", "north|northing|northings|utmn"),
}
_AFFIX = r"(?:coord|coords|coordinate|point|pos|utm|gps|decimal|dec|dd|deg|degrees|wgs84|m|ft)"
_QUALIFIER = re.compile(
    rf"{_AFFIX}|location|position|site|plot|station|geo|cent(?:er|re|roid)|in|us|survey|dd?ms?|d"
    rf"|(?:wgs|nad|etrs|gda|epsg|ed|osgb|agd|nzgd|p?sad)\d*|\d{{2,}}"
    rf"|{'|'.join([*_LENGTHS, *RADIANS, *_SIDES])}"
)
_LENGTH = rf"(?:{'|'.join(_LENGTHS)})\b"
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_SIGNS = str.maketrans({"°": " deg ", "'": " min ", '"': " sec "})
_DEGREES = r"(?:deg(?:rees?|s)?|d)"
_MINUTES = re.compile(r"(?:dec(?:imal)?)?(?:mm?|(?:min(?:ute[ns]?|s)?){1,2}(?:dec|[nsew])?)")
_SECONDS = re.compile(r"(?:dec(?:imal)?)?(?:ss?|(?:se[ck](?:onds?|unden?|s)?){1,2}(?:dec|[nsew])?)")
_HEMISPHERE = re.compile(r"hem(?:is?|isphere)?|(?:hem(?:isphere)?)?(?:n(?:or)?s|sn|e(?:or)?w|we)")
_DIRECTION = re.compile(r"dir(?:ection)?|ref|h|card(?:inal)?|sign|")
_UNIT = re.compile(r"units?|uom")


@dataclass(frozen=True)
class Axes:
    """The positions of the two coordinate columns, and whether their names say degrees."""

    x: int
    y: int
    lonlat: bool
    #: Whether the headings are the usual ones, which win over those such as plot_lat.
    usual: bool = True


def key(name: object) -> str:
    """A heading without its case, punctuation and bracketed unit."""
    return re.sub(r"[\W_]", "", _BRACKETS.sub("", tidy(str(name)[:100]).casefold()))


def _words(name: object) -> list[str]:
    text = tidy(str(name)[:100]).replace("''", '"').translate(_SIGNS)
    return re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", text).casefold())


def listing(header: Iterable[object]) -> str:
    """Headings, for a message."""
    return ", ".join([str(cell)[:40] for cell in header if str(cell).strip()][:30]) or "none"


def columns_named(header: Sequence[object], name: object) -> list[int]:
    """The columns with a heading, in any letter case and spacing if none has exactly that."""
    exact = [i for i, cell in enumerate(header) if str(cell).strip() == str(name).strip()]
    return exact or [i for i, cell in enumerate(header) if key(cell) == key(name) != ""]


def _axis(name: object) -> tuple[str, int, bool] | None:
    """The family and axis that a heading names, and whether it is one of the usual headings."""
    whole, words = key(name), _words(_BRACKETS.sub("", str(name)[:100]))
    for family, patterns in _AXES.items():
        for axis, pattern in enumerate(patterns):
            if re.fullmatch(rf"{_AFFIX}{{0,2}}(?:{pattern}){_AFFIX}{{0,2}}", whole):
                return family, axis, True
            others = [word for word in words if not re.fullmatch(pattern, word)]
            qualified = len(others) == len(words) - 1 and all(map(_QUALIFIER.fullmatch, others))
            if qualified or (family == "lonlat" and re.fullmatch(f"(?:{pattern})d", whole)):
                return family, axis, False
    return None


def candidates(header: Sequence[object], x: object = None, y: object = None) -> list[Axes]:
    """Every pair of columns that could be the coordinates."""
    if x is not None:
        lonlat = [(_axis(name) or ())[:2] for name in (x, y)] == [("lonlat", 0), ("lonlat", 1)]
        return [
            Axes(i, j, lonlat)
            for i in columns_named(header, x)
            for j in columns_named(header, y)
            if i != j
        ]
    found = {at: axis for at, name in enumerate(header) if (axis := _axis(name))}
    for at in [at for at, (family, *_) in found.items() if family == "lonlat"][:20]:
        for other in (*sexagesimal(header, at), *hemisphere_columns(header, at)[0]):
            found.pop(other, None)
    pairs = []
    for family in _AXES:
        across, up = ([at for at in found if found[at][:2] == (family, axis)] for axis in (0, 1))
        pairs += [
            Axes(i, j, family == "lonlat", found[i][2] and found[j][2])
            for i in across[:4]
            for j in up[:4]
        ]
    return pairs


def _joined(words: Iterable[str]) -> str:
    return re.sub("long(?:itude)?|lng", "lon", "".join(words)).replace("latitude", "lat")


def _stem(name: object) -> str:
    """What the headings of one coordinate's columns share: "lat" for Latitude (°S) and lat_d."""
    words = _words(name)
    while len(words) > 1 and (words[-1] in (*RADIANS, *_SIDES, "d") or "wgs" in words[-1]):
        words.pop()
    return re.sub("(?<=lat|lon)(?:deg(?:rees?)?|dd?)$", "", _joined(words))


def _tails(header: Sequence[object], at: int) -> dict[int, str]:
    """For each other column that is named after the one at a position, the rest of its heading."""
    stems = [_stem(header[at]), _stem(_BRACKETS.sub("", str(header[at])))]
    stems += re.findall("lat|lon", stems[1])[:1]  # lat_min goes with gps_lat and deg_lat too.
    tails: dict[int, str] = {}
    for other, name in enumerate(header):
        # Brackets hold a remark in "Lat Min (0-60)", but the point in "Lat (min)".
        for text in (_joined(_words(_BRACKETS.sub("", str(name)))), _joined(_words(name))):
            stem = next((stem for stem in stems if stem and stem in text), None)
            if other != at and stem and not tails.get(other):
                tails[other] = text.replace(stem, "", 1)
    return tails


def _bare(header: Sequence[object], at: int) -> str:
    # pandas numbers repeated headings as min.1, and calls blank ones Unnamed: 3.
    name = re.sub(r"[._]\d$|^Unnamed: \d+", "", str(header[at])) if at < len(header) else "none"
    return "".join(_words(name))


def sexagesimal(header: Sequence[object], at: int) -> list[int]:
    """The columns that are headed as a coordinate's minutes, and then its seconds."""
    tails, found = _tails(header, at), [at]
    for pattern in (_MINUTES, _SECONDS):
        matches = [other for other, tail in tails.items() if pattern.fullmatch(tail)]
        # A bare "m" or "s" may be anything.
        bare = _bare(header, found[-1] + 1)
        if pattern.fullmatch(bare) and (len(bare) > 2 or says_degrees(header[at])):
            matches.append(found[-1] + 1)
        if not matches:
            break
        found.append(min(matches, key=lambda other: (other < at, abs(other - at))))
    if len(found) == 1:
        return []
    minutes, before = header[found[1]], found[1] - 1
    if before != at and re.fullmatch(_DEGREES, tails.get(before, "")):
        return []  # They belong to other degrees, beside which ours are the decimal ones.
    if len(found) == 2 and not says_minutes(minutes):
        has_maximum = any(t.startswith("max") for t in (*tails.values(), _bare(header, before + 2)))
        if has_maximum or (re.match("min.*l", key(minutes)) and not says_degrees(header[at])):
            return []  # lat_min beside lat_max, or min_lat
    return found[1:]


def is_bare_minutes(name: object) -> bool:
    """Whether a heading says minutes, but not of what."""
    return bool(_MINUTES.fullmatch(_bare([name], 0)))


def stray_minutes(header: Sequence[object]) -> list[int]:
    """The columns that mention minutes or a minimum, unless another mentions a maximum."""
    words = [_words(name) for name in header]
    if any("max" in each for each in words):
        return []
    return [at for at, each in enumerate(words) if any(re.match("mins?$|minut", w) for w in each)]


def says_degrees(name: object) -> bool:
    """Whether a heading such as lat_deg says that it holds degrees."""
    return any(re.fullmatch(f"(?:lat|lon)?{_DEGREES}", _joined([word])) for word in _words(name))


def says_minutes(name: object) -> bool:
    """Whether a heading can only mean minutes, which min and m do not."""
    return bool(re.search("minute|'|dec", tidy(str(name)).casefold()))


def says_packed(name: object) -> bool:
    """Whether a heading such as lat_dms or Lat (DDMMSS) says that each cell has minutes too."""
    text = " ".join(_joined([word]) for word in _words(name))
    minutes = r"(?:m{1,2} ?s{0,2}|(?:and )?(?:dec(?:imal)? )?min(?:ute)?s?)"
    return bool(re.search(rf"\b(?:lat|lon)?(?:d{{1,3}}|{_DEGREES}) ?{minutes}\b", text))


def hemisphere_columns(header: Sequence[object], at: int) -> tuple[list[int], int | None]:
    """The columns headed as hemispheres, and the next column if it is headed such as "dir"."""
    parts, tails = sexagesimal(header, at), _tails(header, at)
    own = [
        other
        for other, tail in tails.items()
        if tail and (_HEMISPHERE.fullmatch(tail) or _DIRECTION.fullmatch(tail))
    ]
    shared = [other for other in range(len(header)) if _HEMISPHERE.fullmatch(_bare(header, other))]
    after = max([at, *parts]) + 1
    return own + shared, after if _DIRECTION.fullmatch(_bare(header, after)) else None


def unit_columns(header: Sequence[object], at: int) -> tuple[list[int], list[int]]:
    """The columns headed as a coordinate's unit, and those headed just "unit" or "map unit"."""
    stem = _stem(header[at])
    own = re.compile(rf"(?:{re.escape(stem)}|xy|coord(?:inate)?s?|crs|utm)(?:{_UNIT.pattern})")
    names = [_joined([_bare(header, other)]) for other in range(len(header))]
    return (
        [other for other, name in enumerate(names) if own.fullmatch(name)],
        [other for other, name in enumerate(names) if _UNIT.fullmatch(name.removeprefix("map"))],
    )


def side(cell: object, sides: str) -> str | None:
    """Which of two hemispheres, EW or NS, a cell such as "south" or "SW" names."""
    text = str(cell).strip(" °.").casefold()
    letters = text.upper() if re.fullmatch("[ns][ew]", text) else _SIDES.get(text, "")
    return next((letter for letter in letters if letter in sides), None)


def stated_side(name: object, sides: str) -> str | None:
    """Which of two hemispheres, EW or NS, a heading says that its positive values are in.

    >>> [stated_side(name, "NS") for name in ("Lat (°S)", "lat (N/S)", "lat (south is negative)")]
    ['S', None, None]
    """
    words = _words(name)
    found = {_SIDES[word] for word in words if word in _SIDES} & set(sides)
    explains_sign = re.search(r"(?i)neg|minus|[(\[=,:] *-|- *[)\]=]|< *0", tidy(str(name)))
    # In "d m s" the s is seconds.
    if len(found) != 1 or explains_sign or re.search(r"\b(?:mm?|min) s$", " ".join(words)):
        return None
    return found.pop()


def stated_unit(name: object, *, angle: bool) -> float | None:
    """The radians or metres in the unit that a heading or cell names.

    >>> stated_unit("Easting (km)", angle=False), stated_unit("x", angle=False)
    (1000.0, None)
    """
    text, sizes = _unit_text(name), RADIANS if angle else _LENGTHS
    # Headings such as XKM have the unit run in.
    words = [*text.split(), re.sub("^(?:x|y|easting|northing)", "", text)]
    found = {sizes[word] for word in words if word in sizes}
    thousands = 1000 if not angle and re.search(rf"\b1000 {_LENGTH}", text) else 1
    return found.pop() * thousands if len(found) == 1 else None


def _unit_text(name: object) -> str:
    """A heading's words, with one word for each unit, and 1000 for each form of that number."""
    spelt_out = _BRACKETS.sub(
        lambda found: f" {_SHORT_FORMS.get(found[0][1:-1].strip(' .').casefold(), found[0])} ",
        tidy(str(name)[:100]),
    )
    # Outside the brackets, an N is the axis.
    text = " ".join(_words(re.sub(r"(?i)(?<=[(\[])n\.? mi", "nautical mi", spelt_out)))
    for form, word in (
        (r"\bu ?s (?:survey )?f(?:oo|ee)?t|f(?:oo|ee)?t us\b", "usft"),
        (r"\b(?:naut|nautical|sea) mi(?:les?)?\b", "nmi"),
        (r"\b(?:x?1 ?000|10 3|thousands?(?: of)?) ?(?=[a-z])", "1000 "),
    ):
        text = re.sub(form, word, text)
    return text


def doubtful_unit(name: object) -> str | None:
    """Brackets that seem to give a unit of length, other than the one that `stated_unit` finds.

    >>> [doubtful_unit(f"x ({text})") for text in ("100 m", "vara", "1000 m", "UTM 33N", "±5 m")]
    ['(100 m)', '(vara)', None, None, None]
    """
    for brackets in _BRACKETS.findall(str(name)[:100]):
        inside, text = brackets[1:-1].strip(" ."), _unit_text(brackets)
        is_multiple = re.fullmatch(rf"(?:x ?)?(?:10|100|10 ?000|100 ?000|0 0*1) ?{_LENGTH}", text)
        is_word = re.fullmatch("[a-z]{1,4}", inside) and inside not in _NOT_UNITS
        if (is_multiple and "±" not in inside) or (is_word and not stated_unit(name, angle=False)):
            return str(brackets)
    return None


def is_unit(text: str) -> bool:
    """Whether a cell could stand in a row of units."""
    words = _words(text)
    return text in ("%", "(%)", "[%]") or (
        bool(words)
        and all(w in _UNIT_WORDS or _MINUTES.fullmatch(w) or _SECONDS.fullmatch(w) for w in words)
    )
