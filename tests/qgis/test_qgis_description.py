"""The plugin's algorithms against the command line. test_interface.py pins their ids."""

import ast
import sys

import pytest

from geopoints._cli.main import cli
from geopoints._qgis.bundle import descriptions, plugin_files
from geopoints._qgis.plugin.description import DESTINATIONS
from geopoints._units import counting_unit, length
from geopoints.models._catalog import CATALOG

ALGORITHMS = {description.id: description for description in descriptions()}
# QGIS chooses the layers, draws the map and saves the results itself.
LEFT_TO_QGIS = ("-layer", "-crs", "--where", "--overwrite", "--workers", "--scheduler")
LEFT_TO_QGIS += ("-x", "-y", "-encoding", "-decimal", "-literal", "-variable", "-nodata")


def test_every_process_that_needs_no_python_function_has_an_algorithm():
    assert set(CATALOG) - set(ALGORITHMS) == {"neyman_scott"}


@pytest.mark.parametrize("description", ALGORITHMS.values(), ids=ALGORITHMS)
def test_the_dialog_and_the_command_have_the_same_options(description):
    command = cli
    for word in description.command:
        command = command.get_command(None, word)
    used = [control.option for control in description.controls if control.option]
    used += [option.partition("=")[0] for option in description.fixed]
    assert set(used) <= {name for each in command.params for name in each.opts}
    unused = {each.opts[-1] for each in command.params if not set(each.opts) & set(used)}
    unexplained = {name for name in unused if not name.endswith(LEFT_TO_QGIS)}
    if description.id == "jitter":
        unexplained.remove("--rng")  # QGIS would keep the seed in its history.
    if description.id == "density":
        unexplained -= {"--at", "--leave-one-out"}  # The dialog's one output is the map.
    assert unexplained <= ({"--output"} if "--json" in used else {"--plot"})
    positional = [each.name for each in command.params if each.param_type_name == "argument"]
    assert [name for name in dict.fromkeys(used) if not name.startswith("--")] == positional


@pytest.mark.parametrize("description", ALGORITHMS.values(), ids=ALGORITHMS)
def test_a_dialog_shows_at_most_ten_inputs_and_no_alternatives(description):
    shown = [each for each in description.controls if not each.advanced]
    labels = [each.label for each in shown if each.kind not in DESTINATIONS]
    assert len(labels) <= 10 and not [label for label in labels if label.startswith("Or ")]


@pytest.mark.parametrize(
    ("word", "name"),
    [
        ("GRTS", "sample"),
        ("stratified", "sample"),
        ("kernel", "density"),
        ("heat map", "density"),
        ("Ripley", "analyse"),
        ("confusion matrix", "accuracy"),
    ],
)
def test_the_toolbox_can_find_a_tool_by_the_words_of_its_field(word, name):
    assert word in " ".join(ALGORITHMS[name].tags)


def test_controls_refer_only_to_controls_of_their_own_dialog():
    for description in ALGORITHMS.values():
        ids = {"", *(control.id for control in description.controls)}
        for control in description.controls:
            assert {control.unit, control.parent, *control.only_with} <= ids


def test_the_units_are_known_and_the_defaults_are_metres():
    lengths, areas = map(ALGORITHMS["matern_ii"].control, ("DISTANCE_UNIT", "KAPPA_UNIT"))
    metres = {unit: length(f"1{unit}", "r") for unit in lengths.choices}
    square_metres = {unit: counting_unit(unit, "per") for unit in areas.choices}
    assert metres[lengths.default] == square_metres[areas.default] == 1


def test_the_plugin_is_python_3_7_and_imports_only_qgis_and_the_standard_library():
    imported = set()
    for name, source in plugin_files(python="").items():
        if name.endswith(".py"):
            for node in ast.walk(ast.parse(source, name, feature_version=(3, 7))):
                if isinstance(node, ast.Import):
                    imported |= {alias.name.partition(".")[0] for alias in node.names}
                elif isinstance(node, ast.ImportFrom) and node.level == 0:
                    imported.add(node.module.partition(".")[0])
    assert imported - sys.stdlib_module_names == {"qgis", "processing", "osgeo"}
