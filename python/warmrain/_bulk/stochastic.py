"""The paper's closure, with fixed parameters."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import native
from .._base.checks import Array, bounded_array, common_shape, switch
from .._base.configured import frozen_copy
from .._base.dimensions import shared_dimensions
from .._base.state import State
from ..kernels import Kernel, _kernel_or_default
from .regions import warn_outside_validity
from .scheme import Closure


class Stochastic(Closure):
    """The stochastic closure of Collins and Khouider (2016), eq. 3, with fixed parameters.

    The defaults fit the paper's polluted cloud only; `ValidityRegion.pair` gives other pairs. Each
    mu may be an array that broadcasts against the cells, so a sweep is one call.

    Args:
        mu_1n: 1/2 minus the share of droplet collisions that make a raindrop; from -1/2 to 1/2.
        mu_1m: 1/2 minus the strength of autoconversion; from -1e6 to 1/2.
        mu_4nc: 3/4 minus the strength of rain self-collection; from -1e6 to 3/4.
        kernel: One from `warmrain.kernels`; `LongGolovin()` unless given.
        size_ratio: Whether accretion has the factor 1 + xc/xr, in the mean masses of droplets and
            raindrops. The paper's tables lack it. Only `LongGolovin` and `Golovin` allow False.
        **settings: Those of every `Scheme`.

    Raises:
        ValueError: If an argument is out of range, or the mu's do not broadcast together.

    Example:
        >>> import warmrain as wr
        >>> pairs = wr.ValidityRegion(cloud_radius=10e-6).pair(strength=[0.001, 0.003])
        >>> sweep = wr.simulate(wr.Stochastic(*pairs), wr.POLLUTED)
        >>> print(sweep.conversion_time(0.5).round(-1), "s")
        [1930. 1740.] s
    """

    _name, _title = "stochastic", "Stochastic (paper's constants)"
    mu_1n: float | Array
    mu_1m: float | Array
    mu_4nc: float | Array
    kernel: Kernel
    size_ratio: bool

    def __init__(
        self,
        mu_1n: ArrayLike = 0.49997,
        mu_1m: ArrayLike = 0.49904,
        mu_4nc: ArrayLike = 0.25,
        kernel: Kernel | None = None,
        size_ratio: bool = True,
        **settings: float | str,
    ) -> None:
        given, rules = {"mu_1n": mu_1n, "mu_1m": mu_1m, "mu_4nc": mu_4nc}, native.rules(self._name)
        mu = {k: bounded_array(k, v, rules[k].low, rules[k].high) for k, v in given.items()}
        shared_dimensions(given)
        common_shape(mu)
        scalars = {name: float(value) for name, value in mu.items() if value.ndim == 0}
        arrays = {name: frozen_copy(value) for name, value in mu.items() if value.ndim > 0}
        kernel, size_ratio = _kernel_or_default(kernel), switch("size_ratio", size_ratio)
        self._create({**scalars, "size_ratio": size_ratio, **settings}, kernel)
        self._per_cell = {name: _labelled_like(given[name], a) for name, a in arrays.items()}
        self._threshold_radius = kernel._threshold_radius
        self._configure(**mu | scalars | arrays, kernel=kernel, size_ratio=size_ratio, **settings)

    def __reduce__(self) -> tuple[Any, ...]:
        *recipe, attributes = super().__reduce__()
        if any(hasattr(mu, "dims") for mu in self._per_cell.values()):
            attributes["_per_cell"] = self._per_cell
        return *recipe, attributes

    def _warn_about_start(self, state: State) -> None:
        warn_outside_validity(
            np.asarray(self.mu_1n),
            np.asarray(self.mu_1m),
            state.cloud_radius,
            self.kernel._threshold_radius,
        )


def _labelled_like(given: Any, values: Array) -> Any:
    """A mu that came as a DataArray stays one, so that each call checks it against the cells."""
    return given.copy(data=values) if hasattr(given, "dims") else values
