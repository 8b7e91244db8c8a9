"""Skip each tutorial whose recording cannot be had, and say so on its page.

A tutorial on real data has a cell headed "Fetch the data", which only imports and downloads. That
cell is tried before the gallery starts, so addresses and checksums stand in the tutorial alone.
"""

import re
from functools import partial
from pathlib import Path

from sphinx.util import logging

logger = logging.getLogger(__name__)

_HEADING = "\n# Fetch the data\n"
_NOTE = """
.. note:: This tutorial was not run, and shows no output: its data was neither on
   disk nor could be downloaded when the manual was built.
"""


def _has_data(tutorial: Path) -> bool:
    cells = tutorial.read_text(encoding="utf-8").split("\n# %%")
    try:
        for cell in cells:
            if cell.startswith(_HEADING):
                exec(cell, {})
    except (OSError, ValueError) as error:  # no network, or a download with a wrong checksum
        logger.info(f"Skipping {tutorial.name}: no data ({type(error).__name__}: {error})")
        return False
    return True


def _skip_without_data(app, config):
    gallery = config.sphinx_gallery_conf
    tutorials = sorted(Path(app.confdir, gallery["examples_dirs"]).glob("*.py"))
    skipped = [tutorial.stem for tutorial in tutorials if not _has_data(tutorial)]
    if skipped:
        names = "|".join(skipped)
        gallery["filename_pattern"] = rf"^(?!.*({names})\.py$).*(?:{gallery['filename_pattern']})"
        app.connect("source-read", partial(_say_skipped, skipped))


def _say_skipped(skipped, app, docname, source):
    has_earlier_output = "sphx-glr-script-out" in source[0]
    if Path(docname).name in skipped and not has_earlier_output:
        source[0] = re.sub(r"\n=+\n", lambda title: title[0] + _NOTE, source[0], count=1)


def setup(app):
    """Look for the data before the gallery reads its settings."""
    app.connect("config-inited", _skip_without_data, priority=5)
    return {"parallel_read_safe": True}
