"""The command line for a filled-in form."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException

from .description import FILES, LAYERS, SINKS, Control
from .files import new_geopackage
from .handover import Handed, hand_over
from .values import Form


@dataclass
class Command:
    arguments: list[str]
    #: Where the child runs, and finds its inputs and leaves its results.
    folder: Path
    #: The user's file for the points, if the child's GeoPackage can become it.
    new_geopackage: Path | None
    inputs: list[Handed] = field(default_factory=list)
    #: For each file output's id: where the child writes it, and where the user wants it.
    files: dict[str, tuple[Path, Path]] = field(default_factory=dict)

    @property
    def geopackage(self) -> Path:
        """Where the child writes its points. The layer takes the file's name."""
        return self.folder / (self.new_geopackage.name if self.new_geopackage else "OUTPUT.gpkg")


def build_command(form: Form, folder: Path, feedback: Any) -> Command:
    """Hand the layers over in a folder, and name the outputs there."""
    description = form.description
    command = Command([*description.command, *description.fixed], folder, new_geopackage(form))
    for control in description.controls:
        option = control.option
        if not option or not form.applies(control):
            continue
        if control.only_with and option.endswith("-per") and form.value(control.id) == "m2":
            continue  # A dialog always names a unit, and its default must not overrule a raster's.
        if control.kind == "flag" or (control.kind in SINKS and not control.required):
            is_on = form.value(control.id) if control.kind == "flag" else form.has(control.id)
            if is_on or control.default is not False:  # Not every flag has a negative form.
                command.arguments.append(option if is_on else f"--no-{option[2:]}")
        elif form.has(control.id):
            # Joined with =, so that a value cannot be taken for an option.
            prefix = f"{option}=" if option.startswith("--") else ""
            texts = _texts(form, control, command, feedback)
            command.arguments += [prefix + text for text in texts]
    return command


def _texts(form: Form, control: Control, command: Command, feedback: Any) -> list[str]:
    folder = command.folder
    if control.kind in LAYERS:
        files = hand_over(form, control, folder, feedback)
        command.inputs += files
        return [str(file.path) for file in files]
    if control.kind in SINKS:
        return [str(command.geopackage)]
    if control.kind in FILES:
        wanted = _destination(form, control)
        command.files[control.id] = folder / f"{control.id}{wanted.suffix.lower()}", wanted
        return [str(command.files[control.id][0])]
    value = form.value(control.id)
    if control.kind == "input_file":  # The child runs in another folder.
        return [str(Path(value).expanduser().absolute())]
    if control.kind.endswith(("field", "fields")):
        _require_fields(form, control, value if control.kind.endswith("fields") else [value])
    if control.kind.endswith("fields"):
        return [f"{name}," for name in value]  # The comma stops a field "all" meaning every field.
    if control.unit and not isinstance(value, str):  # Text has a unit of its own.
        unit = form.description.control(control.unit)
        return [f"{value}{'' if unit.id == 'DISTANCE_UNIT' else '/'}{form.value(unit.id)}"]
    return [str(value)]


def _require_fields(form: Form, control: Control, names: list[str]) -> None:
    """A script or a model can name any field. The child would list those of our copy."""
    source = form.algorithm.parameterAsSource(form.parameters, control.parent, form.context)
    if source is None:  # A raster stands in for the layer, and the child checks the names.
        return
    known = source.fields().names()
    for name in names:
        if name not in known:
            raise QgsProcessingException(
                f"“{control.label}”: “{source.sourceName()}” has no field {name}. Its fields are: "
                f"{', '.join(known) or 'none'}."
            )


def _destination(form: Form, control: Control) -> Path:
    algorithm = form.algorithm
    # The first also has QGIS add the result to the project.
    is_layer = control.kind == "raster_file"
    read = algorithm.parameterAsOutputLayer if is_layer else algorithm.parameterAsFileOutput
    path = Path(read(form.parameters, control.id, form.context))
    suffixes = control.file_type[1:]
    if path.suffix.lower() not in suffixes:
        raise QgsProcessingException(
            f"“{control.label}”: end the name {path.name} in {' or '.join(suffixes)}."
        )
    if not path.parent.is_dir():
        raise QgsProcessingException(
            f"“{control.label}”: the folder {path.parent} does not exist. Create it first."
        )
    return path
