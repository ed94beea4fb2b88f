"""Warns when a scheme's default nu differs from the cloud's, which a scheme never adopts."""

import math
from collections.abc import Sequence

from .._base.errors import warn
from .._bulk.scheme import Scheme
from .._spectra.clouds import Population

_TOLERANCE = 0.01  # in the relative variance of mass, 1/(nu + 1); some 0.3 % in the time to rain
# Finding a spectrum's equivalent nu takes up to 0.1 s, so the warning does that only this often.
_MAX_SEARCHES = 5


def warn_of_default_nu(scheme: Scheme, clouds: Sequence[Population]) -> None:
    """Warn if the scheme's nu was left at its default, and a cloud with droplets has another."""
    assumed = scheme._default_nu
    if assumed is None:
        return
    shapes = _equivalent_nus([c for c in clouds if c._moments(scheme._threshold_radius)[0, 1] > 0])
    if all(_alike(nu, assumed) for nu in shapes):
        return
    lowest, highest = min(shapes), max(shapes)
    found, nearest = f"the cloud's is {lowest:.4g}", scheme._nearest_nu(lowest)
    if not _alike(lowest, highest):
        found = f"the clouds have {lowest:.4g} to {highest:.4g}"
        advice = "run each with a scheme of its own nu"
    elif nearest == lowest:
        advice = f'pass nu={lowest:.4g} to the scheme (in a case file, nu = "cloud")'
    elif nearest == assumed:
        advice = "its calibration covers none nearer, so calibrate for the cloud's"
    else:
        advice = f"pass nu={nearest:g} to the scheme, the nearest that its calibration covers"
    warn(
        f"{type(scheme).__name__} assumes its default nu = {assumed:g}, but {found}, so the time "
        f"to rain may be far off; {advice}, or pass nu={assumed:g} to keep it"
    )


def _equivalent_nus(clouds: list[Population]) -> list[float]:
    """The equivalent nu of every cloud that has it cached, and of the first few others."""
    shapes = [cloud.equivalent_nu for cloud in clouds if "equivalent_nu" in vars(cloud)]
    for cloud in [cloud for cloud in clouds if "equivalent_nu" not in vars(cloud)][:_MAX_SEARCHES]:
        try:
            shapes.append(cloud.equivalent_nu)
        except ValueError:  # no grid holds these drops, but a bulk scheme can still run them
            shapes.append(cloud.nu)
    return shapes


def _alike(nu: float, other: float) -> bool:
    return math.isclose(nu + 1, other + 1, rel_tol=_TOLERANCE)
