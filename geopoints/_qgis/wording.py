"""Messages in the words of a QGIS dialog: the labels of its controls."""

from __future__ import annotations

import click

from geopoints._cli.inputs import TABLE
from geopoints._cli.wording import CommandWording
from geopoints._wording import Value, as_typed

#: QGIS reads the layers itself, so these keywords of the readers are settings of its own.
_OUTSIDE_THE_DIALOG = {
    "crs": "“Assigned CRS” in the layer's properties",
    "layer": "the dialog's list of layers",
    "variable": "the dialog's list of layers",
    "where": "the layer's filter",
    **dict.fromkeys(TABLE, "Layer > Add Layer > Add Delimited Text Layer"),
}


class DialogWording(CommandWording):
    """Finds a keyword's option as the command line does, and then names that option's control."""

    def __init__(self, labels: dict[str, str], choices: dict[str, dict[str, str]]) -> None:
        """Both tables are by option: the control's label, and those of its choices."""
        super().__init__()
        self._labels, self._choices = labels, choices

    def named(self, name: str) -> str:
        if name in ("crs", "where") and name not in self.plain:
            return _OUTSIDE_THE_DIALOG[name]
        return super().named(name)

    def keyword(self, name: str, value: Value, of: str | None) -> str:
        parameter = self.parameter(name, of)
        if name not in _OUTSIDE_THE_DIALOG or (parameter and self._option(parameter)):
            return super().keyword(name, value, of)
        place = _OUTSIDE_THE_DIALOG[name]
        return place if value is None else f"{value} as {place}" if name == "crs" else place

    def either(self, python: str, cli: str, qgis: str) -> str:
        return qgis

    def title(self, parameter: click.Parameter) -> str:
        option = self._option(parameter)
        return f"“{self._labels[option]}”" if option else str(parameter.name).replace("_", " ")

    def setting(self, parameter: click.Parameter, value: Value) -> str:
        title = self.title(parameter)
        if isinstance(value, bool):
            return title if value else f"{title} unticked"
        choices = self._choices.get(self._option(parameter), {})
        if isinstance(value, str):
            return f"{title} = “{choices.get(value, value)}”"
        return f"{title} = {as_typed(value)}"

    def _option(self, parameter: click.Parameter) -> str:
        return next((option for option in parameter.opts if option in self._labels), "")
