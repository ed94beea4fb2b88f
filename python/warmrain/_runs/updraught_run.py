"""The history of an updraught."""

from dataclasses import dataclass
from typing import ClassVar

from .._base.checks import Array
from .export import Fields
from .shaft_export import UPDRAUGHT_LAYOUT, Layout, error_fields
from .shaft_run import BinShaftRun, ShaftRun

UPDRAUGHT_SUMMARY = ("rain_fallen", "rain_evaporated", "rain_water_path", "cloud_water_path")


@dataclass(frozen=True, eq=False, repr=False)
class UpdraughtRun(ShaftRun):
    """The history of an `Updraught`, from `simulate`. It has all that a `ShaftRun` has.

    Its base is the ground. `cloud_renewed` is the water that has condensed, less the cloud water
    that has evaporated, and `rain_entered` is zero. So `cloud_renewed` is the sum of the two water
    paths, `rain_fallen`, `cloud_fallen` and `rain_evaporated`. Its `summary` and `errors` also hold
    "rain_evaporated".

    Attributes:
        rain_evaporated: Rain that has turned to vapour since the start, by time [kg m-2].
    """

    rain_evaporated: Array

    _summary_names: ClassVar[tuple[str, ...]] = UPDRAUGHT_SUMMARY
    _layout: ClassVar[Layout] = UPDRAUGHT_LAYOUT


@dataclass(frozen=True, eq=False, repr=False)
class BinUpdraughtRun(UpdraughtRun, BinShaftRun):
    """An `UpdraughtRun` of the bin solver, which also has the spectra, as a `BinShaftRun` does."""


@dataclass(frozen=True)
class UpdraughtError:
    """How far the `summary` of a `ReferenceUpdraughtRun` may be from the true solution.

    Attributes:
        rain_fallen: The error in the rain that has reached the ground [kg m-2].
        rain_evaporated: The error in the rain that has evaporated [kg m-2].
        rain_water_path: The error in the last rain water path [kg m-2].
        cloud_water_path: The error in the last cloud water path [kg m-2].
        relative: The largest of the four as a share of its value, or of 0.1 kg m-2 if more.
    """

    rain_fallen: float
    rain_evaporated: float
    rain_water_path: float
    cloud_water_path: float
    relative: float


@dataclass(frozen=True, eq=False, repr=False)
class ReferenceUpdraughtRun(BinUpdraughtRun):
    """A `BinUpdraughtRun` that is converged in bins, time and rising layers, from `reference`.

    On fixed levels it is converged in bins and time alone, and keeps the errors of those levels.

    Attributes:
        error: An `UpdraughtError` of how far it is from the true solution.
    """

    error: UpdraughtError

    def _overall(self) -> Fields:
        return error_fields(vars(self.error))
