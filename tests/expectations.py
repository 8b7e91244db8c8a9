"""Checks that the tests of inputs, results and files share."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from systems import SFREQ, chain, found

from mne_pdcfact import directed_connectivity

CHAIN = chain(3)
STRICT = 1e-3  # so that "no false link" is no lottery


def analyse(data, *args, **options):
    """Analyse an array at the systems' rate."""
    return directed_connectivity(data, *args, sfreq=SFREQ, **options)


def assert_graph(con, graph=CHAIN.graph):
    """Both the links with a significant bin, and the graph itself."""
    assert_array_equal(found(con, alpha=STRICT), graph)
    assert_array_equal(con.get_link_mask("dense", alpha=STRICT), graph)


def assert_same_fit(con, other, tolerance=1e-6):
    assert_allclose(con.freqs, other.freqs)
    assert_allclose(con.get_data(), other.get_data(), rtol=tolerance, atol=tolerance)


def warning_of(pattern, function, *args, mixed=False, **options):
    """Call, expecting one warning, which must also stand in the diagnostics.

    If the channels are ``mixed``, a warning of that may follow.
    """
    with pytest.warns(RuntimeWarning) as caught:
        con = function(*args, **options)
    first, *others = said = [str(each.message) for each in caught]
    assert con.diagnostics["warnings"] == said
    assert re.search(pattern, first), first
    assert [text for text in others if not (mixed and "unmix='auto'" in text)] == []
    return con


def padded_graph(graph, n_nodes):
    """Add nodes without links."""
    return np.pad(graph, (0, n_nodes - len(graph)))
