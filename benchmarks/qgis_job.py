"""Time one algorithm in QGIS's own Python: python3 qgis_job.py ALGORITHM PARAMETERS_AS_JSON"""

import json
import os
import sys
import time
from pathlib import Path

from qgis.core import QgsVectorLayer


def main(algorithm: str, parameters: str) -> None:
    sys.path.append(str(Path(__file__).parents[1] / "tests" / "qgis" / "scripts"))
    from serve import start

    _application = start()  # QGIS lasts only while this is held.
    import processing

    begun = time.perf_counter()
    output = processing.run(algorithm, json.loads(parameters))["OUTPUT"]
    seconds = time.perf_counter() - begun
    layer = QgsVectorLayer(output) if isinstance(output, str) else output
    print(json.dumps({"seconds": seconds, "points": layer.featureCount()}), flush=True)
    os._exit(0)  # QGIS can crash while Python takes it apart.


if __name__ == "__main__":
    main(*sys.argv[1:])
