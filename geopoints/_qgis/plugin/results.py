"""From what the child left behind to an algorithm's outputs and the lines of its log."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, field
from html import escape, unescape
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis import core

from . import files, records, sinks
from .command import Command
from .description import SINKS
from .values import Form

#: The id of a picture, and that of the page which shows it in the results viewer.
PICTURE, PICTURE_PAGE = "PLOT", "PLOT_HTML"
#: From so many points on, a temporary result stays in a file. Copying them to memory would take
#: several times as long as making them.
_KEPT_IN_A_FILE = 100_000


@dataclass
class Delivered:
    outputs: dict[str, Any] = field(default_factory=dict)
    #: Those of the outputs that are new layers, and not features added to a layer of the user's.
    layers: dict[str, str] = field(default_factory=dict)
    #: The command's JSON.
    facts: dict[str, Any] = field(default_factory=dict)


def deliver(form: Form, command: Command, printed: str, feedback: Any) -> Delivered:
    """Every output that the description has and the user asked for."""
    description = form.description
    report = json.loads(printed) if "--json" in description.fixed else {}
    # The last line of plain text names our temporary files.
    _log(report.get("summary", []) if report else printed.rstrip().split("\n")[:-1], feedback)
    outputs = {output.id: _look_up(report, output.keys) for output in description.outputs}
    outputs.update(_deliver_points(form, command, feedback))
    for control in form.filled_in("table_sink"):
        outputs[control.id] = sinks.write_table(form, control.id, report[control.source], feedback)
    for name, (staged, wanted) in command.files.items():
        if staged.suffix == ".html":
            _name_own_files(staged, wanted, command)
        elif staged.suffix in (".tif", ".tiff"):
            _name_own_files_in_map(staged, wanted, command)
        files.copy_file(staged, wanted)
        outputs[name] = str(wanted)
    if PICTURE in outputs:
        outputs[PICTURE_PAGE] = _page_of(Path(outputs[PICTURE]), description.title)
    made = form.filled_in(*SINKS, "raster_file")
    layers = {it.id: outputs[it.id] for it in made if not sinks.is_appended(form, it.id)}
    return Delivered(outputs, layers, report)


def _log(lines: list[str], feedback: Any) -> None:
    """The log is HTML, so a table needs fixed-width letters and spaces that do not collapse."""
    if any("  " in line for line in lines):
        padding = re.compile("^ +|  +", re.MULTILINE)
        feedback.pushConsoleInfo(padding.sub(lambda run: "\xa0" * len(run[0]), "\n".join(lines)))
        return
    for line in lines:
        feedback.pushInfo(line)


def _page_of(picture: Path, title: str) -> str:
    """The results viewer lists only HTML files."""
    page = Path(core.QgsProcessingUtils.generateTempFilename("picture.html"))
    tag = 'embed width="100%" height="95%"' if picture.suffix.lower() == ".pdf" else "img"
    source = escape(picture.absolute().as_uri())
    text = f'<meta charset="utf-8"><title>{escape(title)}</title><{tag} src="{source}">'
    page.write_text(text, encoding="utf-8")
    return str(page)


def _in_temporary_file(form: Form, name: str, staged: Path, crs: Any) -> Any:
    """The child's GeoPackage as a temporary layer, or None if it cannot be used as it is."""
    if form.given(name) != core.QgsProcessing.TEMPORARY_OUTPUT:
        return None
    path = Path(core.QgsProcessingUtils.generateTempFilename(staged.name))
    if not files.copy_geopackage(staged, path, crs):
        return None
    label, context = form.description.control(name).label, form.context
    layer = core.QgsVectorLayer(f"{path}|layername={staged.stem}", label, "ogr")
    context.temporaryLayerStore().addMapLayer(layer)
    project = getattr(form.parameters[name], "destinationProject", None)
    if project is not None:
        details = core.QgsProcessingContext.LayerDetails(label, project, name)
        details.forceName = True
        context.addLayerToLoadOnCompletion(layer.id(), details)
    return layer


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
        is_large = len(wanted) == 1 and record["points"]["count"] >= _KEPT_IN_A_FILE
        in_file = _in_temporary_file(form, control.id, path, crs) if is_large else None
        if in_file is not None:
            outputs[control.id] = in_file.id()
        elif command.new_geopackage and files.copy_geopackage(path, command.new_geopackage, crs):
            # This also has QGIS add the layer to the project.
            arguments = form.parameters, control.id, form.context
            outputs[control.id] = form.algorithm.parameterAsOutputLayer(*arguments)
        else:
            outputs[control.id] = sinks.copy_points(form, control.id, path, layer, crs, steps)
        feedback.pushInfo(f"{control.label}: {record['points']['count']:,}")
        if sinks.is_appended(form, control.id):
            continue  # The record does not describe the other features.
        try:
            address = outputs[control.id] if in_file is None else in_file.source()
            records.store_record(record, command, address, form.context)
        except (OSError, core.QgsProviderConnectionException) as error:
            feedback.pushWarning(f"The points are saved, but not their run record: {error}")
    return outputs


def _name_own_files_in_map(path: Path, wanted: Path, command: Command) -> None:
    """Make the run record of a map name the user's files, and not our copies."""
    raster = gdal.Open(str(path), gdal.GA_Update)
    text = raster.GetMetadataItem("geopoints")
    if text:
        record = records.with_own_files(json.loads(text), command, wanted)
        raster.SetMetadataItem("geopoints", json.dumps(record))
    del raster  # This closes the file.


def _name_own_files(page: Path, wanted: Path, command: Command) -> None:
    """Make the run record in a report name the user's files, and not our copies."""
    text = page.read_text(encoding="utf-8")
    for block in re.findall(r"<pre>(\{.*?\})</pre>", text, re.DOTALL):
        record = records.with_own_files(json.loads(unescape(block)), command, wanted)
        text = text.replace(block, escape(json.dumps(record, indent=2, ensure_ascii=False)))
    page.write_text(text, encoding="utf-8")
