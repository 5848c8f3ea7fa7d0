"""From what the child left behind to an algorithm's outputs and the lines of its log."""

from __future__ import annotations

import json
import re
from html import escape, unescape
from pathlib import Path
from typing import Any

from qgis import core

from . import files, records, sinks
from .command import Command
from .description import SINKS
from .values import Form


def deliver(form: Form, command: Command, printed: str, feedback: Any) -> dict[str, Any]:
    """Every output that the description has and the user asked for."""
    description = form.description
    report = json.loads(printed) if "--json" in description.fixed else {}
    if report:
        for line in report.get("summary", []):
            feedback.pushInfo(line)
    elif "\n" in printed.strip():
        # The last line names our temporary files; a design's table of strata comes before it.
        feedback.pushConsoleInfo(printed.rstrip().rpartition("\n")[0])
    outputs = {output.id: _look_up(report, output.keys) for output in description.outputs}
    outputs.update(_deliver_points(form, command, feedback))
    for control in form.filled_in("table_sink"):
        outputs[control.id] = sinks.write_table(form, control.id, report[control.source], feedback)
    for name, (staged, wanted) in command.files.items():
        if staged.suffix == ".html":
            _name_own_files(staged, wanted, command)
        files.copy_file(staged, wanted)
        outputs[name] = str(wanted)
    return outputs


def _look_up(report: Any, keys: list[str]) -> Any:
    for key in keys:
        report = (report or {}).get(key)
    return report


def _deliver_points(form: Form, command: Command, feedback: Any) -> dict[str, str]:
    outputs = {}
    wanted, path = form.filled_in(*SINKS), command.geopackage
    layers = [control.source or path.stem for control in wanted]
    # All before QGIS opens the file, whose locks a second copy of SQLite would break.
    stored = [records.read_record(path, layer) for layer in layers]
    steps = core.QgsProcessingMultiStepFeedback(len(wanted), feedback)
    for step, (control, layer, record) in enumerate(zip(wanted, layers, stored)):
        steps.setCurrentStep(step)
        crs = command.inputs[0].crs
        if command.new_geopackage and files.copy_geopackage(path, command.new_geopackage, crs):
            # This also has QGIS add the layer to the project.
            arguments = form.parameters, control.id, form.context
            outputs[control.id] = form.algorithm.parameterAsOutputLayer(*arguments)
        else:
            outputs[control.id] = sinks.copy_points(form, control.id, path, layer, crs, steps)
        feedback.pushInfo(f"{control.label}: {record['points']['count']:,}")
        given = form.parameters[control.id]
        if isinstance(given, core.QgsProcessingOutputLayerDefinition) and given.useRemapping():
            continue  # Appended to other features, which the record does not describe.
        try:
            records.store_record(record, command, outputs[control.id], form.context)
        except (OSError, core.QgsProviderConnectionException) as error:
            feedback.pushWarning(f"The points are saved, but not their run record: {error}")
    return outputs


def _name_own_files(page: Path, wanted: Path, command: Command) -> None:
    """Make the run record in a report name the user's files, and not our copies."""
    text = page.read_text(encoding="utf-8")
    for block in re.findall(r"<pre>(\{.*?\})</pre>", text, re.DOTALL):
        record = records.with_own_files(json.loads(unescape(block)), command, wanted)
        text = text.replace(block, escape(json.dumps(record, indent=2, ensure_ascii=False)))
    page.write_text(text, encoding="utf-8")
