"""The plugin's algorithms against the command line, and the names that users rely on."""

import ast
import sys

import pytest
from support import ROOT

from geopoints._cli.main import cli
from geopoints._qgis.bundle import descriptions, plugin_files
from geopoints._units import area_unit, length
from geopoints.models._catalog import CATALOG

ALGORITHMS = {description.id: description for description in descriptions()}


def surface(name):
    return f"{name} {name}_RASTER {name}_BAND {name}_ZONES {name}_ZONES_FIELD"


PROCESS = "INPUT KEEP SEED NSIM METRIC_CRS MAX_POINTS OUTPUT"
KAPPA = f"{surface('KAPPA')} KAPPA_UNIT DISTANCE_UNIT"
GRID = f"{PROCESS} NX NY DX DY DISTANCE_UNIT"
PATTERN = (
    "INPUT WIN MODEL STATISTIC RMAX DISTANCE_UNIT NSIM SEED INTENSITY_RASTER INTENSITY_FIELD SIM "
    "INTENSITY_BAND METRIC_CRS OUTPUT PLOT"
)
# Saved models and scripts hold these ids, and the positions of these choices. Only add to them.
IDS = {
    "matern_i": f"{PROCESS} {KAPPA} R STATIONARY INDEX PROPOSALS",
    "matern_ii": f"{PROCESS} {KAPPA} R STATIONARY INDEX PROPOSALS",
    "ssi": f"{PROCESS} R DISTANCE_UNIT N EXISTING INDEX",
    "matern_cluster": f"{PROCESS} {KAPPA} R {surface('MU')} PARENTS",
    "thomas": f"{PROCESS} {KAPPA} SIGMA {surface('MU')} PARENTS",
    "cauchy_cluster": f"{PROCESS} KAPPA KAPPA_UNIT DISTANCE_UNIT SCALE {surface('MU')} PARENTS",
    "gauss_poisson": f"{PROCESS} {KAPPA} R P2 PARENTS",
    "cluster_around": f"{PROCESS} PARENT_POINTS R R_FIELD DISTANCE_UNIT MU MU_FIELD KERNEL PARENTS",
    "poisson": f"{PROCESS} {surface('INTENSITY')} INTENSITY_UNIT",
    "uniform": f"{PROCESS} N",
    "cell_process": f"{GRID} N",
    "stratified_grid": f"{GRID} K",
    "systematic": f"{GRID} LATTICE ANGLE",
    "thin": f"INPUT {surface('P')} P_FIELD SEED OUTPUT",
    "sample": "INPUT N N_BY_STRATUM N_FIELD DENSITY DENSITY_UNIT METHOD BY ALLOCATION SD SD_FIELD "
    "PROB_FIELD PROB_RASTER MIN_DISTANCE EDGE_DISTANCE EXCLUDE EXCLUDE_DISTANCE DISTANCE_UNIT "
    "PROB_BAND EXISTING OVERSAMPLE CALIBRATE ON_SHORTFALL KEEP SEED METRIC_CRS OUTPUT GPX REPORT",
    "analyse": f"{PATTERN} CORRECTION BANDWIDTH PARAM ALPHA",
    "fit": PATTERN,
}
CHOICES = {
    **dict.fromkeys(("KAPPA_UNIT", "INTENSITY_UNIT", "DENSITY_UNIT"), "m2 ha km2 acre mi2"),
    "DISTANCE_UNIT": "m km ft usft yd mi",
    "INDEX": "auto rtree kdtree",
    "KERNEL": "disc gaussian",
    "LATTICE": "square hexagonal",
    "METHOD": "random grts bas systematic stratified_grid",
    "ALLOCATION": "proportional equal neyman",
    "ON_SHORTFALL": "raise warn",
    "CORRECTION": "isotropic translation kaplan-meier border none",
    ("analyse", "STATISTIC"): "K L pcf G F J",
    ("analyse", "MODEL"): "csr matern-cluster thomas matern-i matern-ii poisson cell "
    "gauss-poisson ssi cauchy-cluster",
    ("fit", "STATISTIC"): "K pcf",
    ("fit", "MODEL"): "matern-cluster thomas matern-i matern-ii cauchy-cluster",
}
# QGIS chooses the layers, draws the map and saves the results itself.
LEFT_TO_QGIS = ("-layer", "-crs", "--where", "--overwrite", "--workers", "--scheduler")
LEFT_TO_QGIS += ("-x", "-y", "-encoding", "-decimal", "-variable")


def test_every_process_that_needs_no_python_function_has_an_algorithm():
    assert set(ALGORITHMS) == set(IDS)
    assert set(CATALOG) - set(ALGORITHMS) == {"neyman_scott"}


@pytest.mark.parametrize("name", IDS)
def test_ids_and_the_order_of_choices_stay(name):
    controls = ALGORITHMS[name].controls
    assert sorted(control.id for control in controls) == sorted(IDS[name].split())
    for control in (control for control in controls if control.choices):
        assert " ".join(control.choices) == (CHOICES.get(control.id) or CHOICES[name, control.id])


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
    assert unexplained <= ({"--output"} if "--json" in used else {"--plot"})
    positional = [each.name for each in command.params if each.param_type_name == "argument"]
    assert [name for name in used if not name.startswith("--")] == positional


def test_controls_refer_only_to_controls_of_their_own_dialog():
    for description in ALGORITHMS.values():
        ids = {"", *(control.id for control in description.controls)}
        for control in description.controls:
            assert {control.unit, control.parent, *control.only_with} <= ids


def test_the_units_are_known_and_the_defaults_are_metres():
    lengths, areas = map(ALGORITHMS["matern_ii"].control, ("DISTANCE_UNIT", "KAPPA_UNIT"))
    metres = {unit: length(f"1{unit}", "r") for unit in lengths.choices}
    square_metres = {unit: area_unit(unit, "per") for unit in areas.choices}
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
    assert imported - sys.stdlib_module_names == {"qgis", "processing"}


def test_the_manual_names_every_algorithm():
    manual = (ROOT / "docs" / "qgis.md").read_text(encoding="utf-8")
    assert [name for name in ALGORITHMS if f"| `{name}`" not in manual] == []
