"""Clusters, interruption and the memory limit."""

import os
import signal
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import joblib
import mne
import numpy as np
import psutil
import pytest
from expectations import CHAIN, analyse
from numpy.testing import assert_allclose
from systems import SFREQ, as_raw
from threadpoolctl import threadpool_info, threadpool_limits

from mne_pdcfact import compare_conditions, directed_connectivity_time
from mne_pdcfact.core.threads import threads
from mne_pdcfact.pipeline import memory

pytestmark = pytest.mark.slow

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals and limits")
EPOCHS = CHAIN.simulate(64, 0, 40)
QUIET = {"sfreq": SFREQ, "rng": 0, "verbose": "warning"}


def repeated_work():
    return [
        analyse(EPOCHS, stats="bootstrap", n_bootstraps=10, rng=0, verbose="warning"),
        compare_conditions(EPOCHS[:20], EPOCHS[20:], n_permutations=60, **QUIET),
        directed_connectivity_time(np.hstack(EPOCHS), duration=10, step=5, n_fft=32, **QUIET),
    ]


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_dask_cluster_gives_the_serial_result():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        spread = repeated_work()
        n_tasks = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(n_tasks.values()) >= 3
    for con, serial in zip(spread, repeated_work(), strict=True):
        assert_allclose(con.get_pvalues(), serial.get_pvalues(), rtol=1e-9)


def is_working(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@on_linux
def test_ctrl_c_leaves_no_workers_or_files(tmp_path):
    as_raw(np.hstack(EPOCHS)).save(tmp_path / "short_raw.fif", verbose="error")
    flags = "--stats bootstrap --n-bootstraps 100000 --n-jobs 2 --out out.nc --verbose"
    with subprocess.Popen(
        [sys.executable, "-m", "mne_pdcfact", "short_raw.fif", *flags.split()],
        cwd=tmp_path,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        next(line for line in command.stderr if "/100000" in line and " 0/100000" not in line)
        children = psutil.Process(command.pid).children(recursive=True)
        os.killpg(command.pid, signal.SIGINT)  # as a terminal does
        said = command.stderr.read()
    assert command.returncode == 130
    assert "interrupted" in said
    assert "Traceback" not in said
    assert len(children) >= 2
    for _ in range(60):  # a busy machine may take a while to end them
        if any(map(is_working, children)):
            psutil.wait_procs(children, timeout=0.5)
    assert not any(map(is_working, children))
    assert [path.name for path in tmp_path.iterdir()] == ["short_raw.fif"]


@pytest.mark.parametrize(
    ("shape", "options"), [((20_000, 100_000), {}), ((64, 10**9), {"n_fft": 10**8})]
)
def test_a_job_that_cannot_fit_is_refused_before_allocating(shape, options):
    tracemalloc.start()
    with pytest.raises(MemoryError, match=r"would need about [\d,.]+ GB .* or lower n_fft"):
        analyse(np.broadcast_to(0.0, shape), **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e7


def test_memory_grows_only_by_the_samples():
    data, peaks = np.random.default_rng(0).standard_normal((8, 2_400_000), np.float32), []
    for n_times in (800_000, 2_400_000):
        tracemalloc.start()
        analyse(data[:, :n_times])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 1.15 * 8 * 8 * 1_600_000


@pytest.mark.parametrize(
    ("line", "limit"),
    [
        ("0::/slurm/job/step", "slurm/job/memory.max"),
        ("4:memory:/job", "memory/job/memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_a_control_group_holds_unless_overridden(line, limit, tmp_path, monkeypatch):
    (tmp_path / limit).parent.mkdir(parents=True)
    (tmp_path / limit).write_text("1000000\n")
    (tmp_path / "own").write_text(line + "\n")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_CGROUP", tmp_path / "own")
    with pytest.raises(MemoryError, match=r"0\.0 GB is available.*MNE_PDCFACT_MEMORY_GB"):
        analyse(EPOCHS)
    monkeypatch.setenv("MNE_PDCFACT_MEMORY_GB", "1")
    assert analyse(EPOCHS).n_nodes == 3


def test_samples_in_a_temporary_file_give_the_same_result(monkeypatch):
    in_memory = analyse(np.hstack(EPOCHS))
    monkeypatch.setattr("mne_pdcfact.samples.storage.MOST_BYTES_IN_MEMORY", 1000)
    assert_allclose(analyse(np.hstack(EPOCHS)).get_data(), in_memory.get_data())


def test_blas_keeps_to_one_thread_within_ours():
    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, user_api="blas"):
        outside = counts()
        with threads():
            assert counts() == {1}
        assert counts() == outside


def test_overlapping_calls_hand_back_blas_threads_in_any_order():
    with threadpool_limits(2, user_api="blas"):
        before = threadpool_info()
        first, second = threads(serial=True), threads(serial=True)
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        blas = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
        assert {pool["num_threads"] for pool in blas} == {1}
        second.__exit__(None, None, None)
        assert threadpool_info() == before


def test_calls_from_threads_hand_back_the_log_level():
    before = mne.utils.logger.level
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda level: analyse(EPOCHS, verbose=level), ["error", "critical"] * 4))
    assert mne.utils.logger.level == before


@on_linux
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_the_multiprocessing_backend_gives_the_serial_result():
    options = {"stats": "bootstrap", "n_bootstraps": 10, "rng": 0, "verbose": "warning"}
    with joblib.parallel_config(backend="multiprocessing", n_jobs=2):
        spread = analyse(EPOCHS, **options)
    assert_allclose(spread.get_data(), analyse(EPOCHS, **options).get_data())


CAPPED = """
import resource, numpy, psutil
from mne_pdcfact import directed_connectivity

data = numpy.random.default_rng(0).standard_normal((200, 40_000))
cap = psutil.Process().memory_info().vms + 2**30
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
print(directed_connectivity(data[:8], sfreq=125, verbose=False).n_nodes)
try:
    directed_connectivity(data, sfreq=125)
except MemoryError as error:
    print(error)
"""


@on_linux
def test_a_memory_cap_is_respected():
    run = subprocess.run([sys.executable, "-c", CAPPED], capture_output=True, text=True, check=True)
    small, large = run.stdout.splitlines()
    assert small == "8"
    assert large.startswith("200 channels of 40000 samples at n_fft=")
