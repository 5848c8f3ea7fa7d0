"""What the user filled in, as plain values, and whether the combination makes sense."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from qgis import core
from qgis.core import QgsProcessingParameters as Parameters

from . import compat
from .description import DESTINATIONS, LAYERS, Control, Description

_LIKE_A_QUANTITY = re.compile(r"\s*[-+]?\.?\d[\d.,\s]*[a-z/ ]*\^?[23²³]?|nan|inf", re.IGNORECASE)


@dataclass(frozen=True)
class Form:
    """An algorithm with the values of one run."""

    algorithm: Any
    description: Description
    parameters: dict[str, Any]
    context: Any

    def _evaluate(self, reader: Any, name: str) -> Any:
        return reader(self.algorithm.parameterDefinition(name), self.parameters, self.context)

    def given(self, name: str) -> Any:
        """The layer, or the address of a layer or output, without the options around it."""
        given = self.parameters.get(name)
        if isinstance(given, core.QgsProcessingFeatureSourceDefinition):
            given = given.source
        elif isinstance(given, core.QgsProcessingOutputLayerDefinition):
            given = given.sink
        if isinstance(given, core.QgsProperty):
            given = given.value(self.context.expressionContext())[0]
        return given

    def has(self, name: str) -> bool:
        control = self.description.control(name)
        if control.kind in (*LAYERS, *DESTINATIONS):
            # Evaluating these would load a layer or claim an output.
            given = self.given(name)
            return not (given is None or given == core.NULL or given in ("", []))
        return self.value(name) is not None

    def value(self, name: str) -> Any:
        """The value of a control that holds no layer. None if it is empty."""
        control = self.description.control(name)
        if control.kind == "flag":
            return self._evaluate(Parameters.parameterAsBoolean, name)
        if control.kind.endswith("fields"):
            return self._evaluate(compat.read_field_names, name) or None
        if control.kind == "crs":
            crs = self._evaluate(Parameters.parameterAsCrs, name)
            return crs.toWkt(compat.FULL_WKT) if crs.isValid() else None
        text = self._evaluate(Parameters.parameterAsString, name)
        if not text or (control.kind == "band" and text == "-1"):
            return None
        if control.kind == "choice":
            return list(control.choices)[self._evaluate(Parameters.parameterAsEnum, name)]
        if control.kind == "number":
            return self._evaluate(Parameters.parameterAsDouble, name)
        if control.kind in ("whole", "band"):
            # QGIS reads integers as 32 bits, and a seed from a run record has more.
            return int(text) if text.isdigit() else self._evaluate(Parameters.parameterAsInt, name)
        return text

    def problem(self) -> str | None:
        """What is wrong with the combination of values, which QGIS checks only one by one."""
        for control in self.description.controls:
            rivals = self.description.alternatives(control)
            filled = [rival for rival in rivals if self.has(rival.id)]
            if len(filled) > 1:
                return f"Fill in only one of {_listed(filled, 'and')}."
            if control.required and not filled and self.applies(control):
                return f"Fill in {_listed(rivals, 'or')}."
            if control.reads_numbers and _LIKE_A_QUANTITY.fullmatch(self.value(control.id) or ""):
                return (
                    f"“{control.label}”: the name {self.value(control.id)} would be read as a "
                    "number. Rename the field so that it starts with a letter."
                )
        return None

    def filled_in(self, *kinds: str) -> list[Control]:
        return [it for it in self.description.controls if it.kind in kinds and self.has(it.id)]

    def labels(self) -> dict[str, Any]:
        """How messages name each option: by its control that is filled in, or else its first."""
        controls: dict[str, Control] = {}
        for control in self.description.controls:
            first = controls.setdefault(control.option, control)
            if self.has(control.id) and not self.has(first.id):
                controls[control.option] = control
        return {
            "labels": {option: control.label for option, control in controls.items()},
            "choices": {option: control.choices for option, control in controls.items()},
        }

    def applies(self, control: Control) -> bool:
        """Whether what the control qualifies, such as the raster of a band, is given."""
        return not control.only_with or any(self.has(name) for name in control.only_with)


def _listed(controls: list[Control], conjunction: str) -> str:
    return f" {conjunction} ".join(f"“{control.label}”" for control in controls)


def with_choice_numbers(description: Description, parameters: dict[str, Any]) -> dict[str, Any]:
    """QGIS knows a choice by its position. Scripts may give its name in Python instead."""
    numbered = dict(parameters)
    for control in description.controls:
        given = parameters.get(control.id)
        if isinstance(given, str):
            names = [name.replace("-", "_") for name in control.choices]
            if given.replace("-", "_") in names:
                numbered[control.id] = names.index(given.replace("-", "_"))
    return numbered
