"""Runs in the QGIS desktop, through --code: all that a new user does, from the ZIP to points."""

import json
import os
import traceback
from pathlib import Path

import processing
import pyplugin_installer
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QApplication, QPushButton
from qgis.utils import iface

RESULTS = Path(os.environ["GEOPOINTS_RESULTS"])
FILLED_IN = {"KAPPA": 20, "KAPPA_UNIT": 2, "R": 60, "MU": 15, "SEED": 1}


def buttons(bar):
    return [button for item in bar.items() for button in item.findChildren(QPushButton)]


def picture(widget, name):
    QgsApplication.processEvents()
    widget.grab().save(str(RESULTS / f"{name}.png"))


def run(dialog):
    loop = QEventLoop()
    dialog.algorithmFinished.connect(loop.quit)
    dialog.runButton().click()
    loop.exec()


def set_up():
    shown = QApplication.topLevelWidgets()
    (dialog,) = (it for it in shown if it.windowTitle() == "Set up geopoints")
    picture(dialog, "set-up")
    run(dialog)
    picture(dialog, "set-up-done")
    dialog.close()


def look():
    pyplugin_installer.instance().installFromZipFile(str(RESULTS / "plugin.zip"))
    report = {"at_first": [button.text() for button in buttons(iface.messageBar())]}
    (menu,) = (it.menu() for it in iface.pluginMenu().actions() if it.text() == "geopoints")
    next(action for action in menu.actions() if "sample data" in action.text()).trigger()
    picture(iface.mainWindow(), "window")
    project = QgsProject.instance()
    (stands,) = project.mapLayersByName("stands")
    values = {**FILLED_IN, "INPUT": stands.id()}
    dialog = processing.createAlgorithmDialog("geopoints:matern_cluster", values)
    dialog.show()
    picture(dialog, "too-early")
    (button,) = buttons(dialog.messageBar())
    button.click()
    set_up()
    report["at_last"] = len(buttons(iface.messageBar()) + buttons(dialog.messageBar()))
    before = set(project.mapLayers())
    run(dialog)
    (points,) = (project.mapLayer(name) for name in set(project.mapLayers()) - before)
    return {**report, "xy": [list(it.geometry().asPoint()) for it in points.getFeatures()]}


def main():
    try:
        report = look()
    except Exception:
        report = {"error": traceback.format_exc()}
    (RESULTS / "report.json").write_text(json.dumps(report))
    os._exit(0)  # QGIS would ask whether to save the project.


QTimer.singleShot(0, main)
