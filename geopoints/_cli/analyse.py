"""`geopoints analyse`: a summary function of a pattern, with a test if asked for."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, get_args

import click
import pandas as pd
from geopandas import GeoDataFrame

from geopoints._analysis.summaries.estimators import MarkStatistic, Statistic
from geopoints._cli import inputs, patterns
from geopoints._cli.options import overwrite_option, progress_option, seed_option
from geopoints._cli.parameters import command_name, offered_parameters
from geopoints._cli.wording import current_wording
from geopoints._frames.window import Window
from geopoints._progress import Progress
from geopoints._run.model import FittableModel, Model
from geopoints._surfaces.surface import Surface
from geopoints._wording import keyword, named
from geopoints.errors import InputError
from geopoints.models._catalog import null_models

#: The choices of --model after csr.
MODELS = {command_name(model): model for model in null_models()}
#: The choices of --statistic, with their names in Python.
STATISTICS = {
    name.replace("_", "-"): name for name in (*get_args(Statistic), *get_args(MarkStatistic))
}
_PRINTED_ROWS = 16
# A comma before a number belongs to a value, as in r=uniform:2,5.
_NEXT_PARAMETER = re.compile(r",(?!\s*[-+]?[\d.])")


@click.command("analyse")
@patterns.pattern_options
@click.option(
    "--statistic",
    type=click.Choice(list(STATISTICS)),
    default="L",
    show_default=True,
    help="The summary function.",
)
@click.option("--by", metavar="COLUMN", help="For cross-k, the column that holds the types.")
@click.option("--first", metavar="TYPE", help="For cross-k, the type to measure from.")
@click.option("--second", metavar="TYPE", help="For cross-k, the type to count around it.")
@click.option("--mark", metavar="COLUMN", help="For mark-correlation, a column of numbers.")
@click.option(
    "--correction",
    type=click.Choice(["isotropic", "translation", "kaplan-meier", "border", "none"]),
    help="The edge correction. Default: kaplan-meier for G, F and J; isotropic for the rest.",
)
@click.option("--rmax", "r", metavar="DISTANCE", help="The largest distance, such as 250 or 2km.")
@click.option(
    "--bandwidth", metavar="DISTANCE", help="For pcf and mark-correlation, the kernel's half-width."
)
@patterns.intensity_options
@click.option(
    "--nsim",
    type=click.IntRange(min=1),
    help="Test the pattern against so many simulations, such as 199.",
)
@click.option(
    "--model",
    type=click.Choice(["csr", *MODELS]),
    default="csr",
    show_default=True,
    help="What to test against. csr: as many random points or, for cross-k and mark-correlation, "
    "random labelling. A model that geopoints fit offers is fitted to the points, unless --param "
    "gives its parameters.",
)
@click.option(
    "--param",
    multiple=True,
    metavar="NAME=VALUE",
    help="Parameters of the model, such as kappa=8/ha,r=20.",
)
@click.option(
    "--alpha",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    default=0.05,
    show_default=True,
    help="The significance level of the envelopes.",
)
@seed_option
@patterns.report_options
@click.option("-o", "--output", type=click.Path(), metavar="CSV", help="Save the whole table.")
@overwrite_option
@progress_option
def command(
    points: str,
    window: str,
    sim: int | None,
    statistic: str,
    by: str | None,
    first: str | None,
    second: str | None,
    mark: str | None,
    correction: str | None,
    r: str | None,
    bandwidth: str | None,
    intensity: str | None,
    nsim: int | None,
    model: str,
    param: tuple[str, ...],
    alpha: float,
    seed: int | None,
    as_json: bool,
    plot: str | None,
    output: str | None,
    overwrite: bool,
    progress: Progress,
) -> None:
    """Summarise the POINTS observed in WINDOW, and test them against randomness or a model.

    \b
    Examples:
      geopoints analyse trees.gpkg forest.gpkg --rmax 200 -o l.csv
      geopoints analyse trees.gpkg forest.gpkg --nsim 199 --seed 1 --plot l.png
      geopoints analyse trees.gpkg forest.gpkg --statistic G --nsim 199 \\
          --model matern-ii --param kappa=8/ha,r=20 --json
      geopoints analyse trees.gpkg forest.gpkg --statistic cross-k --nsim 199 \\
          --by species --first oak --second ash
    """
    from geopoints._analysis.inference.envelopes import envelope
    from geopoints._analysis.summaries.functions import summarise
    from geopoints._analysis.summaries.marked import MARK_STATISTICS, Marks
    from geopoints._cli.outputs import Outputs
    from geopoints._plotting.curves import plot_curve
    from geopoints._units import length

    if nsim is None and (model != "csr" or param):
        raise InputError(
            f"{named('model')} and {named('param')} say what to test against.",
            f"Add {keyword('nsim', 199)}.",
            argument="nsim",
        )
    name, marks = STATISTICS[statistic], Marks(by, first, second, mark)
    if name in MARK_STATISTICS and (model != "csr" or param):
        raise InputError(
            f"{keyword('statistic', statistic)} is tested against random labelling, and no model.",
            f"Leave {named('model')} at its default, and leave out {named('param')}.",
            argument="model",
        )
    outputs = Outputs(overwrite)
    save_table, save_plot = outputs.table(output), outputs.picture(plot)
    trend = inputs.surface("intensity", intensity)
    settings: dict[str, Any] = {
        "r": None if r is None else length(r, "r", positive=True),
        "correction": correction,
        "intensity": trend,
        "bandwidth": bandwidth,
        "progress": progress,
    }
    pattern, win = patterns.read_pattern(points, window, sim)
    draw: Callable[..., Any]
    if nsim is None:
        table = summarise(pattern, win, name, marks=marks, **settings)
        draw, test = partial(plot_curve, table), {}
    else:
        null = _null_model(model, param, pattern, win, trend)
        settings |= marks._asdict()
        result = envelope(pattern, win, name, null, nsim, alpha=alpha, rng=seed, **settings)
        table, draw = result.table, result.plot
        against = "random-labelling" if name in MARK_STATISTICS else model
        test = {"model": against, "fitted": model != "csr" and not param}
    with outputs.together():
        save_table(table)
        save_plot(patterns.curve(draw))
    report: dict[Any, Any] = {**table.attrs, **test}
    summary = _summary(report)
    if as_json:
        columns = table.to_dict("list")
        patterns.echo_json({**report, "summary": summary, "table": columns})
    else:
        click.echo("\n".join(summary))
        _echo_table(table)


def _null_model(
    name: str,
    param: tuple[str, ...],
    points: GeoDataFrame,
    win: Window,
    trend: Surface | str | None,
) -> Model | None:
    from geopoints._analysis.fitting.fit import fit

    if name == "csr":
        if param:
            raise InputError(
                f"{named('param')} is given, but complete spatial randomness has no parameters.",
                f"Leave it out, or give {named('model')} a value other than csr.",
                argument="param",
            )
        return None
    model = MODELS[name]
    if not param and issubclass(model, FittableModel) and model._fitting:
        return fit(points, win, model, intensity=trend).model
    known = {about.name: about for about in offered_parameters(model)}
    values: dict[str, object] = {key: None for key, about in known.items() if about.required}
    for item in (item for text in param for item in _NEXT_PARAMETER.split(text)):
        parameter, equals, value = (part.strip() for part in item.partition("="))
        if not equals or parameter not in known:
            raise InputError(
                f"{keyword('param', item)} cannot be read.",
                f"Write NAME=VALUE, where the names for {name} are {', '.join(known)}.",
                argument="param",
            )
        values[parameter] = value
        with suppress(ValueError):  # A value with a unit, or a path, stays as text.
            values[parameter] = json.loads(value.lower())
    if missing := [parameter for parameter, value in values.items() if value is None]:
        raise InputError(
            f"{keyword('model', name)} needs {named('param')} {'=...,'.join(missing)}=...",
            "Give each of them a value.",
            argument="param",
        )
    current_wording().plain.update(known)  # From here on, r is the model's and not --rmax.
    return model(**values)


def _summary(about: dict[str, Any]) -> list[str]:
    """The result in sentences."""
    kind = f"Inhomogeneous {about['statistic']}" if about["inhomogeneous"] else about["statistic"]
    subject = f"{kind} of {about['n']:,} points"
    if "first" in about:
        subject = (
            f"Cross K from {about['first']} ({about['n_first']:,} points) to {about['second']} "
            f"({about['n_second']:,})"
        )
    elif "mark" in about:
        subject = f"Mark correlation of {about['mark']} at {about['n']:,} points"
    lines = [
        f"{subject}, edge correction {about['correction']}, "
        f"r in {'metres' if about['unit'] else 'plain units'}."
    ]
    if "p_value" in about:
        verdict = "rejected" if about["p_value"] <= about["alpha"] else "not rejected"
        lines += [
            f"Global rank envelope test: p = {about['p_value']:.3g} "
            f"({about['nsim']:,} simulations, seed {about['seed']}).",
            f"{about['null']}: {verdict} at the {about['alpha'] * 100:g}% level.",
        ]
        if about["fitted"]:
            lines.append("The model was fitted to these points, so the test is conservative.")
    return lines


def _echo_table(table: pd.DataFrame) -> None:
    shown = table.iloc[:: len(table) // _PRINTED_ROWS]
    click.echo(f"\n{shown.to_string(index=False, float_format='{:.5g}'.format, na_rep='-')}")
    click.echo(f"\n{len(shown)} of {len(table)} rows. -o and --json give them all.")
