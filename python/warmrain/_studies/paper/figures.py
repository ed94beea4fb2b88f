"""The nine figures of Collins and Khouider (2016)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base.checks import Array
from ..._base.drops import THRESHOLD_RADIUS
from ..._base.figures import BLACK, BLUE, GREY, VERMILION, legend_below, new_figure
from ..._bulk.regions import SeifertBehengRegion, ValidityRegion
from ..comparison_figure import STYLES
from ..region_figure import MU_1M, MU_1N, TRIANGLE, draw_margins, mark_pairs, plot_regions
from .printed import Case
from .runs import CaseRuns, at_half_conversion, run_stochastic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_COUNT = 9
_SWEPT_STRENGTHS = {"polluted": (4e-4, 2.6e-3), "clean": (0.05, 0.36)}  # about the paper's pairs


@dataclass(frozen=True)
class _Sweep:
    """Results on a mesh of pairs that covers part of the region of validity. Radii are in µm."""

    case: Case
    mu_1n: Array
    mu_1m: Array
    half_time: Array
    half_radius: Array
    first_radius: Array


def paper_figures(runs: Sequence[CaseRuns]) -> Iterator[Figure]:
    """The figures in the paper's order, from the runs of its polluted and its clean cloud."""
    sweeps = [_sweep(r.case) for r in runs]
    yield _titled(_constraints(), 1, "Constraints on the autoconversion parameters")
    for number, r in enumerate(runs, start=2):
        yield _titled(_regions(r.case), number, f"Regions for the {_name(r.case)}")
    for number, (sweep, r) in enumerate(zip(sweeps, runs, strict=True), start=4):
        title = f"Time to half conversion in the {_name(r.case)}"
        yield _titled(_half_times(sweep, r), number, title)
    yield _titled(_radii(sweeps, "half_radius"), 6, "Mean rain radius at half conversion")
    yield _titled(_radii(sweeps, "first_radius"), 7, "Mean rain radius after the first step")
    for number, r in enumerate(runs, start=8):
        yield _titled(_evolution(r), number, f"Evolution of the {_name(r.case)}")


def _titled(figure: Figure, number: int, title: str) -> Figure:
    figure.suptitle(f"Figure {number}. {title}", fontweight="bold")
    return figure


def _name(case: Case) -> str:
    return f"{case.name} cloud ({case.cloud.radius * 1e6:g} µm)"


def _sweep(case: Case) -> _Sweep:
    strength = np.geomspace(*_SWEPT_STRENGTHS[case.name], 40)[:, None]
    newborn_radius = THRESHOLD_RADIUS * np.linspace(1, 2 ** (1 / 3), 9)
    pair = ValidityRegion(case.cloud.radius).pair(strength, newborn_radius)
    run = run_stochastic(case, *pair)
    return _Sweep(case, *pair, *at_half_conversion(run), run.rain_radius[1] * 1e6)


def _constraints() -> Figure:
    figure, ((conserving, valid),) = new_figure(1, 2, panel=(4.8, 4.4), sharey=True)
    bottom = -3.8
    conserving.fill([-0.5, 0.5, 0.5, -0.5], [0.5, 0.5, 2 * bottom, 2 * bottom], **TRIANGLE)
    conserving.set(title="Conservation of mass and number", ylabel=MU_1M)
    valid.fill(*ValidityRegion(THRESHOLD_RADIUS / 4 ** (1 / 3)).vertices.T, **TRIANGLE)
    valid.set_title(r"With the threshold, for $x^*/x_c = 4$")
    valid.text(-0.08, -0.5, "new drops\nweigh $x^*$", ha="right")
    valid.text(0.0, -2.1, "new drops\nweigh $2x^*$", ha="left")
    for axes in (conserving, valid):
        axes.set(xlim=(-0.75, 0.75), ylim=(bottom, 0.95), xlabel=MU_1N, xticks=(-0.5, 0, 0.5))
        axes.axhline(0.5, color=GREY, linestyle="--", linewidth=1)
        axes.text(0, 0.58, "no autoconversion", ha="center")
        for side, text in ((-1, "no cloud self-collection"), (1, "most cloud self-collection")):
            axes.axvline(side / 2, color=GREY, linestyle="--", linewidth=1)
            axes.text(0.57 * side, -1.5, text, rotation=90, ha="center", va="center")
    return figure


def _regions(case: Case) -> Figure:
    (left, right), (bottom, top) = case.rectangle
    printed = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    return plot_regions(ValidityRegion(case.cloud.radius), [case.best], printed)


def _half_times(sweep: _Sweep, runs: CaseRuns) -> Figure:
    figure, ((overview, detail),) = new_figure(1, 2, panel=(5.6, 4.4))
    draw_margins(overview, ValidityRegion(sweep.case.cloud.radius))
    corners = [0, 0, -1, -1], [0, -1, -1, 0]
    swept = 0.5 - sweep.mu_1n[corners], 0.5 - sweep.mu_1m[corners]
    overview.fill(*swept, fill=False, edgecolor=BLACK, zorder=3, label="Part shown on the right")
    _contours(figure, detail, sweep, sweep.half_time, "Time (s)")
    benchmark = runs.bott.conversion_time(0.5, interpolate=False)
    style = {"colors": VERMILION, "linewidths": 2.5}
    detail.contour(sweep.mu_1n, sweep.mu_1m, sweep.half_time, [benchmark], **style)
    detail.plot([], [], color=VERMILION, linewidth=2.5, label=f"Bott, 70 bins: {benchmark:.0f} s")
    legend_below(figure)
    return figure


def _radii(sweeps: Sequence[_Sweep], field: str) -> Figure:
    figure, (row,) = new_figure(1, len(sweeps), panel=(5.8, 4.4))
    for axes, sweep in zip(row, sweeps, strict=True):
        _contours(figure, axes, sweep, getattr(sweep, field), "Radius (µm)")
        axes.set_title(_name(sweep.case).capitalize())
        axes.legend(loc="upper left", fontsize="small", frameon=False, borderaxespad=0.9)
    return figure


def _contours(figure: Figure, axes: Any, sweep: _Sweep, values: Array, label: str) -> None:
    filled = axes.contourf(sweep.mu_1n, sweep.mu_1m, values, levels=12, cmap="viridis")
    figure.colorbar(filled, ax=axes, label=label)
    limits = {"xlim": (sweep.mu_1n.min(), 0.5), "ylim": (sweep.mu_1m.min(), 0.5)}
    rectangle = SeifertBehengRegion(sweep.case.cloud.radius).vertices
    axes.fill(*rectangle.T, fill=False, edgecolor=BLUE, linestyle="--", label="Edge of the subset")
    mark_pairs(axes, list(sweep.case.stochastic))
    axes.set(xlabel=MU_1N, ylabel=MU_1M, **limits)
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(nbins=5)


def _evolution(runs: CaseRuns) -> Figure:
    figure, ((cloud, rain),) = new_figure(1, 2, panel=(5.2, 4.0), sharey=True)
    first, second = runs.case.curves
    curves = (
        ("Bott, 70 bins", runs.bott, "bott"),
        ("Seifert–Beheng 2001", runs.seifert_beheng, "seifert_beheng_2001"),
        (f"Stoch A {first}", runs.stochastic[first], "stochastic"),
        (f"Stoch B {second}", runs.stochastic[second], "stochastic_paper"),
    )
    for label, run, model in curves:
        cloud.plot(run.time / 60, run.qc * 1e3, **STYLES[model])
        rain.plot(run.time / 60, run.qr * 1e3, label=label, **STYLES[model])
    for axes, title in ((cloud, "Cloud"), (rain, "Rain")):
        axes.set(title=title, xlabel="Time (min)", xlim=(0, runs.case.duration / 60))
    cloud.set_ylabel("Water (g m⁻³)")
    legend_below(figure, columns=2)
    return figure
