"""`geopoints analyse`: a summary function of a pattern, with a test if asked for."""

from __future__ import annotations

import json
from contextlib import suppress
from functools import partial
from typing import Any

import click

from geopoints._cli import patterns
from geopoints._cli.options import overwrite_option, progress_option, seed_option
from geopoints._progress import Progress
from geopoints.errors import InputError

_MODELS = ["csr", *patterns.FITTED_MODELS, "poisson", "cell", "gauss-poisson", "ssi"]
_PRINTED_ROWS = 16


@click.command("analyse")
@patterns.pattern_options
@click.option(
    "--statistic",
    type=click.Choice(["K", "L", "pcf", "G", "F", "J"]),
    default="L",
    show_default=True,
    help="The summary function.",
)
@click.option(
    "--correction",
    type=click.Choice(["isotropic", "translation", "kaplan-meier", "border", "none"]),
    help="The edge correction. Default: isotropic for K, L and pcf; kaplan-meier for G, F and J.",
)
@click.option("--rmax", metavar="DISTANCE", help="The largest distance, such as 250 or 2km.")
@click.option("--bandwidth", metavar="DISTANCE", help="For pcf, the kernel's half-width.")
@patterns.intensity_option
@click.option(
    "--nsim",
    type=click.IntRange(min=1),
    help="Test the pattern against so many simulations, such as 199.",
)
@click.option(
    "--model",
    type=click.Choice(_MODELS),
    default="csr",
    show_default=True,
    help="What to test against. csr: as many random points. The Matérn and Thomas models are "
    "fitted to the points, unless --param gives their parameters.",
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
    statistic: str,
    correction: str | None,
    rmax: str | None,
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
    **source: Any,
) -> None:
    """Summarise the POINTS observed in WINDOW, and test them against randomness or a model.

    \b
    Examples:
      geopoints analyse trees.gpkg forest.gpkg --rmax 200 -o l.csv
      geopoints analyse trees.gpkg forest.gpkg --nsim 199 --seed 1 --plot l.png
      geopoints analyse trees.gpkg forest.gpkg --statistic G --nsim 199 \\
          --model matern-ii --param kappa=8/ha,r=20 --json
    """
    from geopoints._analysis.inference.envelopes import envelope
    from geopoints._analysis.summaries.functions import summarise
    from geopoints._io.write.atomic import atomic_file
    from geopoints._plotting.curves import plot_curve
    from geopoints._units import length

    if nsim is None and (model != "csr" or param):
        raise InputError("--model and --param say what to test against. Add --nsim 199.")
    patterns.check_outputs(plot, output, overwrite)
    settings: dict[str, Any] = {
        "r": None if rmax is None else length(rmax, "--rmax", positive=True),
        "correction": correction,
        "intensity": intensity,
        "bandwidth": bandwidth,
        "progress": progress,
    }
    points, win = patterns.read_pattern(**source)
    draw: Any
    if nsim is None:
        table = summarise(points, win, statistic, **settings)
        draw, test = partial(plot_curve, table), {}
    else:
        null = _null_model(model, param, points, win, intensity)
        result = envelope(points, win, statistic, null, nsim, alpha=alpha, rng=seed, **settings)
        table, draw = result.table, result.plot
        test = {"model": model, "fitted": model != "csr" and not param}
    if output is not None:
        with atomic_file(output, overwrite=overwrite) as staged:
            table.to_csv(staged, index=False)
    if plot is not None:
        patterns.save_plot(draw, plot, overwrite)
    if as_json:
        patterns.echo_json({**table.attrs, **test, "table": table.to_dict("list")})
    else:
        _echo_table(table, test)


def _null_model(name: str, param: tuple[str, ...], points: Any, win: Any, intensity: Any) -> Any:
    from geopoints._analysis.fitting.fit import fit
    from geopoints._run.declaration import parameters_of
    from geopoints.models._catalog import CATALOG

    if name == "csr":
        if param:
            raise InputError("--param needs a --model other than csr, which has no parameters.")
        return None
    key = "cell_process" if name == "cell" else name.replace("-", "_")
    if not param and name in patterns.FITTED_MODELS:
        return fit(points, win, key, intensity=intensity).model
    known = [about for about in parameters_of(CATALOG[key]) if not about.python_only]
    values: dict[str, Any] = {about.name: None for about in known if about.required}
    for item in ",".join(param).split(",") if param else []:
        parameter, equals, value = (part.strip() for part in item.partition("="))
        if not equals or parameter not in [about.name for about in known]:
            raise InputError(
                f"--param {item}: write NAME=VALUE, where the names for {name} are "
                f"{', '.join(about.name for about in known)}."
            )
        values[parameter] = value
        with suppress(ValueError):  # A value with a unit, or a path, stays as text.
            values[parameter] = json.loads(value.lower())
    if missing := [parameter for parameter, value in values.items() if value is None]:
        raise InputError(f"--model {name} needs --param {'=...,'.join(missing)}=...")
    return CATALOG[key](**values)


def _echo_table(table: Any, test: dict[str, Any]) -> None:
    about = table.attrs
    kind = f"{'Inhomogeneous ' * about['inhomogeneous']}{about['statistic']}"
    click.echo(
        f"{kind} of {about['n']:,} points, edge correction {about['correction']}, "
        f"r in {'metres' if about['unit'] else 'plain units'}."
    )
    if test:
        verdict = "rejected" if about["p_value"] <= about["alpha"] else "not rejected"
        click.echo(
            f"Global rank envelope test: p = {about['p_value']:.3g} "
            f"({about['nsim']:,} simulations, seed {about['seed']}).\n"
            f"{about['null']}: {verdict} at the {about['alpha'] * 100:g}% level."
        )
        if test["fitted"]:
            click.echo("The model was fitted to these points, so the test is conservative.")
    shown = table.iloc[:: len(table) // _PRINTED_ROWS]
    click.echo(f"\n{shown.to_string(index=False, float_format='{:.5g}'.format, na_rep='-')}")
    click.echo(f"\n{len(shown)} of {len(table)} rows. -o and --json give them all.")
