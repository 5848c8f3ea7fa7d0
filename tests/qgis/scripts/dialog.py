"""Runs in the QGIS desktop, through --code: opens every dialog, then runs one, also as a batch.

It reads the sample data in GEOPOINTS_DATA, and writes report.json, batch.gpkg and a picture of each
dialog to the folder GEOPOINTS_RESULTS.
"""

import json
import os
import traceback
from pathlib import Path

import processing
from processing.core.ProcessingConfig import ProcessingConfig
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.tools.dataobjects import createContext
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QSplitter
from qgis.utils import iface

RESULTS = Path(os.environ["GEOPOINTS_RESULTS"])
FILLED_IN = {"KAPPA": 20, "KAPPA_UNIT": 2, "R": 60, "MU": 15, "SEED": 1}


def opened(algorithm, parameters):
    dialog = processing.createAlgorithmDialog(algorithm.id(), parameters)
    dialog.resize(860, 910)
    dialog.show()
    dialog.findChild(QSplitter).setSizes([540, 300])
    QgsApplication.processEvents()
    dialog.grab().save(str(RESULTS / f"{algorithm.name()}.png"))
    return dialog


def run_as_batch(algorithm, stands):
    dialog = BatchAlgorithmDialog(algorithm.create(), parent=iface.mainWindow())
    panel = dialog.mainWidget()
    columns, row = panel.parameter_to_column, panel.wrappers[0]
    for name, value in {**FILLED_IN, "INPUT": stands.id()}.items():
        row[columns[name]].setParameterValue(value, createContext())
    panel.tblParameters.cellWidget(1, columns["OUTPUT"]).setValue(str(RESULTS / "batch.gpkg"))
    panel.checkLoadLayersOnCompletion.setChecked(False)
    dialog.runAlgorithm()


def look():
    project = QgsProject.instance()
    stands = project.addMapLayer(
        QgsVectorLayer(f"{os.environ['GEOPOINTS_DATA']}/forest.gpkg", "stands")
    )
    provider = QgsApplication.processingRegistry().providerById("geopoints")
    untouched = {}
    for algorithm in provider.algorithms():
        dialog = opened(algorithm, {})
        boxes = dialog.mainWidget().wrappers.items()
        untouched[algorithm.name()] = {name: box.parameterValue() for name, box in boxes}
        dialog.close()
    filled_in = {**FILLED_IN, "INPUT": stands.id()}
    dialog, loop = opened(provider.algorithm("matern_cluster"), filled_in), QEventLoop()
    dialog.algorithmFinished.connect(loop.quit)
    dialog.runButton().click()
    loop.exec()
    (points,) = (layer for layer in project.mapLayers().values() if layer is not stands)
    run_as_batch(provider.algorithm("matern_cluster"), stands)
    return {
        "untouched": untouched,
        "has_icon": not provider.icon().pixmap(24).isNull(),
        "python": ProcessingConfig.getSetting("GEOPOINTS_PYTHON"),
        "xy": [list(feature.geometry().asPoint()) for feature in points.getFeatures()],
    }


def main():
    try:
        report = look()
    except Exception:
        report = {"error": traceback.format_exc()}
    (RESULTS / "report.json").write_text(json.dumps(report, default=lambda value: None))
    os._exit(0)  # QGIS would ask whether to save the project.


QTimer.singleShot(0, main)
