"""Starting real QGIS programs on a temporary profile that has the plugin."""

import json
import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import support
from support import need, run_cli

_SCRATCH = tempfile.TemporaryDirectory()
#: A copy, since QGIS writes to the GeoPackages and beside the rasters that it opens.
SAMPLE_DATA = shutil.copytree(support.SAMPLE_DATA, Path(_SCRATCH.name) / "sample_data")

SCRIPTS = Path(__file__).parent / "scripts"
# QGIS takes its Python from PATH, and must not find the one that runs the tests.
SYSTEM_PATH = "/usr/bin:/bin"


def program(*names):
    """Debian's wrapper scripts pass an option that the programs reject, so list .bin first."""
    found = next(filter(None, (shutil.which(name, path=SYSTEM_PATH) for name in names)), None)
    need(found, f"needs {names[-1]}")
    return found


@cache
def _has_pyqgis(python):
    return subprocess.run([python, "-Ic", "import qgis.core"], capture_output=True).returncode == 0


def environment_with_plugin(home):
    """Install the plugin in a profile under `home`, and return the variables that lead there."""
    environment = environment_of(home)
    done = run_cli("qgis", "install", "--profile-dir", home / "profiles" / "default")
    assert done.exit_code == 0, done.output
    return environment


def environment_of(home):
    need(_has_pyqgis(program("python3")), "needs QGIS with its Python bindings")
    return {
        "PATH": SYSTEM_PATH,
        "HOME": str(home),
        "TMPDIR": str(home),
        "LANG": "C.UTF-8",
        "QGIS_CUSTOM_CONFIG_PATH": str(home),
        "QT_QPA_PLATFORM": "offscreen",
    }


@contextmanager
def running_qgis(home, environment=None):
    """One QGIS for many runs. See scripts/serve.py for what a run can ask."""
    errors = home / "errors.txt"
    with (
        errors.open("w") as stderr,
        subprocess.Popen(
            [program("python3"), SCRIPTS / "serve.py"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=stderr,
            text=True,
            cwd=home,
            env=environment or environment_with_plugin(home),
        ) as server,
    ):

        def attempt(algorithm, parameters, **conditions):
            name = f"geopoints:{algorithm}" if isinstance(algorithm, str) else algorithm
            parameters = {"OUTPUT": "TEMPORARY_OUTPUT", **parameters}
            request = {"algorithm": name, "parameters": parameters, **conditions}
            print(json.dumps(request, default=os.fspath), file=server.stdin, flush=True)
            reply = server.stdout.readline()
            assert reply, errors.read_text()
            return SimpleNamespace(**json.loads(reply))

        def run(algorithm, parameters, **conditions):
            reply = attempt(algorithm, parameters, **conditions)
            assert reply.error is None, reply.error
            return reply

        yield SimpleNamespace(run=run, attempt=attempt, pid=server.pid, home=home)


NO_NEWS_FEED = "[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n"


def in_desktop(script, home, environment=None):
    """What a script saw in the desktop program, and the folder that it wrote to."""
    settings = home / "profiles/default/QGIS/QGIS3.ini"
    settings.parent.mkdir(parents=True)
    settings.write_text(NO_NEWS_FEED)
    environment = (environment or environment_with_plugin(home)) | {
        "QT_QPA_PLATFORM": "xcb",
        "GEOPOINTS_DATA": str(SAMPLE_DATA),
        "GEOPOINTS_RESULTS": str(home),
    }
    screen = [program("xvfb-run"), "-a", "-s", "-screen 0 1280x1024x24"]
    qgis = [program("qgis.bin", "qgis"), "--nologo", "--noversioncheck", "--profiles-path", home]
    words = [*screen, *qgis, "--code", SCRIPTS / script]
    done = subprocess.run(words, env=environment, cwd=home, capture_output=True, timeout=900)
    assert done.returncode == 0, (done.stdout + done.stderr).decode()
    report = json.loads((home / "report.json").read_text())
    assert "error" not in report, report["error"]
    return report, home
