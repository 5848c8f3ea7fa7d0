"""What the tests share: paths, outside programs, and checks with tolerances from sampling error."""

import json
import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import shapely
from click.testing import CliRunner

from geopoints._cli.main import cli

ROOT = Path(__file__).parent.parent
SAMPLE_DATA = ROOT / "sample_data"

#: Standard errors allowed. A right algorithm fails one such check in 16,000.
Z = 4.0
#: The p-value below which a test of distribution fails, to match Z.
ALPHA = 6e-5

#: An L-shaped mainland with a hole, and an island.
HOLED = shapely.MultiPolygon(
    [
        shapely.Polygon(
            [(0, 0), (1, 0), (1, 0.6), (0.6, 0.6), (0.5, 1), (0, 1)],
            [[(0.2, 0.2), (0.45, 0.2), (0.4, 0.45), (0.2, 0.4)]],
        ),
        shapely.box(0.7, 0.7, 1, 0.95),
    ]
)


def first_is_quick(names, cases, **options):
    """`pytest.mark.parametrize`, with every case after the first marked as slow."""
    first, *others = cases
    rows = [[case] if isinstance(names, str) else case for case in others]
    slow = [pytest.param(*row, marks=pytest.mark.slow) for row in rows]
    return pytest.mark.parametrize(names, [first, *slow], **options)


def shared(name):
    """A public file that is kept outside the project."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is absent")
    return path


def need(present, reason):
    """Skip for users who lack an outside program. CI installs them all, so there it fails."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@cache
def _has_spatstat():
    if not shutil.which("Rscript"):
        return False
    script = 'for (p in c("spatstat", "sf", "jsonlite")) find.package(p)'
    return subprocess.run(["Rscript", "-e", script], capture_output=True).returncode == 0


def need_r_survey():
    need(shutil.which("Rscript"), "needs R")
    check = subprocess.run(["Rscript", "-e", "find.package('survey')"], capture_output=True)
    need(check.returncode == 0, "needs R's survey package")


def run_r(script, **inputs):
    """Run R with spatstat loaded and the keywords in the list `input`; return its last value."""
    need(_has_spatstat(), "needs R with spatstat, sf and jsonlite")
    program = (
        "suppressMessages(library(spatstat)); input <- jsonlite::fromJSON(file('stdin'));"
        f"result <- local({{\n{script}\n}});"
        "cat(jsonlite::toJSON(result, digits = NA, auto_unbox = TRUE, na = 'null'))"
    )
    done = subprocess.run(
        ["Rscript", "-e", program], input=json.dumps(inputs), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def run_cli(*arguments):
    return CliRunner().invoke(
        cli, [str(argument) for argument in arguments], catch_exceptions=False
    )


def xy(points):
    return shapely.get_coordinates(points.geometry.values)


def z_score(values, expected):
    """How many standard errors the mean of independent values lies from the expected one."""
    values = np.asarray(values, dtype=float)
    return (values.mean(axis=0) - expected) / (values.std(axis=0, ddof=1) / np.sqrt(len(values)))


def assert_mean(values, expected):
    z = z_score(values, expected)
    assert np.all(np.abs(z) < Z), f"mean {np.mean(values, axis=0)}, expected {expected}, z = {z}"
