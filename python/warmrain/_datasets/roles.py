"""The quantities that are read from a Dataset, and the values that real air can give them."""

from math import inf
from typing import NamedTuple

Range = tuple[float, float]
ANY = (-inf, inf)


class Role(NamedTuple):
    """One quantity that a variable may supply, such as the cloud water or the pressure.

    Ranges are in SI. Those of water and number hold per kg and per m3 alike.
    """

    kind: str  # of its units, as a key of `units.SI`
    possible: Range  # a value outside is refused
    mistake: str  # what usually puts values out of range
    usual: Range = ANY  # a value outside draws a warning
    usual_with_water: Range = ANY  # likewise in wet cells; dry ones may be at any height
    peak_if_si: Range | None = None  # its largest value, if it is SI but is labelled g/kg or %
    drops: tuple[str, Range] | None = None  # for a number: its water, and usual mean masses [kg]
    words: str = ""  # a pattern for the names and descriptions of variables worth suggesting
    excluding_words: str = ""  # a pattern for those that are something else, whatever their units
    standard_names: tuple[str, ...] = ()
    of_air: bool = False  # it helps to give the density, so it is sought in a profile too
    optional: bool = False  # it changes the physics, so it is read only on request


NOT_LIQUID = r"\b(ice|snow|graupel|hail|frozen|total water|vapou?r)\b"
_NOT_DROPS = (
    rf"{NOT_LIQUID}|^(q|q?n) ?([isgvt]|ice|snow|graup|vapor)\b|aerosol|ccn"
    r"|(?<!mass )frac|cover|freq|occurrence|probab|flag|mask|effic"
)
_WATER = Role("water", (-0.1, 0.1), "g/kg labelled kg/kg", excluding_words=f"{_NOT_DROPS}|number")
_NUMBER = Role("number", (-1e16, 1e16), "m-3 labelled cm-3", excluding_words=_NOT_DROPS)
_HUMIDITY = Role(
    "humidity",
    (-0.01, 0.5),
    "g/kg labelled kg/kg",
    (-1e-3, 0.06),
    words=r"^q ?v|humidity|vapou?r",
    excluding_words=r"relative|saturation|liquid|total",
    of_air=True,
)
_FRACTION = Role(
    "fraction",
    (-0.01, 1.01),
    "per cent labelled 1",
    peak_if_si=(5e-3, 0.0101),
    excluding_words=r"\b(mass|mole|land|ice|snow)\b",
    optional=True,
)

ROLES = {
    "qc": _WATER._replace(
        usual=(-5e-4, 0.015),
        peak_if_si=(1e-7, 5e-6),
        words=r"^(q_?[cl]|clw|lwc)|cloud.*(water|liq)|liquid.water",
        standard_names=(
            "mass_fraction_of_cloud_liquid_water_in_air",
            "cloud_liquid_water_mixing_ratio",
            "mass_concentration_of_cloud_liquid_water_in_air",
        ),
    ),
    "qr": _WATER._replace(
        usual=(-5e-4, 0.03),
        words=r"^(q_?[rp]|c?rwc)|rain|drizzle|precip",
        standard_names=(
            "mass_fraction_of_liquid_precipitation_in_air",
            "mass_fraction_of_rain_and_drizzle_in_air",
            "mass_fraction_of_rain_in_air",
            "mass_concentration_of_rain_in_air",
        ),
    ),
    "nc": _NUMBER._replace(
        usual=(-1e8, 5e10),
        drops=("qc", (1e-16, 2e-9)),  # radii of 0.3 and 80 um
        words=r"^(q?n_?[cdl]|cdnc)|(cloud|droplet|liq).*(num|conc)",
        standard_names=("number_concentration_of_cloud_liquid_water_particles_in_air",),
    ),
    "nr": _NUMBER._replace(  # CF has no name for it
        usual=(-1e6, 1e9),
        drops=("qr", (1e-12, 5e-5)),  # radii of 6 um and 2.3 mm
        words=r"^q?n_?r|(rain|drizzle).*(num|conc)|num.*rain",
    ),
    "density": Role(
        "density",
        (1e-20, 100),
        "g m-3 or g cm-3 labelled kg m-3",
        usual=(0, 2),
        usual_with_water=(0.03, inf),
        words=r"rho|(?<!con)dens",
        excluding_words=rf"{NOT_LIQUID}|water|rain|cloud|aerosol",
        standard_names=("air_density",),
        of_air=True,
    ),
    "pressure": Role(
        "pressure",
        (1e-12, 2e5),
        "hPa labelled Pa or the reverse, a perturbation",
        usual=(0, 1.15e5),
        usual_with_water=(2e3, inf),
        words=r"^p\b|pres",
        excluding_words=r"vapou?r|saturation|partial|thickness|differen|hybrid|sigma",
        standard_names=("air_pressure",),
        of_air=True,
    ),
    "temperature": Role(
        "temperature",
        (80, 3000),  # from the mesopause to the thermosphere
        "Celsius labelled K or the reverse, a perturbation",
        usual_with_water=(150, 340),
        words=r"^ta?\b|(?<!potential )temp",
        excluding_words=r"potential|^th(eta)?\b|dew|wet.?bulb|virtual|brightness|soil",
        standard_names=("air_temperature",),
        of_air=True,
    ),
    "potential_temperature": Role(
        "temperature",
        (150, 1e8),
        "Celsius labelled K, a perturbation",
        words=r"^th(eta)?\b|\bpotential",
        excluding_words=r"equivalent|liquid|virtual",
        standard_names=("air_potential_temperature",),
        of_air=True,
    ),
    "specific_humidity": _HUMIDITY._replace(standard_names=("specific_humidity",)),
    "humidity_mixing_ratio": _HUMIDITY._replace(standard_names=("humidity_mixing_ratio",)),
    "cloud_fraction": _FRACTION._replace(
        words=r"frac|cover", excluding_words=f"{_FRACTION.excluding_words}|rain|precip"
    ),
    "precipitation_fraction": _FRACTION._replace(words=r"(precip|rain).*frac|freqr"),
    "relative_variance": Role(
        "fraction",
        (0, 1e6),
        "its inverse, as PUMAS has it",
        usual=(0, 10),  # the schemes hold it to this
        words=r"rel.*var",
        optional=True,
    ),
    "nu": Role(
        "fraction",
        (-0.999999, 1e6),
        "the shape of another kind of distribution",
        words=r"^nu\b|shape",
        optional=True,
    ),
    "dissipation": Role(
        "dissipation",
        (-1e-6, 10),
        "cm2 s-3 labelled m2 s-3",
        usual_with_water=(-inf, 3),
        words=r"diss|eps",
        optional=True,
    ),
    "thickness": Role(
        "length",
        (1e-6, 1e6),
        "a difference of heights with the wrong sign, km labelled m or the reverse",
        usual_with_water=(0.5, 1e4),
        words=r"^(dz|del(ta)? ?z)|thick",
        excluding_words=r"optical",
    ),
    "height": Role(
        "height",
        (-2e3, 1e6),
        "a depth, m labelled km",
        words=r"^z|height|altitude|geopotential",
        excluding_words=r"thick",
    ),
}

_SURFACE_PRESSURE = Role("pressure", (1e4, 2e5), "hPa labelled Pa or the reverse")
_COEFFICIENT = Role("fraction", (-0.01, 1.01), "a coefficient in Pa")

# All that is read: the roles, and the quantities that a user cannot name in `variables`.
QUANTITIES = ROLES | {
    "rain_intercept": Role("intercept", (0, 1e16), "m-4 labelled cm-4"),
    "next height": ROLES["height"],  # of a layer's other interface
    "hybrid term a": _COEFFICIENT,
    "hybrid term b": _COEFFICIENT,
    "hybrid term ap": _SURFACE_PRESSURE._replace(possible=(0, 2e5)),
    "hybrid term p0": _SURFACE_PRESSURE,
    "hybrid term ps": _SURFACE_PRESSURE,
}

OPTIONAL = tuple(name for name, role in ROLES.items() if role.optional)
FRACTIONS = ("cloud_fraction", "precipitation_fraction")
LAYERS = ("thickness", "height")

HYBRID_LEVELS = "atmosphere_hybrid_sigma_pressure_coordinate"
