"""Messages in the words of the running command: its flags, and the names of its arguments."""

from __future__ import annotations

import re
from typing import Any

import click

from geopoints._wording import Value, Wording, as_typed

#: Python's names for a command's polygons.
_WINDOW = ("win", "window", "frame")
#: What the readers and writers call whichever file they are given.
_ANY_FILE = ("source", "path")
_NEEDS_NO_QUOTES = re.compile(r"[\w./:+-]+")


class FileOption(click.Option):
    """An option that says how one file is read or written, as --existing-crs does."""

    def __init__(self, *declarations: Any, owner: str, keyword: str, **details: Any) -> None:
        super().__init__(*declarations, **details)
        #: The argument that names the file, such as "existing", and the keyword, such as "crs".
        self.owner, self.keyword = owner, keyword


class CommandWording(Wording):
    """Fills the slots of a message from a command's parameters."""

    def __init__(self) -> None:
        self.command: click.Command | None = None
        #: The input that is being read. A reader's `crs` or `band` is then that input's.
        self.reading: str | None = None
        #: Names that stand for no option here, such as those within ``--param kappa=1,r=2``.
        self.plain: set[str] = set()

    def parameter(self, name: str, of: str | None = None) -> click.Parameter | None:
        """The option or argument that stands for a Python keyword, if the command has one."""
        if self.command is None or name in self.plain:
            return None
        parameters = self.command.params
        if name in _ANY_FILE:
            name = self.reading or "output"
        owner = of and of.partition(" ")[0]
        if owner in (None, "layer", *_ANY_FILE):
            # Once the inputs are read, the only layer left to choose is the output's.
            owner = self.reading or ("output" if name == "layer" else None)
        of_files = [each for each in parameters if isinstance(each, FileOption)]
        rivals = [each for each in of_files if each.keyword == name]
        if rivals and owner:
            # Another file's option would be wrong advice.
            owners = _WINDOW if owner in _WINDOW else (owner,)
            return next((each for each in rivals if each.owner in owners), None)
        for spelling in _WINDOW if name in _WINDOW else (name,):
            for each in parameters:
                if spelling == each.name or f"--{spelling.replace('_', '-')}" in each.opts:
                    return each
        return rivals[0] if len(rivals) == 1 else None

    def named(self, name: str) -> str:
        parameter = self.parameter(name)
        return name if parameter is None else self.title(parameter)

    def keyword(self, name: str, value: Value, of: str | None) -> str:
        parameter = self.parameter(name, of)
        if parameter is None:
            return super().keyword(name, value, of)
        if isinstance(value, str):  # Python's matern_ii is the choice matern-ii.
            choices = getattr(parameter.type, "choices", ())
            value = next((each for each in choices if each.replace("-", "_") == value), value)
        return self.title(parameter) if value is None else self.setting(parameter, value)

    def either(self, python: str, cli: str, qgis: str) -> str:
        return cli

    def title(self, parameter: click.Parameter) -> str:
        """What the user knows a parameter as."""
        return long_flag(parameter) or parameter.human_readable_name

    def setting(self, parameter: click.Parameter, value: Value) -> str:
        """A parameter with a value, as the user would give it."""
        flag = self.title(parameter)
        if value is True:
            return flag
        if value is False:
            return parameter.secondary_opts[0] if parameter.secondary_opts else f"no {flag}"
        is_word = isinstance(value, str) and _NEEDS_NO_QUOTES.fullmatch(value)
        return f"{flag} {value if is_word else as_typed(value)}"


def long_flag(parameter: click.Parameter) -> str | None:
    return next((flag for flag in parameter.opts if flag.startswith("--")), None)


def current_wording() -> CommandWording:
    return click.get_current_context().ensure_object(CommandWording)
