"""Following a warning's remedy ends that warning, and draws no new one."""

import ast
import re

import mne
import numpy as np
import pytest
from downsampling import delayed_pair
from systems import SFREQ, arma_network, as_raw, cut_epochs, slow_chain, through_electrodes, white

from mne_pdcfact import compare_conditions, directed_connectivity

DATA = slow_chain().simulate(6000, 0)
MAINS = 5 * np.sin(2 * np.pi * 50 * np.arange(6000) / SFREQ + np.arange(3)[:, None])
SLOW = mne.filter.resample(white(1).simulate(3000, 1), 2)
NETWORK = arma_network(6, 50_000, 0)[0]


def low_passed(edge):
    return (
        as_raw(white(3).simulate(40_000, 0), 1000).filter(None, edge, verbose="error").crop(3, 37)
    )


CASES = {
    "oversampled": (lambda: low_passed(40), {}),
    "oversampled, at 4 Hz": (lambda: low_passed(4), {"resample": 90}),
    "upsampled": (lambda: as_raw(DATA).resample(500), {}),
    "lower rate": (lambda: as_raw(np.vstack([DATA, SLOW])), {}),
    "downsampled": (
        lambda: as_raw(delayed_pair(0.5, 12, 60, 0), 1000),
        {"resample": 125, "prewhiten": False},
    ),
    "projected out": (lambda: as_raw(DATA + MAINS), {}),
    "false links at any": (lambda: as_raw(DATA + MAINS), {"prewhiten": False}),
    "bootstrap cannot": (
        lambda: as_raw(DATA * np.exp(0.7 * np.sin(np.arange(6000) / 80))),
        {"stats": "bootstrap", "n_bootstraps": 5, "rng": 0},
    ),
    "shared reference": (lambda: as_raw(through_electrodes(NETWORK, 1, reference=0.7), 500), {}),
    "Volume conduction": (lambda: as_raw(through_electrodes(NETWORK, 1, leakage=0.4), 500), {}),
}


def follow(call, phrase, options):
    """Apply each remedy that is an argument; give what is then said, and what was before."""
    said = call(verbose="error", **options).diagnostics["warnings"]
    (message,) = (text for text in said if phrase in text)
    name, value = re.search(r"Use (\w+)=('\w+'|True|[\d.]*\d)", message).groups()
    options = options | {name: ast.literal_eval(value)}
    return call(verbose="error", **options).diagnostics["warnings"], said


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_a_remedy_ends_its_warning(case):
    (make, options), phrase = CASES[case], case.split(",")[0]
    data = make()
    after, before = follow(lambda **each: directed_connectivity(data, **each), phrase, options)
    assert not any(phrase in text for text in after)
    # A warning may remain only if its subject was there before.
    assert {text[:15] for text in after} <= {text[:15] for text in before}


def test_the_advised_number_of_permutations_is_enough():
    a, b = np.split(cut_epochs(DATA, 50), 2)
    options = {"sfreq": SFREQ, "n_permutations": 5, "rng": 0}
    assert follow(lambda **each: compare_conditions(a, b, **each), "Nothing", options)[0] == []
