"""Text in figures: its sizes, names that must fit, and names drawn as they are written."""

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from matplotlib import font_manager, rcParams

from ..core.arrays import Array

# Font sizes in points, as journals ask for them at the printed size.
TICK_SIZE, LABEL_SIZE = 7, 8
SMALLEST_SIZE = 6
# The inches that a name may take beside a panel: one electrode of a long bipolar name.
NAME_WIDTH = 0.8
_LETTER_WIDTH = 0.64  # of capitals and digits, as a share of the font size


def literal(texts: Iterable[str]) -> dict[str, Any]:
    """Give the text properties for channel names: no mathtext, and fonts for their scripts."""
    default = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    families = list(rcParams["font.family"])
    for character in sorted(set("".join(texts))):
        if character.isprintable() and not default.get_char_index(ord(character)):
            family = _family_with(character)
            if family and family not in families:
                families.append(family)
    return {"parse_math": False, "usetex": False, "fontfamily": families}


def wrap_name(name: str, width: int) -> str:
    """Break a name into lines of about ``width`` letters, first at a bipolar name's hyphen."""
    if len(name) <= width:
        return name
    lines = []
    for electrode in re.split(r"(?<=-)(?=.)", name):
        line = ""
        for word in re.findall(rf"[^_ ]{{1,{width}}}[_ ]?|.", electrode):
            if line and len(line) + len(word) > width + 1:  # a closing hyphen is narrow
                lines.append(line)
                line = ""
            line += word
        lines.append(line)
    return "\n".join(lines)


def text_width(texts: Iterable[str], size: float) -> float:
    """Estimate the width in inches of the longest line, at a font size in points."""
    longest = max(len(line) for text in texts for line in text.split("\n"))
    return longest * _LETTER_WIDTH * size / 72


def fit_names(names: list[str], inches: float) -> tuple[list[str], float]:
    """Wrap names to a width, and give the font size at which they then fit it."""
    n_letters = int(inches / text_width("x", SMALLEST_SIZE))
    wrapped = [wrap_name(name, max(n_letters, 4)) for name in names]
    size = LABEL_SIZE * inches / text_width([*wrapped, "x"], LABEL_SIZE)
    return wrapped, float(np.clip(size, SMALLEST_SIZE, LABEL_SIZE))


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
