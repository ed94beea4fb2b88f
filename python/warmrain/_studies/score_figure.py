"""Every scheme's errors against the reference, cloud by cloud."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from .._base.figures import GREY, legend_below, new_figure
from .._bulk.register import SCHEMES
from .scheme_styles import scheme_style
from .score import Trial

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROWS = {"t50": "error in t50 [%]", "rain_radius": "error in rain radius at t50 [%]"}
_KERNELS = {"long_golovin": "Long–Golovin", "hall": "Hall"}
_TICKS = (-100, -30, -10, -3, 0, 3, 10, 30, 100, 300, 1000)
_TOP = 1500  # larger errors are drawn here [%]


def plot_scores(
    results: Mapping[str, tuple[list[Trial], list[dict[str, dict[str, float]]]]],
) -> Figure:
    """One column for each kernel's rain-free clouds."""
    width = 4.0 if len(results) > 1 else 7.5
    figure, grid = new_figure(len(_ROWS), len(results), (width, 3.1), sharex=True, sharey=True)
    for column, (kernel, (trials, errors)) in zip(grid.T, results.items(), strict=True):
        rain_free = [(t, e) for t, e in zip(trials, errors, strict=True) if not t.rainy]
        radii = [trial.cloud.radius * 1e6 for trial, _ in rain_free]
        for axes, quantity in zip(column, _ROWS, strict=True):
            axes.axhline(0, color=GREY, linewidth=0.8)
            for name in errors[0]:
                percent = [min(100 * error[name][quantity], _TOP) for _, error in rain_free]
                axes.scatter(
                    radii, percent, label=SCHEMES[name]._title, **scheme_style(name, "points")
                )
            axes.set_yscale("symlog", linthresh=3, linscale=0.5)
            axes.set_yticks(_TICKS, [f"{tick:g}".replace("-", "−") for tick in _TICKS])
            axes.set_yticks([], minor=True)
            axes.set_ylim(-130, 1.3 * _TOP)
        column[0].set_title(kernel_title(kernel))
        column[-1].set_xlabel("initial mean droplet radius [µm]")
    for axes, label in zip(grid[:, 0], _ROWS.values(), strict=True):
        axes.set_ylabel(label)
    legend_below(figure)
    return figure


def kernel_title(name: str) -> str:
    return f"{_KERNELS.get(name, name.capitalize())} kernel"
