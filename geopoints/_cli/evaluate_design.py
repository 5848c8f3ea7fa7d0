"""`geopoints evaluate-design`. A design is written with the options of `sample`."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Sequence
from typing import Any

import click
import pandas as pd

from geopoints._analysis.trials.chart import chart_size
from geopoints._analysis.trials.evaluation import Evaluation, about_design, evaluate_design
from geopoints._analysis.trials.truths import is_surface
from geopoints._cli import designs, inputs, kinds, sample, surveys
from geopoints._cli.command import Run, input_options, read_inputs, tool
from geopoints._cli.declaration import Figure, Input, Kind, Output
from geopoints._cli.outputs import Outputs
from geopoints._cli.parameters import inputs_of
from geopoints._cli.wording import CommandWording
from geopoints._design.wording import figure
from geopoints._frames.frame import Frame
from geopoints._plotting.style import file_axes
from geopoints._run.model import Model
from geopoints._wording import PYTHON, keyword, named
from geopoints.errors import InputError
from geopoints.models._catalog import CATALOG

_DESIGN = [each for each in sample.command.tool.inputs if each.name in sample.DESIGN_KEYWORDS]
_EXAMPLES = {
    "design": "even: --n 40 --method grts",
    "model": "matern-cluster --kappa 2/ha --r 30 --mu 50",
}
_AT_SITES = "It is read at each site."


def _population(source: str | None, about: Input, frame: Frame | None) -> object:
    assert frame is not None and kinds.POINTS.read is not None
    if source is None or is_surface(source, frame):
        return inputs.surface(about.owner, source)
    return kinds.POINTS.read(source, about, frame)


@tool(
    evaluate_design,
    title="Try designs on a population",
    group=designs.GROUP,
    tags="simulation study, compare designs, bias, precision, coverage, Monte Carlo",
    about=[
        "Shows which design suits your area, before anyone goes into the field. It runs each "
        "design many times on a population whose total is known, and gives its bias and error as "
        "fractions of that total, and how often its 95% interval held the total.",
        "A design is a name, a colon, and options of the command geopoints sample. Name any file "
        "in it by its whole path.",
    ],
    inputs=[
        designs.FRAME,
        Input(
            "population",
            Kind(
                "points",
                metavar="SOURCE",
                reading=(*inputs.POINTS, *inputs.RASTER),
                read=_population,
            ),
            "Population of points",
            "Such as a map of trees.",
            usually_needed=True,
            rows=(
                *kinds.or_raster("Or a raster of values", _AT_SITES, "Or a raster."),
                kinds.or_field("Or a field of the frame", _AT_SITES, "Or a column of the frame."),
            ),
        ),
        Input(
            "model",
            kinds.TEXT,
            "Or a process to simulate",
            f"Such as: {_EXAMPLES['model']}",
            advanced=True,
        ),
        Input(
            "design",
            Kind("text", multiple=True),
            "Designs, with a semicolon between them",
            "Each is a name, a colon, and options of sample. Such as: random: --n 40; "
            + _EXAMPLES["design"],
            required=True,
        ),
        Input("plot_radius", kinds.LENGTH, "Radius of a plot", "For a population of points."),
        Input(
            "value",
            Kind("text", metavar="COLUMN"),
            "Field with the amount of each point (value)",
            "Of the points or of the frame, or a raster. By default, each point counts 1.",
        ),
        Input("nsim", kinds.WHOLE, "Runs of each design", least=2),
        Input(
            "variance",
            kinds.CHOICE,
            "Variance",
            "The automatic choice is the local one for evenly spread designs.",
            advanced=True,
            choices={"auto": "Automatic", "local": "Local", "srs": "Simple"},
        ),
        kinds.SEED,
        kinds.PROGRESS,
    ],
    outputs=[
        Output(
            "output", "table", "Errors of the designs", "A row for each design.", source="table"
        ),
        Output("plot", "picture", "Chart of the errors", by_default=True),
    ],
    figures=[
        Figure("TOTAL", "True total", ("total",)),
        Figure("BEST", "Design with the lowest error", ("best",), is_text=True),
    ],
    elsewhere=["population", "designs"],
)
def command(run: Run) -> None:
    """Run designs many times on one population in FRAME, and compare with its true total.

    \b
    Example:
      geopoints evaluate-design forest.gpkg --plot-radius 10 \\
          --model "matern-cluster --kappa 2/ha --r 30 --mu 50" \\
          --design "random: --n 40" --design "even: --n 40 --method grts" --plot errors.png
    """
    frame, population, model, design = run.frame, run["population"], run["model"], run["design"]
    assert frame is not None
    if (population is None) == (model is None):
        raise InputError(
            f"The population is {'missing' if model is None else 'given twice'}.",
            f"Give either {named('population')} or {named('model')}.",
            argument="population",
        )
    # Any word of a design or a model may name a file that is read.
    words = [word for text in design for word in _words(text, "design")]
    words += _words(model or "", "model")
    files = [{"path": os.path.expanduser(re.sub(r"^--[\w-]+=", "", word))} for word in words]  # noqa: PTH111
    protecting = Outputs(run.outputs.overwrite, files)
    protecting.table(run.typed["output"]), protecting.picture(run.typed["plot"])
    truth = _model(model, frame) if population is None else population
    result = evaluate_design(population=truth, designs=_designs(design, frame), **run.keywords)
    table, about = result.reset_index(), result.attrs
    run.save(output=table, plot=lambda: result.plot(ax=file_axes(chart_size(result))))
    lines = [
        *designs.table_text(_readable(result)).splitlines(),
        f"True total {figure(about['total'])}, {about['nsim']:,} runs of each, seed "
        f"{about['seed']}. After ± stands the Monte Carlo error.",
    ]
    columns = surveys.json_columns(table, "design")
    run.report(lines, {**about, "best": result["rmse"].idxmin(), "table": columns})


def _unreadable(name: str, problem: str) -> InputError:
    cause = f"{named(name)} cannot be read: {problem.rstrip('.')}."
    return InputError(cause, f"Write it as {keyword(name, _EXAMPLES[name])}.", argument=name)


def _words(text: str, name: str) -> list[str]:
    """As a shell splits them, except that a backslash stays, as in a path on Windows."""
    words = shlex.shlex(text, posix=True, punctuation_chars=";")
    words.whitespace_split, words.escape, words.commenters = True, "", ""
    try:
        return list(words)
    except ValueError as error:
        raise _unreadable(name, str(error)) from None


def _parsed(declared: Sequence[Input], words: list[str], name: str, frame: Frame) -> dict[str, Any]:
    """The values of options within an option."""
    inner = click.command(name, add_help_option=False)(
        input_options(declared, PYTHON)(lambda: None)
    )
    try:
        context = inner.make_context(name, words, obj=CommandWording())
    except click.UsageError as error:
        raise _unreadable(name, error.format_message()) from None
    with context:
        return read_inputs(declared, context.params, frame)[0]


def _designs(texts: Sequence[str], frame: Frame) -> dict[str, dict[str, Any]]:
    groups: list[list[str]] = [[]]
    for word in (word for text in texts for word in (*_words(text, "design"), ";")):
        if word == ";":
            groups.append([])
        else:
            groups[-1].append(word)
    found = {}
    for words in filter(None, groups):
        first = next((at for at, word in enumerate(words) if word.startswith("--")), len(words))
        name = " ".join(words[:first]).rstrip(": ") or " ".join(words)
        if name in found:
            raise _unreadable("design", f"two are named {name}")
        with about_design(name):
            found[name] = _parsed(_DESIGN, words[first:], "design", frame)
    if not found:
        raise _unreadable("design", "it is empty")
    return found


def _model(text: str, frame: Frame) -> Model:
    name, *words = _words(text, "model") or [""]
    known = {(each._command or key).replace("-", "_"): each for key, each in CATALOG.items()}
    kind = (CATALOG | known).get(name.replace("-", "_"))
    if kind is None:
        raise _unreadable("model", f"{name!r} is not a process of geopoints simulate")
    return kind(**_parsed(inputs_of(kind), words, "model", frame))


def _readable(result: Evaluation) -> pd.DataFrame:
    text = {"design": list(result.index), "sites": [f"{n:,.0f}" for n in result["sites"]]}
    for name in ("bias", "rmse", "coverage"):
        pairs = zip(result[name], result[f"{name}_se"], strict=True)
        text[name] = [f"{value:.1%} ± {100 * se:.1f}" for value, se in pairs]
    for name in ("margin", "represented"):
        text[name] = [f"{value:.1%}" for value in result[name]]
    return pd.DataFrame(text | {"variance": list(result["variance"])})
