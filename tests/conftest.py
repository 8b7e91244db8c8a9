from pathlib import Path

import pytest
from hypothesis import settings

from mne_pdcfact.arguments import spawn_seeds
from mne_pdcfact.pipeline import bootstrap, conditions

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


@pytest.fixture(autouse=True)
def no_unseeded_draws(monkeypatch):
    """Fail a test that leaves its replicates or permutations to chance, on every run."""

    def seeded_only(rng, count):
        assert rng is not None, "pass rng, or this test passes only by chance"
        return spawn_seeds(rng, count)

    for module in (bootstrap, conditions):
        monkeypatch.setattr(module, "spawn_seeds", seeded_only)


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings, which lies beside the repository or is absent."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real recordings are absent")
    return folder
