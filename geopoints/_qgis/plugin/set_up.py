"""The algorithm `geopoints:set_up`, and the button that opens it."""

from __future__ import annotations

import re
from html import escape
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig
from qgis import core
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QPushButton

from . import child, compat, environment
from .description import FOLDER, MANUAL_FOLDER, SAMPLE_FOLDER, Catalogue
from .interpreter import SETTING, chosen_python, find_interpreter
from .pythons import find_python

TITLE = "Set up geopoints"
#: Qt keeps a dialog that is shown, but its Python half lasts only while Python refers to it.
_dialogs: list[Any] = []


class SetUp(core.QgsProcessingAlgorithm):
    def __init__(self, catalogue: Catalogue) -> None:
        super().__init__()
        self._catalogue = catalogue

    def createInstance(self) -> SetUp:
        return SetUp(self._catalogue)

    def name(self) -> str:
        return "set_up"

    def displayName(self) -> str:
        return TITLE

    def tags(self) -> list[str]:
        return ["install", "setup", "upgrade", "repair"]

    def helpUrl(self) -> str:
        return (FOLDER / MANUAL_FOLDER / "qgis.html").as_uri()

    def shortHelpString(self) -> str:
        names = ", ".join(re.split("[<>=]", each)[0] for each in self._catalogue.requirements)
        return (
            "Downloads the libraries that geopoints needs. Click Run once, and wait a few minutes."
            f"\n<b>What.</b> About 200 MB from the Python Package Index, or from the index that "
            f"your pip is set to use: {names}, and the libraries that these need."
            f"\n<b>Where.</b> They take about 600 MB in {escape(str(environment.home()))}. Nothing "
            "is installed into QGIS's own Python, and deleting that folder undoes the set-up."
        )

    def initAlgorithm(self, config: Any = None) -> None:
        # Text, because QGIS refuses a file with no suffix, as a Python has on Linux and macOS.
        python = core.QgsProcessingParameterString("PYTHON", "Path of a Python", optional=True)
        python.setFlags(python.flags() | compat.ADVANCED)
        python.setHelp("Leave it empty to have one found, starting with that of QGIS.")
        self.addParameter(python)
        self.addOutput(core.QgsProcessingOutputFolder("FOLDER", "Folder of the environment"))
        self.addOutput(core.QgsProcessingOutputFolder("SAMPLE_DATA", "Folder of the sample data"))

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        chosen = self.parameterAsString(parameters, "PYTHON", context).strip().strip('"')
        python = find_python(self._catalogue.oldest_python, chosen, feedback)
        feedback.pushInfo(f"Using Python {python.version} at {python.path}")
        feedback.pushInfo(f"Installing into {environment.home()}")
        child.waiting.dismiss()  # Windows cannot remove the old libraries while they are loaded.
        environment.make(self._catalogue, python, feedback)
        if chosen_python(self._catalogue):
            ProcessingConfig.setSettingValue(SETTING, str(environment.home()))
        news.ready.emit()
        feedback.setProgress(100)
        feedback.pushInfo(f"geopoints {self._catalogue.version} is ready.")
        return {"FOLDER": str(environment.home()), "SAMPLE_DATA": str(FOLDER / SAMPLE_FOLDER)}


def is_needed(catalogue: Catalogue) -> bool:
    try:
        find_interpreter(catalogue)
    except core.QgsProcessingException:
        return True
    return False


def open_dialog() -> None:
    import processing

    dialog = processing.createAlgorithmDialog("geopoints:set_up")
    _dialogs.append(dialog)
    dialog.show()


def offer(bar: Any, catalogue: Catalogue) -> None:
    """Put the button in a message bar, where it stays until the set-up has succeeded."""
    if not is_needed(catalogue) or any(it.objectName() == TITLE for it in bar.items()):
        return
    message = bar.createMessage("geopoints", "Its libraries must be downloaded once.")
    message.setObjectName(TITLE)
    button = QPushButton(TITLE)
    button.clicked.connect(lambda: open_dialog())
    message.layout().addWidget(button)
    bar.pushWidget(message, core.Qgis.MessageLevel.Warning, 0)
    news.ready.connect(message.dismiss)


class _News(QObject):
    """Algorithms run in other threads, and only a signal may reach the window from there."""

    ready = pyqtSignal()
    missed = pyqtSignal()


news = _News()
