"""Time one algorithm in QGIS's own Python: python3 qgis_job.py ALGORITHM PARAMETERS_AS_JSON RUNS

Of several runs, the first starts the plugin's worker, and the median of the others counts.
"""

import json
import os
import statistics
import sys
import time
from pathlib import Path

from qgis.core import QgsVectorLayer


def main(algorithm: str, parameters: str, runs: str) -> None:
    sys.path.append(str(Path(__file__).parents[1] / "tests" / "qgis" / "scripts"))
    from serve import start

    _application = start()  # QGIS lasts only while this is held.
    import processing

    times = []
    for _ in range(int(runs)):
        begun = time.perf_counter()
        output = processing.run(algorithm, json.loads(parameters))["OUTPUT"]
        times.append(time.perf_counter() - begun)
    seconds = statistics.median(times[1:] or times)
    layer = QgsVectorLayer(output) if isinstance(output, str) else output
    print(json.dumps({"seconds": seconds, "points": layer.featureCount()}), flush=True)
    os._exit(0)  # QGIS can crash while Python takes it apart.


if __name__ == "__main__":
    main(*sys.argv[1:])
