"""The evolution of a cloud under several models."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.figures import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    legend_below,
    new_figure,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .comparison import Comparison

# Each model has its own dashes as well as its own colour.
STYLES: dict[str, dict[str, Any]] = {
    "reference": {"color": GREY, "linewidth": 5, "alpha": 0.45},
    "bott": {"color": BLACK, "linewidth": 1.2},
    "stochastic": {"color": BLUE, "linewidth": 1.8, "dashes": (5, 2)},
    "stochastic_paper": {"color": PURPLE, "linewidth": 1.8, "dashes": (1, 1.4)},
    "calibrated": {"color": VERMILION, "linewidth": 1.8},
    "triple_moment": {"color": SKY, "linewidth": 1.8, "dashes": (9, 1.5)},
    "seifert_beheng_2001": {"color": GREEN, "linewidth": 1.8, "dashes": (6, 1.5, 1, 1.5)},
}
_OTHER_COLOURS = ORANGE, BLACK, GREY
_TRACE = 1e-6  # rain with a smaller share of the water has no meaningful radius
_LARGEST_RADIUS = 5000.0  # [µm]; nothing breaks up or falls out, so drops grow without bound


def plot_comparisons(comparisons: Sequence[Comparison]) -> Figure:
    """A row for each cloud: its rain water, its droplet number and its mean rain radius."""
    figure, grid = new_figure(len(comparisons), 3, panel=(3.9, 3.1), sharex="row")
    for comparison, (water, droplets, radius) in zip(comparisons, grid, strict=True):
        end, cloud = comparison.duration, comparison.cloud
        unit, seconds = ("h", 3600) if end > 3e4 else ("min", 60) if end > 300 else ("s", 1)
        others = _other_styles()
        for model, run in comparison.runs.items():
            time, style = run.time / seconds, STYLES.get(model) or next(others)
            rain_radius = np.where(run.rain_fraction > _TRACE, run.rain_radius * 1e6, np.nan)
            water.plot(time, run.qr * 1e3, label=comparison.label(model), **style)
            droplets.plot(time, run.nc / 1e6, **style)
            radius.plot(time, rain_radius, **style)
        water.set_title(
            f"{comparison.name.capitalize()} cloud: {cloud.radius * 1e6:.3g} µm, "
            f"{cloud.lwc * 1e3:.3g} g m⁻³",
            loc="left",
            fontweight="bold",
        )
        water.set(ylabel="Rain water (g m⁻³)", ylim=(-0.02e3 * cloud.lwc, 1.02e3 * cloud.lwc))
        droplets.set(ylabel="Cloud droplets (cm⁻³)", ylim=(0, None))
        radius.set(ylabel="Mean rain radius (µm)", yscale="log", ylim=(30, _LARGEST_RADIUS))
        radius.set_yticks([40, 100, 300, 1000, 3000], ["40", "100", "300", "1000", "3000"])
        for axes in (water, droplets, radius):
            axes.set(xlabel=f"Time ({unit})", xlim=(0, end / seconds))
    legend_below(figure)
    return figure


def _other_styles() -> Iterator[dict[str, Any]]:
    """For the schemes that a user adds."""
    for place, colour in enumerate(cycle(_OTHER_COLOURS)):
        yield {"color": colour, "linewidth": 1.8, "dashes": (2 + 3 * place, 1.5)}
