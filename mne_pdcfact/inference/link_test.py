"""One p-value for a whole link, whatever the length of its coupling.

No single test suits every coupling, so each test in ``LINK_TESTS`` looks for one kind, and the
Cauchy combination joins their p-values. To add a test, write a function from ``LinkEvidence`` to
p-values of shape ``(n_sources, n_targets)``, and give it a weight in that table.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from ..core.arrays import Array, diagonal
from ..core.linalg import invert_triangular
from ..core.threads import in_slices
from .cauchy import allow_for_correlation, cauchy_combination
from .link_evidence import LinkEstimate, LinkEvidence

_MOST_LAGS_TOGETHER = 64  # a bound on cost; longer couplings are left to the other tests


def first_lags_test(evidence: LinkEvidence) -> Array:
    """Fit a coupling of the first 1, 2, 4, ... lags, and test what each fit explains."""
    n_fft, n_bins = len(evidence.lag_shares), evidence.bin_pvalues.shape[-1]
    stride = max(1, n_fft // (3 * n_bins))  # a narrow band tells fewer lags apart
    lags = range(1, evidence.n_estimated_lags + 1, stride)[:_MOST_LAGS_TOGETHER]

    # Least squares, with one regressor for each lag.
    gram = evidence.delay_response[:, np.abs(np.subtract.outer(lags, lags))]
    gram += 1e-6 * gram[:, :1, :1] * np.eye(len(lags))  # a band may not span them all
    # After a Cholesky orthogonalization, the explained sum of squares is a cumulative sum.
    orthonormal = invert_triangular(np.linalg.cholesky(gram))
    covariance = orthonormal @ evidence.covariance(lags) @ orthonormal.mT
    added = evidence.by_lag[..., lags] @ orthonormal.mT
    explained = np.cumsum(evidence.gaussian_squares(added, diagonal(covariance)), axis=2)

    powers_of_two = 2 ** np.arange(len(lags).bit_length() + 1)
    lengths = np.unique(np.minimum(powers_of_two, len(lags)))
    pvalues = [_quadratic_form_tail(explained[..., n - 1], covariance[:, :n, :n]) for n in lengths]
    return cauchy_combination(np.array(pvalues))


def single_delay_test(evidence: LinkEvidence) -> Array:
    """Test each lag as the coupling's only one, with equal weight for each octave of delay."""
    lags = np.arange(1, evidence.n_estimated_lags + 1)
    variances = evidence.variances()[:, lags]
    squares = evidence.gaussian_squares(evidence.by_lag[..., lags], variances)
    pvalues = 2 * special.ndtr(-np.sqrt(squares / variances[:, None]))
    return cauchy_combination(pvalues, axis=2, weights=1 / lags)


def single_frequency_test(evidence: LinkEvidence) -> Array:
    """Test for a coupling that shows in one bin."""
    return cauchy_combination(evidence.bin_pvalues, axis=2)


# Each test's weight in the Cauchy combination, which scales the weights to a sum of 1. Short
# couplings are the most common, so their test gets the most.
LINK_TESTS: dict[Callable[[LinkEvidence], Array], float] = {
    first_lags_test: 0.6,
    single_delay_test: 0.25,
    single_frequency_test: 0.15,
}


def run_link_tests(estimate: LinkEstimate, bin_pvalues: Array, bins: Array) -> Array:
    """Test each entry against zero over ``bins``, by all of ``LINK_TESTS`` together.

    ``bin_pvalues`` has the shape ``(n_bins, ..., n_targets, n_sources)``, and the result has that
    shape without its first axis.
    """
    skewness = estimate.skewness
    if skewness is None:
        skewness = np.zeros(estimate.values.shape[1:])
    pvalues = _test_some_sources(
        estimate.values,
        estimate.variance,
        estimate.loadings,
        estimate.dc_gain_error,
        skewness,
        bin_pvalues.mT if estimate.transposed else bin_pvalues,
        estimate=estimate,
        bins=bins,
    )
    return pvalues.mT if estimate.transposed else pvalues


@in_slices(axis=-1)
def _test_some_sources(
    values: Array,
    variance: Array,
    loadings: Array,
    dc_gain_error: Array,
    skewness: Array,
    bin_pvalues: Array,
    *,
    estimate: LinkEstimate,
    bins: Array,
) -> Array:
    """Run the tests on the columns of the estimate that the positional arrays hold."""
    columns = replace(
        estimate,
        values=values,
        variance=variance,
        loadings=loadings,
        dc_gain_error=dc_gain_error,
        skewness=skewness,
    )
    evidence = LinkEvidence.of(columns, bin_pvalues, bins)
    by_test = np.array([test(evidence) for test in LINK_TESTS])
    combined = cauchy_combination(by_test, weights=list(LINK_TESTS.values()))
    by_source = allow_for_correlation(combined).reshape(values.mT.shape[1:])
    return by_source.mT


def _quadratic_form_tail(observed: Array, covariance: Array) -> Array:
    """Give ``P(|z|² > observed[j, i])`` for ``z ~ N(0, covariance[j])``.

    This is Pearson's approximation: the shifted and scaled χ² that has the same three moments.
    """
    square = covariance @ covariance
    trace = np.einsum("jaa->j", covariance)[:, None]
    trace_of_square = np.einsum("jaa->j", square)[:, None]
    trace_of_cube = np.einsum("jab,jab->j", square, covariance)[:, None]
    dof = trace_of_square**3 / trace_of_cube**2
    chi_square = (observed - trace) * trace_of_square / trace_of_cube + dof
    return special.chdtrc(dof, np.maximum(chi_square, 0))
