"""The process that the QGIS plugin keeps alive. Its other side is `plugin/child.py`.

Each line of standard input is a request in JSON. Progress and messages go out as on the command
line. The reply is one line: the request's mark, and then JSON. The worker ends with its input, and
so also when QGIS crashes. An unforeseen error ends it too, so that the next run starts afresh.
"""

from __future__ import annotations

import gc
import io
import json
import os
import sys
from contextlib import redirect_stdout
from pathlib import Path

from geopoints._cli.main import main
from geopoints._qgis.wording import DialogWording


def serve() -> None:
    home = Path.cwd()
    for line in sys.stdin:
        request, printed, status = json.loads(line), io.StringIO(), None
        os.chdir(request["folder"])
        try:
            with redirect_stdout(printed):
                main(request["arguments"], DialogWording(**request["wording"]))
        except SystemExit as end:
            status = end.code
        # The plugin removes the run's folder next. Windows refuses that while it is the working
        # folder, or while an object that is no longer used has one of its files open.
        os.chdir(home)
        gc.collect()
        reply = json.dumps({"status": status or 0, "printed": printed.getvalue()})
        print(f"\n{request['mark']}{reply}", flush=True)
