"""Data travels one way through the folders."""

import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path
from typing import get_type_hints

import pytest

import mne_pdcfact
from mne_pdcfact.keywords import ComparisonKeywords, ConnectivityKeywords, SlidingKeywords

PACKAGE = Path(mne_pdcfact.__file__).parent
ORDER = [
    "core",
    "samples",
    "inputs",
    "screening",
    "spectra",
    "inference",
    "mixing",
    "results",
    "viz",
    "pipeline",
    "cli",
]
SHARED = {"arguments", "keywords", "notices", "options"}
ENTRY_POINTS = {"alignment", "comparison", "connectivity", "group", "simulation", "sliding"}


def imports(folder):
    """Yield each import of a folder as (level, dotted name)."""
    for path in (PACKAGE / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((0, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((node.level, f"{node.module}.{alias.name}") for alias in node.names)


def test_every_folder_has_its_place():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(ORDER)


@pytest.mark.parametrize("folder", ORDER)
def test_a_folder_imports_only_earlier_ones(folder):
    used = {name.split(".")[0] for level, name in imports(folder) if level == 2}
    # A result's methods draw, and import viz when they do.
    upwards = {"results": {"viz"}, "cli": ENTRY_POINTS}.get(folder, set())
    assert used - SHARED - upwards <= set(ORDER[: ORDER.index(folder)])


def test_figures_read_no_private_member_of_a_result():
    sources = (path.read_text(encoding="utf-8") for path in (PACKAGE / "viz").glob("*.py"))
    assert not any("con._" in source for source in sources)


def test_core_imports_no_mne():
    assert not [name for level, name in imports("core") if level == 2 or name.startswith("mne")]


def test_only_public_names_of_mne_are_imported():
    assert not [name for _, name in imports(".") if name.startswith("mne") and "._" in name]


def test_importing_loads_no_peer_and_leaves_the_logger_alone():
    code = (
        "import mne, sys; log = mne.utils.logger; "
        "state = lambda: (log.level, [*log.filters], [*log.handlers]); before = state(); "
        "from mne_pdcfact import *; assert state() == before; print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "mne_pdcfact.connectivity" in loaded
    assert not {"spectral_connectivity", "scot", "statsmodels", "mne_pdcfact.viz"} & set(loaded)


def test_the_commands_help_waits_for_no_heavy_library():
    code = "import sys, mne_pdcfact.cli as c; c.build_parser().format_help(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"mne", "xarray", "pandas", "matplotlib"} & set(loaded)


@pytest.mark.parametrize(
    ("function", "keywords"),
    [
        (mne_pdcfact.directed_connectivity, ConnectivityKeywords),
        (mne_pdcfact.directed_connectivity_time, SlidingKeywords),
        (mne_pdcfact.compare_conditions, ComparisonKeywords),
    ],
)
def test_editors_see_every_option(function, keywords):
    parameters = inspect.signature(function).parameters.values()
    own = {each.name: each.annotation for each in parameters if each.kind is each.KEYWORD_ONLY}
    if keywords is ComparisonKeywords:  # the overloads spell it out
        del own["duration"]
    assert own == get_type_hints(keywords)


def test_mypy_refuses_a_misspelt_option(tmp_path):
    (script := tmp_path / "study.py").write_text(
        "from mne_pdcfact import directed_connectivity\n"
        "directed_connectivity(None, resample=125).get_links()\n"
        "directed_connectivity(None, resampel=125)\n"
    )
    flags = ["--no-site-packages", "--follow-imports=silent", f"--cache-dir={tmp_path}"]
    command = [sys.executable, "-m", "mypy", *flags, str(script)]
    said = subprocess.run(command, cwd=PACKAGE.parent, capture_output=True, text=True).stdout
    assert set(re.findall(r"study\.py:(\d): error", said)) == {"3"}
