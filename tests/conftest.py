from pathlib import Path

import pytest
from hypothesis import configuration, settings

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")
# In its usual place, the cache makes Hypothesis warn at the next collection.
configuration.set_hypothesis_home_dir(Path(__file__).parents[1] / ".pytest_cache" / "hypothesis")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings, which lies beside the repository or is absent."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real recordings are absent")
    return folder
