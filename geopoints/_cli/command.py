"""A tool's command, made from its declaration: the options, their reading, and the outputs."""

from __future__ import annotations

import functools
import inspect
import json
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from geopoints._cli import inputs, options
from geopoints._cli.declaration import OF_FUNCTION, Figure, Input, Output, Tool, matched
from geopoints._cli.wording import FileOption, current_wording
from geopoints._wording import Wording
from geopoints.errors import GeopointsWarning

if TYPE_CHECKING:
    from geopoints._cli.outputs import Save
    from geopoints._frames.frame import Frame

Body = Callable[["Run"], None]

_FORMATS = {
    "points": "A .gpkg, .shp, .geojson, .fgb, .parquet, .csv, .gpx or .kml file.",
    "polygons": "A .gpkg, .shp, .geojson, .fgb or .parquet file.",
    "raster": "A GeoTIFF.",
    "table": "A .csv file.",
    "picture": "A .png, .pdf or .svg file.",
    "page": "An .html file.",
}
_json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")


class ToolCommand(click.Command):
    tool: Tool

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """A tool can have fifty options, so --help lists them in groups."""
        groups = {
            each.flag: "More options" if each.advanced else "Options" for each in self.tool.inputs
        }
        listed: dict[str, list[tuple[str, str]]] = {
            title: [] for title in ("Options", "Output", "More options", "How files are read")
        }
        for option in self.get_params(ctx):
            title = next((groups[flag] for flag in option.opts if flag in groups), "Output")
            if isinstance(option, FileOption) and option.owner != "output":
                title = "How files are read"
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                listed["Options" if "--help" in option.opts else title].append(record)
        for title, records in listed.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


def tool(
    function: Callable[..., object],
    *,
    title: str,
    group: str,
    tags: str,
    about: Sequence[str],
    inputs: Sequence[Input],
    outputs: Sequence[Output],
    figures: Sequence[Figure] = (),
    command: str = "",
    elsewhere: Sequence[str] = (),
) -> Callable[[Body], ToolCommand]:
    """Declare the tool that runs a function. The decorated body's docstring is its --help.

    The command has the function's name, unless `command` gives its words. `tags` have commas
    between them. `elsewhere` are the function's keywords that no single input gives.
    """
    words = tuple((command or function.__name__.replace("_", "-")).split())
    own = inspect.signature(function).parameters.keys() - set(elsewhere)
    declared = Tool(
        id=words[-1].replace("-", "_"),
        command=words,
        title=title,
        group=group,
        tags=tuple(tags.split(", ")),
        about=about,
        inputs=matched(inputs, function, elsewhere),
        outputs=outputs,
        figures=figures,
        keywords=tuple(each.name for each in inputs if each.name in own),
    )
    return functools.partial(command_of, declared)


def command_of(tool: Tool, body: Body, **details: Any) -> ToolCommand:
    """`details` are those of a Click command."""

    @functools.wraps(body)
    def run(**typed: Any) -> None:
        with _noting_warnings() as warned:
            body(Run(tool, typed, warned))

    files = [each for each in tool.outputs if each.name and each.kind != "waypoints"]
    declare = options.together(
        input_options(tool.inputs, tool.words("cli")),
        *(_output_options(each, tool.words("cli")) for each in files),
        *[_json_option] * tool.has_json,
        *[options.overwrite_option] * bool(files),
    )
    made = click.command(tool.command[-1], cls=ToolCommand, **details)(declare(run))
    made.tool = tool
    return made


def input_options(declared: Sequence[Input], words: Wording) -> options.Decorator:
    """Each input's own option, and those that say how its file is read."""
    return options.together(*(_options_of(each, words) for each in declared))


def _options_of(about: Input, words: Wording) -> options.Decorator:
    kind = about.kind
    reading = inputs.file_options(
        about.owner, kind.reading, main=about.main, multiple=kind.each_file
    )
    if about.positional:
        return options.together(click.argument(about.word, required=bool(about.required)), reading)
    texts = [f"{about.label}.", about.help, kind.hint, *(row.hint for row in about.rows)]
    details: dict[str, Any] = {"help": words.fill(" ".join(filter(None, texts)))}
    details |= {"required": bool(about.required), "hidden": about.hidden}
    if about.default not in (OF_FUNCTION, None):
        details |= {"default": about.default, "show_default": bool(about.default)}
    flag = about.flag
    if kind.control == "flag":
        flag += f"/--no-{flag[2:]}"
    else:
        details |= {"type": _type_of(about), "metavar": kind.metavar, "multiple": kind.multiple}
        if kind.multiple:
            details.pop("default", None)
    option = click.option(flag, *about.aliases, _key(about), **details)
    return options.together(option, reading)


def _type_of(about: Input) -> object:
    kind, limits = about.kind, (about.least, about.most)
    if kind.control == "choice" and kind.type is None:
        return click.Choice(list(about.choices))
    if kind.type is None:
        return click.STRING
    if limits != (None, None) and kind.type in (click.INT, click.FLOAT):
        return (click.IntRange if kind.type is click.INT else click.FloatRange)(*limits)  # type: ignore[arg-type]
    return kind.type


def _key(about: Input) -> str:
    """Click lowers the case of names, and the cell process has an N."""
    name = about.word if about.positional else about.name
    return name if name.islower() else f"capital_{name.lower()}"


def _output_options(about: Output, words: Wording) -> options.Decorator:
    name = str(about.name)
    flag, text = f"--{name.replace('_', '-')}", words.fill(f"{about.label}. {about.help}")
    if about.source and about.kind == "points":
        return click.option(f"{flag}/--no-{flag[2:]}", default=None, help=text)
    # A design takes several files, so a user may well try that for other points too.
    is_guarded = about.kind == "points" and not about.required
    option = click.option(
        *["-o"] * (name == "output"),
        flag,
        type=click.Path(path_type=Path),
        metavar="FILE",
        multiple=about.multiple or is_guarded,
        callback=_only_one if is_guarded else None,
        required=about.required,
        help=f"{text} {_FORMATS[about.kind]}" + " May be repeated." * about.multiple,
    )
    has_layers = about.kind in ("points", "polygons") or about.has_layers
    return options.together(option, *[options.output_layer_option] * has_layers)


def _only_one(_: click.Context, option: click.Parameter, paths: tuple[Path, ...]) -> Path | None:
    """Click would keep the last and drop the others in silence."""
    if len(paths) > 1:
        raise click.BadParameter("give one file. geopoints replay makes another from it.")
    return paths[0] if paths else None


def read_inputs(
    declared: Sequence[Input], typed: Mapping[str, Any], frame: Frame | None = None
) -> tuple[dict[str, Any], Frame | None]:
    """The value of each input, with its file read, and the frame of the window among them."""
    values: dict[str, Any] = {}
    for about in sorted(declared, key=lambda each: not each.kind.is_window):
        value = typed[_key(about)]
        values[about.name] = about.kind.read(value, about, frame) if about.kind.read else value
        if about.kind.is_window and values[about.name] is not None:
            frame = values[about.name]._frame
    return values, frame


class Run:
    """One run of a tool. Its inputs are read and its outputs are checked before the work starts."""

    def __init__(self, tool: Tool, typed: dict[str, Any], warnings: list[str]) -> None:
        from geopoints._cli.outputs import Outputs

        #: The values as they were typed, with the paths of the outputs.
        self.typed = typed
        #: Those shown so far, for a report that will be read without them.
        self.warnings = warnings
        self._tool = tool
        self._values, self.frame = read_inputs(tool.inputs, typed)
        self.outputs = Outputs(typed.get("overwrite", False), *self._origins())
        self._savers = {
            each.name: self._declared(each)
            for each in tool.outputs
            if each.name and each.is_plain and each.kind != "waypoints"
        }

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def get(self, name: str) -> Any:
        """The value of an input that only some of a function's tools have, or None."""
        return self._values.get(name)

    @property
    def keywords(self) -> dict[str, Any]:
        """The arguments of the tool's function. One that was not given keeps its default."""
        given = {name: self._values[name] for name in self._tool.keywords}
        return {name: value for name, value in given.items() if value is not None}

    def _origins(self) -> Iterator[object]:
        """The file and layer of each input that has been read."""
        for value in self._values.values():
            for item in value if isinstance(value, list) else [value]:
                source: Any = getattr(item, "_frame", item)
                is_surface = hasattr(source, "_record")
                yield source._record() if is_surface else getattr(source, "origin", None)

    def _declared(self, about: Output) -> list[Save[Any]]:
        name, outputs = str(about.name), self.outputs
        declare: dict[str, Callable[[Path | None], Save[Any]]] = {
            "raster": lambda path: outputs.raster(path, name),
            "table": outputs.table,
            "picture": outputs.picture,
            "page": outputs.page,
        }
        paths = self.typed[name] if about.multiple else [self.typed[name]]
        if about.kind in declare:
            return [declare[about.kind](path) for path in paths]
        return [outputs.layers(path, self.typed["output_layer"]) for path in paths]

    def save(self, **contents: object) -> None:
        """Save what was asked for, all or none. A picture or a page is a function that makes it."""
        with self.outputs.together():
            for name, content in contents.items():
                for save in self._savers[name]:
                    save(content)

    @property
    def files(self) -> list[str]:
        """The names of the files that were asked for."""
        given = [self.typed[name] for name in self._savers]
        paths = [path for each in given for path in (each if isinstance(each, tuple) else [each])]
        return [str(path) for path in paths if path is not None]

    def report(
        self, summary: Sequence[str], facts: Mapping[Any, object], more: Sequence[str] = ()
    ) -> None:
        """Print the summary and `more` or, with --json, the summary among the facts."""
        if self.typed["as_json"]:
            # In ASCII, which every console can carry and which is also UTF-8.
            click.echo(json.dumps(_finite({**facts, "summary": summary}), allow_nan=False))
        else:
            click.echo("\n".join([*summary, *more]))


def _finite(value: object) -> object:
    """JSON has no NaN, so an undefined value is null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def _noting_warnings() -> Iterator[list[str]]:
    noted, show = [], warnings.showwarning

    def note(message: Warning | str, *details: Any, **more: Any) -> None:
        if isinstance(message, GeopointsWarning):
            noted.append(message._worded(current_wording()))
        show(message, *details, **more)

    with warnings.catch_warnings():
        warnings.showwarning = note
        yield noted
