"""Runs in QGIS's Python, and saves what becomes of CRSs whose thread has ended."""

import json
import os
import sys
from pathlib import Path

import serve
from qgis import core
from qgis.PyQt.QtCore import QThread

application = serve.start()
SITES, RASTER, TEXTS = sys.argv[1], sys.argv[2], sys.argv[3:]


def made_in_a_thread(text):
    class Worker(QThread):
        def run(self):
            core.QgsCoordinateReferenceSystem.invalidateCache()
            self.crs = core.QgsCoordinateReferenceSystem(text)

    worker = Worker()
    worker.start()
    worker.wait()
    QThread.msleep(500)  # The thread lets go of PROJ only after it has said that it is done.
    return worker.crs


def plots(layer):
    reply = serve.answer("geopoints:lay_plots", {"INPUT": layer, "RADIUS": 10, "OUTPUT": "p.gpkg"})
    if reply["error"]:
        return reply["error"]
    feature = next(core.QgsVectorLayer("p.gpkg").getFeatures())
    return feature.geometry().boundingBox().width()


def outcomes(text):
    def sites():
        return serve.vector(SITES, memory=True, crs=text)

    found = {}
    found["theirs"] = plots(serve.from_a_dialog("native:centroids", {"INPUT": sites()}))
    ours = serve.from_a_dialog("geopoints:thin", {"INPUT": sites(), "P": 1})
    found["our WKT"] = ours.crs().toWkt()
    found["ours"] = plots(ours)
    assigned = sites()
    assigned.setCrs(made_in_a_thread(text))
    found["is lost"] = not assigned.crs().toWkt()
    found["assigned"] = plots(assigned)
    raster = core.QgsRasterLayer(RASTER, "cells")
    raster.setCrs(made_in_a_thread(text))
    values = {"INPUT_RASTER": raster, "DX": "100 m", "OUTPUT": "TEMPORARY_OUTPUT"}
    reply = serve.answer("geopoints:systematic", values)
    found["raster"] = reply["error"] or reply["outputs"]["OUTPUT"]["xy"]
    return found


Path("outcomes.json").write_text(json.dumps({text: outcomes(text) for text in TEXTS}))
os._exit(0)
