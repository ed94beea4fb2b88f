"""Warns when a box's time step is too long for a method that does not divide it.

The paper's Adams-Bashforth 3 and Bott's two fluxes take the step that they are given. Collision
rates are proportional to the water content, so their error depends on the step times that content.
Where that product is large, the run is repeated in shorter steps and the two are compared.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._base.checks import Array
from .._base.errors import warn
from .._base.state import MOMENTS

TOLERANCE = 0.05  # of the largest value that a moment takes during the run
_TRACE = 1e-3  # rain that stays below this share of the water is not judged


@dataclass(frozen=True)
class FixedStepMethod:
    """Up to its `safe_step` at 1 g m-3 [s], it has the time to rain within about 1 %."""

    name: str
    order: int
    safe_step: float
    alternative: str

    def divisions(self, dt: float, lwc: float) -> int:
        """The number of safe steps in dt [s], at this water content [kg m-3]."""
        return max(math.ceil(dt * (lwc / 1e-3) / self.safe_step * (1 - 1e-3)), 1)


ADAMS_BASHFORTH = FixedStepMethod("Adams-Bashforth 3", 3, 10.0, "method='host'")
BOTTS_FLUXES = FixedStepMethod("Bott's flux method", 1, 5.0, "flux='cubic'")


def warn_of_long_step(
    method: FixedStepMethod,
    dt: float,
    divisions: int,
    moments: Sequence[Array],
    repeat: Callable[[], Sequence[Array] | None],
) -> None:
    """Compare the histories of nc, nr, qc and qr with those that `repeat` finds in safe steps.

    `repeat` returns None if that run would cost too much.
    """
    advice = f"take a dt of {dt / divisions:.3g} s or less, or {method.alternative}"
    finer = repeat()
    if finer is None:
        warn(
            f"dt = {dt:g} s may be too long for {method.name}, and the run is too large to check "
            f"in shorter steps; {advice}"
        )
        return
    # The shorter steps have an error too, which follows from the method's order.
    errors = _differences(moments, finer) / (1 - divisions**-method.order)
    if count := np.count_nonzero(errors > TOLERANCE):
        which = f" in {count} of {errors.size} boxes" if errors.size > 1 else ""
        warn(
            f"dt = {dt:g} s is too long for {method.name}{which}: against shorter steps, a moment "
            f"is off by {errors.max():.0%} of its largest value; {advice}"
        )


def _differences(one: Sequence[Array], other: Sequence[Array]) -> Array:
    """For each box, the largest difference in nc, nr, qc or qr, as a share of that moment's peak.

    It is zero in a box that is masked, or in which the first run has failed and said so.
    """
    first, second = (
        np.array([np.ma.filled(moment, np.nan) for moment in run[: len(MOMENTS)]])
        for run in (one, other)
    )
    second = np.nan_to_num(second)
    peaks = np.maximum(first.max(axis=1), second.max(axis=1))
    shares = np.abs(first - second).max(axis=1) / np.maximum(peaks, 1e-300)
    _, _, cloud_water, rain_water = peaks
    shares[1::2] *= rain_water > _TRACE * cloud_water
    differences: Array = np.nan_to_num(shares.max(axis=0))
    return differences
