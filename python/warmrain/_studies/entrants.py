"""The schemes that a score compares.

"Ours" are those that are fitted to the bin solver, and a "rival" is any other.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from .._bulk.register import SCHEMES, make_scheme, schemes_taking
from .._bulk.scheme import Scheme
from ..kernels import Kernel
from .kernel_air import calibrated_for

OURS = schemes_taking("calibration")
RIVALS = [name for name in SCHEMES if name not in OURS]


@dataclass(frozen=True)
class Entrants:
    """Makes the schemes for each case.

    Attributes:
        calibrations: For each of ours that takes part, its text, or None for the shipped one.
        follow_density: Whether ours follow the density of the kernel's air.
        rivals: Whether the rivals take part.
        nu: The shape that the schemes assume, in place of each case's own.
    """

    calibrations: Mapping[str, str | None]
    follow_density: bool = False
    rivals: bool = True
    nu: float | None = None

    @property
    def names(self) -> list[str]:
        return [n for n in SCHEMES if n in self.calibrations or (self.rivals and n in RIVALS)]

    def make(self, name: str, kernel: Kernel, nu: float | None, **of_rival: str) -> Scheme:
        nu = nu if self.nu is None else self.nu
        if name in RIVALS:
            return make_scheme(name, kernel=kernel, nu=nu, **of_rival)
        return calibrated_for(name, kernel, nu, self.calibrations[name], self.follow_density)

    def with_laws(
        self, laws: Mapping[str, Mapping[str, str]], kernel: Kernel, nu: float
    ) -> dict[str, Scheme]:
        """Ours with their "own" law, and each rival with the settings of each law, by `run_key`."""
        return {
            run_key(name, law): self.make(name, kernel, nu, **laws[law])
            for name in self.names
            for law in (laws if name in RIVALS else ["own"])
        }


def run_key(name: str, law: str) -> str:
    return f"{name} {law}"
