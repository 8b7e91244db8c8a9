"""Draw the calibration page's figure from its tables, so that the two cannot disagree."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure


def _values(folder, table, column):
    texts = pd.read_csv(folder / "tables" / f"{table}.csv")[column]
    return texts.str.split().str[0].astype(float).to_numpy()


def _strip(ax, row, values, **style):
    ax.plot(values, row + np.linspace(-0.15, 0.15, len(values)), "o", ms=3, alpha=0.7, **style)


def _draw(app):
    folder, figure = Path(app.srcdir), Figure((8, 2.8), layout="constrained")
    levels, errors = figure.subplots(1, 2, width_ratios=(3, 2))
    rates = {"Random studies": _values(folder, "studies", "Any false link")[1:]}
    for column in ("Bins", "Band test", "Link test"):
        rates[column] = _values(folder, "calibration_simulated", column)
    for row, values in enumerate(rates.values()):
        _strip(levels, row, values, color="#0072B2" if row else "#D55E00")
    levels.axvline(5, color="black", lw=0.8)
    levels.set(yticks=range(4), yticklabels=list(rates))
    levels.set(xlabel="False positives (%)", xlim=(-0.3, None))
    ratios = _values(folder, "calibration_accuracy", "Ratio")
    for row, half in enumerate(np.split(ratios, 2)):
        _strip(errors, row, half, color="#0072B2")
    errors.axvline(1, color="black", lw=0.8)
    errors.set(yticks=[0, 1], yticklabels=["Short delays", "Long delays"], xlim=(0, 1.3))
    errors.set(xlabel="Error of gPDC (VAR model = 1)", ylim=(1.5, -0.5))
    levels.invert_yaxis()
    (folder / "generated").mkdir(exist_ok=True)
    figure.savefig(folder / "generated" / "calibration.png", dpi=150)


def setup(app):
    """Draw before the pages are read."""
    app.connect("builder-inited", _draw)
    return {"parallel_read_safe": True}
