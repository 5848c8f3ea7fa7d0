"""The overloads of the models' functions are current. Run as a program, this writes them."""

import ast
import inspect
import sys

from support import ROOT

import geopoints.models  # noqa: F401
from geopoints._run.options import SIMULATORS

STUB = ROOT / "geopoints/_simulators.pyi"
HEADING = '''"""Written by `python tests/test_stub.py` from the models' functions."""

from typing import Literal, overload

from geopandas import GeoDataFrame

from geopoints._run.options import ListedRuns, OneRun, StackedRuns
'''
#: What a realisation is with each flag, and whether several such can be stacked.
EXTRAS = {
    "return_parents": ("tuple[GeoDataFrame, GeoDataFrame]", True),
    "return_proposals": ("tuple[GeoDataFrame, GeoDataFrame]", True),
    "return_field": ("WithField", False),
}


def overload(node, flag, value, runs, returns):
    """The function's own signature, with a narrower type for its flag and for its runs."""
    arguments = ast.unparse(node.args).replace("Unpack[RunOptions]", f"Unpack[{runs}]")
    narrowed = "Literal[True]" if value else "Literal[False]=False"
    if flag and value is not None:
        arguments = arguments.replace(f"{flag}: bool=False", f"{flag}: {narrowed}")
    return f"@overload\ndef {node.name}({arguments}) -> {returns}:"


def overloads(node, docstring):
    flag = next((each.arg for each in node.args.kwonlyargs if each.arg in EXTRAS), None)
    lines = []
    for value in (False, True) if flag else (False,):
        one, stacks = EXTRAS[flag] if value else ("GeoDataFrame", True)
        results = {
            "OneRun": one,
            "StackedRuns": one if stacks else None,
            "ListedRuns": f"list[{one}]",
        }
        lines += [overload(node, flag, value, *pair) for pair in results.items() if pair[1]]
    lines.append(overload(node, flag, None, "RunOptions", ast.unparse(node.returns)))
    # Editors show the last overload's docstring for all of them.
    bodies = [*[" ..."] * (len(lines) - 1), f'\n    """{docstring}"""']
    return "\n".join(line + body for line, body in zip(lines, bodies, strict=True))


def stub():
    imports, functions = set(), []
    for _, function in sorted(SIMULATORS.items()):
        module = ast.parse(inspect.getsource(sys.modules[function.__module__]))
        node = next(each for each in module.body if getattr(each, "name", "") == function.__name__)
        homes = {
            alias.name: each.module
            for each in module.body
            if isinstance(each, ast.ImportFrom)
            for alias in each.names
        }
        used = {
            each.id
            for part in (node.args, node.returns)
            for each in ast.walk(part)
            if isinstance(each, ast.Name)
        }
        for name in used & vars(sys.modules[function.__module__]).keys() - {
            "Literal",
            "GeoDataFrame",
        }:
            imports.add(f"from {homes.get(name, function.__module__)} import {name}")
        functions.append(overloads(node, ast.get_docstring(node, clean=False)))
    return "\n".join([HEADING + "\n".join(sorted(imports)), "", "\n\n".join(functions), ""])


def test_the_stub_is_current():
    assert STUB.read_text("utf-8") == stub(), "Run python tests/test_stub.py"


def test_every_function_of_a_model_is_exported_through_the_stub():
    exports = (ROOT / "geopoints/__init__.pyi").read_text("utf-8")
    assert [name for name in SIMULATORS if f"._simulators import {name} as" not in exports] == []


if __name__ == "__main__":
    STUB.write_text(stub(), "utf-8", newline="\n")
