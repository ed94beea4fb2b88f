"""Puts bulk schemes in the air of the kernel that they are compared with."""

from .._base import native
from .._bulk.calibrated import Calibrated
from ..kernels import Kernel, _kernel_or_default


def has_air(kernel: Kernel | None) -> bool:
    return getattr(kernel, "air", None) is not None


def shaft_density(kernel: Kernel | None) -> float:
    """The density of the air that the bin column's drops fall through [kg m-3]."""
    kernel = _kernel_or_default(kernel)
    density, *_ = native.drops.air_of(kernel._handle.address)
    return float(density)


def box_density(kernel: Kernel | None) -> float:
    """The density of the kernel's air if it was given one, else the paper's 1 [kg m-3]."""
    return shaft_density(kernel) if has_air(kernel) else 1.0


def at_sea_level(kernel: Kernel) -> Kernel:
    return type(kernel)(**kernel._arguments | {"air": None}) if has_air(kernel) else kernel


def calibrated_for(
    kernel: Kernel,
    nu: float | None = None,
    calibration: str | None = None,
    follow_density: bool = False,
) -> Calibrated:
    """`Calibrated` for a kernel in any air.

    The shipped calibrations are for sea level, so in other air they follow the density.
    """
    if follow_density or (calibration is None and has_air(kernel)):
        return Calibrated(at_sea_level(kernel), nu, calibration=calibration, follow_density=True)
    return Calibrated(kernel, nu, calibration=calibration)


def nearest_calibrated(
    kernel: Kernel, nu: float, calibration: str | None = None, follow_density: bool = False
) -> tuple[Calibrated | None, list[str]]:
    """`calibrated_for` at the nearest nu that is covered, or None; and notes for the reader."""
    try:
        nearest = calibrated_for(kernel, None, calibration, follow_density)._nearest_nu(nu)
        scheme = calibrated_for(kernel, nearest, calibration, follow_density)
    except ValueError as error:
        return None, [f"Calibrated is left out: {error}."]
    notes = []
    if nearest != nu:
        notes.append(f"Calibrated uses nu = {nearest:g}, the nearest that it covers to {nu:.3g}.")
    if scheme.follow_density:
        notes.append(f"Calibrated follows the density, to {shaft_density(kernel):.3f} kg/m3.")
    return scheme, notes
