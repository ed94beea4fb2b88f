"""Turns a block of stored values into what a scheme takes: per kg of air, and in SI."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.drops import drop_mass
from .._base.state import MOMENTS
from .advice import listing
from .cover import covers_in_cells, covers_in_columns
from .layers import Layers
from .roles import FRACTIONS, OPTIONAL
from .source import Source
from .survey import WET, Survey

_DRY_GAS_CONSTANT = 287.04  # [J kg-1 K-1]
_VAPOUR_GAS_CONSTANT = 461.5  # [J kg-1 K-1]
_KAPPA = 2 / 7  # R/cp
_REFERENCE_PRESSURE = 1e5  # of potential temperature [Pa]
# w in density = p/(R T (1 + w q)). That is of dry air for a mixing ratio, and else of moist air.
_VAPOUR_WEIGHTS = {
    "humidity_mixing_ratio": _VAPOUR_GAS_CONSTANT / _DRY_GAS_CONSTANT,
    "specific_humidity": _VAPOUR_GAS_CONSTANT / _DRY_GAS_CONSTANT - 1,
}
_MAX_NUMBER = 1e16  # a scheme's limit [kg-1]; a constant per m3 exceeds it in the thermosphere


@dataclass(frozen=True)
class Recipe:
    """Where each input of a scheme is read from, and how the others are derived."""

    sources: dict[str, Source]  # by quantity; "pressure base" is added to "pressure", and so on
    sizes: dict[Hashable, int]  # of the cells' dimensions, in order
    ice_below: dict[str, float]  # the variables that hold ice in air colder than this [K]
    prescribed_droplets: bool = False  # nc is the number in the cloud, and not the cell's mean
    layers: Layers | None = None  # for columns

    @property
    def cells(self) -> int:
        return math.prod(self.sizes.values())

    def new_survey(self, whole: bool) -> Survey:
        return Survey(self.sources, self.origins(), tuple(self.sizes), whole)

    def origins(self) -> dict[str, str]:
        """Where each quantity comes from, read or derived."""
        origins = {key: source.origin for key, source in self.sources.items()}
        for key in [key for key in origins if f"{key} base" in origins]:
            origins[key] += f" + {origins.pop(f'{key} base')}"
        if "hybrid term ps" in origins:
            origins["pressure"] = f"hybrid levels with {origins['hybrid term ps']}"
        if "potential_temperature" in origins:
            origins["temperature"] = origins["potential_temperature"]
        air = [origins[key] for key in ("pressure", "temperature") if key in origins]
        if "density" not in origins and len(air) == 2:
            vapour = [origins[key] for key in _VAPOUR_WEIGHTS if key in origins]
            origins["density"] = "from " + ", ".join(air + vapour)
        if "rain_intercept" in origins:
            origins["nr"] = f"exponential with intercept {origins['rain_intercept']}"
            origins["nr"] += "" if origins.keys().isdisjoint(FRACTIONS) else " in the rain"
        if self.prescribed_droplets and origins.keys() >= {"nc", "cloud_fraction"}:
            origins["nc"] += " in the cloud"
        if "height" in origins:
            places = "interfaces" if "next height" in origins else "centres"
            origins["thickness"] = f"from {places} at {origins['height']}"
        return origins

    def prepare(self, stored: dict[str, Any], survey: Survey) -> dict[str, Array]:
        """The moments, the density and any optional inputs, NaN where missing.

        The arrays broadcast together. What is odd about them is added to the survey. Columns
        also get their thickness and top_first.
        """
        survey.start_block(np.broadcast_shapes(*map(np.shape, stored.values())))
        fields = {key: source.in_si(stored[key]) for key, source in self.sources.items()}
        for key in [key for key in fields if f"{key} base" in fields]:
            fields[key] = fields[key] + fields.pop(f"{key} base")
        fields = survey.refuse_impossible(fields)
        air = _air(fields)
        fields |= survey.refuse_impossible({key: air[key] for key in air.keys() & {"pressure"}})
        fields |= air
        density = fields["density"]
        for moment in MOMENTS:
            if moment in stored and self.sources[moment].to_si.si.endswith("m-3"):
                fields[moment] = np.minimum(fields[moment] / density, _MAX_NUMBER)
        if self.ice_below:
            self._leave_out_ice(fields, survey)
        if self.layers:
            thickness, top_first = self.layers.measure(fields, survey.origins.get("height", ""))
            fields |= survey.refuse_impossible({"thickness": thickness})
            fields["top_first"] = np.array(top_first)
        fractions = {key: fields[key] for key in FRACTIONS if key in fields}
        if not fractions:
            of_cloud = of_rain = np.ones(())
        elif self.layers:
            greatest_above = partial(self.layers.greatest_above, top_first, survey.shape)
            of_cloud, of_rain = covers_in_columns(fields, survey, greatest_above)
        else:
            of_cloud, of_rain = covers_in_cells(fields, fractions, survey)
        if self.prescribed_droplets:
            fields["nc"] = fields["nc"] * of_cloud
        if "rain_intercept" in fields:
            # Within a cover f the number goes as (qr/f)^(1/4), so its cell mean goes as f^(3/4).
            drops = _exponential_rain(fields["qr"] * density, fields["rain_intercept"])
            fields["nr"] = np.minimum(drops * of_rain**0.75 / density, _MAX_NUMBER)
        survey.warn_of_unusual(fields, stored)
        taken = (*MOMENTS, "density", *OPTIONAL, "thickness", "top_first")
        return {key: fields[key] for key in taken if key in fields} | fractions

    def _leave_out_ice(self, fields: dict[str, Array], survey: Survey) -> None:
        warmest, cloudy = max(self.ice_below.values()), fields["qc"] > WET
        frozen = fields["temperature"] < warmest
        lost, all_cloudy = survey.count("lost", frozen & cloudy), survey.count("cloudy", cloudy)
        cause = f"{listing(self.ice_below)} may hold ice below {warmest:g} K"
        among = f" that cold, among them {lost:,} of the {all_cloudy:,} cloudy ones"
        survey.report("frozen", frozen, f"{cause}, so the results are missing", among)
        unknown = frozen | np.isnan(fields["temperature"])
        fields |= {water: np.where(unknown, np.nan, fields[water]) for water in ("qc", "qr")}


def _air(fields: dict[str, Array]) -> dict[str, Array]:
    """Those of the pressure, temperature and density that follow from the fields."""
    air = dict(fields)
    if "hybrid term ps" in air:
        term = {key.removeprefix("hybrid term "): values for key, values in air.items()}
        upper = term["ap"] if "ap" in term else term["a"] * term["p0"]
        air["pressure"] = upper + term["b"] * term["ps"]
    if "potential_temperature" in air:
        exner = (abs(air["pressure"]) / _REFERENCE_PRESSURE) ** _KAPPA
        air["temperature"] = air["potential_temperature"] * exner
    if "density" not in air:
        with np.errstate(invalid="ignore"):  # a pressure of 0 is refused afterwards
            air["density"] = air["pressure"] / (_DRY_GAS_CONSTANT * air["temperature"])
        for key in _VAPOUR_WEIGHTS.keys() & air.keys():
            air["density"] = air["density"] / (1 + _VAPOUR_WEIGHTS[key] * air[key])
    return {key: values for key, values in air.items() if key not in fields}


def _exponential_rain(water: Array, intercept: Array) -> Array:
    """The drops per m3 in n(D) = N0 exp(-slope D), as one-moment schemes assume it."""
    # The water is 6 N0 m/slope^4, where m is the mass of a drop of unit diameter, and the number
    # is N0/slope.
    drops: Array = (abs(water * (water > 0)) * intercept**3 / (6 * drop_mass(0.5))) ** 0.25
    return drops
