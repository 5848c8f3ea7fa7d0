import os

import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def small_tiles(monkeypatch):
    """Tiles of a few hundred points, so that a job small enough for brute force has many seams."""
    for module in (
        "_engine.tiles",
        "models._grids",
        "models._families",
        "models._poisson",
        "_engine.poisson_tiles",
    ):
        monkeypatch.setattr(f"geopoints.{module}.TILE_POINTS", 200)
