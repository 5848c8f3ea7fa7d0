"""Refusing, before the work, a picture or table that could not be saved after it."""

from __future__ import annotations

import os
from collections.abc import Sequence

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


def check_picture(path: str | os.PathLike[str], overwrite: bool) -> None:
    check_file("plot", path, _PICTURES, overwrite)
    require("matplotlib", "plot", "A picture")
