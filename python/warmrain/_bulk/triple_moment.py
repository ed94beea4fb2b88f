"""The scheme with a third moment for the cloud and for the rain."""

from .._base.checks import switch
from ..kernels import Hall, Kernel, _kernel_or_default
from .scheme import Scheme


class TripleMoment(Scheme):
    """A scheme that also carries the droplets' `tail` and the rain's reflectivity `zr`.

    Args:
        kernel: Chooses the shipped calibration; `Hall()` unless given.
        calibration: The text of a calibration file.
        follow_density: Whether the rates and fall speeds follow each cell's density.
        breakup: Whether large raindrops break up as in P3.
        **settings: Those of every `Scheme`. The laws of speed and evaporation must be its own.

    Raises:
        ValueError: For a kernel without a calibration, or a damaged text.

    Example:
        >>> import warmrain as wr
        >>> state = wr.State(nc=1e8, nr=1e4, qc=1e-3, qr=1e-4).with_third_moments()
        >>> print(wr.TripleMoment().step(state, 300.0).zr > state.zr)
        True
    """

    _name, _title = "triple_moment", "Triple moment"
    _has_third_moments = True
    kernel: Kernel | None
    calibration: str | None

    def __init__(
        self,
        kernel: Kernel | None = None,
        *,
        calibration: str | None = None,
        follow_density: bool = False,
        breakup: bool = False,
        **settings: float | str,
    ) -> None:
        if kernel is not None or calibration is None:
            kernel = Hall() if kernel is None else _kernel_or_default(kernel)
        switches = {"follow_density": follow_density, "breakup": breakup}
        settings |= {name: True for name, on in switches.items() if switch(name, on)}
        self._create(dict(settings), kernel, (calibration or " ").encode(errors="replace"))
        self._configure(kernel=kernel, calibration=calibration, **settings)
