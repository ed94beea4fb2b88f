"""What the paper prints, and its slips: the misprints and small errors. Nothing is computed."""

from dataclasses import dataclass
from typing import NamedTuple

from ..._spectra.clouds import CLEAN, POLLUTED, Cloud

Pair = tuple[float, float]


class Result(NamedTuple):
    """A row of the paper's tables.

    `seconds` and `radius_um` are the time and the mean rain radius at the first step with more rain
    than cloud. `first_radius_um` is the mean rain radius after one second.
    """

    seconds: float
    radius_um: float | None = None
    first_radius_um: float | None = None


class Rectangle(NamedTuple):
    """The bounds of the Seifert-Beheng subset."""

    mu_1n: tuple[float, float]
    mu_1m: tuple[float, float]


@dataclass(frozen=True)
class Case:
    """One of the paper's two clouds, with its results (Tables 3 and 4)."""

    name: str
    cloud: Cloud
    duration: float  # [s]
    stochastic: dict[Pair, Result]
    seifert_beheng: Result
    bott: Result
    curves: tuple[Pair, Pair]  # "Stoch A" and "Stoch B" of its evolution figure
    best: Pair
    rectangle: Rectangle  # as drawn in Figures 2 and 3


POLLUTED_CASE = Case(
    "polluted",
    POLLUTED,
    duration=2700.0,
    stochastic={
        (0.49994008, 0.49808267): Result(1824, 628.2, 40.0),
        (0.49997003, 0.49808213): Result(1824, 791.5, 50.4),
        (0.49997003, 0.49904107): Result(1944, 773.9, 40.0),
        (0.49998501, 0.49904053): Result(1944, 975.2, 50.4),
    },
    seifert_beheng=Result(2253, 151.3, 39.6),
    bott=Result(1985),
    curves=((0.49997003, 0.49808213), (0.49997003, 0.49904107)),
    best=(0.49997003, 0.49904107),
    rectangle=Rectangle((0.25, 0.49997), (0.20094, 0.49829)),
)
CLEAN_CASE = Case(
    "clean",
    CLEAN,
    duration=1800.0,
    stochastic={
        (0.482682, 0.229417): Result(726, 132.4, 50.4),
        (0.493013, 0.390833): Result(880, 167.4, 50.4),
        (0.486060, 0.391093): Result(880, 132.9, 40.0),
    },
    seifert_beheng=Result(678, 72.3, 39.6),
    bott=Result(721),
    curves=((0.482682, 0.229417), (0.493013, 0.390833)),
    best=(0.482682, 0.229417),
    rectangle=Rectangle((0.25, 0.49300), (-0.72496, 0.49650)),
)
CASES = (POLLUTED_CASE, CLEAN_CASE)

SLIPS = {
    "rounded_maximum": "the paper rounds the maximum of 1 + Phi_au/(1 - tau)^2 from 95.679 to 95.7",
    "factor_two": "the paper's highest mu_1m is twice as far from 1/2 as its formula gives",
    "beta_squared": "the paper's highest mu_1n has xc/x* where its formula has (xc/x*)^2",
    "start_up": "the printed radius follows if Adams-Bashforth's first history entry holds the "
    "tendency at Heun's predictor; warmrain keeps the textbook start-up",
}
# These slips do not belong to any one number in the tables.
OTHER_SLIPS = (
    "The tables omit the factor 1 + xc/xr that the equations print, so size_ratio is off here.",
    "The Seifert-Beheng rows use nu = 0 and x* = 2.6e-10 kg, not the mass of a 40 µm drop.",
    "The paper does not give the bin solver's initial spectrum; it is exponential in mass here.",
    "The water content is 1 g/m3, not 1 g/cm3; mu_4np and mu_4nc are one parameter.",
    "The 70 bins end at 2.896 mm; 3.251 mm would be the 71st.",
    "Matching cloud number gives mu_1n from -0.5 to 0.25, not from 0.25 to 0.5.",
    "The best polluted pair lies inside the Seifert-Beheng subset, not outside it.",
)


class Printed(NamedTuple):
    """A printed number. If it is wrong, also its key in SLIPS and its corrected value."""

    value: float
    slip: str | None = None
    corrected: float | None = None


# Tables 1 and 2. The edges are the lines mu_1m = slope mu_1n + intercept.
BOUNDS = {
    "polluted": {
        ("mu_1n", "lowest"): Printed(0.49066),
        ("mu_1n", "highest"): Printed(0.49997),
        ("mu_1m", "lowest"): Printed(0.20094, "rounded_maximum", 0.20100),
        ("mu_1m", "highest"): Printed(0.49829, "factor_two", 0.49915),
        ("lower edge", "slope"): Printed(64),
        ("lower edge", "intercept"): Printed(-31.5),
        ("lower edge", "mu_1n at lowest mu_1m"): Printed(0.49533),
        ("upper edge", "slope"): Printed(32),
        ("upper edge", "intercept"): Printed(-15.5),
        ("upper edge", "mu_1n at highest mu_1m"): Printed(0.49995, "factor_two", 0.49997),
        ("mu_4nc", "value"): Printed(0.25),
    },
    "clean": {
        ("mu_1n", "lowest"): Printed(0.34320, "rounded_maximum", 0.34324),
        ("mu_1n", "highest"): Printed(0.49300, "beta_squared", 0.49955),
        ("mu_1m", "lowest"): Printed(-0.7250, "rounded_maximum", -0.72469),
        ("lower edge", "slope"): Printed(15.625),
        ("lower edge", "intercept"): Printed(-7.3125),
        ("lower edge", "mu_1n at lowest mu_1m"): Printed(0.42160, "rounded_maximum", 0.42162),
        ("upper edge", "slope"): Printed(7.8125),
        ("upper edge", "intercept"): Printed(-3.40625),
        ("mu_4nc", "value"): Printed(0.25),
    },
}

# Tables 5 and 6: the polluted cloud with this pair, by mu_4nc and by time step.
SENSITIVITY_PAIR = (0.49997, 0.49808)
BY_MU_4NC = {
    0.40: Result(1824, 742.7),
    0.30: Result(1824, 775.0),
    0.25: Result(1824, 791.6),
    0.20: Result(1824, 808.5),
    0.10: Result(1824, 843.3),
}
BY_TIME_STEP = {
    120.0: (1920, Printed(797.6, "start_up", 812.6)),
    60.0: (1860, Printed(818.0, "start_up", 822.1)),
    30.0: (1830, Printed(795.9, "start_up", 796.8)),
    10.0: (1830, Printed(800.1)),
    1.0: (1824, Printed(791.6)),
    0.1: (1823.6, Printed(791.0)),
}
