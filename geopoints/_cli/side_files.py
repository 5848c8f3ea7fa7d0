"""Refusing, before the work, a picture or table that could not be saved after it."""

from __future__ import annotations

import os
from collections.abc import Sequence

import click

from geopoints._extras import require
from geopoints._io.write.atomic import refuse_existing, writable
from geopoints._wording import named
from geopoints.errors import InputError

_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def check_file(
    argument: str, path: str | os.PathLike[str], suffixes: Sequence[str], overwrite: bool
) -> None:
    target = writable(path)
    if target.suffix.lower() not in suffixes:
        raise InputError(
            f"{named(argument)} cannot be saved as {target.name}.",
            f"The suffix chooses the format, so end the name in {', '.join(suffixes)}.",
            argument=argument,
        )
    refuse_existing([] if overwrite else [target])
    if target.exists() and sum(map(target.samefile, _files_named())) > 1:
        cause = f"{target.name} is also an input of this command, and is never replaced."
        raise InputError(cause, f"Give {named(argument)} another name.", argument=argument)


def _files_named() -> list[str]:
    """The existing files among all the values of the running command."""
    context = click.get_current_context(silent=True)
    values = [] if context is None else list(context.params.values())
    given = [one for value in values for one in (value if isinstance(value, tuple) else [value])]
    paths = [os.path.expanduser(one) for one in given if isinstance(one, str | os.PathLike)]  # noqa: PTH111
    return list(filter(os.path.isfile, paths))


def check_picture(path: str | os.PathLike[str], overwrite: bool) -> None:
    check_file("plot", path, _PICTURES, overwrite)
    require("matplotlib", "plot", "A picture")
