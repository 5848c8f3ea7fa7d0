"""The benchmark's verdicts, from given costs."""

import runpy
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace

import pytest

FOLDER = Path(__file__).parents[1] / "benchmarks"


@pytest.fixture
def verdict(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    run = SimpleNamespace(**runpy.run_path(str(FOLDER / "run.py")))
    from measure import Bench, Cost

    class Given(Bench):
        """A side is its seconds, an iterator of them for the rounds, or the name of an error."""

        def __init__(self):
            self._rounds, self._costs = 3, {}

        def cost(self, side, points=None):
            if isinstance(side, str):
                raise getattr(run, side)("Rscript")
            return Cost(next(side) if isinstance(side, Iterator) else side, 100)

    def judge(ours, other, of_speeds):
        return run.result(Given(), run.Row("job", ours, "other", other, target=3), of_speeds)

    return judge


def test_a_speed_must_reach_its_target_and_a_cost_stay_under_it(verdict):
    assert "| 4× |" in verdict(1, 4, of_speeds=True)
    assert "2× (missed)" in verdict(1, 2, of_speeds=True)
    assert "| 2× |" in verdict(2, 1, of_speeds=False)
    assert "4× (missed)" in verdict(4, 1, of_speeds=False)


def test_a_failure_or_an_absent_peer_still_gives_a_row(verdict):
    assert "failed" in verdict("FailedError", 1, of_speeds=True)
    assert "1 s, 100 MB | Rscript is absent" in verdict(1, "AbsentError", of_speeds=True)


def test_the_round_with_the_median_ratio_counts(verdict):
    row = verdict(iter([1, 10, 6]), iter([1, 2, 3]), of_speeds=False)
    assert "| 6 s, 100 MB | other: 3 s, 100 MB | 2× |" in row
