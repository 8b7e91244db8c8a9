"""Real recordings with the defaults: an answer, and only the messages that are due."""

import numpy as np
import pytest

from mne_pdcfact import read_directed_connectivity
from mne_pdcfact.cli import main

# The rank, and a phrase of each warning.
RECORDINGS = {
    "rat_barrel_raw.fif": (7, ["Volume conduction"]),
    "dbs_gait_raw.fif": (6, ["Volume conduction"]),
    "dbs_ecog/*.vhdr": (9, ["'ECOG_RIGHT_", "Volume conduction", "60, 120 Hz", "1.1, 2.4 Hz"]),
    "eeglab/eeglab_data.set": (
        30,
        ["60 Hz", "40.1, 51 Hz", "EOG", "Volume conduction"],
    ),
    "eegmmidb/S003R01.edf": (64, ["60 Hz", "32.4, 64.7 Hz", "sampling skew"]),
}


@pytest.mark.slow
@pytest.mark.parametrize("pattern", RECORDINGS)
def test_the_defaults(real_data, pattern, tmp_path, capsys):
    (path,), (rank, phrases) = real_data.glob(pattern), RECORDINGS[pattern]
    assert main([str(path), "--out", str(tmp_path / "out.nc")]) == 0
    complaints = capsys.readouterr().err.splitlines()
    con = read_directed_connectivity(tmp_path / "out.nc")
    assert len(complaints) == len(con.diagnostics["warnings"]) == len(phrases)
    assert all(any(phrase in line for line in complaints) for phrase in phrases)
    assert con.diagnostics["rank"] == rank
    assert con.diagnostics["converged"]
    assert np.isfinite(con.get_link_pvalues()).sum() == rank * (rank - 1)
    assert con.get_mask().any()
    assert con.get_links()["could_be_mixing"].any()
