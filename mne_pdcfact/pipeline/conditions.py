"""The difference between two conditions: tested in closed form, or by permuting the epochs."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..arguments import spawn_seeds
from ..core.arrays import Array
from ..core.methods import Method, Null
from ..inference.corrections import pvalue_cutoff
from ..inference.difference_test import difference_test
from ..inference.permutation_test import permutation_pvalues
from ..inputs.source import Source
from ..mixing.correlations import Correlations
from ..mixing.verdict import in_either
from ..notices import Caution, Notices, listing
from ..options import Options
from ..results.link_arrays import LinkArrays
from ..samples.recording import Recording
from ..spectra.fit import Fit, FitSettings
from ..spectra.permuted_fits import SmoothEpochs, TaperedEpochs
from .diagnostics import FitSummary
from .evaluation import FitResults, column_pvalues, effect_sizes, evaluate_fit, whole_link_pvalues
from .selection import Selection
from .workers import map_in_workers


def check_comparable(a: Source, b: Source, options: Options) -> None:
    """Refuse conditions that differ in their channels, or in what the test needs alike."""
    for name, source in (("a", a), ("b", b)):
        if options.stats == "permutation" and source.batches is None:
            raise TypeError(
                f"Condition {name} is continuous, and only epochs can be permuted. Cut it with "
                "mne.make_fixed_length_epochs, or use stats='analytic'."
            )
    if a.names != b.names:
        unshared = sorted(set(a.names) ^ set(b.names))
        fault = f"only one has {listing(unshared)}" if unshared else "their order differs"
        raise ValueError(
            f"The conditions must have the same channels, but {fault}. Give picks as a list of "
            "names, or use mne.equalize_channels and mark the same channels as bad."
        )
    if (a.batches is None) != (b.batches is None):
        raise TypeError(
            "One condition is continuous and the other has epochs. Pass both as Raw, or both as "
            "Epochs."
        )
    epochs_differ = a.batches is not None and a.n_times != b.n_times
    if epochs_differ or not np.isclose(a.sfreq, b.sfreq, rtol=1e-6):
        raise ValueError(
            f"The conditions must have the same rate and epoch length, but a has {a.n_times} "
            f"samples at {a.sfreq:g} Hz, and b {b.n_times} at {b.sfreq:g} Hz. Resample or crop one."
        )
    same_times = a.n_times == b.n_times and abs(a.first_time - b.first_time) < 0.5 / a.sfreq
    if options.duration is not None and not same_times:
        raise ValueError(
            f"Windows compare the same times in both conditions, but a has {a.n_times} samples "
            f"from {a.first_time:g} s, and b {b.n_times} from {b.first_time:g} s. Crop them alike."
        )


def check_methods_for_difference(options: Options, n_nodes: int) -> None:
    """Refuse measures whose difference cannot be tested."""
    for method in options.methods:
        if method.is_statistic:
            raise ValueError(
                f"{method.name!r} is a test statistic that grows with the amount of data, so "
                "its difference says nothing about the link. Compare an effect size, such as "
                "'gpdc'."
            )
        if method.by_pairs and n_nodes > 2:
            raise ValueError(
                f"{method.name!r} can be compared for only one pair of channels at a time, but "
                f"there are {n_nodes} channels. Pick the two channels, or use 'gc_conditional'."
            )
        if options.stats == "analytic" and method.nulls != (Null.DIRECT,):
            test = "stats='analytic'" if options.duration is None else "A difference in windows"
            permute = ", or stats='permutation'" if options.duration is None else ""
            raise ValueError(
                f"{test} compares direct links, and {method.name!r} also depends on other links. "
                f"Use method='gpdc'{permute}."
            )


def compare(
    recording: Recording,
    settings: FitSettings,
    selection: Selection,
    options: Options,
    notices: Notices,
) -> FitResults:
    """Fit each condition, and test their difference."""
    fit_a, fit_b = (selection.mixing.fit(signal, settings) for signal in recording.conditions)
    a, b = evaluate_fit(fit_a, selection, options), evaluate_fit(fit_b, selection, options)
    difference = difference_of(fit_a, fit_b, a, b, selection)
    if options.stats == "analytic":
        return difference

    draws = _permuted_differences(recording, settings, selection, options)
    tested = np.isfinite(draws[0]) & (selection.columns(selection.is_tested) > 0)
    by_method = []
    for row, method in enumerate(options.methods):
        arrays = difference.by_method[row]
        pvalues = permutation_pvalues(draws[:, row], tested[row])
        floors = _least_pvalues(method, a.by_method[row], b.by_method[row], arrays)
        pvalues = {name: np.maximum(pvalues[name], floors[name]) for name in pvalues}
        by_method.append(replace(arrays, **pvalues))
    _warn_of_few_permutations(by_method[0], options, notices)
    return replace(difference, by_method=by_method)


def difference_of(
    fit_a: Fit, fit_b: Fit, a: FitResults, b: FitResults, selection: Selection
) -> FitResults:
    """Subtract the results of two independent fits, and test that in closed form."""
    test = difference_test(fit_a.smooth, fit_b.smooth, selection.blocks)
    link_pvalues, pvalues = whole_link_pvalues([test], selection), column_pvalues([test], selection)
    summary = FitSummary.worst([a.summary, b.summary])
    by_method = []
    for in_a, in_b in zip(a.by_method, b.by_method, strict=True):
        assert in_a.couplings is not None
        arrays = LinkArrays(
            values=in_a.values - in_b.values,
            link_pvalues=link_pvalues,
            pvalues=pvalues,
            link_reversal_pvalues=in_either(in_a.link_reversal_pvalues, in_b.link_reversal_pvalues),
            values_a=in_a.values,
            values_b=in_b.values,
            couplings=in_a.couplings - in_b.couplings,
            couplings_b=in_b.couplings,
            link_presence_pvalues=in_either(in_a.link_pvalues, in_b.link_pvalues),
        )
        if in_a.standard_errors is not None and in_b.standard_errors is not None:
            assert in_a.interval_centres is not None
            arrays = replace(
                arrays,
                interval_centres=in_a.interval_centres - in_b.interval_centres,
                standard_errors=np.hypot(in_a.standard_errors, in_b.standard_errors),
            )
        by_method.append(arrays.untested(False) if summary.failed else arrays)
    reference = None
    if a.reference is not None and b.reference is not None:
        reference = (a.reference + b.reference) / 2
    correlations = Correlations.clearest([a.correlations, b.correlations])
    return FitResults(by_method, (a.power + b.power) / 2, summary, correlations, reference)


def _permuted_differences(
    recording: Recording, settings: FitSettings, selection: Selection, options: Options
) -> Array:
    """Give the observed difference and then each permutation's: ``(n, n_methods, n_links, n)``."""
    signal, sizes = recording.signal, recording.n_spans
    epochs: SmoothEpochs | TaperedEpochs
    if settings.estimator.smoothing:
        epochs = SmoothEpochs(signal, settings)
    else:
        epochs = TaperedEpochs(signal, settings, min(sizes) / sum(sizes))
    task = partial(_differences, epochs, sizes[0], options.methods, selection)

    def shuffled(seeds: Sequence[np.random.SeedSequence]) -> list[Array]:
        return [np.random.default_rng(seed).permutation(sum(sizes)) for seed in seeds]

    observed = task([np.arange(sum(sizes))])[0]
    draws = np.empty((options.n_permutations + 1, *observed.shape), np.float32)
    draws[0], n_filled = observed, 1
    seeds = spawn_seeds(options.rng, options.n_permutations)
    for batch in map_in_workers(task, seeds, 50, options.n_jobs, "Permutations", shuffled):
        draws[n_filled : n_filled + len(batch)] = batch
        n_filled += len(batch)
    return draws


def _differences(
    epochs: SmoothEpochs | TaperedEpochs,
    n_in_a: int,
    methods: list[Method],
    selection: Selection,
    orders: list[Array],
) -> Array:
    """Give each measure's difference, with the first epochs of each order as condition a."""
    differences = []
    for order in orders:
        a, b = map(selection.mixing.for_values, epochs.fits(np.split(order, [n_in_a])))
        in_a = np.array([effect_sizes(method, a, selection)[0] for method in methods])
        in_b = np.array([effect_sizes(method, b, selection)[0] for method in methods])
        differences.append(in_a - in_b)
    differences_by_link = np.array(differences, np.float32)
    differences_by_link[:, :, selection.sources == selection.targets] = np.nan
    return differences_by_link


def _least_pvalues(
    method: Method, in_a: LinkArrays, in_b: LinkArrays, difference: LinkArrays
) -> dict[str, Array]:
    """Let a link differ only as far as either condition has it, and its coefficients differ.

    Once the conditions differ anywhere, their epochs are not exchangeable: the noise floor of
    absent links can differ too, and a share of a source's outflow moves with its other links.
    """
    of_link = np.minimum(in_a.link_pvalues, in_b.link_pvalues)
    of_bins = of_link[:, None]
    if in_a.pvalues is not None and in_b.pvalues is not None:
        of_bins = np.minimum(in_a.pvalues, in_b.pvalues)
    of_change = np.zeros(of_link.shape)
    if method.nulls == (Null.DIRECT,):
        of_change = np.minimum(1, difference.link_pvalues * np.isfinite(of_link).sum())

    def bonferroni(pvalues: Array) -> Array:  # over all entries, and the two conditions
        return np.minimum(1, 2 * pvalues * np.isfinite(pvalues).sum())

    return {
        "pvalues": of_bins,
        "link_pvalues": of_link,
        "maxstat_pvalues": np.maximum(bonferroni(of_bins), of_change[:, None]),
        "link_maxstat_pvalues": np.maximum(bonferroni(of_link), of_change),
    }


def _warn_of_few_permutations(arrays: LinkArrays, options: Options, notices: Notices) -> None:
    """Warn if the smallest possible p-value is too large for the mask."""
    rule = options.correction if options.correction in ("bonferroni", "bonferroni-link") else None
    n_links = int(np.isfinite(arrays.link_pvalues).sum())
    needed = int(np.ceil(1 / pvalue_cutoff(arrays.values, n_links, options.alpha, rule))) - 1
    if options.n_permutations < needed:
        notices.warn(
            Caution(
                f"Nothing can be significant with n_permutations={options.n_permutations} at "
                f"alpha={options.alpha:g}, correction={options.correction!r}.",
                remedy=" or more" + (", or correction='maxstat'." if rule else "."),
                arguments={"n_permutations": needed},
            )
        )
