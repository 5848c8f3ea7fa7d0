"""Every message is made so that each front end can word it."""

import ast
import re

import pytest
from support import ROOT

SOURCES = [path for path in (ROOT / "geopoints").rglob("*.py") if "plugin" not in path.parts]
FRONT_ENDS = {"_cli", "_qgis", "spatstat.py"}


def calls(path, *names):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Call) and ast.unparse(node.func).rpartition(".")[2] in names:
            yield node


def literal_text(node):
    """The text of a message, without that of its slots."""
    if isinstance(node, ast.Constant):
        yield str(node.value)
    elif not (isinstance(node, ast.Call) and ast.unparse(node.func) == "either"):
        for child in ast.iter_child_nodes(node):
            yield from literal_text(child)


@pytest.mark.slow
def test_every_error_has_a_cause_a_remedy_and_an_argument():
    found = [(path, call) for path in SOURCES for call in calls(path, "InputError", "CallError")]
    assert len(found) > 100
    assert [
        f"{path.name}:{call.lineno}"
        for path, call in found
        if len(call.args) != 2 or [keyword.arg for keyword in call.keywords] != ["argument"]
    ] == []


@pytest.mark.slow
@pytest.mark.parametrize("spelling", [r"\b[a-z_]{2,}=", r"(?<!\w)--[a-z]"])
def test_no_message_spells_an_option_for_one_front_end(spelling):
    assert [
        f"{path.name}:{call.lineno}"
        for path in SOURCES
        if not FRONT_ENDS & set(path.parts)
        for call in calls(path, "InputError", "warn")
        if any(re.search(spelling, text) for part in call.args for text in literal_text(part))
    ] == []
