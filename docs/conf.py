"""Builds the manual as a site. `make docs` turns every warning into an error."""

project = html_title = "swarmtune"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
default_role = "code"  # The docstrings put code between single backticks.
smartquotes = False

autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
add_module_names = False

html_theme = "furo"
html_show_copyright = False
