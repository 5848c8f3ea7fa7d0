"""`geopoints evaluate-design`. A design is written with the options of `sample`."""

from __future__ import annotations

import inspect
import os
import re
import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

import click
import pandas as pd

from geopoints._analysis.trials.chart import chart_size
from geopoints._analysis.trials.evaluation import (
    Evaluation,
    Variance,
    about_design,
    evaluate_design,
)
from geopoints._analysis.trials.truths import is_surface
from geopoints._cli import designs, inputs, options, sample, surveys
from geopoints._cli.outputs import Outputs
from geopoints._cli.parameters import offered_parameters, options_for, value_of
from geopoints._cli.patterns import echo_json
from geopoints._cli.wording import CommandWording, FileOption
from geopoints._design.request import Request
from geopoints._design.wording import figure
from geopoints._frames.frame import Frame
from geopoints._frames.window import Window
from geopoints._plotting.style import file_axes
from geopoints._run.model import Model
from geopoints._wording import keyword, named
from geopoints.errors import InputError
from geopoints.models._catalog import CATALOG

_KEYWORDS = list(inspect.signature(Request).parameters)[1:]
_DESIGN = click.Command(
    "design",
    params=[
        each
        for each in sample.command.params
        if (each.owner if isinstance(each, FileOption) else each.name) in _KEYWORDS
    ],
    add_help_option=False,
)
_EXAMPLES = {
    "design": "even: --n 40 --method grts",
    "model": "matern-cluster --kappa 2/ha --r 30 --mu 50",
}


@click.command("evaluate-design")
@click.argument("frame", type=click.Path())
@click.option(
    "--population",
    metavar="SOURCE",
    help="A file of points, a raster, or a column of the frame.",
)
@inputs.file_options("population", (*inputs.POINTS, *inputs.RASTER))
@click.option(
    "--model",
    metavar="TEXT",
    help=f'Instead of --population, a process as simulate takes it: "{_EXAMPLES["model"]}".',
)
@click.option(
    "--design",
    metavar="TEXT",
    multiple=True,
    required=True,
    help=f'A name, a colon, and options of sample: "{_EXAMPLES["design"]}". Repeat it, or put a '
    "semicolon between designs.",
)
@click.option("--plot-radius", metavar="LENGTH", help="Of the plots in which points are counted.")
@click.option(
    "--value",
    metavar="COLUMN",
    help="Each point's amount: a column of the points or of the frame, or a raster. Default: 1.",
)
@click.option(
    "--variance",
    type=click.Choice(get_args(Variance)),
    default="auto",
    show_default=True,
    help="That of the intervals. auto is local for evenly spread designs, and otherwise srs.",
)
@click.option(
    "--nsim", type=click.IntRange(min=2), default=200, show_default=True, help="Runs of a design."
)
@inputs.window_options
@options.seed_option
@click.option("-o", "--output", type=surveys.FILE, help="A .csv file for the table.")
@click.option("--plot", type=surveys.FILE, help="A chart of the errors: .png, .pdf or .svg.")
@surveys.json_option
@options.overwrite_option
@options.progress_option
def command(
    frame: str,
    population: str | None,
    model: str | None,
    design: tuple[str, ...],
    seed: int | None,
    output: Path | None,
    plot: Path | None,
    as_json: bool,
    overwrite: bool,
    **settings: Any,
) -> None:
    """Run designs many times on one population in FRAME, and compare with its true total.

    \b
    Example:
      geopoints evaluate-design forest.gpkg --plot-radius 10 \\
          --model "matern-cluster --kappa 2/ha --r 30 --mu 50" \\
          --design "random: --n 40" --design "even: --n 40 --method grts" --plot errors.png
    """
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
    outputs = Outputs(overwrite, files)
    save_table, save_plot = outputs.table(output), outputs.picture(plot)
    surveyed = inputs.window(frame, "frame")
    candidates = _designs(design, surveyed)
    truth: Any
    if population is None or is_surface(population, surveyed):
        truth = inputs.surface("population", population) or _model(str(model), surveyed)
    else:
        truth = inputs.points("population", population, surveyed.crs)
    result = evaluate_design(Window(surveyed), truth, candidates, rng=seed, **settings)
    table = result.reset_index()
    with outputs.together():
        save_table(table)
        save_plot(lambda: result.plot(ax=file_axes(chart_size(result))))
    about = result.attrs
    lines = [
        *designs.table_text(_readable(result)).splitlines(),
        f"True total {figure(about['total'])}, {about['nsim']:,} runs of each, seed "
        f"{about['seed']}. After ± stands the Monte Carlo error.",
    ]
    if as_json:
        columns = surveys.json_columns(table, "design")
        best = result["rmse"].idxmin()
        told = {str(name): value for name, value in about.items()}
        echo_json(told | {"best": best, "table": columns, "summary": lines})
    else:
        click.echo("\n".join(lines))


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


@contextmanager
def _parsed(inner: click.Command, words: list[str], name: str) -> Iterator[dict[str, Any]]:
    """The values of options within an option. The readers of `inputs` work in the block."""
    try:
        context = inner.make_context(name, words, obj=CommandWording())
    except click.UsageError as error:
        raise _unreadable(name, error.format_message()) from None
    with context:
        yield context.params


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
        with about_design(name), _parsed(_DESIGN, words[first:], "design") as settings:
            found[name] = sample._keywords(settings, frame)
    if not found:
        raise _unreadable("design", "it is empty")
    return found


def _model(text: str, frame: Frame) -> Model:
    name, *words = _words(text, "model") or [""]
    known = {(each._command or key).replace("-", "_"): each for key, each in CATALOG.items()}
    kind = (CATALOG | known).get(name.replace("-", "_"))
    if kind is None:
        raise _unreadable("model", f"{name!r} is not a process of geopoints simulate")
    parameters = offered_parameters(kind)
    declare = options.together(*map(options_for, parameters))
    inner = click.command(name, add_help_option=False)(declare(lambda: None))
    with _parsed(inner, words, "model") as given:
        return kind(**{about.name: value_of(about, given, frame.crs) for about in parameters})


def _readable(result: Evaluation) -> pd.DataFrame:
    text = {"design": list(result.index), "sites": [f"{n:,.0f}" for n in result["sites"]]}
    for name in ("bias", "rmse", "coverage"):
        pairs = zip(result[name], result[f"{name}_se"], strict=True)
        text[name] = [f"{value:.1%} ± {100 * se:.1f}" for value, se in pairs]
    for name in ("margin", "represented"):
        text[name] = [f"{value:.1%}" for value in result[name]]
    return pd.DataFrame(text | {"variance": list(result["variance"])})
