"""Text that Matplotlib must draw as it is written."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from matplotlib import font_manager, rcParams

from ..core.arrays import Array


def literal(texts: Iterable[str]) -> dict[str, Any]:
    """Give the text properties for channel names: no mathtext, and fonts for their scripts."""
    default = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    missing = {c for c in "".join(texts) if c.isprintable() and not default.get_char_index(ord(c))}
    fallbacks = sorted({family for c in missing if (family := _family_with(c))})
    families = [*rcParams["font.family"], *fallbacks]
    return {"parse_math": False, "usetex": False, "fontfamily": families}


def beside(direction: Array) -> dict[str, Any]:
    """Align an upright text so that it lies in a direction from its anchor."""
    across, up = np.sign(np.round(direction, 1)).astype(int)
    return {"ha": ("center", "left", "right")[across], "va": ("center", "bottom", "top")[up]}


@cache
def _family_with(character: str) -> str | None:
    for entry in font_manager.fontManager.ttflist:
        # The font of last resort has a placeholder for every character.
        if entry.style == "normal" and not entry.name.lstrip(".").startswith("Last"):
            with suppress(OSError, RuntimeError):
                if font_manager.get_font(entry.fname).get_char_index(ord(character)):
                    return entry.name
    return None
