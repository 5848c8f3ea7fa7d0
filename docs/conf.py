"""Sphinx's settings. Build the manual with: sphinx-build -W docs docs/_build"""

import sys
from pathlib import Path

import geopoints

sys.path.insert(0, str(Path(__file__).parent / "reference"))

project = "geopoints"
release = geopoints.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.viewcode",
    "numpydoc",
    "sphinx_click",
    "generated_pages",
]
exclude_patterns = ["_build"]
myst_heading_anchors = 4
smartquotes = False  # They would turn the two hyphens of an option into a dash.

default_role = "py:obj"
# The docstrings give the types in words. The overloads are for type checkers, and fill a screen.
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
autosummary_generate = False
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"geopoints {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["reference/manual.css"]
html_css_files = ["manual.css"]
