"""How Sphinx builds the manual. `launch/manual.sh` runs it."""

from island_ris import __version__

project, release = "island_ris", __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title, html_show_copyright = "furo", f"island_ris {release}", False
myst_heading_anchors = 3
nb_execution_mode = "off"  # the notebook keeps its output, and `.ci/installed.sh` runs it
default_role = "code"
autodoc_default_options = {"members": True}
autodoc_member_order, autodoc_typehints = "bysource", "none"
