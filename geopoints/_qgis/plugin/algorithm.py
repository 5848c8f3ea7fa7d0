"""The one Processing algorithm, which takes its shape from a description."""

from __future__ import annotations

import secrets
import shutil
import tempfile
from pathlib import Path
from typing import Any, Callable

from qgis import core
from qgis.PyQt.QtGui import QIcon

from . import crs, given, presentation, records, results, set_up
from .child import run_command
from .command import build_command
from .description import FOLDER, HELP_FOLDER, Catalogue, Description
from .dialog import dialog_for
from .interpreter import find_interpreter
from .values import Form
from .widgets import definition_of

ICON = str(FOLDER / "icon.svg")
# A fresh seed must fit the dialog's box, so that it can be typed in again.
_FRESH_SEEDS = 1_000_000_000
_OUTPUTS = {"number": core.QgsProcessingOutputNumber, "text": core.QgsProcessingOutputString}


class Algorithm(core.QgsProcessingAlgorithm):
    def __init__(self, description: Description, catalogue: Catalogue) -> None:
        super().__init__()
        self._description, self._catalogue = description, catalogue
        self._is_random = any(control.id == "SEED" for control in description.controls)
        self._temporary_crs: dict[str, str] = {}
        self._delivered = results.Delivered()

    def createInstance(self) -> Algorithm:
        return Algorithm(self._description, self._catalogue)

    def name(self) -> str:
        return self._description.id

    def displayName(self) -> str:
        return self._description.title

    def group(self) -> str:
        return self._description.group

    def groupId(self) -> str:
        return self._description.group.lower().replace(" ", "_")

    def tags(self) -> list[str]:
        # The id lets a search for "matern" find "Matérn".
        return [*self._description.tags, *self._description.id.split("_")]

    def shortDescription(self) -> str:
        return self._description.purpose

    def helpUrl(self) -> str:
        return (FOLDER / HELP_FOLDER / f"{self.name()}.html").as_uri()

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        dialog = dialog_for(self, self._description, parent)
        if dialog is not None:
            set_up.offer(dialog.messageBar(), self._catalogue)
        return dialog

    def shortHelpString(self) -> str:
        return self._description.help

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def initAlgorithm(self, config: Any = None) -> None:
        for control in self._description.controls:
            self.addParameter(definition_of(control, self._description))
        if self._is_random:
            self.addOutput(core.QgsProcessingOutputNumber("SEED_USED", "Seed used"))
        if any(control.id == results.PICTURE for control in self._description.controls):
            self.addOutput(core.QgsProcessingOutputHtml(results.PICTURE_PAGE, "Picture"))
        for output in self._description.outputs:
            self.addOutput(_OUTPUTS[output.kind](output.id, output.label))

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        try:
            form = self._form(parameters, context, warn=lambda text: None)  # The run will warn.
            problem = form.problem()
        except core.QgsProcessingException as error:
            return False, str(error)
        is_valid, message = super().checkParameterValues(form.for_qgis(), context)
        problem = problem if is_valid else message
        return is_valid and problem is None, problem or ""

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        form = self._form(parameters, context, feedback.pushWarning)
        problem = form.problem()  # A model does not check its steps' values.
        if problem:
            raise core.QgsProcessingException(problem)
        outputs = {}
        if self._is_random:
            if not form.has("SEED"):
                form.parameters["SEED"] = secrets.randbelow(_FRESH_SEEDS)
            outputs["SEED_USED"] = form.value("SEED")
            feedback.pushInfo(f"Seed: {outputs['SEED_USED']}")
        # Results are copied out of this folder, never moved, so none keeps its owner-only rights.
        folder = Path(
            tempfile.mkdtemp(prefix="geopoints-", dir=core.QgsProcessingUtils.tempFolder())
        )
        try:
            return {**self._run(form, folder.resolve(), feedback), **outputs}
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        """QGIS calls this in the main thread. An empty result keeps that of the run."""
        crs.make_in_this_thread(self._temporary_crs, context)
        delivered = self._delivered
        presentation.reload_replaced(delivered.layers.values(), context)
        presentation.present(self._description, delivered.layers, delivered.facts, context)
        return {}

    def _form(self, parameters: dict[str, Any], context: Any, warn: Callable[[str], None]) -> Form:
        plain = given.checked(self._description, parameters, context, warn)
        form = Form(self, self._description, plain, context)
        form.prefer_rasters(warn)
        return form

    def _run(self, form: Form, folder: Path, feedback: Any) -> dict[str, Any]:
        try:
            interpreter = find_interpreter(self._catalogue)
        except core.QgsProcessingException:
            set_up.news.missed.emit()
            raise
        command = build_command(form, folder, feedback)
        records.hand_over_records(command, feedback)
        steps = core.QgsProcessingMultiStepFeedback(2, feedback)
        request = {"arguments": command.arguments, "folder": str(folder), "wording": form.labels()}
        printed = run_command(interpreter, self._catalogue.version, request, feedback, steps)
        steps.setCurrentStep(1)
        self._delivered = results.deliver(form, command, printed, steps)
        outputs = self._delivered.outputs
        self._temporary_crs = crs.definitions(outputs, form.context)
        feedback.setProgress(100)
        return outputs
