"""Factorization, measures, variances and tests, on plain arrays."""
