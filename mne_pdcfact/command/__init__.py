"""The parts of the ``mne-pdcfact`` command."""
