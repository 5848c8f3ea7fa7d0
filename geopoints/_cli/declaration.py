"""What a tool declares. Its options, its reference page and its QGIS dialog all follow from that.

A declaration names the function that does the work, and has an `Input` for each of its keywords.
Defaults and choices come from the function's signature. A keyword that is not declared is an error
as soon as the tool is imported, so the front ends cannot fall behind Python.
"""

from __future__ import annotations

import inspect
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import click

from geopoints._wording import Wording

if TYPE_CHECKING:
    from geopoints._frames.frame import Frame

#: It stands for the default of the tool's function, since None may be a default too.
OF_FUNCTION = inspect.Parameter.empty
#: Turns an option's value, which may be None, into a keyword's. The frame is the tool's window.
Reader = Callable[[Any, "Input", "Frame | None"], object]


@dataclass(frozen=True)
class Kind:
    """How a kind of value is typed in a terminal, shown in a dialog, and read."""

    #: A key of the plugin's `widgets.MAKERS`, or None if a dialog has only the input's `rows`.
    control: str | None
    _: KW_ONLY
    read: Reader | None = None
    type: click.ParamType | Callable[[str], object] | None = None
    metavar: str | None = None
    #: Whether its option may be repeated.
    multiple: bool = False
    #: What --help adds to the help of every input of this kind.
    hint: str = ""
    #: The keywords that say how its file is read. Each gets an option, such as --existing-crs.
    reading: tuple[str, ...] = ()
    #: Those options are given once for each of its files.
    each_file: bool = False
    #: A dialog has a number for it, and a list of units beside that.
    unit: Literal["length", "area", "area or length"] | None = None
    #: A window is read before the other inputs, which may need its CRS or its columns.
    is_window: bool = False


@dataclass(frozen=True)
class Row:
    """A further row of a dialog for one input: another way to give it, or a detail of such a way.

    In its ids and its flag, {} stands for the id or the flag of the input.
    """

    control: str
    id: str
    label: str
    help: str = ""
    _: KW_ONLY
    flag: str = "{}"
    #: The layer whose fields or bands it lists. By default, that of the input.
    of: str = ""
    #: It applies only if one of these rows is filled in.
    only_with: tuple[str, ...] = ()
    #: It must be filled in whenever it applies.
    required: bool = False
    advanced: bool = True
    #: The command would take a field whose name reads as a number for that number.
    reads_numbers: bool = False
    #: What --help says of this way to give the input.
    hint: str = ""


@dataclass(frozen=True)
class Input:
    """One keyword of a tool, or a setting that only its command and its dialog have.

    The label and the help may name other inputs with `named`, and differ by front end with
    `either`.
    """

    name: str
    kind: Kind
    #: What a user would call it. It heads its row in a dialog, and starts its --help.
    label: str
    help: str = ""
    _: KW_ONLY
    #: Its name on the command line, if that is not `name`, and older names that still work.
    option: str = ""
    aliases: tuple[str, ...] = ()
    #: It is an argument of the command, and has no flag.
    positional: bool = False
    #: The options that say how its file is read have no prefix: --crs, and not --frame-crs.
    main: bool = False
    #: Its id in QGIS, if that is not its option in capitals.
    id: str = ""
    #: The id of the layer whose fields it lists.
    of: str = "INPUT"
    advanced: bool = False
    in_dialog: bool = True
    #: --help leaves it out, since only a dialog needs it.
    hidden: bool = False
    rows: tuple[Row, ...] = ()
    #: In a dialog, it applies only if one of these rows is filled in.
    only_with: tuple[str, ...] = ()
    default: object = OF_FUNCTION
    #: What a dialog starts with, for an input that a command requires.
    suggested: float | None = None
    required: bool | None = None
    #: It is not required, since another input can take its place, but a usual run needs it.
    usually_needed: bool = False
    least: float | None = None
    most: float | None = None
    decimals: int = 3
    #: Each choice with its label. Saved QGIS models know a choice by its position.
    choices: Mapping[str, str] = field(default_factory=dict)
    #: QGIS hands over the layer's run record with it.
    with_record: bool = False

    @property
    def word(self) -> str:
        return self.option or self.name

    @property
    def flag(self) -> str:
        return self.word if self.positional else f"--{self.word.replace('_', '-')}"

    @property
    def owner(self) -> str:
        """The name under which the options that say how to read its file are kept."""
        return "win" if self.kind.is_window and self.main else self.word


@dataclass(frozen=True)
class Output:
    """A file that a tool writes, or a table that a dialog takes from the command's JSON."""

    #: The name of its option. A table that only a dialog saves has none.
    name: str | None
    kind: Literal["points", "polygons", "raster", "table", "picture", "page", "waypoints"]
    label: str
    help: str = ""
    _: KW_ONLY
    #: Its id in QGIS, if that is not its name in capitals.
    id: str = ""
    #: For a table, its key in the JSON. For points, their layer if it is not the main one.
    source: str = ""
    required: bool = False
    multiple: bool = False
    in_dialog: bool = True
    #: How QGIS draws it, from its plugin's `styles.STYLES`, and what it calls the layer.
    style: str = ""
    layer_name: str = ""
    #: A dialog makes it unless the user skips it.
    by_default: bool = False
    #: False if what is written depends on other inputs. The command then declares it itself.
    is_plain: bool = True
    #: It may be a layer although its kind is not, so it needs an option for the layer's name.
    has_layers: bool = False


@dataclass(frozen=True)
class Figure:
    """A single value in the command's JSON, which a QGIS model can feed to its next step."""

    id: str
    label: str
    #: The keys that lead to it.
    keys: tuple[str, ...]
    is_text: bool = False


@dataclass(frozen=True)
class Tool:
    #: Its id in QGIS. Saved models and scripts know it by this.
    id: str
    #: The words of its command, after geopoints.
    command: tuple[str, ...]
    title: str
    #: Its group in the QGIS toolbox, and the words by which the toolbox's search finds it.
    group: str
    tags: tuple[str, ...]
    #: The paragraphs of its dialog's help. The first says what it is for.
    about: Sequence[str]
    inputs: Sequence[Input]
    outputs: Sequence[Output]
    figures: Sequence[Figure] = ()
    #: The keywords of its function that are among its inputs.
    keywords: tuple[str, ...] = ()
    in_qgis: bool = True

    @property
    def has_json(self) -> bool:
        return bool(self.figures) or any(each.kind == "table" for each in self.outputs)

    def words(self, front_end: Literal["cli", "qgis"]) -> Wording:
        """How the help of its inputs is worded."""
        names = {
            each.name: each.flag if front_end == "cli" else f"“{each.label}”"
            for each in self.inputs
        }
        return _HelpWording(names, front_end)


class _HelpWording(Wording):
    def __init__(self, names: Mapping[str, str], front_end: str) -> None:
        self._names, self._front_end = names, front_end

    def named(self, name: str) -> str:
        return self._names.get(name, name)

    def either(self, python: str, cli: str, qgis: str) -> str:
        return cli if self._front_end == "cli" else qgis


def matched(
    inputs: Sequence[Input], function: Callable[..., object], elsewhere: Sequence[str]
) -> list[Input]:
    """The inputs with the defaults and choices of a function, which may have no other keywords.

    `elsewhere` are those that only Python has, or that the command puts together from other inputs.
    """
    parameters = inspect.signature(function).parameters
    declared = {*elsewhere, *(each.name for each in inputs)}
    if missing := [name for name in parameters if name not in declared]:
        raise TypeError(f"The tool of {function.__name__} does not declare {', '.join(missing)}.")
    hints = typing.get_type_hints(function)
    return [
        _matched(each, parameters[each.name].default, hints[each.name])
        if each.name in parameters and each.name not in elsewhere
        else each
        for each in inputs
    ]


def _matched(given: Input, default: object, hint: object) -> Input:
    choices = dict(given.choices)
    if given.kind.control == "choice":
        spelt = {name.replace("-", "_") for name in choices}
        new = [name for name in _literals(hint) if name.replace("-", "_") not in spelt]
        choices |= {name: name.replace("_", " ").capitalize() for name in new}
    if given.default is not OF_FUNCTION:
        return replace(given, choices=choices)
    required = default is OF_FUNCTION if given.required is None else given.required
    default = next((name for name in choices if name.replace("-", "_") == default), default)
    return replace(given, choices=choices, default=default, required=required)


def _literals(hint: object) -> list[str]:
    if typing.get_origin(hint) is Literal:
        return list(typing.get_args(hint))
    return [name for part in typing.get_args(hint) for name in _literals(part)]
