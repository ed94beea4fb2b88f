"""Every scheme's rain against the bin column's, in each shaft or updraught."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from .._base.figures import GREY, legend_below, new_figure
from .._bulk.register import SCHEMES
from .entrants import RIVALS
from .scheme_styles import scheme_style
from .score_figure import kernel_title
from .shaft_ranking import Ranking
from .shaft_score import DRIZZLE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FACTORS = (1.2, 2, 10, 100)  # the last is where larger errors are drawn too
_LINEAR = 0.3  # in ln(ratio), within which the axis is not compressed further


def plot_shaft_scores(rankings: Mapping[str, Ranking], laws: str = "speeds") -> Figure:
    """A column for each kernel: above with any rivals' own `laws`, below with their best."""
    width = 4.0 if len(rankings) > 1 else 7.5
    has_rivals = all(ranking.best_rival() for ranking in rankings.values())
    figure, grid = new_figure(1 + has_rivals, len(rankings), (width, 3.1), sharex=True, sharey=True)
    ticks = {0.0: "1"}
    for factor in _FACTORS:
        ticks |= {np.log(factor): f"{factor:g}", -np.log(factor): f"1/{factor:g}"}
    for column, (kernel, ranking) in zip(grid.T, rankings.items(), strict=True):
        truth = np.array([score.rain_fallen for score in ranking.raining])
        for axes, best in zip(column, (False, True), strict=False):
            axes.axvspan(ranking.least_rain / 2, DRIZZLE, color="0.96", zorder=0)
            axes.axhline(0, color=GREY, linewidth=0.8)
            for name in ranking.laws:
                ratio = ranking.fallen(name, ranking.best_law(name) if best else "own") / truth
                shown = np.log(np.clip(ratio, 1 / _FACTORS[-1], _FACTORS[-1]))
                style = scheme_style(name, "points") | {"zorder": 2 if name in RIVALS else 3}
                axes.scatter(truth, shown, label=SCHEMES[name]._title, **style)
            axes.set_yscale("asinh", linear_width=_LINEAR)
            axes.set_yticks(list(ticks), list(ticks.values()))
            axes.set_yticks([], minor=True)
            axes.set(xscale="log", ylim=(1.15 * min(ticks), 1.15 * max(ticks)))
            axes.xaxis.set_major_formatter("{x:g}")
        column[0].set_title(kernel_title(kernel))
        column[-1].set_xlabel("the bin column's rain [mm]; drizzle is shaded")
    grid[0, 0].set_xlim(left=0.85 * ranking.least_rain)
    for axes, which in zip(grid[:, 0], ("own", "best"), strict=False):
        of_rivals = f",\nrivals with their {which} {laws}" * has_rivals
        axes.set_ylabel(f"rain over the bin column's{of_rivals}")
    legend_below(figure)
    return figure
