"""Sphinx's settings. `make docs` builds from the repository's root, so that the links between
pages and notebooks are the same on the site as in the source."""

import bayestemp

project = "bayestemp"
release = bayestemp.__version__
copyright = "The bayestemp developers"

root_doc = "docs/index"
include_patterns = ["docs/**", "notebooks/*.ipynb"]
exclude_patterns = [".*", "**/.*", "build"]
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinxarg.ext",
]

nb_execution_mode = "off"  # notebooks keep their outputs, and `make examples` runs them
myst_heading_anchors = 3
smartquotes = False  # they would turn a flag's two hyphens into a dash
highlight_language = "none"
default_role = "py:obj"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False
add_module_names = False
toc_object_entries_show_parents = "hide"
copybutton_exclude = ".linenos, .gp, .go"

html_theme = "furo"
html_title = f"bayestemp {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_extra_path = ["_root"]
html_copy_source = False
html_use_index = False
html_domain_indices = False
