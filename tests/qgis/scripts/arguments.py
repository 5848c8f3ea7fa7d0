"""Runs in QGIS's Python, and saves the argument that each number with a unit becomes."""

import json
import os
from pathlib import Path

import serve
from qgis import core

application = serve.start()
from geopoints_qgis import command, description, given, values  # noqa: E402

found, context = {}, core.QgsProcessingContext()
for about in description.read_catalogue().algorithms:
    algorithm = application.processingRegistry().algorithmById(f"geopoints:{about.id}")
    for control in (control for control in about.controls if control.unit):
        text = "1.5 km" if control.unit == "DISTANCE_UNIT" else "8/ha"
        # The unit that is chosen beside the number must not count.
        plain = given.checked(about, {control.id: text, control.unit: 2}, context, print)
        form = values.Form(algorithm, about, plain, context)
        (argument,) = command._texts(form, control, command.Command([], Path(), None), None)
        definition = algorithm.parameterDefinition(control.id)
        is_accepted = definition.checkValueIsAcceptable(form.for_qgis()[control.id])
        found[f"{about.id} {control.id}"] = is_accepted and argument == text
Path("outcomes.json").write_text(json.dumps(found))
os._exit(0)
