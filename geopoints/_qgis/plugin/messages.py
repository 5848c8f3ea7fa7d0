"""The command line's messages, reworded to name what the user sees in QGIS."""

from __future__ import annotations

import re

from .command import Command
from .handover import ROW_COLUMN
from .values import Form

_CRS_ADVICE = re.compile(r"(?:^|(?<=\. ))(?:(?!\. ).)*\bcrs=.*?(?:\.(?= |$)|$)")
_UNIT_ADVICE = re.compile(r'Did you mean "\S+/ha" or "\S+/km2"\?')


def reword(text: str, form: Form, command: Command) -> str:
    for handed in command.inputs:
        either = f"{re.escape(str(handed.path))}|{re.escape(handed.path.name)}"
        text = f"“{handed.name}”".join(re.split(rf"(?<!\w)(?:{either})", text))
    text = text.replace(f"{ROW_COLUMN}, ", "").replace(ROW_COLUMN, "none")
    text = _CRS_ADVICE.sub("Set the layer's true CRS in its properties.", text)
    text = _UNIT_ADVICE.sub("Did you mean to choose another unit?", text)
    text = text.replace(", or stream the result to GeoParquet", "")
    labels = _labels(form)

    def label(match: re.Match[str]) -> str:
        name = (match["flag"] or match["keyword"]).replace("-", "_")
        found = labels.get(name)
        if found is None or (match["value"] and found.endswith(f"({name})")):
            return match[0]
        return f"“{found}”" + (" = " if match["value"] else "")

    # A flag; or a Python keyword that is no ordinary word, or that opens the message.
    names = (
        r"'?--(?P<flag>\w[\w-]*)'?|(?<![\w“(])"
        r"(?P<keyword>[a-z]+_[a-z_]+|^\w+(?=[:=]| must | is missing)|\w+(?==))"
        r"(?:(?P<value>=)(?=[^\s.,])|=)?"
    )
    return re.sub(names, label, text)


def _labels(form: Form) -> dict[str, str]:
    """The label for each option's Python name: of the control that is filled in, or the first."""
    labels: dict[str, str] = {}
    for control in form.description.controls:
        name = control.option.lstrip("-").replace("-", "_")
        if name not in labels or form.has(control.id):
            labels[name] = control.label
    return labels
