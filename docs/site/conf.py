"""Sphinx's settings. The site fetches nothing, so it opens from a folder."""

import voiplan

project, release = "voiplan", voiplan.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
python_use_unqualified_type_names = True
smartquotes = False

html_theme = "furo"
html_title = f"voiplan {release}"
html_extra_path = ["extra"]
html_copy_source = html_show_copyright = False
