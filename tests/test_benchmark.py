"""The benchmark's verdicts, from given costs."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

FOLDER = Path(__file__).parents[1] / "benchmarks"


@pytest.fixture
def verdict(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    run = SimpleNamespace(**runpy.run_path(str(FOLDER / "run.py")))
    from measure import Cost

    def cost(side, points=None):
        if isinstance(side, str):
            raise getattr(run, side)("Rscript")
        return Cost(side, 100)

    def judge(ours, other, of_speeds):
        row = run.Row("job", ours, "other", other, target=3)
        return run.result(SimpleNamespace(cost=cost), row, of_speeds)

    return judge


def test_a_speed_must_reach_its_target_and_a_cost_stay_under_it(verdict):
    assert "| 4× |" in verdict(1, 4, of_speeds=True)
    assert "2× (missed)" in verdict(1, 2, of_speeds=True)
    assert "| 2× |" in verdict(2, 1, of_speeds=False)
    assert "4× (missed)" in verdict(4, 1, of_speeds=False)


def test_a_failure_or_an_absent_peer_still_gives_a_row(verdict):
    assert "failed" in verdict("FailedError", 1, of_speeds=True)
    assert "1 s, 100 MB | Rscript is absent" in verdict(1, "AbsentError", of_speeds=True)
