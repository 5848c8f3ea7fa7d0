"""A Sphinx extension that writes the Python reference, the commands' pages and the gallery.

They come from the export lists, the Click commands and the scripts in docs/figures, so a new name,
command or picture needs no edit here.
"""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

import click

import geopoints
from geopoints._cli.main import cli

if TYPE_CHECKING:
    from docutils.nodes import Element
    from sphinx.application import Sphinx
    from sphinx.environment import BuildEnvironment

DOCS = Path(__file__).parents[1]
GENERATED = DOCS / "reference" / "api"
#: The heading of each room's public names. Those of any other room come last.
HEADINGS = {
    "models": "Simulating",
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
#: The reading options that --help mentions only in passing.
HIDDEN_HELP = {
    "x": "In a table, the column of x or longitude.",
    "y": "In a table, the column of y or latitude.",
    "encoding": "The encoding of a table's text, such as cp1250.",
    "decimal": "A table's decimal mark: a point or a comma.",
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
    # The kind keeps Fit and fit apart on a disk that ignores letter case.
    return f"{kind}/{module}.{name}.rst", text + directive(f"auto{kind}", name, *options)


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
    sections = [list(section_pages(title, "geopoints", groups[title], "")) for title in groups]
    for module in modules:
        if own := {n: value for n, value in exports(module).items() if n not in geopoints.__all__}:
            intro = directive("automodule", module.__name__)
            sections.append(list(section_pages(module.__name__, module.__name__, own, intro)))
    entries = [f"api/{pages[0][0]}" for pages in sections]
    yield "python.txt", directive("toctree", "", ":maxdepth: 2", ":titlesonly:", body=entries)
    for pages in sections:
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


def pictures_of(script: Path) -> list[str]:
    """The files of docs/images that a script names."""
    named = dict.fromkeys(re.findall(r"[\w-]+\.png", script.read_text("utf-8")))
    return [name for name in named if (DOCS / "images" / name).exists()]


def captions() -> dict[str, tuple[str, str]]:
    """For each picture, its description and the page that it comes from."""
    return {
        name: (" ".join(text.split()), page.stem)
        for page in sorted(DOCS.glob("*.md"), key=lambda page: page.stem.startswith("walk"))[::-1]
        if page.stem != "index"
        for text, name in re.findall(r"!\[([^]]*)\]\(images/([^)]+)\)", page.read_text("utf-8"))
    }


def gallery_pages() -> Iterator[Page]:
    known, thumbnails, entries = captions(), "", []
    for script in sorted((DOCS / "figures").glob("[!_]*.py")):
        page = f"reference/api/gallery/{script.stem}"
        text = heading(script.name)
        for name in pictures_of(script):
            if name not in known:
                report(f"No page shows {name}, which {script.name} draws.")
                continue
            caption, source = known[name]
            image = ("figure", f"/images/{name}", f":alt: {caption}")
            text += directive(*image, body=[f"{caption}. See :doc:`/{source}`."])
            link = f"{caption} (:doc:`{script.name} </{page}>`)"
            thumbnails += directive(*image, f":target: {page}.html", body=[link])
        text += heading("The script", "-") + directive("literalinclude", f"/figures/{script.name}")
        yield f"gallery/{script.stem}.rst", text
        entries.append(f"/{page}")
    text = directive("container", "thumbnails", body=thumbnails.splitlines())
    yield "gallery.txt", text + directive("toctree", "", ":hidden:", body=entries)


def write_pages(app: Sphinx) -> None:
    """Leave unchanged files alone, so that Sphinx does not read them again."""
    pages = [*python_pages(), *command_pages(), *gallery_pages()]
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
    app.connect("missing-reference", link_short_name)
    app.connect("sphinx-click-process-description", examples_as_code)
    return {"parallel_read_safe": False}
