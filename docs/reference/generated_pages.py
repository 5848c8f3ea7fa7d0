"""A Sphinx extension that writes the reference of Python, the commands and QGIS.

They come from the export lists, the Click commands and the dialogs, so they cannot go stale. A new
function needs only its place in SUBJECTS.
"""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterable, Iterator
from html import unescape
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

import click
from docutils import nodes
from sphinx.addnodes import pending_xref

import geopoints
from geopoints._cli.main import cli
from geopoints._design.report.page import html_table
from geopoints._qgis.bundle import descriptions
from geopoints._qgis.help_pages import sections

if TYPE_CHECKING:
    from docutils.nodes import Element
    from sphinx.application import Sphinx
    from sphinx.environment import BuildEnvironment

DOCS = Path(__file__).parents[1]
GENERATED = DOCS / "reference" / "api"
#: The heading of each room's public names. Those of any other room come last.
HEADINGS = {
    "models": "Simulating",
    "_simulators": "Simulating",
    "_tools": "Simulating",
    "_design": "Surveys",
    "_analysis": "Measuring, testing and fitting",
    "_frames": "Windows and surfaces",
    "_surfaces": "Windows and surfaces",
    "_io": "Files",
    "_run": "Files",
    "_replay": "Files",
    "_plotting": "Pictures",
    "errors": "Errors and warnings",
}
#: Functions that belong together, their guide, and a picture of them.
SUBJECTS = [
    ("matern_i matern_ii ssi", "processes", "core"),
    ("matern_cluster thomas cauchy_cluster neyman_scott", "processes", "clusters"),
    ("gauss_poisson cluster_around matern_cluster", "processes", "clusters"),
    ("cell_process cell_number k_function", "cell-process-lesson", "core"),
    ("lgcp poisson thomas", "processes", "lgcp"),
    ("poisson uniform thin", "processes", "random"),
    ("ssi hard_core", "processes", "ssi"),
    ("strauss hard_core matern_ii", "gibbs", "gibbs"),
    ("systematic stratified_grid sample", "processes", "grids"),
    ("dot_density jitter thin", "features", "features"),
    ("k_function l_function pair_correlation envelope fit plot_curve", "analysis", "analysis"),
    ("g_function f_function j_function envelope", "analysis", ""),
    ("clark_evans quadrat_test envelope", "analysis", "randomness"),
    ("cross_k mark_correlation envelope", "marks", "marks"),
    ("density relative_risk fit", "density", "density"),
    ("sample sample_size check_design adjust_weights", "sampling", "sampling-methods"),
    ("lay_plots evaluate_design sample", "trying-designs", "trials-plots"),
    ("estimate accuracy adjust_weights", "estimates", "estimates-intervals"),
    ("read_window example plot", "reading-layers", ""),
    ("read_points read_window write", "reading-points", ""),
    ("write replay stream", "writing", ""),
]  # fmt: skip
#: The reading options that --help mentions only in passing.
HIDDEN_HELP = {
    "x": "In a table, the column of x or longitude.",
    "y": "In a table, the column of y or latitude.",
    "encoding": "The encoding of a table's text, such as cp1250.",
    "decimal": "A table's decimal mark: a point or a comma.",
    "literal": "Read a table with no guesses.",
    "nodata": "A raster's value that means no data, or none to say that a likely one is data.",
    "variable": "The variable, where a NetCDF or HDF file has several.",
}

#: A file's path in GENERATED, and its text.
Page = tuple[str, str]


def heading(text: str, line: str = "=") -> str:
    return f"{text}\n{line * len(text)}\n\n"


def directive(name: str, argument: str = "", *options: str, body: Iterable[str] = ()) -> str:
    lines = [*options, "", *body]
    return f".. {name}:: {argument}\n" + "".join(f"   {line}\n" for line in lines) + "\n"


def report(problem: str) -> None:
    """Fail a strict build, but let it go on to show its other faults."""
    from sphinx.util.logging import getLogger

    getLogger(__name__).warning(problem)


def exports(module: ModuleType) -> dict[str, object]:
    found = {}
    for name in module.__all__:
        try:
            found[name] = getattr(module, name)
        except (ImportError, AttributeError) as error:
            report(f"{module.__name__}.{name} cannot be imported: {error}")
    return found


def name_page(module: str, name: str, value: object) -> Page:
    if not inspect.isclass(value):
        kind, options = "function", []
    elif issubclass(value, BaseException):
        kind, options = "exception", [":members:", ":show-inheritance:"]
    else:
        kind, options = "class", [":members:", ":inherited-members:"]
    text = heading(name) + directive("currentmodule", module)
    text += directive(f"auto{kind}", name, *options)
    if kind == "function" and module == "geopoints":
        text += see_also(name)
    # The kind keeps Fit and fit apart on a disk that ignores letter case.
    return f"{kind}/{module}.{name}.rst", text


def see_also(name: str) -> str:
    """From the subject that names the function earliest."""
    found = [(names.split(), *rest) for names, *rest in SUBJECTS if name in names.split()]
    if not found:
        report(f"{name} is in none of the SUBJECTS.")
        return ""
    names, guide, picture = min(found, key=lambda subject: subject[0].index(name))
    related = ", ".join(f":func:`{other}`" for other in names if other != name)
    text = directive("seealso", "", body=[f"{related}, and the guide :doc:`/{guide}`."])
    return text + (directive("image", f"/images/{picture}.png") if picture else "")


def section_pages(title: str, module: str, names: dict[str, object], intro: str) -> Iterator[Page]:
    """A table of names, and last a page for each."""
    ordered = sorted(names, key=lambda name: (inspect.isclass(names[name]), name.lower()))
    pages = [name_page(module, name, names[name]) for name in ordered]
    text = heading(title) + intro + directive("currentmodule", module)
    text += directive("autosummary", "", ":nosignatures:", body=ordered)
    text += directive("toctree", "", ":hidden:", body=[path for path, _ in pages])
    yield re.sub(r"\W+", "-", title.lower()) + ".rst", text
    yield from pages


def python_pages() -> Iterator[Page]:
    groups: dict[str, dict[str, object]] = {title: {} for title in HEADINGS.values()}
    modules = []
    for name, value in exports(geopoints).items():
        if inspect.ismodule(value):
            modules.append(value)
        elif callable(value):
            room = value.__module__.split(".")[1]
            groups.setdefault(HEADINGS.get(room, "Other names"), {})[name] = value
    parts = [list(section_pages(title, "geopoints", groups[title], "")) for title in groups]
    for module in modules:
        if own := {n: value for n, value in exports(module).items() if n not in geopoints.__all__}:
            intro = directive("automodule", module.__name__)
            parts.append(list(section_pages(module.__name__, module.__name__, own, intro)))
    entries = [f"api/{pages[0][0]}" for pages in parts]
    yield "python.txt", directive("toctree", "", ":maxdepth: 2", ":titlesonly:", body=entries)
    for pages in parts:
        yield from pages


def show_hidden_options(command: click.Command) -> None:
    for option in command.params:
        if isinstance(option, click.Option) and option.hidden:
            option.hidden = False
            option.help = option.help or HIDDEN_HELP.get(getattr(option, "keyword", ""))
            if not option.help:
                report(f"The hidden option {option.opts[0]} needs a text in HIDDEN_HELP.")
    for subcommand in getattr(command, "commands", {}).values():
        show_hidden_options(subcommand)


def command_pages() -> Iterator[Page]:
    context, entries = click.Context(cli), []
    for name in cli.list_commands(context):
        try:
            command = cli.get_command(context, name)
        except ImportError as error:
            report(f"The command {name} cannot be imported: {error}")
            continue
        show_hidden_options(command)
        source = f"{inspect.unwrap(command.callback).__module__}:command"
        text = directive("click", source, f":prog: geopoints {name}", ":nested: full")
        yield f"commands/{name}.rst", text
        entries.append(f"api/commands/{name}")
    yield "commands.txt", directive("toctree", "", ":maxdepth: 2", body=entries)


def qgis_pages() -> Iterator[Page]:
    entries, listing = [], ""
    for group in sorted({each.group for each in descriptions()}):
        listing += heading(group, "-")
        for tool in (each for each in descriptions() if each.group == group):
            text = heading(tool.title) + f"In scripts, this is ``geopoints:{tool.id}``.\n\n"
            body = "".join(f"<p>{paragraph}</p>" for paragraph in tool.help.split("\n"))
            text += directive("raw", "html", body=[body])
            for title, table in sections(tool).items():
                text += heading(title, "-")
                text += directive("raw", "html", body=html_table(table).splitlines())
            yield f"qgis/{tool.id}.rst", text
            entries.append(f"api/qgis/{tool.id}")
            listing += f"- :doc:`{entries[-1]}` (``{tool.id}``). {unescape(tool.purpose)}\n"
        listing += "\n"
    yield "qgis.txt", listing + directive("toctree", "", ":hidden:", body=entries)


def write_pages(app: Sphinx) -> None:
    """Leave unchanged files alone, so that Sphinx does not read them again."""
    pages = [*python_pages(), *command_pages(), *qgis_pages()]
    texts = {GENERATED / name: text for name, text in pages}
    for stale in set(GENERATED.rglob("*.rst")) - set(texts):
        stale.unlink()
    for path, text in texts.items():
        if not path.exists() or path.read_text("utf-8") != text:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, "utf-8")


def link_short_name(
    app: Sphinx, env: BuildEnvironment, node: Element, text: Element
) -> Element | None:
    """Docstrings write `Model.simulate` and `read_window` without their modules."""
    if node.get("refdomain") != "py":
        return None
    python = env.get_domain("py")
    for module in ("geopoints", "geopoints.models"):
        if (name := f"{module}.{node['reftarget']}") in python.objects:
            return python.resolve_xref(env, node["refdoc"], app.builder, "obj", name, node, text)
    return None


def link_functions(app: Sphinx, page: nodes.document) -> None:
    """In a guide, `gp.name` leads to its reference page, as does a name such as `k_function`."""
    if app.env.docname.startswith("reference/"):
        return
    for code in list(page.findall(nodes.literal)):
        found = re.fullmatch(r"gp\.(\w+)(?:\(.*\))?|([a-z]+_[a-z]+)", code.astext())
        name = found and (found[1] or found[2])
        is_free = isinstance(code.parent, nodes.paragraph) and name != "stratified_grid"
        if is_free and name in geopoints.__all__:
            link = pending_xref(refdomain="py", reftype="obj", reftarget=f"geopoints.{name}")
            link["refdoc"] = app.env.docname
            code.replace_self(link)
            link += code


def hide_private_signature(
    app: Sphinx, kind: str, name: str, value: object, options: object, signature: str | None, _: str
) -> tuple[str, None] | None:
    """A class with private arguments, such as Fit, is a result that users do not construct."""
    return ("", None) if kind == "class" and re.search(r"[( ]_\w", signature or "") else None


def examples_as_code(app: Sphinx, context: click.Context, lines: list[str]) -> None:
    """sphinx-click gives a command's examples as lines of prose, each after a bar."""
    text = re.sub(r"^\| (Examples?:)$", r"\1\n\n.. code-block:: sh\n", "\n".join(lines), flags=re.M)
    lines[:] = re.sub(r"^\|(?=   )", "", text, flags=re.M).split("\n")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", write_pages)
    app.connect("autodoc-process-signature", hide_private_signature)
    app.connect("doctree-read", link_functions)
    app.connect("missing-reference", link_short_name)
    app.connect("sphinx-click-process-description", examples_as_code)
    return {"parallel_read_safe": False}
