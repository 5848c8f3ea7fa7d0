"""From what the child left behind to an algorithm's outputs and the lines of its log."""

from __future__ import annotations

import json
import re
import shutil
from html import escape, unescape
from pathlib import Path
from typing import Any

from qgis import core

from . import records, sinks
from .command import RESULT_FILE, Command
from .values import Form

_UNITS = {"kappa": "per m²", "r": "m", "sigma": "m", "mu": "per parent"}


def deliver_points(form: Form, command: Command, folder: Path, feedback: Any) -> dict[str, Any]:
    outputs = {}
    wanted = [it for it in form.description.controls if it.kind == "point_sink" and form.has(it.id)]
    steps = core.QgsProcessingMultiStepFeedback(len(wanted), feedback)
    path = folder / RESULT_FILE
    for step, control in enumerate(wanted):
        steps.setCurrentStep(step)
        layer = path.stem if control.id == "OUTPUT" else control.id.lower()
        record = records.with_own_files(records.read_record(path, layer), command.inputs)
        outputs[control.id] = sinks.copy_points(form, control.id, path, layer, steps)
        feedback.pushInfo(f"{control.label}: {record['points']['count']:,}")
        given = form.parameters[control.id]
        if isinstance(given, core.QgsProcessingOutputLayerDefinition) and given.useRemapping():
            continue  # Appended to other features, which the record does not describe.
        try:
            records.store_record(record, outputs[control.id])
        except (OSError, core.QgsProviderConnectionException) as error:
            feedback.pushWarning(f"The points are saved, but not their run record: {error}")
    return outputs


def deliver_summary(form: Form, printed: str, feedback: Any) -> dict[str, Any]:
    report = json.loads(printed)
    feedback.pushInfo(
        f"{report['statistic']} of {report['n']:,} points, with the edge correction "
        f"{report['correction']}. r is in {'metres' if report['unit'] else 'layer units'}."
    )
    if "p_value" in report:
        verdict = "rejected" if report["p_value"] <= report["alpha"] else "not rejected"
        feedback.pushInfo(
            f"{report['null']} is {verdict} at the {100 * report['alpha']:g}% level: "
            f"p = {report['p_value']:.3g} from {report['nsim']:,} simulations."
        )
        if report["fitted"]:
            feedback.pushInfo("The model was fitted to these points, so the test is conservative.")
    table = sinks.write_table(form, "OUTPUT", report["table"], feedback)
    return {"OUTPUT": table, "P_VALUE": report.get("p_value")}


def deliver_fit(form: Form, printed: str, feedback: Any) -> dict[str, Any]:
    report = json.loads(printed)
    estimates, intervals = report["parameters"], report["intervals"] or {}
    feedback.pushInfo(f"{report['title']} fitted to {report['n']:,} points: {report['status']}.")
    for name, value in estimates.items():
        if value is not None:
            feedback.pushInfo(f"{name} = {value:.5g} {_UNITS[name]}")
    columns = {
        "parameter": list(estimates),
        "estimate": list(estimates.values()),
        "lower": [intervals.get(name, {}).get("lower") for name in estimates],
        "upper": [intervals.get(name, {}).get("upper") for name in estimates],
        "unit": [_UNITS[name] for name in estimates],
    }
    return {
        "OUTPUT": sinks.write_table(form, "OUTPUT", columns, feedback),
        "STATUS": report["status"],
        **{name.upper(): estimates.get(name) for name in _UNITS},
    }


def deliver_files(command: Command) -> dict[str, str]:
    for staged, wanted in command.files.values():
        if staged.suffix == ".html":
            _name_layers(staged, command)
        try:
            shutil.copyfile(staged, wanted)
        except OSError as error:
            raise core.QgsProcessingException(
                f"{wanted} could not be written: {error.strerror}."
            ) from None
    return {name: str(wanted) for name, (_, wanted) in command.files.items()}


def _name_layers(page: Path, command: Command) -> None:
    """Make a design's report speak of the user's layers, and not of our copies."""
    text = page.read_text(encoding="utf-8")
    for block in re.findall(r"<pre>(\{.*?\})</pre>", text, re.DOTALL):
        record = records.with_own_files(json.loads(unescape(block)), command.inputs)
        text = text.replace(block, escape(json.dumps(record, indent=2, ensure_ascii=False)))
    for handed in command.inputs:
        if handed.path.parent == page.parent:
            text = text.replace(handed.path.name, escape(handed.name))
    page.write_text(text, encoding="utf-8")
