"""Puts bulk schemes in the air of the kernel that they are compared with."""

from .._base import native
from .._bulk.register import SCHEMES, make_scheme
from .._bulk.scheme import Scheme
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
    name: str,
    kernel: Kernel,
    nu: float | None = None,
    calibration: str | None = None,
    follow_density: bool = False,
) -> Scheme:
    """One of the schemes that take a calibration, for a kernel in any air.

    The shipped calibrations are for sea level, so in other air they follow the density.
    """
    follows = follow_density or (calibration is None and has_air(kernel))
    kernel = at_sea_level(kernel) if follows else kernel
    return make_scheme(name, kernel=kernel, nu=nu, calibration=calibration, follow_density=follows)


def nearest_calibrated(
    name: str,
    kernel: Kernel,
    nu: float,
    calibration: str | None = None,
    follow_density: bool = False,
) -> tuple[Scheme | None, list[str]]:
    """`calibrated_for` at the nearest nu that is covered, or None; and notes for the reader."""
    title = SCHEMES[name]._title
    try:
        nearest = calibrated_for(name, kernel, None, calibration, follow_density)._nearest_nu(nu)
        scheme = calibrated_for(name, kernel, nearest, calibration, follow_density)
    except ValueError as error:
        return None, [f"{title} is left out: {error}."]
    notes = []
    if nearest != nu:
        notes.append(f"{title} uses nu = {nearest:g}, the nearest that it covers to {nu:.3g}.")
    if scheme._arguments.get("follow_density"):
        notes.append(f"{title} follows the density, to {shaft_density(kernel):.3f} kg/m3.")
    return scheme, notes
