"""Data travels one way through the folders."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import mne_pdcfact

PACKAGE = Path(mne_pdcfact.__file__).parent
BEFORE = {
    "core": set(),
    "inputs": {"core"},
    "spectra": {"core", "inputs"},
    "results": {"core", "viz"},  # its methods draw, and import viz when they do
    "analysis": {"core", "inputs", "spectra", "results"},
}


def imports(folder):
    """Yield each import of a folder as (level, dotted name)."""
    for path in (PACKAGE / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((0, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((node.level, f"{node.module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize("folder", BEFORE)
def test_a_folder_imports_only_earlier_ones(folder):
    used = {name.split(".")[0] for level, name in imports(folder) if level == 2}
    assert used - {"arguments", "notices"} <= BEFORE[folder]


def test_core_imports_no_mne():
    assert not [name for level, name in imports("core") if level == 2 or name.startswith("mne")]


def test_only_public_names_of_mne_are_imported():
    assert not [name for _, name in imports(".") if name.startswith("mne") and "._" in name]


def test_importing_loads_no_peer():
    code = "import sys, mne_pdcfact; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "mne_pdcfact" in loaded
    assert not {"spectral_connectivity", "scot", "statsmodels", "mne_pdcfact.viz.grid"} & set(
        loaded
    )
