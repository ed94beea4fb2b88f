"""The size bins of a measured spectrum, from whichever of their sizes a file gives."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Array, Mask
from .amounts import Amount

SMALLEST, LARGEST = 1e-9, 0.1  # radius [m]
ROUNDING = 0.02  # the relative error of sizes that were printed with few digits
OFF_CENTRE = 0.2  # how far a rounded centre or a geometric mean may be from the middle, in widths


class ImpossibleBins(ValueError):
    """`role` is the size that is at fault, in the bin or the two bins with these `indices`."""

    def __init__(self, problem: str, role: str, *indices: int) -> None:
        super().__init__(problem)
        self.role, self.indices = role, indices


class Bins(NamedTuple):
    """The central radius of each bin and, where the file gives them, their widths [m]."""

    radii: Array
    widths: Array | None = None

    def edges(self, tolerance: float) -> tuple[Array, Array] | None:
        """The lower and upper edges; None if they are not known.

        Centres show them if they lie within `tolerance` steps of an even or a logarithmic grid.
        """
        if self.widths is not None:
            return self.radii - self.widths / 2, self.radii + self.widths / 2
        if self.radii.size >= 3:
            step, misfit = _even_step(self.radii)
            log_step, log_misfit = _even_step(np.log(self.radii))
            if misfit <= min(log_misfit, tolerance):
                return self.radii - step / 2, self.radii + step / 2
            if log_misfit <= tolerance:
                return self.radii / math.exp(log_step / 2), self.radii * math.exp(log_step / 2)
        return None

    def hold(self, radii: Array, margin: float) -> Mask:
        """Whether each radius lies in its bin, or within `margin` widths of it."""
        return abs(radii - self.radii) <= (0.5 + margin) * np.asarray(self.widths)

    def in_order(self) -> tuple[NDArray[np.intp], Array, Array | None]:
        """The order of rising size, and in it the radii and widths that a Spectrum takes."""
        order = np.argsort(self.radii)
        widths = None if self.widths is None else np.minimum(self.widths, 2 * self.radii)[order]
        return order, self.radii[order], widths


def bins_from(radii: dict[str, Array], margin: float) -> Bins | None:
    """From radii [m] by their roles; None if they are too few. `margin` is as in `Bins.hold`."""

    def require(valid: Mask, role: str, problem: str) -> None:
        if not valid.all():
            raise ImpossibleBins(problem, role, int(valid.argmin()))

    lower, upper, centre, width = map(radii.get, ("lower", "upper", "centre", "width"))
    if width is not None and (lower is None or upper is None):
        require(width > 0, "width", "a width that is not above 0")
        if lower is not None:
            upper = lower + width
        elif upper is not None:
            lower = upper - width
        elif centre is not None:
            lower, upper = centre - width / 2, centre + width / 2
    if lower is not None and upper is not None:
        bins = Bins((lower + upper) / 2, upper - lower)
        require(upper > lower, "upper", "an upper edge that is not above the bin's lower edge")
        require(lower > -ROUNDING * (upper - lower), "upper", "a bin that reaches below size 0")
    elif centre is not None:
        bins, lower, upper = Bins(centre), centre, centre
    else:
        return None
    possible = (bins.radii >= SMALLEST) & (bins.radii <= LARGEST)
    require(possible, "centre", "an impossible bin, outside the radii from 1 nm to 10 cm")
    _require_apart(lower, upper, ROUNDING if width is None else OFF_CENTRE)
    if centre is not None and bins.widths is not None:
        require(bins.hold(centre, margin), "centre", "centres that lie outside their bins' edges")
    return bins


def drops_per_value(
    amount: Amount, edges: tuple[Array, Array] | None, measure: str | None
) -> Array:
    """The drops [m-3] in each bin that a value of 1 stands for. `measure` is that of the sizes."""
    per_volume = np.array(1 / (amount.volume or math.nan))
    if amount.form == "per bin":
        return per_volume
    if edges is None:
        raise ValueError(
            "needs the widths of its bins, whose centres are too few or unevenly spaced"
        )
    lower, upper = edges
    if amount.form == "linear":
        per_radius = 1 if (amount.measure or measure) == "radius" else 2
        return per_volume * per_radius * (upper - lower) / (amount.length or math.nan)
    log_width = np.log(upper / np.where(lower > 0, lower, np.nan))  # NaN for a bin from 0
    return per_volume * log_width / (math.log(10) if amount.form == "log10" else 1)


def _require_apart(lower: Array, upper: Array, share: float) -> None:
    """Two bins may overlap by less than this share of the narrower one."""
    order = np.argsort(lower, kind="stable")
    widths = (upper - lower)[order]
    clash = upper[order][:-1] - lower[order][1:] >= share * np.minimum(widths[:-1], widths[1:])
    if clash.any():
        raise ImpossibleBins("bins that overlap", "lower", *sorted(order[clash.argmax() :][:2]))


def _even_step(points: Array) -> tuple[float, float]:
    """The step of the even grid between the end points, and the largest miss in such steps."""
    even, step = np.linspace(points.min(), points.max(), points.size, retstep=True)
    return float(step), float(np.abs(np.sort(points) - even).max() / step)
