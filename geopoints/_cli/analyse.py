"""`geopoints analyse`: a summary function of a pattern, with a test if asked for."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from geopoints._analysis.inference.envelopes import envelope
from geopoints._analysis.summaries.functions import summarise
from geopoints._analysis.summaries.marked import MARK_STATISTICS, Marks
from geopoints._cli import kinds, patterns
from geopoints._cli.command import Run, tool
from geopoints._cli.declaration import Input, Kind, Output
from geopoints._cli.parameters import command_name, offered_parameters
from geopoints._cli.wording import current_wording
from geopoints._frames.window import Window
from geopoints._io.read.layers import Layer
from geopoints._plotting.curves import plot_curve
from geopoints._run.model import FittableModel, Model
from geopoints._surfaces.surface import Surface
from geopoints._units import length
from geopoints._wording import keyword, named
from geopoints.errors import InputError
from geopoints.models._catalog import null_models

#: The choices of --model after csr.
MODELS = {command_name(model): model for model in null_models()}
_PRINTED_ROWS = 16
# A comma before a number belongs to a value, as in r=uniform:2,5.
_NEXT_PARAMETER = re.compile(r",(?!\s*[-+]?[\d.])")


def _largest(text: str | None, *_: object) -> float | None:
    return None if text is None else length(text, "r", positive=True)


@tool(
    envelope,
    command="analyse",
    title="Analyse a point pattern",
    group=patterns.GROUP,
    tags="Ripley, K function, L function, pair correlation, envelope, G function, cross K, "
    "mark correlation, clustering, analyze",
    about=[
        "Shows at which distances points are clustered or regular, with Ripley's K and its "
        "relatives. The table sets their value at each distance r beside that of random points "
        "(theo).",
        "K, L and the pair correlation count pairs. G is the distance to the nearest neighbour, F "
        "the distance from any place to the nearest point, and J compares the two.",
        "With a number of simulations, such as 199, the table gains envelopes and the log gives "
        "the p-value of a global rank test against the model.",
        "The cross K counts points of a second type around those of a first. The mark correlation "
        "says whether neighbours have high or low values of a field. Both take their fields under "
        "Advanced Parameters. They are tested against random labelling, which shuffles the field "
        "among the points, so leave the model as it is.",
    ],
    inputs=[
        *patterns.OBSERVED,
        Input(
            "statistic",
            kinds.HYPHENATED,
            "Summary function",
            choices={
                **{name: name for name in "KL"},
                "pcf": "Pair correlation",
                **{name: name for name in "GFJ"},
                "cross-k": "Cross K (two types)",
                "mark-correlation": "Mark correlation",
            },
        ),
        replace(patterns.RMAX, name="r", option="rmax", kind=replace(kinds.LENGTH, read=_largest)),
        Input(
            "nsim",
            kinds.WHOLE,
            "Simulations for a test (nsim)",
            "Such as 199. By default there is no test.",
            default=None,
            least=1,
        ),
        Input(
            "model",
            kinds.CHOICE,
            "Model to test against",
            "A model that can be fitted is fitted, unless its parameters are given.",
            default="csr",
            choices={"csr": "Complete spatial randomness"}
            | {name: model._title for name, model in MODELS.items()},
        ),
        Input(
            "param",
            Kind("text", metavar="NAME=VALUE", multiple=True),
            "Parameters of the model",
            "Such as kappa=8/ha,r=20.",
            advanced=True,
        ),
        Input("by", kinds.COLUMN, "Field of types", "For the cross K.", advanced=True),
        Input("first", kinds.TEXT, "First type", "The type to measure from.", advanced=True),
        Input("second", kinds.TEXT, "Second type", "The type to count around it.", advanced=True),
        Input(
            "mark",
            kinds.NUMERIC_COLUMN,
            "Field of marks",
            "For the mark correlation: numbers of zero or more, such as diameters.",
            advanced=True,
        ),
        Input(
            "correction",
            kinds.CHOICE,
            "Edge correction",
            "By default Kaplan-Meier for G, F and J, and isotropic for the rest.",
            advanced=True,
            choices={
                "isotropic": "Isotropic",
                "translation": "Translation",
                "kaplan-meier": "Kaplan-Meier",
                "border": "Border",
                "none": "None",
            },
        ),
        Input(
            "bandwidth",
            kinds.LENGTH,
            "Bandwidth",
            "For the pair and mark correlations: the half-width of the kernel.",
            advanced=True,
        ),
        patterns.INTENSITY,
        Input("alpha", kinds.SHARE, "Significance level (alpha)", advanced=True, least=0, most=1),
        kinds.SEED,
        kinds.PROGRESS,
    ],
    outputs=[
        Output("output", "table", "Curves", "A table, with r in metres.", source="table"),
        Output("plot", "picture", "Picture of the curves", by_default=True),
    ],
    figures=[patterns.P_VALUE],
    # Python also takes R's many names for the corrections.
    elsewhere=["model", "correction"],
)
def command(run: Run) -> None:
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
    statistic, model, param, nsim = run["statistic"], run["model"], run["param"], run["nsim"]
    if nsim is None and (model != "csr" or param):
        raise InputError(
            f"{named('model')} and {named('param')} say what to test against.",
            f"Add {keyword('nsim', 199)}.",
            argument="nsim",
        )
    if statistic in MARK_STATISTICS and (model != "csr" or param):
        raise InputError(
            f"{keyword('statistic', statistic)} is tested against random labelling, and no model.",
            f"Leave {named('model')} at its default, and leave out {named('param')}.",
            argument="model",
        )
    keywords = patterns.keywords(run)
    points, win = keywords["points"], run["win"]
    draw: Callable[..., Any]
    if nsim is None:
        settings = {name: run[name] for name in ("r", "correction", "intensity", "bandwidth")}
        marks = Marks(*(run[name] for name in Marks._fields))
        table = summarise(points, win, statistic, marks=marks, progress=run["progress"], **settings)
        draw, test = partial(plot_curve, table), {}
    else:
        null = _null_model(model, param, points, win, run["intensity"])
        result = envelope(model=null, correction=run["correction"], **keywords)
        table, draw = result.table, result.plot
        against = "random-labelling" if statistic in MARK_STATISTICS else model
        test = {"model": against, "fitted": model != "csr" and not param}
    run.save(output=table, plot=patterns.curve(draw))
    facts: dict[Any, Any] = {**table.attrs, **test}
    run.report(_summary(facts), facts | {"table": table.to_dict("list")}, _rows(table))


def _null_model(
    name: str,
    param: tuple[str, ...],
    points: Layer,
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
        return fit(points.features, win, model, intensity=trend).model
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


def _rows(table: pd.DataFrame) -> list[str]:
    shown = table.iloc[:: len(table) // _PRINTED_ROWS]
    text = shown.to_string(index=False, float_format="{:.5g}".format, na_rep="-")
    return ["", text, "", f"{len(shown)} of {len(table)} rows. -o and --json give them all."]
