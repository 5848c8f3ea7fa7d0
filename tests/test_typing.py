"""What an editor sees: types that catch mistakes, and docstrings that are whole."""

import inspect
import re
import subprocess
import sys
import typing

import pytest
from support import ROOT

import geopoints as gp

CALLS = ROOT / "tests/typed_calls.py"
NOT_CALLABLE = ("__version__", "distributed", "errors", "models", "spatstat")


@pytest.fixture(
    params=[
        (m, name)
        for m in (gp, gp.models, gp.spatstat, gp.distributed)
        for name in m.__all__
        if name not in NOT_CALLABLE
    ],
    ids=lambda pair: f"{pair[0].__name__}.{pair[1]}",
)
def value(request):
    return getattr(*request.param)


def methods(owner):
    found = inspect.getmembers(owner, inspect.isroutine) if inspect.isclass(owner) else []
    return [
        method
        for name, method in found
        if name[0] != "_" and getattr(method, "__module__", "").startswith("geopoints")
    ]


@pytest.mark.slow
def test_a_type_checker_rejects_the_wrong_calls_and_no_others():
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--follow-imports=silent", CALLS],
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    rejected = {int(line) for line in re.findall(r"typed_calls\.py:(\d+): error", done.stdout)}
    lines = enumerate(CALLS.read_text("utf-8").splitlines(), 1)
    assert rejected == {at for at, line in lines if line.endswith("# wrong")}, done.stdout


def test_annotations_resolve_and_say_something(value):
    for function in (value, *methods(value)):
        assert typing.get_type_hints(function).get("return") is not typing.Any


def test_docstrings_are_whole(value):
    text = inspect.getdoc(value)
    assert "Examples\n--------" in text
    assert not re.search(r"^\{\w+\}", text, re.MULTILINE)
    assert all(inspect.getdoc(method) for method in methods(value))
    if inspect.isfunction(value):
        assert "Returns\n-------" in text
        described = re.findall(r"^(\*{0,2}\w+(?:, \w+)*)(?: :.*)?$", text, re.MULTILINE)
        names = {name.strip("*") for line in described for name in line.split(", ")}
        assert set(inspect.signature(value).parameters) <= names
