"""A reference, leakage and sampling skew: warned of, graded and taken out."""

import numpy as np
import pytest
from expectations import STRICT, analyse, warning_of
from numpy.testing import assert_allclose
from systems import arma_network, chain, correlated, mixed_sources, rhythmic, through_electrodes

from mne_pdcfact import directed_connectivity

SOURCES, GRAPH = arma_network(6, 60_000, 0)
ABSENT = ~GRAPH & ~np.eye(6, dtype=bool)


def at_500_hz(data, **options):
    return directed_connectivity(data, sfreq=500, **options)


@pytest.mark.parametrize(("kind", "size"), [("reference", 0.7), ("leakage", 0.4)])
def test_mixing_is_warned_of_and_taken_out(kind, size):
    data = through_electrodes(SOURCES, 1, **{kind: size})
    plain = warning_of("Volume conduction.*Use unmix='auto'", at_500_hz, data)
    assert plain.get_link_mask()[ABSENT].mean() > 0.4
    unmixed = at_500_hz(data, unmix="auto")
    assert unmixed.diagnostics["unmixed"] == [kind]
    assert unmixed.get_link_mask()[GRAPH].all()
    assert unmixed.get_link_mask()[ABSENT].sum() <= 1


def test_the_result_holds_what_was_removed():
    leakage = correlated(6, 0.3)
    con = at_500_hz(leakage @ SOURCES, unmix="leakage")
    assert_allclose(con.diagnostics["leakage"], leakage, atol=0.1)
    reference = 0.3 * np.random.default_rng(0).standard_normal(60_000)
    con = at_500_hz(SOURCES + reference, unmix="reference", verbose="error")
    assert np.median(con.diagnostics["reference_power"]) == pytest.approx(2 * 0.09 / 500, rel=0.1)


def test_time_reversal_drops_what_mixing_made():
    data = mixed_sources(10_000, 0.5, 0)
    plain, guarded = analyse(data, verbose="error"), analyse(data, time_reversal=True)
    assert plain.get_link_mask().sum() > 15
    assert guarded.get_link_mask().sum() <= 3
    assert guarded.get_link_mask().sum() == len(
        plain.get_links().query("significant & ~could_be_mixing")
    )
    assert not guarded.get_mask()[~guarded.get_link_mask() & plain.get_link_mask()].any()


def test_time_reversal_keeps_feedback_and_links_among_correlated_innovations():
    two_way = chain(2)
    two_way.coefs[1, 0, 1] = 0.4
    for system in (two_way, rhythmic(6)):
        con = analyse(system.simulate(15_000, 0), time_reversal=True, alpha=STRICT)
        assert (con.get_link_mask() == system.graph).all()
