"""The algorithms as data. `geopoints qgis install` and `package` write the file that this reads."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent
FILE_NAME = "algorithms.json"
HELP_FOLDER, MANUAL_FOLDER, SAMPLE_FOLDER = "help", "manual", "sample_data"
#: The kinds of control that hold input layers, and those that name outputs.
LAYERS = ("polygons", "polygons_or_lines", "points", "features", "layers", "raster")
FILES = ("file", "raster_file")
SINKS = ("point_sink", "polygon_sink")
DESTINATIONS = (*SINKS, "table_sink", *FILES)


@dataclass(frozen=True)
class Control:
    """One row of a dialog. Controls that share an option are alternatives."""

    id: str
    #: A key of `widgets.MAKERS`.
    kind: str
    label: str
    help: str = ""
    #: The command-line option that takes the value, or the name of a positional argument.
    option: str = ""
    #: This control or one of its alternatives must be filled in.
    required: bool = False
    #: A usual run needs it, although the command can do without.
    usually_needed: bool = False
    advanced: bool = False
    default: Any = None
    least: float | None = None
    most: float | None = None
    decimals: int = 3
    #: Each choice's name on the command line, and its label.
    choices: dict[str, str] = field(default_factory=dict)
    #: The control that holds this number's unit.
    unit: str = ""
    #: The layer whose fields or bands this control lists.
    parent: str = ""
    #: The option is passed only if one of these controls is filled in.
    only_with: list[str] = field(default_factory=list)
    #: The command would take a field named like a number for that number.
    reads_numbers: bool = False
    #: The command reads the run record of this layer.
    with_record: bool = False
    #: For a file: its type's name, and its suffixes.
    file_type: list[str] = field(default_factory=list)
    #: For a table, its key in the command's JSON. For points, their layer if not the main one.
    source: str = ""
    #: For a layer that is made: a key of `styles.STYLES`, and its name if that is not the label.
    style: str = ""
    layer_name: str = ""
    #: A dialog makes this output unless the user skips it.
    by_default: bool = False


@dataclass(frozen=True)
class Output:
    """A single value among the results, which a model can feed to its next step."""

    id: str
    #: "number" or "text".
    kind: str
    label: str
    #: The keys that lead to it in the command's JSON.
    keys: list[str]


@dataclass(frozen=True)
class Description:
    """One algorithm."""

    id: str
    title: str
    group: str
    help: str
    #: The words of the command line up to its arguments.
    command: list[str]
    #: Options that are always passed. With --json, the lines under "summary" go to the log.
    fixed: list[str]
    controls: list[Control]
    outputs: list[Output] = field(default_factory=list)
    #: Further words by which the toolbox's search finds it.
    tags: list[str] = field(default_factory=list)

    @property
    def numbers(self) -> list[str]:
        """The ids of the outputs that are numbers."""
        return [output.id for output in self.outputs if output.kind == "number"]

    @property
    def purpose(self) -> str:
        """The first sentence of its help."""
        return self.help.partition("\n")[0].partition(". ")[0].rstrip(".") + "."

    def is_needed(self, control: Control) -> bool:
        """Whether a control is the usual way to give something that a run cannot do without."""
        is_first = self.alternatives(control)[0] is control and not control.only_with
        return (control.required or control.usually_needed) and is_first

    def raster_for(self, control: Control) -> Control | None:
        """The raster that can stand in for a layer which a run needs."""
        rasters = [other for other in self.alternatives(control) if other.kind == "raster"]
        is_layer = control.kind in LAYERS and control.kind != "raster"
        return (
            rasters[0]
            if rasters and is_layer and control.required and self.is_needed(control)
            else None
        )

    def control(self, name: str) -> Control:
        return next(control for control in self.controls if control.id == name)

    def alternatives(self, control: Control) -> list[Control]:
        """The controls that compete for this one's option, itself included."""
        if not control.option or control.kind in DESTINATIONS:
            return [control]
        return [other for other in self.controls if other.option == control.option]


@dataclass(frozen=True)
class Catalogue:
    #: The release of geopoints that the algorithms were described by.
    version: str
    #: The interpreter that installed the plugin. Empty in a ZIP, which may go to any computer.
    python: str
    algorithms: list[Description]
    #: What the set-up needs: a version of Python such as "3.10", and libraries in pip's words.
    oldest_python: str
    requirements: list[str]


def read_catalogue() -> Catalogue:
    content = json.loads((FOLDER / FILE_NAME).read_text(encoding="utf-8"))
    algorithms = []
    for entry in content["algorithms"]:
        entry["controls"] = [Control(**row) for row in entry["controls"]]
        entry["outputs"] = [Output(**row) for row in entry["outputs"]]
        algorithms.append(Description(**entry))
    return Catalogue(**{**content, "algorithms": algorithms})
