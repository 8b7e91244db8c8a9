"""A methods paragraph for one result."""

from collections.abc import Iterator
from typing import Any

from ..core.methods import METHODS
from .coordinates import column_edges, condition_names, has_bin_tests
from .references import REFERENCES

_CORRECTIONS = {
    "bonferroni": "with Bonferroni's correction over all links",
    "bonferroni-link": "with Bonferroni's correction within each link only",
    "fdr": "with the false discovery rate controlled over all links",
    "maxstat": "corrected over all links by the largest statistic of each permutation",
    None: "without correction for multiple tests",
}


def describe_methods(con: Any) -> str:
    """Write the paragraph, an empty line, and the references that it cites."""
    settings, diagnostics = con.settings, con.diagnostics
    sentences = [
        *_data(con, settings, diagnostics),
        *_estimate(settings, diagnostics),
        *_tests(con, settings),
    ]
    paragraph = " ".join(sentences)
    cited = [reference for name, reference in REFERENCES.items() if name in paragraph]
    return "\n".join([paragraph, "", *cited])


def _data(con: Any, settings: dict[str, Any], diagnostics: dict[str, Any]) -> Iterator[str]:
    method, n_nodes = METHODS[con.method], con.n_nodes - len(diagnostics["left_out"])
    nodes = "groups of channels (Faes and Nollo, 2013)" if settings.get("groups") else "channels"
    given = "each pair alone" if method.by_pairs else "each link given all the others"
    yield (
        f"We estimated {method.cited} among {n_nodes} {nodes}, {given}, with mne-pdcfact "
        f"{settings['version']}."
    )
    amount = f"{diagnostics['seconds_used']:.4g} s"
    if subjects := settings.get("n_subjects"):
        count = subjects[0] if settings["paired"] else " and ".join(map(str, subjects))
        yield f"The data were {amount} in all, from {count} subjects, each fitted separately."
    else:
        epochs = f" in {diagnostics['n_epochs']} epochs" if diagnostics["n_epochs"] else ""
        yield f"The data were {amount}{epochs}, sampled at {settings['original_sfreq']:g} Hz."
        rate = diagnostics.get("tested_sfreq", settings["sfreq"])
        if rate != settings["original_sfreq"]:
            yield f"They were resampled to {rate:g} Hz."
    if settings["subtract_evoked"]:
        yield "The evoked response was subtracted."
    if counts := [count for count in diagnostics.get("n_components", ()) if count]:
        extent = " to ".join(map(str, dict.fromkeys((min(counts), max(counts)))))
        yield f"Each group was represented by {extent} principal components."
    if diagnostics["left_out"]:
        yield f"We left out {', '.join(diagnostics['left_out'])}."
    if "duration" in settings:
        yield "Windows of {duration:g} s, {step:g} s apart, were each fitted.".format(**settings)


def _estimate(settings: dict[str, Any], diagnostics: dict[str, Any]) -> Iterator[str]:
    tapers = (
        "multitapers"
        if settings["mode"] == "multitaper"
        else f"Welch's method ({settings['window']} window)"
    )
    if settings["mt_bandwidth"]:
        tapers += f" of {settings['mt_bandwidth']:g} Hz bandwidth"
    pilot = (
        ""
        if settings["prewhiten"] in (False, 0) and settings["prewhiten"] is not True
        else ", after prewhitening by an autoregression"
    )
    if pilot and "pilot_order" in diagnostics:
        pilot += f" of order up to {diagnostics['pilot_order']}"
    yield (
        f"The cross-spectrum was estimated with {tapers} on segments of "
        f"{settings['n_fft'] / settings['sfreq']:.3g} s{pilot}, and its inverse was factored "
        "(Amblard, 2015)."
    )
    if settings.get("smoothing"):
        finest = (
            f", down to {diagnostics['resolution']:.2g} Hz for the tests"
            if "resolution" in diagnostics
            else ""
        )
        yield f"The data chose the frequency resolution{finest}."
    removed = {
        "reference": "A signal common to all channels was",
        "leakage": "Leakage between channels (after Pascual-Marqui et al., 2017) was",
        "both": "A common signal and leakage (after Pascual-Marqui et al., 2017) were",
    }
    if settings.get("unmix"):
        yield f"{removed[settings['unmix']]} estimated, assuming a sparse network, and removed."
    if reasons := sorted({band["reason"] for band in diagnostics["untested"]} - {"mean removed"}):
        yield f"Some frequencies were not tested ({', '.join(reasons)})."


def _tests(con: Any, settings: dict[str, Any]) -> Iterator[str]:
    edges, sides, stats = column_edges(con), condition_names(con), settings["stats"]
    extent = f"from {edges.min():.4g} to {edges.max():.4g} Hz"
    difference = "The difference {} minus {}".format(*sides) if sides else ""
    count = settings.get("n_permutations")
    if stats == "subjects":
        subject = "Each link's evidence"
        if sides:
            pairing = "paired" if settings["paired"] else "unpaired"
            subject = f"{difference}, {pairing} and corrected for the amount of data,"
        how = "by t tests"
        if settings["correction"] == "maxstat":
            how = f"by up to {count} cluster permutations (Maris and Oostenveld, 2007)"
        yield f"{subject} was tested {extent} with subjects as random effects, {how}."
    elif stats == "permutation":
        yield f"{difference} was tested {extent} by {count} permutations of the epochs."
    else:
        subject = f"{difference} in each link's own filter" if sides else "Each link"
        joined = "smoothing" in settings and METHODS[con.method].directed
        how = (
            "joining tests of its first lags, of single delays and of single frequencies "
            "(Liu and Xie, 2020)"
            if joined
            else "pooling its frequencies"
        )
        yield f"{subject} was tested as a whole {extent}, {how}."
        if has_bin_tests(con):
            columns = "bands" if settings["bands"] else "frequencies"
            source = (
                f"{settings['n_bootstraps']} bootstrap replicates"
                if stats == "bootstrap"
                else "a closed form"
            )
            yield f"Tests of single {columns}, with variances from {source}, located it."
    windows = " and windows" * (
        "duration" in settings and settings["correction"] in ("bonferroni", "fdr")
    )
    yield f"The level was {settings['alpha']:g}, {_CORRECTIONS[settings['correction']]}{windows}."
    if settings.get("time_reversal"):
        yield (
            "Links that mixing without delay could explain were discarded, by a test with time "
            "reversed (after Winkler et al., 2016)."
        )
