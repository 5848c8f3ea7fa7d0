"""The manual as plain pages that open with no network, for the plugin to carry.

Sphinx builds the full site, but a user who packages the plugin need not have it. So the pages are
rendered here, without the reference of the Python functions, which only Sphinx can make.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from html import unescape

from markdown_it import MarkdownIt

from geopoints._design.report.page import html_page
from geopoints._qgis.plugin.description import HELP_FOLDER, MANUAL_FOLDER

_STYLE = "<style>img { max-width: 100% } td, th { text-align: left; vertical-align: top }</style>"
_FOOT = f"\n\n---\n[Contents](index.md#contents) · [The tools](../{HELP_FOLDER}/index.html)\n"
_DIRECTIVE = re.compile(r"^```\{([\w-]+)\}\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def manual_files(shipped: Mapping[str, bytes]) -> dict[str, bytes]:
    """The pages and their pictures, from the files of the repository by their paths."""
    files = {name[5:]: data for name, data in shipped.items() if name.startswith("docs/")}
    sources = {name[:-3]: files.pop(name).decode() for name in list(files) if name.endswith(".md")}
    pages = {name: text.replace("\r\n", "\n").partition("\n") for name, text in sources.items()}
    titles = {name: first.lstrip("# ") for name, (first, _, _) in pages.items()}
    for name, (_, _, text) in pages.items():
        body = _STYLE + _as_html(text + _FOOT, titles)
        files[f"{name}.html"] = html_page(titles[name], "", body, pictures=True).encode()
    return {f"{MANUAL_FOLDER}/{name}": data for name, data in files.items()}


def _as_html(text: str, titles: Mapping[str, str]) -> str:
    def contents(directive: re.Match[str]) -> str:
        lines = directive[2].splitlines() if directive[1] == "toctree" else []
        captions = [f"### {line[10:]}" for line in lines if line.startswith(":caption: ")]
        return "\n".join(captions + [f"- [{titles[it]}]({it}.md)" for it in lines if it in titles])

    def link(found: re.Match[str]) -> str:
        page, part, words = found.groups("")
        if page == "reference/qgis":
            return f'<a href="../{HELP_FOLDER}/index.html">{words}</a>'
        return f'<a href="{page}.html{part}">{words}</a>' if page in titles else words

    def heading(found: re.Match[str]) -> str:
        words = re.sub(r"<.*?>", "", found[2])
        anchor = re.sub(r"[^\w -]", "", unescape(words).lower()).replace(" ", "-")
        return f'<{found[1]} id="{anchor}">{found[2]}</{found[1]}>'

    html = MarkdownIt().enable("table").render(_DIRECTIVE.sub(contents, text))
    html = re.sub(r'(?s)<a href="([^":]+)\.md(#[^"]*)?">(.*?)</a>', link, html)
    return re.sub(r"<(h[2-4])>(.*?)</\1>", heading, html)
