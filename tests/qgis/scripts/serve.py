"""Runs in QGIS's Python. Each line of input asks for one run; each line of output answers it."""

import json
import os
import sys
from functools import partial
from pathlib import Path

from qgis import core, utils
from qgis.PyQt.QtCore import QCoreApplication, QEventLoop, QThread, QThreadPool

SETTING = "Processing/Configuration/GEOPOINTS_PYTHON"


class Log(core.QgsProcessingFeedback):
    def __init__(self, cancel_at):
        super().__init__()
        self.info, self.warnings, self.percents = [], [], []
        self.progressChanged.connect(self.percents.append)
        if cancel_at is not None:
            self.progressChanged.connect(lambda percent: percent >= cancel_at and self.cancel())

    def pushInfo(self, text):
        self.info.append(text)

    pushConsoleInfo = pushInfo

    def pushWarning(self, text):
        self.warnings.append(text)


def start():
    QCoreApplication.setOrganizationName("QGIS")
    QCoreApplication.setApplicationName("QGIS3")
    application = core.QgsApplication([], False)
    application.initQgis()
    plugins = Path(application.qgisSettingsDirPath(), "python", "plugins")
    sys.path += [str(plugins), str(Path(application.pkgDataPath(), "python", "plugins"))]
    from processing.core.Processing import Processing

    Processing.initialize()
    utils.plugin_paths.append(str(plugins))
    utils.updateAvailablePlugins()
    assert utils.loadPlugin("geopoints_qgis") and utils.startProcessingPlugin("geopoints_qgis")
    return application


def vector(path, name="layer", provider="ogr", subset="", memory=False, crs=None, **edits):
    layer = core.QgsVectorLayer(path, name, provider)
    layer.setSubsetString(subset)
    if memory:
        layer = layer.materialize(core.QgsFeatureRequest())
    if crs is not None:
        layer.setCrs(core.QgsCoordinateReferenceSystem(crs))
    core.QgsProject.instance().addMapLayer(layer)
    if "delete" in edits:
        layer.startEditing()
        layer.deleteFeatures(edits["delete"])
    if "select" in edits:
        layer.selectByExpression(edits["select"])
        return core.QgsProcessingFeatureSourceDefinition(layer.id(), True)
    return layer


def raster(path, nodata, use_source=True):
    layer = core.QgsRasterLayer(path, "surface")
    layer.dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(*nodata)] if nodata else [])
    layer.dataProvider().setUseSourceNoDataValue(1, use_source)
    return layer


def from_a_dialog(algorithm, parameters):
    """The temporary layer of a run in a worker thread, which has ended as it does when idle."""
    context, feedback, results = core.QgsProcessingContext(), core.QgsProcessingFeedback(), {}
    context.setProject(core.QgsProject.instance())
    values = {"OUTPUT": "TEMPORARY_OUTPUT", **{name: live(it) for name, it in parameters.items()}}
    found = core.QgsApplication.processingRegistry().algorithmById(algorithm)
    task, loop = core.QgsProcessingAlgRunnerTask(found, values, context, feedback), QEventLoop()
    task.executed.connect(lambda _, outputs: (results.update(outputs), loop.quit()))
    core.QgsApplication.taskManager().addTask(task)
    loop.exec()
    layer = core.QgsProject.instance().addMapLayer(context.takeResultLayer(results["OUTPUT"]))
    QThreadPool.globalInstance().waitForDone()
    QThread.msleep(300)  # A thread lets go of PROJ only after it has said that it is done.
    return layer


def live(value):
    """A dict stands for an expression, or for a layer as it may be in a project."""
    if isinstance(value, dict) and "expression" in value:
        return core.QgsProperty.fromExpression(value["expression"])
    if isinstance(value, dict) and "algorithm" in value:
        return from_a_dialog(**value)
    if isinstance(value, dict):
        return raster(**value) if "nodata" in value else vector(**value)
    return [live(item) for item in value] if isinstance(value, list) else value


def plain(value):
    if not isinstance(value, core.QgsVectorLayer):
        return None if value == core.NULL else value
    features = list(value.getFeatures())
    points = [feature.geometry().asPoint() for feature in features if feature.hasGeometry()]
    return {
        "crs": value.crs().authid(),
        "xy": [[point.x(), point.y()] for point in points],
        "fields": {name: [plain(f[name]) for f in features] for name in value.fields().names()},
    }


def chain(first, second, links):
    """A model that feeds outputs of one algorithm to another, and gives the second's OUTPUT."""
    model = core.QgsProcessingModelAlgorithm("chain")
    source = core.QgsProcessingModelChildParameterSource
    for key, (name, parameters) in {"first": first, "second": second}.items():
        step = core.QgsProcessingModelChildAlgorithm(name)
        step.setChildId(key)
        for parameter, value in parameters.items():
            step.addParameterSources(parameter, [source.fromStaticValue(value)])
        if key == "second":
            for parameter, output in links.items():
                step.addParameterSources(parameter, [source.fromChildOutput("first", output)])
            result = core.QgsProcessingModelOutput("result")
            result.setChildId(key)
            result.setChildOutputName("OUTPUT")
            step.setModelOutputs({"result": result})
        model.addChildAlgorithm(step)
    model.updateDestinationParameters()
    return model


def at_once(algorithm, parameters, seeds):
    """The layers of runs in as many threads, as the branches of a model may be."""
    found, tasks, layers = core.QgsApplication.processingRegistry().algorithmById(algorithm), [], {}
    QThreadPool.globalInstance().setMaxThreadCount(len(seeds))
    loop = QEventLoop()

    def finish(seed, context, _, outputs):
        layers[seed] = context.takeResultLayer(outputs.get("OUTPUT", ""))
        if len(layers) == len(seeds):
            loop.quit()

    for seed in seeds:
        context, feedback = core.QgsProcessingContext(), core.QgsProcessingFeedback()
        values = {**parameters, "SEED": seed}
        task = core.QgsProcessingAlgRunnerTask(found, values, context, feedback)
        task.executed.connect(partial(finish, seed, context))
        tasks.append((task, context, feedback))
        core.QgsApplication.taskManager().addTask(task)
    loop.exec()
    return layers


def answer(
    algorithm,
    parameters,
    python="",
    cancel_at=None,
    environment=None,
    seeds=(),
    idle=600,
    watched=None,
):
    """`watched` is a file that is open in the project during the run."""
    import processing
    from geopoints_qgis import child

    child.IDLE_SECONDS = idle
    core.QgsSettings().setValue(SETTING, python)
    log, reply, before = Log(cancel_at), {"outputs": None, "error": None}, dict(os.environ)
    os.environ.update(environment or {})
    try:
        algorithm = algorithm if isinstance(algorithm, str) else chain(**algorithm)
        values = {name: live(value) for name, value in parameters.items()}
        shown = {"watched": vector(watched)} if watched else {}
        if seeds:
            outputs = at_once(algorithm, values, seeds)
        else:
            outputs = processing.run(algorithm, values, feedback=log)
        reply["outputs"] = {name: plain(value) for name, value in {**outputs, **shown}.items()}
    except core.QgsProcessingException as error:
        reply["error"] = str(error)
    os.environ.clear()
    os.environ.update(before)
    core.QgsProject.instance().removeAllMapLayers()
    left = [path.name for path in Path(core.QgsProcessingUtils.tempFolder()).glob("geopoints-*")]
    return {**reply, **vars(log), "left_behind": left}


if __name__ == "__main__":
    application = start()
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # Whatever QGIS prints stays out of the replies.
    for line in sys.stdin:
        print(json.dumps(answer(**json.loads(line)), default=str), file=replies, flush=True)
    os._exit(0)
