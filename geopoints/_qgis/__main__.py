"""What the plugin starts: ``python -m geopoints._qgis LABELS.json COMMAND ...``."""

import json
import sys
from pathlib import Path

from geopoints._cli.main import main
from geopoints._qgis.wording import DialogWording

if __name__ == "__main__":
    main(sys.argv[2:], DialogWording(**json.loads(Path(sys.argv[1]).read_bytes())))
