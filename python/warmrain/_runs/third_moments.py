"""The third moments of a run: `tail` and `zr`."""

from typing import Any

from .._base.checks import Array
from .._base.state import ALL_MOMENTS, MOMENTS, THIRD_MOMENTS
from .._bin.bott import Bott
from .._bulk.scheme import Scheme


def moments_carried_by(scheme: Scheme | type[Scheme]) -> tuple[str, ...]:
    return ALL_MOMENTS if scheme._has_third_moments else MOMENTS


class FromSpectra:
    """Gives a run of the bin solver the third moments of its spectra, also in an older pickle."""

    water: Array
    solver: Bott
    density: float

    def __post_init__(self) -> None:
        for name, moment in zip(THIRD_MOMENTS, self.solver._third_moments(self.water), strict=True):
            object.__setattr__(self, name, moment / self.density)

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        vars(self).update(pickled)
        self.__post_init__()
