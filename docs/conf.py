"""The site's settings. Build it from the repository's root: sphinx-build -W -c docs . site"""

import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from fitkit import __version__

project = "fitkit"
release = __version__
html_title = "fitkit"
html_theme = "furo"
html_show_copyright = False
html_extra_path = ["redirect"]

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "docs/index"
include_patterns = ["docs/*.md", "docs/*.rst", "notebooks/*.ipynb", "datasets/README.md", "tests/reference/README.md"]
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
nb_execution_mode = "off"  # the notebooks are saved with their results, and CI runs them

default_role = "code"
autodoc_default_options = {"members": True, "inherited-members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]

_STORED = Path(__file__).parents[1] / "tests" / "stored"
_PROMISED = {line for path in _STORED.glob("surface*.txt") for line in path.read_text().splitlines()}


def _is_not_promised(app: Sphinx, what: str, name: str, item: Any, skip: bool, options: Any) -> bool:
    """A class of the public API shows only the members that users may rely on."""
    owner = app.env.current_document.autodoc_class
    owners = {match[1] for line in _PROMISED if (match := re.fullmatch(rf"(.*\.{owner})\.\w+", line))}
    return skip or bool(owners and not any(f"{each}.{name}" in _PROMISED for each in owners))


def setup(app: Sphinx) -> None:
    app.connect("autodoc-skip-member", _is_not_promised)
