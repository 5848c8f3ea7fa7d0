"""The function of every model, in one module.

What such a function returns depends on `nsim`, `drop`, `stack` and `return_...`. The overloads that
tell this to editors and type checkers are in the stub beside this file, which
`python tests/test_stub.py` writes.
"""

import geopoints.models  # noqa: F401 (Importing a model lists its function.)
from geopoints._run.options import SIMULATORS

globals().update(SIMULATORS)
