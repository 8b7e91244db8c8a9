"""A methods paragraph for one result, in sentences that can go into a paper."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.methods import METHODS, Null
from .changes import describe_changes
from .coordinates import column_edges, condition_names, has_bin_tests, window_times
from .leads import milliseconds
from .phrases import (
    MIXING,
    counted,
    describe_columns,
    describe_correction,
    describe_discarded,
    describe_range,
    describe_times,
    effect_name,
    joined,
)
from .references import REFERENCES
from .sensitivity import describe_sensitivity

# The reasons in ``diagnostics["untested"]`` that a reader of the paper would not understand.
_UNTESTED_REASONS = {
    "mean removed": "the mean was removed",
    "drift": "slow drift was removed",
    "mains": "line noise",
    "line": "a sinusoid was removed",
    "notch": "notch filter",
    "stop band": "outside the filter's pass band",
    "upsampled": "the recording holds no signal there",
}
_UNMIXED = {
    "reference": "A reference signal common to all channels was",
    "leakage": "Zero-lag leakage between channels (after Pascual-Marqui et al., 2017) was",
    "both": (
        "A reference signal common to all channels and zero-lag leakage between them (after "
        "Pascual-Marqui et al., 2017) were"
    ),
}
_MIXING_TEST = (
    "Each link was tested against mixing without delay, by time reversal (after Winkler et al., "
    "2016) and by bounds on the size of the links that such mixing can make."
)


def describe_methods(con: Any) -> str:
    """Write the paragraph, an empty line, and the references that it cites."""
    sentences: list[str] = []
    topics = (_measure, _data, _spectrum, _frequencies, _tests, _meaning, _leads, _mixing, _outcome)
    for topic in topics:
        sentences.extend(topic(con))
    paragraph = " ".join(sentences)
    cited = [reference for name, reference in REFERENCES.items() if name in paragraph]
    return "\n".join([paragraph, "", *cited])


def _measure(con: Any) -> Iterator[str]:
    settings, diagnostics, method = con.settings, con.diagnostics, METHODS[con.method]
    left_out = [str(name) for name in diagnostics["left_out"]]
    nodes = "groups of channels (Faes and Nollo, 2013)" if settings.get("groups") else "channels"
    yield (
        f"We estimated {method.cited} among {con.n_nodes - len(left_out)} {nodes} with "
        f"mne-pdcfact {settings['version']}."
    )
    if method.by_pairs or settings.get("by_pairs"):
        yield "Each pair was analysed on its own, so a link may be indirect."
    else:
        yield "All channels entered one multivariate model."
    n_components = [count for count in diagnostics.get("n_components", ()) if count]
    if n_components:
        extent = str(min(n_components))
        if max(n_components) > min(n_components):
            extent += f" to {max(n_components)}"
        noun = "component" if max(n_components) == 1 else "components"
        yield f"The groups entered the model with {extent} principal {noun} each."
    if left_out:
        yield f"We excluded {joined(left_out)} from the model."


def _data(con: Any) -> Iterator[str]:
    settings, diagnostics = con.settings, con.diagnostics
    amount = f"{diagnostics['seconds_used']:.0f} s"
    if diagnostics["seconds_used"] < 100:
        amount = f"{diagnostics['seconds_used']:.3g} s"
    if "n_subjects" in settings:
        sizes = settings["n_subjects"][:1] if settings["paired"] else settings["n_subjects"]
        subjects = f"{joined([str(size) for size in sizes])} subjects"
        yield f"The data comprised {amount} from {subjects}, each of whom was fitted separately."
    else:
        if diagnostics["n_epochs"]:
            amount += f" in {counted(diagnostics['n_epochs'], 'epoch')}"
        rates = f"sampled at {settings['original_sfreq']:g} Hz"
        tested_sfreq = diagnostics.get("tested_sfreq", settings["sfreq"])
        if tested_sfreq != settings["original_sfreq"]:
            rates += f" and resampled to {tested_sfreq:g} Hz"
        yield f"The data comprised {amount}, {rates}."
    if settings["subtract_evoked"]:
        yield "The evoked response was subtracted from each epoch."
        compares_trials = condition_names(con) and "n_subjects" not in settings
        if "duration" in settings and (compares_trials or settings.get("baseline")):
            yield "If its size varied between trials, its waveform was also regressed out."
    if "duration" in settings:
        yield (
            f"The model was fitted in sliding windows of {settings['duration']:g} s, in steps of "
            f"{settings['step']:g} s; times refer to the windows' centres."
        )


def _spectrum(con: Any) -> Iterator[str]:
    settings, diagnostics = con.settings, con.diagnostics
    estimator = "the multitaper method"
    if not settings.get("tapered", True):
        estimator = "untapered lagged covariances"
    elif settings["mode"] == "welch":
        estimator = f"Welch's method ({str(settings['window']).title()} window)"
    elif settings["mt_bandwidth"]:
        estimator += f" (bandwidth {settings['mt_bandwidth']:g} Hz)"
    prewhitening = ""
    if settings["prewhiten"]:
        prewhitening = ", after prewhitening with an autoregressive model"
        if diagnostics.get("pilot_order"):
            prewhitening += f" (model order up to {diagnostics['pilot_order']})"
    seconds = settings["n_fft"] / settings["sfreq"]
    yield (
        f"The cross-spectrum was estimated with {estimator} on segments of {seconds:.3g} s"
        f"{prewhitening}."
    )
    yield "The measure was obtained by spectral factorization of its inverse (Amblard, 2015)."
    if settings.get("smoothing"):
        resolution = ""
        if "resolution" in diagnostics:
            resolution = f" ({diagnostics['resolution']:.3g} Hz for the tests)"
        yield f"The data determined the frequency resolution{resolution}."


def _frequencies(con: Any) -> Iterator[str]:
    edges = column_edges(con)
    analysed = describe_columns(con, np.arange(len(edges)))
    if con.settings["bands"] is None:
        yield f"The frequencies analysed were {analysed}."
    else:
        noun = "band" if len(edges) == 1 else "bands"
        yield f"Values were averaged within the {noun} {analysed}."

    ranges_by_reason: dict[str, list[str]] = {}
    for band in sorted(con.diagnostics["untested"], key=lambda band: band["fmin"]):
        overlaps = (edges[:, 0] <= band["fmax"]) & (edges[:, 1] >= band["fmin"])
        if overlaps.any():
            low = max(band["fmin"], edges[overlaps].min())
            high = min(band["fmax"], edges[overlaps].max())
            reason = _UNTESTED_REASONS.get(band["reason"], band["reason"])
            ranges_by_reason.setdefault(reason, []).append(describe_range(low, high))
    if ranges_by_reason:
        parts = [f"{joined(ranges)} Hz ({why})" for why, ranges in ranges_by_reason.items()]
        yield f"The following frequencies were not tested: {'; '.join(parts)}."


def _tests(con: Any) -> Iterator[str]:
    settings, sides = con.settings, condition_names(con)
    if settings.get("baseline"):
        span = describe_times(*settings["baseline"])
        yield f"Each window was compared with a baseline of the same trials ({span} s)."
    if "n_subjects" in settings:
        yield _test_over_subjects(con)
    elif settings["stats"] == "permutation":
        yield (
            "Differences between {} and {} were tested with {} permutations of the epochs."
        ).format(*sides or (), settings["n_permutations"])
    else:
        yield from _tests_within_a_recording(con)
    correction = describe_correction(con, settings["correction"])
    yield f"The significance level was {settings['alpha']:g}, {correction}."


def _test_over_subjects(con: Any) -> str:
    settings = con.settings
    design = "one-sample"
    if len(settings["n_subjects"]) > 1:
        design = "paired" if settings["paired"] else "independent-samples"
    test = f"{design} t tests"
    if settings["correction"] == "maxstat":
        test = (
            f"{design} cluster permutation tests (up to {settings['n_permutations']} "
            "permutations; Maris and Oostenveld, 2007)"
        )
    tested = "Differences" if condition_names(con) else "Links"
    sentence = f"{tested} were tested with subjects as a random effect, using {test}."
    counts = [count for count in con.diagnostics["subjects_per_node"] if count]
    if min(counts) < sum(settings["n_subjects"]) and not settings.get("by_pairs"):
        sentence += (
            " Subjects who lacked a channel were excluded from links that their fit could not "
            "tell from a path through that channel."
        )
    return sentence


def _tests_within_a_recording(con: Any) -> Iterator[str]:
    settings, method = con.settings, METHODS[con.method]
    tested = "The difference in each link's coupling" if condition_names(con) else "Each link"
    how = "by pooling its χ² statistics"
    if "smoothing" in settings and method.directed:  # format 1 had no such setting, and pooled
        how = (
            "by combining three asymptotic tests: of the earliest lags together, of each lag, and "
            "of each frequency (Cauchy combination; Liu and Xie, 2020)"
        )
    yield f"{tested} was tested once over the analysed frequencies, {how}."
    if has_bin_tests(con):
        columns = "bands" if settings["bands"] else "frequencies"
        test = "an asymptotic χ² test"
        if settings["stats"] == "bootstrap":
            test = f"a χ² test, with variances from {settings['n_bootstraps']} bootstrap replicates"
        yield f"Significant {columns} were identified with {test}."


def _meaning(con: Any) -> Iterator[str]:
    """Say what the values stand for, where that is not simply the measure."""
    settings, sides, effect = con.settings, condition_names(con), effect_name(con)
    over_subjects = "n_subjects" in settings
    if sides is None:
        if over_subjects:
            yield (
                f"Values are means of the subjects' {effect}. A significant link is present on "
                "average in the population, but not necessarily in every subject."
            )
        elif METHODS[con.method].is_statistic:
            yield (
                "Because renormalized PDC grows with the amount of data, effect sizes are given as "
                f"{METHODS['gpdc'].cited}."
            )
        return
    first, second = ("the window", "the baseline") if settings.get("baseline") else sides
    yield (
        f"Values are differences in {effect} ({first} minus {second}), so a positive value means "
        f"a stronger link in {first}."
    )
    if over_subjects:
        yield (
            "They were computed from the subjects' mean coupling, corrected for the bias of "
            "short recordings. A significant difference holds on average in the population, but "
            "not necessarily in every subject."
        )
    elif settings["stats"] != "permutation":
        yield (
            "A significant difference means that the coupling from the source to the target "
            "changed, in strength or in timing, and not merely the power of either."
        )


def _leads(con: Any) -> Iterator[str]:
    """Say how dominance and delays were obtained, if the result has any."""
    links = con.get_links()
    if links["dominant"].isna().all() or not links["significant"].any():
        return
    settings = con.settings
    strength = "information PDC"
    if METHODS[con.method].nulls[0] is Null.ANY_PATH:
        strength = "directed coherence"
    test = "asymptotic z tests"
    if "n_subjects" in settings:
        test = "a t test over subjects"
    if settings["correction"] == "maxstat":
        test += ", Bonferroni-corrected"
    yield (
        f"A link was called dominant if its root-mean-square {strength} significantly exceeded "
        f"that of the opposite link ({test}), and if this difference changed sign in the "
        "time-reversed data (after Winkler et al., 2016). For a link over twice as strong as its "
        "opposite, it sufficed that the difference shrank."
    )
    delays = (
        "Delays were estimated from all frequencies, as the onset of each link's autoregressive "
        "coefficients (Bayesian change point, with 95% intervals)"
    )
    if "n_subjects" in settings:
        yield f"{delays}, and averaged over subjects by random-effects meta-analysis."
    else:
        yield f"{delays}, in steps of {milliseconds(1 / con.diagnostics['tested_sfreq'])} ms."


def _mixing(con: Any) -> Iterator[str]:
    """Say what was done about volume conduction and a shared reference."""
    settings, diagnostics = con.settings, con.diagnostics
    yield from _unmixing(settings, diagnostics)
    links = con.get_links()
    if settings.get("time_reversal"):
        yield _MIXING_TEST
        if links["discarded_as_mixing"].any() or links["significant"].any():
            yield describe_discarded(links)
    elif not settings.get("unmix"):
        yield "No correction was made for volume conduction or a shared reference."
    if "zero_lag_correlation" in diagnostics:
        largest = diagnostics["zero_lag_correlation"]
        yield f"The largest zero-lag correlation between the model's residuals was {largest:.2f}."
    n_doubtful = links["could_be_mixing"].sum()
    if n_doubtful:
        yield (
            f"{_MIXING_TEST} By that test, {MIXING} could explain {n_doubtful} of the "
            f"{counted(links['significant'].sum(), 'significant link')}."
        )
    if condition_names(con):
        yield "A change in volume conduction would also give a difference."


def _unmixing(settings: dict[str, Any], diagnostics: dict[str, Any]) -> Iterator[str]:
    """Say what was found of sampling skew, and what was taken out of the data."""
    unmix = settings.get("unmix")
    removed = diagnostics.get("unmixed", [])
    if "sampling_skew" in diagnostics:
        span = 1000 * (max(diagnostics["sampling_skew"]) - min(diagnostics["sampling_skew"]))
        found = f"The phases between channels indicated a sampling skew of up to {span:.2g} ms"
        if "skew" in removed:
            yield f"{found}, which was removed by sinc interpolation."
        else:
            yield f"{found}, which was removed for the test against mixing only."
    if unmix != "auto":
        if unmix:
            yield f"{_UNMIXED[unmix]} estimated, assuming a sparse network, and removed."
        return
    parts = [part for part in removed if part != "skew"]
    if parts:
        yield (
            f"{_UNMIXED['both' if len(parts) == 2 else parts[0]]} estimated and removed, on the "
            "assumption that most pairs of channels are not linked."
        )
    if "unmix_skipped" in diagnostics:
        what = "leakage" if parts else "reference or leakage"
        yield f"No {what} was removed, since {diagnostics['unmix_skipped']}."
    elif "reference_left_in" in diagnostics:
        yield "A common reference was found, and left in the values."
    elif parts:
        return
    elif "unmixed" in diagnostics:
        yield "The data gave no reason to remove a common reference or leakage."
    else:  # a cohort, whose subjects each made their own choice
        yield (
            "A common reference, leakage and sampling skew were removed subject by subject, where "
            "the data showed them and allowed for it."
        )


def _outcome(con: Any) -> Iterator[str]:
    """Say which links differ, or what an empty graph rules out."""
    settings, is_difference = con.settings, condition_names(con) is not None
    if con.get_link_mask("raveled").any():
        if is_difference:
            yield from describe_changes(con)
        return
    if con.get_links()["discarded_as_mixing"].any():
        return  # the data sufficed to find links, and the sentences on mixing say where they went
    if np.isfinite(con.get_link_pvalues("raveled")).any():
        when = "" if window_times(con) is None else " in any window"
        yield f"No {'difference' if is_difference else 'link'} was significant{when}."
    yield describe_sensitivity(con, settings["alpha"], settings["correction"])
