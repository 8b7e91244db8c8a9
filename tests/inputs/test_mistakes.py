"""A mistake in the call gives an error that shows the value and the choices."""

from pathlib import Path

import mne
import pytest
from expectations import CHAIN, analyse
from systems import as_epochs, as_raw, cut_epochs

from mne_pdcfact import compare_conditions, directed_connectivity

DATA = CHAIN.simulate(3000, rng=0)
EPOCHS = cut_epochs(DATA, 125)

WRONG_DATA = {
    "one channel": (lambda: DATA[:1], r"at least 2 channels, got 1: \['0'\]"),
    "one axis": (lambda: DATA[0], r"\(channels, times\).*got shape \(3000,\)"),
    "four axes": (lambda: EPOCHS[None], r"got shape \(1, 24, 3, 125\)"),
    "transposed": (lambda: DATA.T, r"shape \(3000, 3\).*transpose"),
    "transposed epochs": (lambda: EPOCHS.swapaxes(1, 2), r"axis 1.*transpose\(0, 2, 1\)"),
    "empty": (lambda: DATA[:, :0], r"empty.*\(3, 0\)"),
    "zeros": (lambda: 0 * DATA, "all of it is flat"),
    "complex": (lambda: DATA * 1j, "real, got complex128"),
    "text": (lambda: DATA.astype(str), "got shape .* of <U"),
    "ragged channels": (lambda: [DATA[0], DATA[1, 1:]], r"one length.*2999.*3000"),
    "ragged epochs": (lambda: iter([DATA, DATA[:, 1:]]), "Epoch 1 has 2999 samples.*a list"),
    "used generator": (lambda: iter([]), "no epochs.*used up"),
    "Evoked": (lambda: as_epochs(EPOCHS).average(), "got Evoked.*pass the Epochs"),
    "spectrum": (lambda: as_epochs(EPOCHS).compute_psd(), "Raw, Epochs.*got EpochsSpectrum"),
    "list of Epochs": (lambda: [as_epochs(EPOCHS)] * 2, "EpochsArray in it.*concatenate_epochs"),
    "time first": (lambda: EPOCHS.T, r"along axis 0.*transpose\(2, 1, 0\)"),
    "file name": (lambda: "a_raw.fif", "got a path.*read_raw"),
    "path": (lambda: Path("a_raw.fif"), "got a path.*read_raw"),
    "None": (lambda: None, "Raw, Epochs.*got NoneType"),
}


@pytest.mark.parametrize("case", WRONG_DATA)
def test_wrong_data(case):
    make, message = WRONG_DATA[case]
    with pytest.raises((ValueError, TypeError), match=message):
        analyse(make())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "pcd"}, "'rpdc', 'pdc'.*got 'pcd'"),
        ({"method": ["pdc", 3]}, "'rpdc', 'pdc'.*got 3"),
        ({"mode": "fourier"}, "'welch', 'multitaper', None, got 'fourier'"),
        ({"stats": "exact"}, "'analytic', 'bootstrap', got 'exact'"),
        ({"correction": "holm"}, "'bonferroni-link', 'fdr', None, got 'holm'"),
        ({"on_rank_deficient": "warn"}, "'drop', 'raise', got 'warn'"),
        ({"window": "han ning"}, "'hann'.*got 'han ning'"),
        ({"window": ("kaiser", 1e4)}, r"'hann'.*got \('kaiser', 10000"),
        ({"window": "hamming", "mode": "multitaper"}, "'hamming' needs mode='welch'"),
        ({"mt_bandwidth": 4}, "mt_bandwidth=4 needs mode='multitaper'"),
        ({"mt_bandwidth": 99, "mode": "multitaper"}, r"below 62\.5 Hz, got 99"),
        ({"picks": ["ch0", "Cz"]}, "'Cz'.*'ch0', 'ch1', 'ch2'"),
        ({"picks": "meg"}, r"'meg'.*types \('eeg'\)"),
        ({"picks": [0, 3]}, r"picks=\[0, 3\]"),
        ({"picks": [0, 1, 0]}, "'0' more than once"),
        ({"picks": [True, False, True]}, "boolean mask"),
        ({"picks": ["ch1"]}, r"at least 2 channels, got 1: \['ch1'\]"),
        ({"indices": (["ch0"], ["Cz"])}, "'Cz'.*'ch0', 'ch1', 'ch2'"),
        ({"indices": ([0], [-4])}, "holds -4.*from 0 to 2"),
        ({"indices": (None, 1)}, "holds None"),
        ({"indices": ([0, 1], [2])}, "2 sources and 1 targets"),
        ({"indices": [0, 1, 2]}, r"pair.*got \[0, 1, 2\]"),
        ({"names": ["a", "b", "c"]}, "rename_channels"),
        ({"sfreq": 250}, "sfreq=250 contradicts.*125 Hz"),
        ({"alpha": 5}, "above 0 and below 1, got 5"),
        ({"n_fft": 2.5}, r"integer.*got 2\.5"),
        ({"n_fft": 4096}, "n_fft=4096 exceeds.*3000 samples"),
        ({"n_overlap": 300}, "less than n_fft=250, got 300"),
        ({"prewhiten": "yes"}, "'auto' or False.*got 'yes'"),
        ({"prewhiten": 900}, "prewhiten=900.*at most 250"),
        ({"smoothing": "much"}, "'auto', None, got 'much'"),
        ({"smoothing": "auto", "prewhiten": False}, "Leave one of them out"),
        ({"unmix": "all"}, "'both', None, got 'all'"),
        ({"groups": {"a": ["ch0"], "b": ["Cz"]}}, "Group 'b' holds 'Cz'"),
        ({"groups": {"a": [0, 1], "b": [1, 2]}}, "'ch1' is in the groups 'a' and 'b'"),
        ({"groups": {"a": [0, 1], "b": [2]}, "method": "dtf"}, "not defined between groups"),
        ({"resample": 0}, "above 0, got 0"),
        ({"resample": 1e-9}, "resample=1e-09.*Hz"),
        ({"tmin": 30}, r"0 to 23\.992 s.*tmin=30"),
        ({"tmax": 1e308}, r"got 1e\+308"),
        ({"fmin": 70}, r"fmin=70.*62\.5 Hz"),
        ({"fmin": (4, 8), "fmax": (8,)}, r"one length, got \(4, 8\) and \(8,\)"),
        ({"subtract_evoked": "no"}, "True or False, got 'no'"),
        ({"rng": -1}, "Generator.*got -1"),
        ({"n_jobs": 0}, "non-zero integer, got 0"),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_wrong_option(options, message):
    with pytest.raises(ValueError, match=message):
        directed_connectivity(as_raw(DATA), **options)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["a", "b"], "2 entries.*3 channels"),
        (["a", "b", "a"], "'a' more than once"),
        ("abc", "a list.*got 'abc'"),
        ({"a", "b", "c"}, "a list.*got {"),
    ],
)
def test_wrong_names(names, message):
    with pytest.raises(ValueError, match=message):
        analyse(DATA, names=names)


def test_an_array_needs_its_rate():
    with pytest.raises(ValueError, match=r"no sampling rate.*sfreq="):
        directed_connectivity(DATA)


def test_a_recording_without_data_channels_names_what_it_has():
    with pytest.raises(ValueError, match=r"no good data channel.*types \('misc'\)"):
        directed_connectivity(as_raw(DATA, ch_types="misc"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda epochs: epochs.drop_channels("ch1"), "only one has 'ch1'"),
        (lambda epochs: epochs.reorder_channels(["ch1", "ch0", "ch2"]), "order differs"),
        (lambda epochs: epochs.crop(0, 0.4), "125 samples at 125 Hz, and b 51"),
        (lambda _: as_raw(DATA), "b is continuous.*make_fixed_length_epochs"),
    ],
)
def test_conditions_that_do_not_match(change, message):
    with mne.use_log_level("error"), pytest.raises((ValueError, TypeError), match=message):
        compare_conditions(as_epochs(EPOCHS), change(as_epochs(EPOCHS.copy())))
