"""A rain shaft or an updraught by time and height under several models, and the rain below."""

from __future__ import annotations

import math
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.errors import require
from .._base.figures import GREY, legend_below, new_figure
from .._runs.shaft import RainShaft
from .._runs.shaft_run import ShaftRun
from .._runs.updraught import DENSITY, Updraught
from .scheme_styles import scheme_style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .column_comparison import ColumnComparison

_DECADES = 3  # of rain water that the colours span
_FAINTEST_PEAK = 1e-6  # [g m-3]
_CLOUD_EDGE = 0.05  # the cloud water that an updraught's panels outline [g m-3]
_SHAFT_CURVES = {  # label, and its units per SI unit
    "rain_rate": ("Rain rate at the base (mm h⁻¹)", 3600),
    "rain_fallen": ("Rain fallen (mm)", 1),
    "cloud_water_path": ("Cloud water path (g m⁻²)", 1e3),
    "rain_water_path": ("Rain water path (g m⁻²)", 1e3),
}
_UPDRAUGHT_CURVES = {
    "rain_rate": ("Rain rate at the ground (mm h⁻¹)", 3600),
    "rain_evaporated": ("Rain evaporated (mm)", 1),
    "cloud_water_path": _SHAFT_CURVES["cloud_water_path"],
    "rain_water_path": _SHAFT_CURVES["rain_water_path"],
}


def plot_column(comparison: ColumnComparison) -> Figure:
    """A panel of rain water for each model, above a row of curves that they share."""
    models: list[tuple[str, ShaftRun, dict[str, Any]]] = [
        ("Bin column", comparison.reference, {"color": GREY, "linewidth": 5, "alpha": 0.45})
    ]
    for name, run in comparison.runs.items():
        models.append((comparison.schemes[name]._title, run, scheme_style(name, "line")))
    columns = 3 if len(models) <= 6 else 4
    rows = math.ceil(len(models) / columns)
    figure, grid = new_figure(rows + 1, columns, panel=(4.0, 2.6), sharex=True)
    panels, case = list(grid[:-1].flat), comparison.case
    rises = isinstance(case, Updraught)
    shown = dict(islice((_UPDRAUGHT_CURVES if rises else _SHAFT_CURVES).items(), columns))
    minutes = comparison.reference.time / 60

    peak = max(_rain_water(comparison.reference).max(), _FAINTEST_PEAK)
    top = math.ceil(3 * math.log10(peak)) / 3
    levels = np.logspace(top - _DECADES, top, 6 * _DECADES + 1)
    colours = require("matplotlib.colors", "plot").LogNorm(levels[0], levels[-1])
    for axes, (title, run, style) in zip(panels, models, strict=False):
        height = np.array([0, *run.height, run.thickness * run.height.size])
        water = np.maximum(np.pad(_rain_water(run).T, ((1, 1), (0, 0)), "edge"), levels[0] / 2)
        filled = axes.contourf(
            minutes, height, water, levels, norm=colours, cmap="YlGnBu", extend="max"
        )
        if rises:
            _outline_cloud(axes, run, comparison.reference)
        axes.set_title(title, loc="left", fontsize=10)
        axes.set_title(f"{run.rain_fallen[-1]:.3g} mm", loc="right", fontsize=9, color=GREY)
        axes.grid(False)
        for curves, (name, (_, per_si)) in zip(grid[-1], shown.items(), strict=True):
            curves.plot(minutes, getattr(run, name) * per_si, label=title, **style)
    for axes in panels[len(models) :]:
        axes.set_visible(False)
    for axes in grid[:-1, 0]:
        axes.set_ylabel(f"Height above the {'ground' if rises else 'base'} (m)")
    ticks = require("matplotlib.ticker", "plot").LogLocator(subs=(1, 3))
    bar = figure.colorbar(filled, ax=panels, ticks=ticks, format="%g", aspect=30, pad=0.015)
    bar.set_label("Rain water (g m⁻³)" + f"; lines: {_CLOUD_EDGE:g} of cloud water" * rises)
    bar.minorticks_off()
    for axes, (label, _) in zip(grid[-1], shown.values(), strict=True):
        axes.set(xlabel="Time (min)", xlim=(0, minutes[-1]))
        axes.set_title(label, loc="left", fontsize=10)
    heading = _updraught_title(case) if isinstance(case, Updraught) else _shaft_title(case)
    figure.suptitle(heading, fontweight="bold")
    legend_below(figure, len(models) if len(models) <= 7 else 4)
    return figure


def _outline_cloud(axes: Any, run: ShaftRun, reference: ShaftRun) -> None:
    """Also leave out the clear air far above the reference's cloud."""
    cloud = run.qc.T * run.density * 1e3
    if cloud.max() > _CLOUD_EDGE:
        axes.contour(run.time / 60, run.height, cloud, [_CLOUD_EDGE], colors=GREY, linewidths=0.8)
    axes.set_ylim(0, 1.15 * reference.height[reference.qc.max(axis=0) > 1e-7].max(initial=1000))


def _updraught_title(updraught: Updraught) -> str:
    return (
        f"An updraught of {updraught.speed:g} m s⁻¹ for {updraught.period:g} s, with "
        f"{updraught.number * DENSITY / 1e6:g} nuclei cm⁻³, nu = {updraught.nu:g} and a "
        f"broadening of {updraught.broadening:g}" + ", on fixed levels" * updraught.fixed_levels
    )


def _shaft_title(shaft: RainShaft) -> str:
    decays = shaft.renewal_time == math.inf
    return (
        f"A cloud of {shaft.depth:g} m with {shaft.lwc * 1e3:g} g m⁻³ and "
        f"{shaft.radius * 1e6:g} µm at its top, nu = {shaft.nu:g}, "
        + ("decaying" if decays else f"renewed in {shaft.renewal_time:g} s")
        + ", under rain" * bool(shaft.rain_above)
    )


def _rain_water(run: ShaftRun) -> Any:
    """The rain water content by (time, level) [g m-3]."""
    return run.qr * run.density * 1e3
