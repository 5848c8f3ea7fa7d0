"""What the user filled in, as plain values, and whether the combination makes sense."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, Callable

from qgis import core
from qgis.core import QgsProcessingParameters as Parameters

from . import compat
from .crs import with_definition
from .description import DESTINATIONS, LAYERS, Control, Description
from .given import refusal

_LIKE_A_QUANTITY = re.compile(r"\s*[-+]?\.?\d[\d.,\s]*[a-z/ ]*\^?[23²³]?|nan|inf", re.IGNORECASE)


@dataclass(frozen=True)
class Form:
    """An algorithm with the values of one run."""

    algorithm: Any
    description: Description
    #: As `given.checked` leaves them.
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
            return not is_empty(self.given(name))
        return self.value(name) is not None

    def value(self, name: str) -> Any:
        """The value of a control that holds no layer. None if it is empty."""
        control = self.description.control(name)
        if control.kind == "flag":
            return self._evaluate(Parameters.parameterAsBoolean, name)
        if control.kind.endswith("fields"):
            return self._evaluate(compat.read_field_names, name) or None
        if control.kind == "crs":
            return self._wkt(control)
        if control.kind in ("number", "whole", "band"):
            given = self.parameters[name]
            return control.default if given is None else given
        text = self._evaluate(Parameters.parameterAsString, name)
        if text and control.kind == "choice":
            return list(control.choices)[self._evaluate(Parameters.parameterAsEnum, name)]
        return text or None

    def _wkt(self, control: Control) -> str | None:
        crs, given = self._evaluate(Parameters.parameterAsCrs, control.id), self.given(control.id)
        if crs.isValid():
            return str(with_definition(crs, control.label).toWkt(compat.FULL_WKT))
        if isinstance(given, core.QgsCoordinateReferenceSystem) or is_empty(given):
            return None
        raise refusal(control, given, "a CRS such as EPSG:32633")

    def for_qgis(self) -> dict[str, Any]:
        """The parameters for QGIS's own checks, which know no units, and integers of 32 bits."""
        known = dict(self.parameters)
        for control in self.filled_in("number", "whole"):
            value = self.value(control.id)
            if isinstance(value, str) or (control.kind == "whole" and value >= 2**31):
                known[control.id] = control.least or 1  # geopoints checks the true value.
        return known

    def prefer_rasters(self, tell: Callable[[str], None]) -> None:
        """A dialog's layer cannot be left empty, so a raster that is given as well replaces it."""
        for control in self.description.controls:
            raster = self.description.raster_for(control)
            if raster and self.has(raster.id) and self.has(control.id):
                tell(f"“{raster.label}” is filled in, so “{control.label}” is not used.")
                self.parameters[control.id] = None

    def problem(self) -> str | None:
        """What is wrong with the combination of values, which QGIS checks only one by one."""
        self.filled_in("crs")  # This refuses an unknown CRS, which QGIS lets pass.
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
        named = [it for it in self.filled_in(*DESTINATIONS) if "." in str(self.given(it.id))]
        for control in named:
            same = [it for it in named if self.given(it.id) == self.given(control.id)]
            if len(same) > 1:
                return f"{_listed(same, 'and')} would replace each other. Give each its own file."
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


def is_empty(given: Any) -> bool:
    return bool(given is None or given == core.NULL or given in ("", []))


def _listed(controls: list[Control], conjunction: str) -> str:
    return f" {conjunction} ".join(f"“{control.label}”" for control in controls)
