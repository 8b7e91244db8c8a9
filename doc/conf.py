"""The manual's configuration. Neither the build nor its pages need a network."""

import sys
import warnings
from pathlib import Path

import mne_pdcfact

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "mne-pdcfact"
author = "The mne-pdcfact developers"
copyright = author
release = mne_pdcfact.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
    "bibliography",
    "calibration_figure",
    "mathml",
    "tutorial_data",
]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]

autodoc_preserve_defaults = True
autodoc_typehints = "none"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "auto_tutorials",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "capture_repr": (),
    "download_all_examples": False,
    "remove_config_comments": True,
    "write_computation_times": False,
}

html_theme = "pydata_sphinx_theme"
html_title = project
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_sourcelink = False
html_sidebars = {"index": [], "contributing": []}
html_theme_options = {
    # The tutorials' code needs the width.
    "secondary_sidebar_items": {"*": ["page-toc"], "generated/*": ["page-toc"], "auto_*/*": []}
}

# The tutorials' output shows warnings without the path of the machine that built it.
warnings.formatwarning = lambda message, category, *_: f"{category.__name__}: {message}\n"
