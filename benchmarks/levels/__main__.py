"""How often every interval covers and every test rejects: python benchmarks/levels [WORDS]

It prints the rows of docs/levels.md, for the scenarios whose titles have all the words.
"""

from __future__ import annotations

import argparse
import math

import survey_scenarios
from scenarios import PROMISE, Scenario

SCENARIOS = [*survey_scenarios.SCENARIOS]


def print_rows(scenario: Scenario, runs: int) -> None:
    title = scenario.title
    for what, row in scenario.rows(runs).iterrows():
        share = row["right"] if scenario.kind == "interval" else 1 - row["right"]
        result = f"{share:.1%} {'cover' if scenario.kind == 'interval' else 'reject'}"
        cells = [title, str(what), result if row["kept"] >= PROMISE else f"**{result}**"]
        cells.append(f"{row['warned']:.0%}" if row["warned"] else "")
        cells.append("" if math.isnan(row["width"]) else f"{row['width']:.2f}")
        print(f"| {' | '.join(cells)} |", flush=True)
        title = ""


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--runs", type=int, default=400)
    asked = parser.parse_args()
    print("| case | of | result | warns | width |\n| --- | --- | --- | --- | --- |")
    for each in SCENARIOS:
        if all(word.lower() in each.title.lower() for word in asked.words):
            print_rows(each, asked.runs)
