"""The page that each algorithm's Help button opens. It needs no network."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

import pandas as pd

from geopoints._design.report.page import html_page, html_table
from geopoints._qgis.plugin.description import (
    DESTINATIONS,
    HELP_FOLDER,
    MANUAL_FOLDER,
    Control,
    Description,
)

_WORDS = "<style>table { width: 100% } td, th { text-align: left !important }</style>"


def help_files(descriptions: Sequence[Description]) -> dict[str, bytes]:
    pages = {each.id: _page(each) for each in descriptions} | {"index": _index(descriptions)}
    return {f"{HELP_FOLDER}/{name}.html": text.encode() for name, text in pages.items()}


def control_table(controls: Sequence[Control]) -> pd.DataFrame:
    def meaning(control: Control) -> str:
        choices = ", ".join(f"{at}: {label}" for at, label in enumerate(control.choices.values()))
        return f"{control.help} {choices and f'The choices are {choices}.'}".strip()

    rows = [(control.label, meaning(control), control.id) for control in controls]
    return pd.DataFrame(rows, columns=["field", "meaning", "name in scripts"])


def sections(description: Description) -> dict[str, pd.DataFrame]:
    """The tables of an algorithm's inputs and outputs, by their headings."""
    inputs = [each for each in description.controls if each.kind not in DESTINATIONS]
    outputs = [each for each in description.controls if each.kind in DESTINATIONS]
    outputs += [Control(each.id, each.kind, each.label) for each in description.outputs]
    groups = {
        "Parameters": [each for each in inputs if not each.advanced],
        "Advanced parameters": [each for each in inputs if each.advanced],
        "Results": outputs,
    }
    return {heading: control_table(controls) for heading, controls in groups.items() if controls}


def _page(description: Description) -> str:
    body = [_WORDS, *(f"<p>{paragraph}</p>" for paragraph in description.help.split("\n"))]
    for heading, table in sections(description).items():
        body += [f"<h2>{heading}</h2>", html_table(table)]
    manual = f'<a href="../{MANUAL_FOLDER}/index.html">the manual</a>'
    body.append(f'<p>See <a href="index.html">all the tools of geopoints</a>, or {manual}.</p>')
    command = " ".join(description.command)
    lead = f"In scripts: geopoints:{description.id}. In a terminal: geopoints {command}."
    return html_page(description.title, lead, "\n".join(body))


def _index(descriptions: Sequence[Description]) -> str:
    body = []
    for group in sorted({each.group for each in descriptions}):
        body.append(f"<h2>{escape(group)}</h2>")
        body += [
            f'<p><a href="{each.id}.html">{escape(each.title)}</a>. {each.purpose}</p>'
            for each in descriptions
            if each.group == group
        ]
    return html_page(
        "geopoints", "The tools, as the Processing Toolbox lists them.", "\n".join(body)
    )
