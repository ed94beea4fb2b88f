"""What a calibration covers, and the text of its file."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..._base import native
from ..._base.checks import Array
from ...kernels import Kernel, Tabulated, Turbulent

NU_OFFSET = 2.5  # clouds with the same xc (nu + 2.5)/(nu + 1) have much the same tail
# The network sees the rain fraction tau as ln[(tau + TRACE_RAIN)/(1 - tau + TRACE_CLOUD)].
TRACE_RAIN, TRACE_CLOUD = 1e-4, 0.03


@dataclass(frozen=True)
class Domain:
    """A kernel, ranges of nu and of the dissipation rate, and whether there are six moments.

    With six, nu is only the range of the gamma clouds among the training cases.
    """

    kernel: Kernel
    nu: tuple[float, float]
    max_dissipation: float = 0.0
    triple: bool = False

    @property
    def threshold_radius(self) -> float:
        return self.kernel._threshold_radius

    @property
    def droplet_radii(self) -> tuple[float, float]:
        """The range of the tail's radius that the network sees [m]."""
        return min(6e-6, self.threshold_radius / 3), self.threshold_radius

    @property
    def rain_radii(self) -> tuple[float, float]:
        """The range of the rain's mean radius that the network sees [m]."""
        return self.threshold_radius, 1.5e-3

    def nu_at(self, position: float, lowest: float = -math.inf) -> float:
        """The nu at a position from 0 to 1 in its range, or in the part of that above `lowest`."""
        low, high = min(max(self.nu[0], lowest), self.nu[1]), self.nu[1]
        nu = between(low + NU_OFFSET, high + NU_OFFSET, _reaching_ends(position)) - NU_OFFSET
        return min(max(nu, low), high)

    def dissipation_at(self, position: float) -> float:
        """The dissipation rate at a position from 0 to 1 in its range [m2 s-3]."""
        return self.max_dissipation * math.pow(_reaching_ends(position), 1.5)

    def kernel_at(self, dissipation: float) -> Kernel:
        if not self.max_dissipation:
            return self.kernel
        return Turbulent(**self.kernel._arguments | {"dissipation": dissipation})

    def text(self, layers: Sequence[Array], narrowing: float, comments: Iterable[str] = ()) -> str:
        """The file for a network whose layers are by (unit, input), with the bias as last input."""
        address = self.kernel._handle.address
        samples = native.calibration.samples(address, self.max_dissipation)
        entries: dict[str, Iterable[object]] = {
            "kernel": self._kernel_words(),
            "kernel_samples": [f"{sample:.6e}" for sample in samples],
            "air": [f"{value:.6g}" for value in native.drops.air_of(address)],
            "droplet_radii": [f"{radius:.6g}" for radius in self.droplet_radii],
            "trace_rain": [TRACE_RAIN],
            "rain_radii": self.rain_radii,
            "nu_offset": [NU_OFFSET],
            "trace_cloud": [TRACE_CLOUD],
            "moments": [6 if self.triple else 4],
            "threshold_radius": [self.threshold_radius],
            "nu_range": self.nu,
            "max_dissipation": [self.max_dissipation],
            **({"narrowing": [f"{narrowing:.4f}"]} if self.triple else {}),
        }
        rows = [" ".join(map(str, (key, *words))) for key, words in entries.items()]
        for key, network in ("collisions", layers[:3]), ("fall", layers[3:]):
            rows.append(f"{key} {len(network[0])} {len(network[1])}")
            for layer in network:
                rows += ["layer", *(" ".join(f"{w + 0:.5g}" for w in unit) for unit in layer)]
        lines = [f"warmrain-calibration {native.calibration.newest_version()}"]
        lines += [f"# {line}" for comment in comments for line in comment.splitlines()]
        lines += [line for row in rows for line in textwrap.wrap(row, 80, break_on_hyphens=False)]
        return "\n".join([*lines, "end", ""])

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


def _reaching_ends(position: float) -> float:
    """A fit is worst at the ends of a range, so some of the draws are put exactly there."""
    return min(max(1.06 * position - 0.03, 0.0), 1.0)
