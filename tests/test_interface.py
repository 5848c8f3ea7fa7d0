"""The public interface is pinned: nothing released goes, and nothing new is added by accident.

Run as a program, this adds today's new names to the pin.
"""

import inspect
import re
import typing
from functools import cache
from pathlib import Path

import click
from catalog import EXAMPLES, FOREST, example_results
from support import ROOT

import geopoints as gp
from geopoints._cli.main import cli
from geopoints._qgis.bundle import descriptions

PIN = ROOT / "tests/stored/interface.txt"
MADE_BY_USERS = ("Box", "Raster", "Zones")
#: Defaults that gave a wrong result, and the lines that stand for them today.
CORRECTED = {
    "geopoints.sample(calibrate=0)": "geopoints.sample(calibrate=None)",
    # None is m2, unless the file stores another unit, as no file that release 0.1 read well did.
    "geopoints.Raster.read(2:per='m2')": "geopoints.Raster.read(2:per=None)",
}


def arguments(name, function):
    """A line for each argument, with its position if it can be given by position."""
    for at, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY):
            place = f"{at}:" if argument.kind is argument.POSITIONAL_OR_KEYWORD else ""
            default = "" if argument.default is argument.empty else f"={argument.default!r}"
            if argument.name != "self":
                yield f"{name}({place}{argument.name}{default})"
        elif argument.kind is argument.VAR_KEYWORD:
            for options in typing.get_args(typing.get_type_hints(function).get(argument.name)):
                yield from (f"{name}(**{key})" for key in getattr(options, "__annotations__", ()))


def own_members(owner):
    """The public names of a class, less those that it inherits from another library."""
    ours = [base for base in owner.__mro__ if base.__module__.startswith("geopoints")]
    names = {name for base in ours for name in vars(base)}
    return {name for name in {*names, *getattr(owner, "__annotations__", ())} if name[0] != "_"}


def python_interface():
    for module in (gp, gp.models, gp.spatstat, gp.distributed):
        for name in module.__all__:
            value, full = getattr(module, name), f"{module.__name__}.{name}"
            yield full
            if inspect.ismodule(value):
                continue
            made_by_us = inspect.isclass(value) and module is gp and name not in MADE_BY_USERS
            if callable(value) and not made_by_us and "Error" not in name and "Warning" not in name:
                yield from arguments(full, value)
            if inspect.isclass(value) and not issubclass(value, Exception):
                members = own_members(value)
                yield from (f"{full}.{member}" for member in members)
                for member, method in inspect.getmembers(value, inspect.isroutine):
                    if member in members and callable(method):
                        yield from arguments(f"{full}.{member}", method)


def command_interface(command, name):
    flags = [flag for option in command.params for flag in option.opts + option.secondary_opts]
    yield from (f"{name} {flag}" for flag in flags)
    if isinstance(command, click.Group):
        context = click.Context(command)
        for child in command.list_commands(context):
            yield from command_interface(command.get_command(context, child), f"{name} {child}")


def qgis_interface():
    """Saved models know a control by its id, and a choice by its number."""
    for algorithm in descriptions():
        name = f"qgis geopoints:{algorithm.id}"
        yield from (f"{name} -> {number}" for number in algorithm.numbers)
        for control in algorithm.controls:
            yield f"{name} {control.id}"
            yield from (f"{name} {control.id} {at}={key}" for at, key in enumerate(control.choices))


def result_columns():
    results = dict(example_results())
    for model in EXAMPLES:
        results[model._name] = model.simulate(FOREST, rng=1)
        for extra in model._extras:
            asked = {f"return_{extra.name}": True}
            results[f"{model._name} {extra.name}"] = model.simulate(FOREST, rng=1, **asked)[1]
    tables = {name: table for name, table in results.items() if not isinstance(table, gp.Raster)}
    return [f"column {name}: {column}" for name, table in tables.items() for column in table]


@cache
def interface():
    commands = command_interface(cli, "geopoints")
    return {*python_interface(), *commands, *qgis_interface(), *result_columns()}


def pinned():
    return {CORRECTED.get(line, line) for line in PIN.read_text("utf-8").splitlines()}


def test_nothing_released_is_gone():
    assert len(pinned()) > 500
    # An argument that had no default may gain one.
    also_without_defaults = {re.sub(r"=.*\)$", ")", line) for line in interface()} | interface()
    assert sorted(pinned() - also_without_defaults) == []


def test_all_that_is_public_is_pinned():
    assert sorted(interface() - pinned()) == [], "Run python tests/test_interface.py"


def test_the_package_has_no_other_public_names():
    files = {path.stem for path in Path(gp.__file__).parent.iterdir()}
    assert {name for name in files | set(dir(gp)) if name[0] != "_"} <= {*gp.__all__, "py"}


if __name__ == "__main__":
    lines = sorted({*PIN.read_text("utf-8").splitlines(), *interface()})
    PIN.write_text("".join(f"{line}\n" for line in lines), "utf-8")
