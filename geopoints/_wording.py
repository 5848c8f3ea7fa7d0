"""Messages that each front end words in its own way.

A message is ordinary text with slots in it, made by `named`, `keyword` and `either`. Python fills a
slot with a keyword, the command line with a flag, and QGIS with the label of a control.

>>> message = f"Lower {named('min_distance')}, or pass {keyword('on_shortfall', 'warn')}."
>>> PYTHON.fill(message)
'Lower min_distance, or pass on_shortfall="warn".'
"""

from __future__ import annotations

import json

# Unicode keeps this code point for a program's own use, so no name or path should hold it.
_MARK = "\ufdd0"
#: The inputs whose `layer` and `crs` a Python caller gives to a reader, not to the call itself.
_READ_DIRECTLY = (None, "source", "path", "win", "frame", "data")

Value = str | float | bool | None


def _slot(*parts: Value) -> str:
    return f"{_MARK}{json.dumps(parts, default=float)}{_MARK}"


def named(argument: str) -> str:
    """An argument, as a word in a sentence. Words after the first stay, as in "n for oak"."""
    name, space, rest = argument.partition(" ")
    return _slot("named", name) + space + rest


def keyword(name: str, value: Value = None, *, of: str | None = None) -> str:
    """An argument as the user would give it: ``layer=``, or with a value ``r=20``.

    `of` is the input that it belongs to, such as the `layer` of `existing`.
    """
    return _slot("keyword", name, value, of)


def either(*, python: str = "", cli: str | None = None, qgis: str | None = None) -> str:
    """Words that differ by front end. Each defaults to the one before it."""
    cli = python if cli is None else cli
    return _slot("either", python, cli, cli if qgis is None else qgis)


class Wording:
    """Python's way to fill the slots. Another front end overrides the three small methods."""

    def fill(self, message: str) -> str:
        """A message as this front end shows it."""
        pieces = message.split(_MARK)
        for at in range(1, len(pieces), 2):
            try:
                kind, *parts = json.loads(pieces[at])
            except (ValueError, TypeError):
                continue  # The mark came from the user's own text.
            if kind == "named":
                pieces[at] = self.named(*parts)
            elif kind == "keyword":
                pieces[at] = self.keyword(*parts)
            elif kind == "either":
                pieces[at] = self.fill(self.either(*parts))
        return "".join(pieces).strip()

    def named(self, name: str) -> str:
        return name

    def keyword(self, name: str, value: Value, of: str | None) -> str:
        text = f"{name}={as_typed(value)}"
        return text if of in _READ_DIRECTLY else f"{text} when you read {of} yourself"

    def either(self, python: str, cli: str, qgis: str) -> str:
        return python


def as_typed(value: Value) -> str:
    """A keyword's value as it is written in Python."""
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


PYTHON = Wording()
