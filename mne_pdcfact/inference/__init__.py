"""Variances, tests, intervals and corrections.

Start at ``significance.py``. ``spectra/__init__.py`` explains the words.
"""
