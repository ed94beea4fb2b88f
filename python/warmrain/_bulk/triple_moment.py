"""The scheme with a third moment for the cloud and for the rain."""

from __future__ import annotations

import os
from typing import Any

from ..kernels import Hall, Kernel
from .calibrated import Calibrated
from .fitted import Contents, Fitted, load_fitted


class TripleMoment(Fitted):
    """A scheme that also carries the droplets' `tail` and the rain's reflectivity `zr`.

    These show how far collisions, condensation and the fall have changed the spectra, so it needs
    no `nu`. Its collisions, fall speeds, evaporation and `condense` are fitted to the bin solver.
    Calibrations are shipped for `Hall()`, `LongGolovin()` and `Turbulent` up to 0.1 m2 s-3, at sea
    level, and `calibrate(kernel, triple=True)` makes one for any other kernel.

    Its states need all six moments, as from `State.with_third_moments`. It takes any `tail` and
    `zr` as the nearest that are possible, and a step leaves them possible.

    Args:
        kernel: Chooses the shipped calibration; `Hall()` unless given. A `calibration` brings its
            own kernel, and warns if this one differs. The attribute may then be None.
        calibration: The text of a calibration file; `load` takes its path.
        follow_density: Whether the rates and fall speeds follow each cell's density. Otherwise they
            are those in the kernel's air.
        breakup: Whether large raindrops break up as in P3, towards a mean diameter of about 1 mm.
            This has not been checked against a bin solver.
        **settings: Those of every `Scheme`. The laws of speed and evaporation must be its own.

    Raises:
        ValueError: For a kernel without a calibration, or a text that is damaged or for four
            moments.

    Example:
        >>> import warmrain as wr
        >>> state = wr.Cloud(lwc=1e-3, radius=14e-6, nu=1.0).state(third_moments=True)
        >>> after = wr.TripleMoment().step(state, 600.0)
        >>> print(after.rain_fraction < 0.02, after.tail > 2 * state.tail)  # before the rain
        True True
    """

    _name, _title = "triple_moment", "Triple moment"
    _has_third_moments = True

    def __init__(
        self,
        kernel: Kernel | None = None,
        *,
        calibration: str | None = None,
        follow_density: bool = False,
        breakup: bool = False,
        **settings: float | str,
    ) -> None:
        if kernel is None and calibration is None:
            kernel = Hall()
        kernel, _ = self._read(kernel, calibration)
        self._set_up(kernel, calibration, settings, follow_density=follow_density, breakup=breakup)

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], *, dissipation: float | None = None, **settings: Any
    ) -> TripleMoment:
        """Read a file that `save` or `warmrain calibrate --triple` wrote.

        Args:
            path: The file, of at most 1 MB.
            dissipation: A rate within the file's range [m2 s-3]; the saved one unless given.
            **settings: `follow_density`, `breakup` and those of every `Scheme`. A file holds none.

        Returns:
            The scheme.

        Raises:
            ValueError: If the file is not a complete calibration for six moments, or does not cover
                the dissipation rate.
            OSError: If it cannot be read.
        """
        return load_fitted(
            path, dissipation, lambda kernel, text: cls(kernel, calibration=text, **settings)
        )


def load_calibration(
    path: str | os.PathLike[str], nu: float | None = None, **settings: Any
) -> Calibrated | TripleMoment:
    """The scheme that a file is for. Only `Calibrated` takes the `nu`."""

    def make(kernel: Kernel | None, text: str) -> Calibrated | TripleMoment:
        if Contents.of(text).moments == 4:
            return Calibrated(kernel, nu, calibration=text, **settings)
        return TripleMoment(kernel, calibration=text, **settings)

    return load_fitted(path, settings.pop("dissipation", None), make)
