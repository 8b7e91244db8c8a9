"""Skip the tutorials with ``_eeg_`` in their name when their data cannot be had."""

import re

from mne.datasets import eegbci
from sphinx.util import logging

logger = logging.getLogger(__name__)

_MARK = "_eeg_"
_NOTE = """
.. note:: This tutorial was not run, and shows no output: its EEG data was neither on
   disk nor could be downloaded when the manual was built.
"""


def _skip_without_data(app, config):
    try:
        eegbci.load_data(3, [1, 2], update_path=False, verbose="error")
    except (OSError, ValueError) as error:  # no network, or a download with a wrong checksum
        logger.info(f"Skipping the EEG tutorials: no data ({type(error).__name__}).")
        gallery = config.sphinx_gallery_conf
        gallery["filename_pattern"] = rf"^(?!.*{_MARK}\w*\.py$).*(?:{gallery['filename_pattern']})"
        app.connect("source-read", _say_skipped)


def _say_skipped(app, docname, source):
    if _MARK in docname and "sphx-glr-script-out" not in source[0]:
        source[0] = re.sub(r"\n=+\n", lambda title: title[0] + _NOTE, source[0], count=1)


def setup(app):
    """Look for the data before the gallery reads its settings."""
    app.connect("config-inited", _skip_without_data, priority=5)
    return {"parallel_read_safe": True}
