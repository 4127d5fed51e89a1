"""Make the README the site's home page, and its table of the manual the site's navigation."""

import re
from pathlib import Path

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

_PAGE = re.compile(r"\]\(([^)#]+)\.(?:md|ipynb)\)")
_FORWARD = """<!doctype html>
<title>{title}</title>
<meta http-equiv="refresh" content="0; url={page}">
<a href="{page}">{title}</a>
"""


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_navigation)
    app.connect("build-finished", _add_index)
    # The pages name these as languages of code blocks, and Pygments knows neither.
    for language in ("csv", "in"):
        app.add_lexer(language, TextLexer)


def tasks(readme: str) -> dict[str, list[str]]:
    """The pages that each row of the manual's table links to, by the row's first cell."""
    rows = [line for line in readme.partition("\n## Manual\n")[2].splitlines() if line[:1] == "|"]
    return {row.split("|")[1].strip(): pages for row in rows if (pages := _PAGE.findall(row))}


def _add_navigation(app: Sphinx, name: str, source: list[str]) -> None:
    """Sphinx warns of any page that is left out, so none can be missing from the table."""
    if name == app.config.root_doc:
        for task, pages in tasks(source[0]).items():
            lines = ["", "```{toctree}", ":hidden:", f":caption: {task}", "", *pages, "```", ""]
            source[0] += "\n".join(lines)


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        text = _FORWARD.format(title=app.config.project, page=f"{app.config.root_doc}.html")
        Path(app.outdir, "index.html").write_text(text, encoding="utf-8")
