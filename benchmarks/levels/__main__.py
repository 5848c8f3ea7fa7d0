"""How often every interval covers and every test rejects: python benchmarks/levels [WORDS]

It prints the rows of docs/levels.md, for the scenarios whose heading and title have every word.
"""

from __future__ import annotations

import argparse
import math

import pattern_scenarios
import survey_scenarios
from scenarios import PROMISE, Scenario

TABLES = {"Surveys": survey_scenarios.SCENARIOS, "Point patterns": pattern_scenarios.SCENARIOS}


def print_rows(scenario: Scenario, runs: int) -> None:
    title = scenario.title
    for what, row in scenario.rows(runs).iterrows():
        share = row["right"] if scenario.kind == "interval" else 1 - row["right"]
        result = f"{share:.1%} {'cover' if scenario.kind == 'interval' else 'reject'}"
        cells = [title, str(what), result if row["kept"] >= PROMISE else f"**{result}**"]
        warned = f"{row['warned']:.0%}"
        cells.append("" if not row["warned"] else "<1%" if warned == "0%" else warned)
        cells.append("" if math.isnan(row["width"]) else f"{row['width']:.2f}")
        print(f"| {' | '.join(cells)} |", flush=True)
        title = ""


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--runs", type=int, default=400)
    asked = parser.parse_args()
    for heading, scenarios in TABLES.items():
        chosen = [
            each
            for each in scenarios
            if all(word.lower() in f"{heading} {each.title}".lower() for word in asked.words)
        ]
        if chosen:
            print(f"\n## {heading}\n")
            print("| case | of | result | warns | width |\n| --- | --- | --- | --- | --- |")
        for each in chosen:
            print_rows(each, asked.runs)
