"""Sphinx's settings. The source folder is the repository, so links work here as on GitHub."""

import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT))

import pipeline  # noqa: E402

project = "sampling-pipeline"
release = pipeline.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "docs.site.manual",
    "docs.site.notebook_pages",
]

root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "notebooks/*.ipynb"]
# Or Sphinx would search every environment and store for pages.
exclude_patterns = [".*", "build", "results"]

myst_heading_anchors = 6
# Dashes only: curled quotes would break the values that people copy.
smartquotes_action = "D"
highlight_language = "text"

# notebook_pages.py runs them, in the same way as the tests do.
nb_execution_mode = "off"
nb_merge_streams = True

default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_static_path = ["static"]
html_css_files = ["site.css"]
