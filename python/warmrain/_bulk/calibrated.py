"""The closure whose parameters depend on the state of the cloud."""

from __future__ import annotations

import os
from typing import Any

from ..kernels import Kernel, _kernel_or_default
from .fitted import Contents, Fitted, load_fitted
from .scheme import Closure


class Calibrated(Fitted, Closure):
    """The closure of Collins and Khouider, with parameters that are fitted to the bin solver.

    The parameters, fall speeds and evaporation are functions of each cell's state. Calibrations are
    shipped for `LongGolovin()`, `Hall()` and `Turbulent` up to 0.1 m2 s-3, at sea level and for
    `nu` from -0.9 to 5. `calibrate` makes one for anything else. A cell's own `nu` or dissipation
    rate beyond the calibrated range is clamped to that range.

    Args:
        kernel: Chooses the shipped calibration; `LongGolovin()` unless given. A `calibration`
            brings its own kernel, and warns if this one differs. The attribute may then be None.
        nu: The shape of the droplets' gamma distribution in mass; unless given, 0 or the
            `calibration`'s default.
        calibration: The text of a calibration file; `load` takes its path.
        follow_density: Whether the rates and fall speeds follow each cell's density. Otherwise they
            are those in the kernel's air.
        breakup: Whether large raindrops break up as in P3, towards a mean diameter of about 1 mm.
            This has not been checked against a bin solver.
        **settings: Those of every `Scheme`.

    Raises:
        ValueError: For a kernel without a calibration, a `nu` beyond it, or a damaged text.

    Example:
        >>> import warmrain as wr
        >>> scheme = wr.Calibrated(wr.kernels.Hall(), nu=1.0, follow_density=True)
        >>> state = wr.State(nc=1e8, nr=1e4, qc=1e-3, qr=1e-4)
        >>> after = scheme.step(state, 300.0, density=0.8)
        >>> print(f"{after.rain_fraction:.1f} of the water is rain")
        0.4 of the water is rain
    """

    _name, _title = "calibrated", "Calibrated"
    nu: float

    def __init__(
        self,
        kernel: Kernel | None = None,
        nu: float | None = None,
        *,
        calibration: str | None = None,
        follow_density: bool = False,
        breakup: bool = False,
        **settings: float | str,
    ) -> None:
        if calibration is None:
            kernel = _kernel_or_default(kernel)
        kernel, contents = self._read(kernel, calibration)
        if nu is None and contents and contents.nu_range[0] == contents.nu_range[1] != 0:
            nu = contents.default_nu  # it was chosen when the calibration was made
        nu = self._nu_or_default(nu, contents.default_nu if contents else None)
        self._set_up(
            kernel,
            calibration,
            {"nu": nu, **settings},
            follow_density=follow_density,
            breakup=breakup,
        )

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        nu: float | None = None,
        *,
        dissipation: float | None = None,
        **settings: Any,
    ) -> Calibrated:
        """Read a file that `save` or `warmrain calibrate` wrote.

        Args:
            path: The file, of at most 1 MB.
            nu: A shape within the file's range; the one that was saved unless given.
            dissipation: A rate within the file's range [m2 s-3]; the saved one unless given.
            **settings: `follow_density`, `breakup` and those of every `Scheme`. A file holds none.

        Returns:
            The scheme.

        Raises:
            ValueError: If the file is not a complete calibration, or does not cover these values.
            OSError: If it cannot be read.
        """
        return load_fitted(
            path, dissipation, lambda kernel, text: cls(kernel, nu, calibration=text, **settings)
        )

    def _nearest_nu(self, nu: float) -> float:
        lowest, highest = Contents.of(self._text()).nu_range
        return min(max(nu, lowest), highest)
