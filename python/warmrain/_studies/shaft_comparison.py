"""Runs bulk schemes beside the converged bin column in one rain shaft."""

from collections.abc import Mapping
from dataclasses import dataclass

from .._base.progress import part, tracked
from .._bulk.scheme import Scheme
from .._runs.reference import reference
from .._runs.shaft import RainShaft
from .._runs.shaft_drivers import LEVELS, run_bulk_shaft
from .._runs.shaft_run import BinShaftRun, ReferenceShaftRun, ShaftRun
from ..kernels import Kernel
from .kernel_air import shaft_density
from .rain_split import rain_starts_at, split_at

_BULK_STEP = 5.0  # [s]


@dataclass(frozen=True)
class ShaftComparison:
    """The runs in one shaft.

    For each scheme, `truths` has the bin column split into cloud and rain where that scheme's rain
    starts.
    """

    shaft: RainShaft
    reference: ReferenceShaftRun
    schemes: Mapping[str, Scheme]
    runs: dict[str, ShaftRun]
    truths: dict[str, BinShaftRun]


def compare_in_shaft(
    shaft: RainShaft,
    kernel: Kernel,
    schemes: Mapping[str, Scheme],
    duration: float,
    tolerance: float,
) -> ShaftComparison:
    """Run the bin column and each scheme, all in the kernel's air and with the same outputs."""
    density = shaft_density(kernel)
    with part(0.9):
        column = reference(shaft, kernel, duration, tolerance=tolerance, density=density)
    air = {"air": getattr(kernel, "air", None)}
    runs = {
        name: run_bulk_shaft(scheme, shaft, column.time, _BULK_STEP, LEVELS, density, air)
        for name, scheme in tracked(schemes.items())
    }
    truths = {name: split_at(column, rain_starts_at(s, column)) for name, s in schemes.items()}
    return ShaftComparison(shaft, column, schemes, runs, truths)
