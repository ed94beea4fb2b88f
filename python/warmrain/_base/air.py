"""The air that drops fall through."""

from . import native
from .checks import number
from .configured import Configured


class Air(Configured):
    """Dry air, for fall speeds and kernels.

    `Air()` has 1.204 kg m-3. It is not quite the sea-level air of a kernel without an `air`, which
    has 1.225 kg m-3.

    Args:
        pressure: From 1e4 to 1.2e5 [Pa].
        temperature: From 200 to 330 [K].

    Raises:
        ValueError: If either is out of range.
    """

    pressure: float
    temperature: float

    def __init__(self, pressure: float = 101325.0, temperature: float = 293.15) -> None:
        given, rules = {"pressure": pressure, "temperature": temperature}, native.rules("hall")
        self._configure(
            **{
                name: number(
                    f"{name} [{rules[name].units}]", value, rules[name].low, rules[name].high
                )
                for name, value in given.items()
            }
        )

    @property
    def density(self) -> float:
        """The density [kg m-3]."""
        return float(native.drops.density_of_air(self.pressure, self.temperature))


def air_settings(air: Air | None) -> dict[str, float]:
    """A kernel's settings for this air. For None, which means sea level, there are none."""
    if not (air is None or isinstance(air, Air)):
        raise ValueError(f"air is {air!r:.60}; it must be an Air(pressure, temperature) or None")
    return {} if air is None else air._arguments
