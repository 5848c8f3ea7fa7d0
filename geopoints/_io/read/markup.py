"""XML in the encoding that it declares. Expat, and so GDAL, knows only a few encodings."""

from __future__ import annotations

import codecs
import re

from geopoints.errors import InputError

_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")
_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""")
_UNICODE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


def encoding(content: bytes) -> str:
    """The encoding that the first bytes of a document show or declare."""
    for name in _UNICODE:
        if content.startswith(("\ufeff".encode(name), "<".encode(name))):
            return name
    stated = None if content.startswith(codecs.BOM_UTF8) else _ENCODING.match(content)
    name = stated[1].decode() if stated else "utf-8"
    # .NET declares UTF-16 in text that it then saves as UTF-8.
    return "utf-8" if name.lower().startswith(("utf-16", "utf-32")) else name


def decoded(content: bytes, label: str) -> str:
    """A document's text, declared as the UTF-8 in which it will be passed on."""
    name = encoding(content)
    try:
        text = content.decode(name).lstrip("\ufeff")
    except (LookupError, UnicodeError):
        raise InputError(
            f"{label} is truncated, or its text is not in the encoding that it states ({name}).",
            "Export it again as UTF-8.",
            argument=None,
        ) from None
    return '<?xml version="1.0" encoding="UTF-8"?>' + _DECLARATION.sub("", text)
