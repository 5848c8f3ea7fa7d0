"""Runs in the QGIS desktop, through --code: runs tools from their dialogs, and looks at the map.

It reads the sample data in GEOPOINTS_DATA, and writes report.json and a picture of each result to
the folder GEOPOINTS_RESULTS.
"""

import json
import os
import traceback
from pathlib import Path

import processing
from processing.core.ProcessingResults import resultsList
from processing.tools.dataobjects import createContext
from qgis import core
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QDockWidget, QLabel, QTextEdit
from qgis.utils import iface

RESULTS, DATA = Path(os.environ["GEOPOINTS_RESULTS"]), Path(os.environ["GEOPOINTS_DATA"])
PROJECT = core.QgsProject.instance()
SITES = str(RESULTS / "sites.gpkg")
RUNS = {
    "matern_cluster": {
        "KAPPA": 12,
        "KAPPA_UNIT": 2,
        "R": 80,
        "MU": 25,
        "PARENTS": "TEMPORARY_OUTPUT",
    },
    "sample": {
        "N": 30,
        "METHOD": 1,
        "BY": "type",
        "OVERSAMPLE": 2,
        "KEEP": ["volume"],
        "OUTPUT": SITES,
    },
    "dot_density": {"COLUMNS": ["age", "volume"], "PER": 5, "OUTPUT": str(RESULTS / "dots.shp")},
    "lay_plots": {"INPUT": SITES, "RADIUS": 40},
    "density": {"INPUT": "ponds", "WIN": "forest", "BANDWIDTH": 150},
    "relative_risk": {
        "INPUT": "ponds",
        "WIN": "forest",
        "BY": "type",
        "CASE": "seasonal",
        "BANDWIDTH": 250,
    },
    "analyse": {"INPUT": "ponds", "WIN": "forest"},
    "estimate": {"INPUT": SITES, "COLUMN": "volume", "BY": "stratum"},
    "uniform": {"N": 200, "INPUT_RASTER": str(DATA / "landcover.tif")},
}


def settle():
    for _ in range(3):
        core.QgsApplication.processEvents()
        iface.mapCanvas().waitWhileRendering()


def legend(layer):
    if isinstance(layer, core.QgsRasterLayer):
        return [label for label, _ in layer.legendSymbologyItems()]
    return (
        [item.label() for item in layer.renderer().legendSymbolItems()] if layer.isSpatial() else []
    )


def run(name, values, inputs):
    iface.setActiveLayer(inputs["forest"])
    dialog, loop = processing.createAlgorithmDialog(f"geopoints:{name}"), QEventLoop()
    dialog.show()
    wrappers = dialog.mainWidget().wrappers
    for key, value in {"SEED": 1, **values}.items():
        if key in wrappers:
            value = inputs[value].id() if value in ("ponds", "forest") else value
            wrappers[key].setParameterValue(value, createContext())
            if key == "PARENTS":
                wrappers[key].setParameterValue(
                    core.QgsProcessingOutputLayerDefinition(value, PROJECT),
                    createContext(),
                )
    labels = [label.text() for label in dialog.findChildren(QLabel)]
    pages = len(resultsList.getResults())
    dialog.algorithmFinished.connect(loop.quit)
    dialog.runButton().click()
    loop.exec()
    settle()
    dialog.resize(900, 600)
    settle()
    dialog.grab().save(str(RESULTS / f"log-{name}.png"))
    log = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    dialog.close()
    made = [layer for layer in PROJECT.mapLayers().values() if layer not in inputs.values()]
    iface.layerTreeView().expandAllNodes()
    iface.mapCanvas().setExtent(inputs["forest"].extent().buffered(100))
    iface.mapCanvas().refresh()
    settle()
    QTimer.singleShot(300, loop.quit)
    loop.exec()
    settle()
    iface.mainWindow().grab().save(str(RESULTS / f"result-{name}.png"))
    seen = {
        "legends": {layer.name(): legend(layer) for layer in made},
        "optional": [label for label in labels if "[optional]" in label],
        "pages": [
            Path(each.filename).read_text("utf-8") for each in resultsList.getResults()[pages:]
        ],
        "log": log,
    }
    PROJECT.removeMapLayers([layer.id() for layer in made])
    return seen


def look():
    iface.mainWindow().resize(1100, 760)
    iface.mainWindow().findChild(QDockWidget, "Browser").hide()
    inputs = {
        name: core.QgsVectorLayer(str(DATA / f"{name}.gpkg"), name) for name in ("forest", "ponds")
    }
    inputs["forest"].renderer().setSymbol(
        core.QgsFillSymbol.createSimple({"color": "#F1F0E8", "outline_color": "#BBBBBB"})
    )
    for layer in inputs.values():
        PROJECT.addMapLayer(layer)
    PROJECT.layerTreeRoot().findLayer(inputs["ponds"]).setItemVisibilityChecked(False)
    report = {name: run(name, values, inputs) for name, values in RUNS.items()}
    reopened = core.QgsVectorLayer(f"{SITES}|layername=sites")
    registry = core.QgsApplication.processingRegistry()
    return report | {
        "reopened": {"legend": legend(reopened), "label": reopened.labeling().settings().fieldName},
        "help": {it.name(): it.helpUrl() for it in registry.providerById("geopoints").algorithms()},
    }


def main():
    try:
        report = look()
    except Exception:
        report = {"error": traceback.format_exc()}
    (RESULTS / "report.json").write_text(json.dumps(report))
    os._exit(0)  # QGIS would ask whether to save the project.


QTimer.singleShot(0, main)
