"""Measures one long `step_column` against many steps of 1 s, on varied columns.

An error is printed as a share of its limit: 2 % of the cloud water path, and for the rain water
path and the rain fallen, 10 % of each or 0.1 g m-2, whichever is larger. Run this after any
change to the weights in warmrain_column_error.f90.

With --evaporation, the rain evaporates too. Between the short steps the air is moistened and
cooled, as a host would do it. The rain evaporated has the limit of the rain fallen.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

import warmrain as wr
from warmrain._base.checks import Array
from warmrain._base.drops import drop_mass
from warmrain._bulk import register

HOST_STEPS = (30, 300, 1800)
LEVELS = (10, 30, 72, 100)
KINDS = ("fresh cloud", "drizzle", "shower", "rain above clear air", "rough")
AMOUNTS = ("cloud water path", "rain water path", "rain fallen", "rain evaporated")
LIMITS = np.array([[0.02], [0.1], [0.1], [0.1]])
TRACES = np.array([[1e-12], [1e-4], [1e-4], [1e-4]])  # a smaller error always passes [kg m-2]
SCHEMES: dict[str, Callable[[], wr.Scheme]] = {
    **register.FOUR_MOMENT_SCHEMES,
    "calibrated, Hall, nu = 2": lambda: wr.Calibrated(wr.kernels.Hall(), 2),
    "calibrated, breakup": lambda: wr.Calibrated(breakup=True, follow_density=True),
    "triple_moment": wr.TripleMoment,
}


@dataclass
class Columns:
    """By (column, level), from the ground up."""

    state: wr.State
    terms: dict[str, Array]

    def amounts(self, after: wr.State, fallen: Array, evaporated: Array) -> Array:
        air = self.terms["density"] * self.terms["thickness"]
        cloud, rain, vapour = ((air * q).sum(-1) for q in (after.qc, after.qr, evaporated))
        return np.array([cloud, rain, fallen, vapour])

    def in_short_steps(self, step: Any, times: tuple[int, ...] = HOST_STEPS) -> Iterator[Array]:
        """The amounts at each of these times."""
        state, terms = self.state, self.terms
        fallen, evaporated = np.zeros(state.shape[0]), np.zeros(state.shape)
        for second in range(1, times[-1] + 1):
            if "relative_humidity" in terms:
                state, landed, budget = step(state, 1.0, return_budget=True, **terms)
                evaporated += budget.evaporated
                terms = moistened(terms, budget.evaporated)
            else:
                state, landed = step(state, 1.0, **terms)
            fallen += landed.qr
            if second in times:
                yield self.amounts(state, fallen, evaporated)

    def errors(self, step: Any, dt: float, truth: Array) -> Array:
        """Of one step, as shares of the limits, by (amount, column)."""
        after, fallen, budget = step(self.state, dt, return_budget=True, **self.terms)
        found = self.amounts(after, fallen.qr, budget.evaporated)
        return np.abs(found - truth) / np.maximum(LIMITS * truth, TRACES)

    def with_dry_air(self, seed: int) -> "Columns":
        """Adds a lapse rate of 6.5 K km-1, and a humidity that differs from layer to layer."""
        random, thickness = np.random.default_rng(seed), self.terms["thickness"]
        height = np.minimum(np.cumsum(thickness, axis=-1) - thickness / 2, 1e4)
        temperature = random.uniform(280, 305, (len(height), 1)) - 6.5e-3 * height
        driest = random.uniform(0.2, 0.95, (len(height), 1))
        air = {
            "temperature": temperature,
            "pressure": 287 * temperature * self.terms["density"],
            "relative_humidity": random.uniform(driest, 1.02, height.shape),
        }
        return Columns(self.state, self.terms | air)


def saturation_pressure(temperature: Array) -> Array:
    """Bolton (1980) [Pa]."""
    celsius = temperature - 273.15
    return np.asarray(611.2 * np.exp(17.67 * celsius / (celsius + 243.5)))


def moistened(terms: dict[str, Array], evaporated: Array, cools: bool = True) -> dict[str, Array]:
    """The terms after the air outside the cloud has taken up this vapour, and given its heat."""
    added = evaporated / np.maximum(1 - terms.get("cloud_fraction", 0.0), 1e-30)
    temperature, pressure, ratio = terms["temperature"], terms["pressure"], 287.05 / 461.5
    e = terms["relative_humidity"] * saturation_pressure(temperature)
    vapour = ratio * e / (pressure - e) + added
    if cools:
        temperature = temperature - added * (2.501e6 - 2370 * (temperature - 273.15)) / 1005
    humidity = vapour * pressure / (ratio + vapour) / saturation_pressure(temperature)
    return terms | {"temperature": temperature, "relative_humidity": humidity}


def random_columns(count: int, levels: int, seed: int) -> Columns:
    """The kinds take turns. Two thirds have partial cloud, and half of those a rough cover.

    An odd seed leaves the precipitation fraction to be diagnosed.
    """
    random = np.random.default_rng([seed, levels])
    made = [_column(random, levels, KINDS[i % len(KINDS)]) for i in range(count)]
    fields = {name: np.array([column[name] for column in made]) for name in made[0]}
    if seed % 2:
        del fields["precipitation_fraction"]
    return Columns(wr.State(*(fields.pop(name) for name in ("nc", "nr", "qc", "qr"))), fields)


def _column(random: np.random.Generator, levels: int, kind: str) -> dict[str, Array]:
    def between(low: float, high: float, size: int | None = None) -> Any:
        return low * (high / low) ** random.random(size)

    even = np.full(levels, between(10, min(1000, 2e4 / levels)))
    stretched = np.geomspace(between(10, 100), between(100, 1000), levels)
    thickness = (even, stretched, between(10, 1000, levels))[random.integers(3)]
    height = np.cumsum(thickness) - thickness / 2
    density = np.maximum(1.2 * np.exp(-height / 9e3), 0.3)

    base = random.integers(min(np.searchsorted(height, 3e3), levels - 1))
    above_base = height - (height[base] - thickness[base] / 2)
    cloudy = (above_base > 0) & (above_base <= max(between(200, 3000), above_base[base]))
    share = cloudy * above_base / above_base[cloudy].max()
    cloud = between(2e-4, 3e-3) * share
    droplets = cloudy * cloud.max() / drop_mass(between(8e-6, 22e-6))
    raining = cloudy | ((above_base < 0) & (random.random() < 0.5))
    if kind == "fresh cloud":
        rain, radius = 0 * cloud, 1.0
    elif kind == "drizzle":
        rain, radius = raining * between(1e-7, 1e-4) * (1.1 - share), between(45e-6, 150e-6)
    elif kind == "shower":
        rain, radius = raining * between(2e-4, 5e-3), between(2e-4, 1.2e-3)
    elif kind == "rain above clear air":
        rain, radius = cloudy * between(1e-5, 3e-3), between(5e-5, 1e-3)
        cloud, droplets = 0 * cloud, 0 * droplets
    else:
        cloud = cloudy * between(5e-5, 3e-3, levels) * (random.random(levels) < 0.8)
        droplets = cloud / drop_mass(between(5e-6, 25e-6, levels))
        rain = raining * between(1e-8, 2e-3, levels) * (random.random(levels) < 0.7)
        radius = between(45e-6, 1e-3, levels)

    cover = np.ones(levels)
    if (partial := random.random()) < 2 / 3:
        cover = cloudy * random.uniform(0.1, 1, levels)
    given = overhead = np.maximum.accumulate(cover[::-1])[::-1]
    if 1 / 3 < partial < 2 / 3:  # with slivers of cloud in clear air, and any rainy fraction
        given = overhead * between(1e-3, 1, levels)
        cover = np.where(cloudy, cover, between(1e-5, 0.1, levels))
    return {
        "nc": cover * droplets / density,
        "nr": overhead * rain / drop_mass(radius) / density,
        "qc": cover * cloud / density,
        "qr": overhead * rain / density,
        "thickness": thickness,
        "density": density,
        "cloud_fraction": cover,
        "precipitation_fraction": given,
    }


def errors_of(step: Any, count: int, seed: int, evaporation: bool = False) -> Array:
    """By (host step, amount, column)."""
    found = []
    for levels in LEVELS:
        columns = random_columns(count, levels, seed)
        if step.__self__._has_third_moments:
            nu = np.random.default_rng(seed).uniform(0, 10, (count, 1))
            columns.state = columns.state.with_third_moments(nu)
        if evaporation:
            columns = columns.with_dry_air(seed)
        pairs = zip(HOST_STEPS, columns.in_short_steps(step), strict=True)
        found.append([columns.errors(step, *pair) for pair in pairs])
    return np.concatenate(found, axis=-1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--columns", type=int, default=30, help="for each count of levels")
    parser.add_argument("--call", choices=("step_column", "sediment"), default="step_column")
    parser.add_argument("--evaporation", action="store_true")
    arguments = parser.parse_args()
    print(f"Worst error over its limit: {' / '.join(AMOUNTS)}")
    print(f"{'':26}" + "".join(f"{dt:>25} s" for dt in HOST_STEPS))
    for seed, (name, make) in enumerate(SCHEMES.items(), 100):
        step = getattr(make(), arguments.call)
        worst = errors_of(step, arguments.columns, seed, arguments.evaporation).max(axis=-1)
        print(f"{name:26}" + "".join("  " + " / ".join(f"{e:.2f}" for e in row) for row in worst))


if __name__ == "__main__":
    main()
