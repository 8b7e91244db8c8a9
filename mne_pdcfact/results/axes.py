"""The former name of ``coordinates``."""

from .coordinates import condition_names, link_ends, untested_columns

__all__ = ["condition_names", "link_ends", "untested_columns"]
