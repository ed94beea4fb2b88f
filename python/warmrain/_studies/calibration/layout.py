"""The closure's coefficients, and the text of a calibration file."""

import math
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base import native
from ..._base.checks import Array
from ..._base.state import State
from ..._bulk.calibrated import Calibrated
from ...kernels import Kernel, Tabulated, Turbulent

# The fitted functions in the order of the file, with their degrees in u (droplet mass), v (rain
# fraction) and w (raindrop mass). docs/calibration.md defines them.
DEGREES = {
    "autoconversion": (4, 3, 3),
    "accretion": (2, 3, 3),
    "cloud_self_collection": (3, 1, 0),
    "rain_self_collection": (1, 1, 3),
    "rain_kernel": (0, 0, 3),
    "newborn_logit": (0, 0, 0),
    "rain_speed": (1, 3, 4),
    "rain_sorting": (1, 2, 3),
    "cloud_speed": (1, 1, 0),
    "cloud_sorting": (0, 0, 0),
}
# The file format requires these functions not to decrease with droplet mass.
RISING = ("autoconversion", "accretion")
_SIZES = [math.prod(degree + 1 for degree in degrees) for degrees in DEGREES.values()]
TERMS = sum(_SIZES)  # the number of coefficients of all the functions together
TERM_SLICES = {
    name: slice(end - size, end)
    for name, size, end in zip(DEGREES, _SIZES, np.cumsum(_SIZES).tolist(), strict=True)
}
NU_OFFSET = 2.5  # clouds with the same xc (nu + 2.5)/(nu + 1) have much the same tail
_TRACE_RAIN = 3e-4  # added to the rain fraction in v
# Each coefficient is itself a Bernstein polynomial across the range of nu and across that of the
# dissipation rate. The coefficients of that polynomial are called nodes.
_NU_NODES, _DISSIPATION_NODES = 4, 4
_PER_LINE = 9


def term_indices(function: str) -> np.ndarray[tuple[int, ...], np.dtype[np.int64]]:
    """The positions of a function's coefficients, as an array by its terms in u, v and w."""
    shape = [degree + 1 for degree in DEGREES[function]]
    return np.arange(TERMS)[TERM_SLICES[function]].reshape(shape, order="F")


class Basis:
    """The Bernstein polynomials that the coefficients multiply, at some states."""

    def __init__(self, scheme: Calibrated, state: State) -> None:
        moments = np.array([moment.ravel() for moment in state])
        coordinates = np.empty_like(moments)
        native.calibration.coordinates(scheme._handle.address, moments.T, coordinates.T)
        self._shape = state.shape
        self._unit_coordinates = ((coordinates[:3] + 1) / 2).astype(np.float32)
        self._cache: dict[tuple[int, int], Array] = {}

    def of(self, function: str) -> Array:
        """The value of each of a function's terms at each state, by (term, *states)."""
        u, v, w = (self._along(axis, degree) for axis, degree in enumerate(DEGREES[function]))
        product: Array = (w[:, None] * v)[:, :, None] * u
        return product.reshape(-1, *self._shape)

    def _along(self, axis: int, degree: int) -> Array:
        if (axis, degree) not in self._cache:
            x = self._unit_coordinates[axis]
            weights = np.ones((1, x.size), x.dtype)
            for _ in range(degree):  # de Casteljau's recursion
                moved = weights * x
                weights = np.concatenate([weights - moved, moved[-1:]])
                weights[1:-1] += moved[:-1]
            self._cache[axis, degree] = weights
        return self._cache[axis, degree]


@dataclass(frozen=True)
class Domain:
    """What a calibration covers: a kernel, a range of nu, and a range of dissipation rates."""

    kernel: Kernel
    nu: tuple[float, float]
    max_dissipation: float = 0.0

    @property
    def nodes(self) -> tuple[int, int]:
        by_nu = _NU_NODES if self.nu[1] > self.nu[0] else 1
        return by_nu, _DISSIPATION_NODES if self.max_dissipation else 1

    @property
    def droplet_radii(self) -> tuple[float, float]:
        """The range of u, as radii [m]. At its top, 5 % of the water is beyond the threshold."""
        largest = min(0.825 * self.kernel._threshold_radius, 40e-6)
        return min(6.5e-6, largest / 2), largest

    @property
    def rain_radii(self) -> tuple[float, float]:
        """The range of w [m]."""
        return self.kernel._threshold_radius, 1.2e-3

    def point(self, across_nu: float, across_dissipation: float) -> tuple[float, float]:
        """The nu and the dissipation rate at two coordinates, each from 0 to 1 across its range."""
        first, last = (1 / (nu + NU_OFFSET) for nu in self.nu)
        nu = 1 / (first + across_nu * (last - first)) - NU_OFFSET
        return min(max(nu, self.nu[0]), self.nu[1]), self.max_dissipation * across_dissipation**2

    def blend(self, nu: float, dissipation: float) -> Array:
        """The weight of each node at this nu and dissipation rate."""
        by_nu, by_dissipation = native.calibration.node_weights(
            nu, self.nu, NU_OFFSET, dissipation, self.max_dissipation, *self.nodes
        )
        return np.outer(by_dissipation, by_nu).ravel()

    def kernel_at(self, dissipation: float) -> Kernel:
        if not self.max_dissipation:
            return self.kernel
        return Turbulent(**self.kernel._arguments | {"dissipation": dissipation})

    def text(self, coefficients: Array, comments: Iterable[str] = (), digits: int = 4) -> str:
        """The file for coefficients shaped (node, term), with nu varying fastest among nodes."""
        lines = [f"warmrain-calibration {native.calibration.newest_version()}"]
        lines += [f"# {line}" for comment in comments for line in comment.splitlines()]
        lines += [*self._head, "coefficients"]
        for node in coefficients.reshape(-1, TERMS).tolist():
            words = [f"{value:8.{digits}f}" for value in node]
            lines += [" ".join(words[i : i + _PER_LINE]) for i in range(0, TERMS, _PER_LINE)]
        return "\n".join([*lines, "end", ""])

    @cached_property
    def _head(self) -> list[str]:
        address = self.kernel._handle.address
        samples = native.calibration.samples(address, self.max_dissipation)
        entries: dict[str, Iterable[object]] = {
            "kernel": self._kernel_words(),
            "kernel_samples": [f"{sample:.6e}" for sample in samples],
            "air": [f"{value:.6g}" for value in native.drops.air_of(address)],
            "droplet_radii": [f"{radius:.6g}" for radius in self.droplet_radii],
            "trace_rain": [_TRACE_RAIN],
            "rain_radii": self.rain_radii,
            "nu_offset": [NU_OFFSET],
            "degrees": [degree for degrees in DEGREES.values() for degree in degrees],
            "threshold_radius": [self.kernel._threshold_radius],
            "nu_range": self.nu,
            "max_dissipation": [self.max_dissipation],
            "nodes": self.nodes,
        }
        lines = (" ".join(map(str, (key, *words))) for key, words in entries.items())
        return [part for line in lines for part in textwrap.wrap(line, 80, break_on_hyphens=False)]

    def _kernel_words(self) -> list[object]:
        if isinstance(self.kernel, Tabulated):
            return ["table"]
        settings = dict(self.kernel._arguments)
        if air := settings.get("air"):
            settings |= air._arguments
        if self.max_dissipation:
            del settings["dissipation"]
        pairs = (pair for pair in settings.items() if isinstance(pair[1], float))
        return [self.kernel._name, *(word for pair in pairs for word in pair)]


def mean_radius(tail_radius: float, nu: float) -> float:
    """The mean radius of the cloud whose tail mass, xc (nu + 2.5)/(nu + 1), has this radius [m]."""
    return tail_radius * math.cbrt((nu + 1) / (nu + NU_OFFSET))


def between(low: float, high: float, position: float) -> float:
    """The value at a position from 0 to 1 between `low` and `high`, on a logarithmic scale."""
    return float(low * (high / low) ** position)
