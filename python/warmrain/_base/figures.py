"""Figures. Matplotlib is imported only when one is drawn, and pyplot never."""

from __future__ import annotations

import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .errors import require
from .output import StrPath, require_writable, whole_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The palette of Okabe and Ito, which stays distinct under colour blindness.
BLUE, VERMILION, GREEN = "#0072B2", "#D55E00", "#009E73"
ORANGE, PURPLE, SKY = "#E69F00", "#CC79A7", "#56B4E9"
BLACK, GREY = "#000000", "#777777"

_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg")


def new_figure(
    rows: int = 1, columns: int = 1, panel: tuple[float, float] = (5.2, 3.8), **sharing: Any
) -> tuple[Figure, Any]:
    """A figure and its (rows, columns) array of axes, each `panel` inches wide and high."""
    size = (panel[0] * columns, panel[1] * rows + 0.5)
    figure: Figure = require("matplotlib.figure", "plot").Figure(size, layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, **sharing)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.92", linewidth=0.8)
        axes.set_axisbelow(True)
    return figure, grid


def legend_below(figure: Figure, columns: int = 3) -> None:
    """One legend under all the panels, in which each label appears once."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(
        list(entries.values()),
        list(entries),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        handlelength=2.8,
    )


def require_figure_path(path: StrPath, force: bool) -> None:
    """Refuse, before any work is done, a figure that could not be drawn or saved."""
    require("matplotlib.figure", "plot")
    require_writable(path, force)
    if _format(path) not in _FORMATS:
        raise ValueError(f"the figure's name is {path}; it must end in .{', .'.join(_FORMATS)}")


def save_figure(figure: Figure, path: StrPath, force: bool = False) -> None:
    """Write a figure whole or not at all, in the format that its name ends in."""
    require_figure_path(path, force)
    # The figure is drawn in memory first, since some of Matplotlib's writers crash on a full disk.
    drawn = io.BytesIO()
    figure.savefig(drawn, format=_format(path), dpi=150)
    with whole_file(path, force) as partial:
        partial.write_bytes(drawn.getbuffer())


def _format(path: StrPath) -> str:
    return Path(path).suffix[1:].lower()
