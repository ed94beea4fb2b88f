"""Finds what gives the density of the air, and its temperature where that tells ice from water."""

import re
from collections.abc import Iterator, Mapping

from .advice import PROFILE, how_to_name, listing, where_else
from .catalogue import Catalogue, Entry, describe, misspelling
from .reader import Reader
from .roles import HYBRID_LEVELS

_TERM = re.compile(r"(\w+):\s*(\S+)")
_FORMULAS = ({"a", "b", "p0", "ps"}, {"ap", "b", "ps"})
_FORMULAS_IN_WORDS = "a, b, p0, ps or ap, b, ps"
_TEMPERATURES = ("temperature", "potential_temperature")
_HUMIDITIES = ("humidity_mixing_ratio", "specific_humidity")


def take_density(reader: Reader) -> None:
    """The Dataset's density, unless `variables` names only a pressure or temperature to use."""
    chosen = reader.variables.keys()
    if "density" in chosen or not chosen & {"pressure", *_TEMPERATURES}:
        if entry := reader.find("density"):
            reader.take("density", entry)
        if entry or "density" in chosen:
            return
    _take_pressure(reader)
    _take_temperature(reader)
    if lacking := _lacking(reader):
        remedies = [
            f"take it from a NetCDF file or a text table with {PROFILE}",
            *(reader.offer(role, always=False) for role in ("density", *lacking)),
            "for a shallow layer give a constant with density= (--density-kg-m3 RHO)",
        ]
        reader.refuse(
            f"the air density is needed{where_else(reader.main, 'density')}, and no density was "
            f"found, nor a {' and a '.join(lacking)} in each cell to derive it from"
            f"{_why_no_hybrid_levels(reader, lacking)}; " + ", or ".join(filter(None, remedies))
        )
    if humidity := _one_of(reader, _HUMIDITIES):
        reader.take(*humidity)


def take_temperature_for_ice(reader: Reader, names: list[str]) -> None:
    if "density" not in reader.entries and reader.entries.keys() & _TEMPERATURES:
        return  # it serves the density already
    entry = reader.find("temperature", on_every_dimension=True)
    if not entry or entry.quirk.theta_offset or "potential_temperature" in reader.variables:
        _take_pressure(reader)
    _take_temperature(reader)
    if "temperature" not in reader.entries and (lacking := _lacking(reader)):
        reader.refuse(
            f"{listing(names)} may hold ice, so the temperature of each cell is needed"
            + _why_no_hybrid_levels(reader, lacking)
            + "".join(f"; {reader.offer(role)}" for role in lacking)
        )


def check_profile_is_used(reader: Reader) -> None:
    profile = reader.profile
    if profile and not any(entry.catalogue is profile for entry in reader.entries.values()):
        names = profile.dataset.encoding.get("names", profile.variables)
        reader.refuse(
            f"nothing is read from the profile, which has: {listing(names)}; name what to read, "
            f"as with {how_to_name('density')}"
        )


def _lacking(reader: Reader) -> list[str]:
    """Which of the two was not found. One that the user named has been refused already."""
    givers = {"pressure": ("pressure", "hybrid term ps"), "temperature": _TEMPERATURES}
    lacking = (role for role in givers if reader.entries.keys().isdisjoint(givers[role]))
    return [role for role in lacking if role not in reader.variables]


def _one_of(reader: Reader, roles: tuple[str, ...]) -> tuple[str, Entry] | None:
    """A role and its variable: one that the user named, else one in every cell, else a profile.

    A screen-level value has the same standard name as the field, but fewer dimensions.
    """
    profile = None
    for role in [role for role in roles if role in reader.variables] or roles:
        if entry := reader.find(role, on_every_dimension=True):
            if entry.catalogue is reader.main:
                return role, entry
            profile = profile or (role, entry)
    return profile


def _take_pressure(reader: Reader) -> None:
    """One that is named or is in every cell; else that of hybrid levels; else a profile."""
    entry, main = reader.find("pressure"), reader.main
    is_settled = "pressure" in reader.variables or (entry and entry.catalogue is main)
    formulas = (terms for terms, fault in _hybrid_levels(reader) if not fault)
    if not is_settled and (terms := next(formulas, None)):
        for term, name in terms.items():
            if found := main.bearers(name):
                reader.take(f"hybrid term {term}", main.entry(found[0]))
            else:
                reader.take_option(f"hybrid term {term}", name, _constants(main)[name])
    elif entry:
        reader.take("pressure", entry)


def _hybrid_levels(reader: Reader) -> Iterator[tuple[Mapping[str, str], str]]:
    """The variables for the terms of each formula that the levels have, and any fault in it.

    The pressure is a p0 + b ps, or ap + b ps, by CF's formula_terms or else by a model's names.
    """
    main = reader.main

    def lack(problem: str, terms: Mapping[str, str]) -> str:
        absent = [n for n in terms.values() if not main.bearers(n) and n not in _constants(main)]
        return f"{problem} {listing(absent)}" if absent else ""

    for name, variable in main.variables.items():
        about = {**variable.encoding, **variable.attrs}
        terms = dict(_TERM.findall(str(about.get("formula_terms"))))
        is_hybrid = str(variable.attrs.get("standard_name")) == HYBRID_LEVELS
        may_have_formula = is_hybrid or re.search("(?i)form|term", " ".join(map(str, about)))
        if not may_have_formula or not set(variable.dims) <= set(reader.dims or ()):
            continue
        slip = misspelling("standard_name" if terms else "formula_terms", variable)
        if not terms:
            if slip or is_hybrid:
                yield terms, f"{name} has no formula_terms{slip}"
        elif not is_hybrid:
            yield terms, f"{name} lacks the standard_name {HYBRID_LEVELS}{slip}, the only one read"
        elif set(terms) not in _FORMULAS:
            yield terms, f"{name} has the formula_terms {listing(terms)}, not {_FORMULAS_IN_WORDS}"
        else:
            yield terms, lack(f"{name} has formula_terms that name the absent", terms)
    for model in main.models:
        if model.hybrid and any(main.bearers(model.hybrid[term]) for term in "ab"):
            yield model.hybrid, lack("its hybrid levels lack", model.hybrid)


def _constants(catalogue: Catalogue) -> dict[str, float]:
    return {name: value for model in catalogue.models for name, value in model.constants.items()}


def _why_no_hybrid_levels(reader: Reader, lacking: list[str]) -> str:
    return next((f": {fault}" for _, fault in _hybrid_levels(reader) if "pressure" in lacking), "")


def _take_temperature(reader: Reader) -> None:
    """Or a potential temperature. In WRF's files, T is the potential temperature less 300 K."""
    found = _one_of(reader, _TEMPERATURES)
    if not found:
        return
    role, entry = found
    quirk, description = entry.quirk, describe(entry.variable)
    if "temperature" in description:
        is_offset_theta = bool(quirk.described) and quirk.described in description
    else:
        quirks = {quirk, *(e.quirk for key, e in reader.entries.items() if key == "pressure")}
        is_offset_theta = bool(quirk.theta_offset) and "pressure base" in reader.entries
        is_offset_theta &= any(quirks <= set(model.quirks) for model in reader.main.models)
        is_own = bool(entry.catalogue and quirk in entry.catalogue.model.quirks)
        if is_own and quirk.theta_offset and not is_offset_theta and role not in reader.variables:
            reader.refuse(
                f"{entry.name} has no description, so it may be the {quirk.described}; if it "
                f"is the temperature, say so with {how_to_name('temperature', entry.name)}"
            )
    key = "potential_temperature" if is_offset_theta else role
    reader.take(key, entry, role)
    if is_offset_theta and (source := reader.sources.get(key)):
        origin = f"potential temperature {source.origin} + {quirk.theta_offset:g} K"
        to_si = source.to_si._replace(offset=source.to_si.offset + quirk.theta_offset)
        reader.sources[key] = source._replace(origin=origin, to_si=to_si)
