"""Finds what gives the density of the air, and its temperature where that tells ice from water."""

import re
from collections.abc import Mapping

import xarray as xr

from .advice import PROFILE, how_to_name, listing, whereabouts
from .catalogue import Catalogue, describe, misspelling
from .reader import Entry, Reader
from .roles import HYBRID_LEVELS

_TERM = re.compile(r"(\w+):\s*(\S+)")
_FORMULAS = ({"a", "b", "p0", "ps"}, {"ap", "b", "ps"})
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
    has_pressure = _take_pressure(reader)
    if lacking := _lacking(reader, has_pressure, _take_temperature(reader)):
        remedies = [
            f"take it from a NetCDF file or a text table with {PROFILE}",
            *(reader.offer(role, always=False) for role in ("density", *lacking)),
            "for a shallow layer give a constant with density= (--density-kg-m3 RHO)",
        ]
        reader.refuse(
            f"the air density is needed{whereabouts(reader.main, 'density')}, and no density was "
            f"found, nor a {' and a '.join(lacking)} in each cell to derive it from"
            f"{_why_no_hybrid_levels(reader) * ('pressure' in lacking)}; "
            + ", or ".join(filter(None, remedies))
        )
    if humidity := _one_of(reader, _HUMIDITIES):
        reader.take(*humidity)


def take_temperature_for_ice(reader: Reader, names: list[str]) -> None:
    if "density" not in reader.entries and reader.entries.keys() & _TEMPERATURES:
        return  # it serves the density already
    entry = reader.find("temperature", on_every_dimension=True)
    is_plain = entry and not entry.habit.theta_less and _TEMPERATURES[1] not in reader.variables
    has_pressure = bool(is_plain) or _take_pressure(reader)
    has_temperature = _take_temperature(reader)
    has_pressure |= "temperature" in reader.entries
    if lacking := _lacking(reader, has_pressure, has_temperature):
        reader.refuse(
            f"{listing(names)} may hold ice, so the temperature of each cell is needed"
            + _why_no_hybrid_levels(reader) * ("pressure" in lacking)
            + "".join(f"; {reader.offer(role)}" for role in lacking)
        )


def check_profile_is_used(reader: Reader) -> None:
    profile = reader.profile
    if profile and not any(entry.home is profile for entry in reader.entries.values()):
        names = profile.dataset.encoding.get("names", profile.variables)
        reader.refuse(
            f"nothing is read from the profile, which has: {listing(names)}; name what to read, "
            f"as with {how_to_name('density')}"
        )


def _lacking(reader: Reader, has_pressure: bool, has_temperature: bool) -> list[str]:
    """Those that were named in vain have been refused already."""
    found = {"pressure": has_pressure, "temperature": has_temperature}
    return [role for role in found if not found[role] and role not in reader.variables]


def _one_of(reader: Reader, roles: tuple[str, ...]) -> tuple[str, Entry] | None:
    """One that is named, else one that is in every cell, else a profile.

    A screen-level value has the same standard name as the field, but fewer dimensions.
    """
    profile = None
    for role in [role for role in roles if role in reader.variables] or roles:
        if entry := reader.find(role, on_every_dimension=True):
            if entry.home is reader.main:
                return role, entry
            profile = profile or (role, entry)
    return profile


def _take_pressure(reader: Reader) -> bool:
    entry = reader.find("pressure")
    in_cells = entry and entry.home is reader.main
    if not in_cells and "pressure" not in reader.variables and _take_hybrid_levels(reader):
        return True
    if entry:
        reader.take("pressure", entry)
    return bool(entry)


def _formula_terms(variable: xr.Variable) -> dict[str, str]:
    return dict(_TERM.findall(str({**variable.encoding, **variable.attrs}.get("formula_terms"))))


def _on_cells(reader: Reader) -> dict[str, xr.Variable]:
    return {k: v for k, v in reader.main.variables.items() if set(v.dims) <= set(reader.dims or ())}


def _absent(main: Catalogue, terms: Mapping[str, str]) -> list[str]:
    constants = {name for row in main.rows for name in row.constants}
    return [name for name in terms.values() if not main.spellings(name) and name not in constants]


def _take_hybrid_levels(reader: Reader) -> bool:
    """a p0 + b ps, or ap + b ps, by CF's formula_terms or else by a model's names."""
    main = reader.main
    formulas = [
        _formula_terms(variable)
        for variable in _on_cells(reader).values()
        if str(variable.attrs.get("standard_name")) == HYBRID_LEVELS
    ]
    constants = {name: value for row in main.rows for name, value in row.constants.items()}
    for terms in (*formulas, *(row.hybrid for row in main.rows)):
        if set(terms) in _FORMULAS and not _absent(main, terms):
            for term, name in terms.items():
                key = f"hybrid term {term}"
                if found := main.spellings(name):
                    reader.take(key, Entry(found[0], main.variables[found[0]], main))
                else:
                    reader.take_option(key, name, constants[name])
            return True
    return False


def _why_no_hybrid_levels(reader: Reader) -> str:
    """For a refusal: why levels that seem to have a formula give no pressure."""
    main = reader.main
    for name, variable in _on_cells(reader).items():
        terms, standard_name = _formula_terms(variable), str(variable.attrs.get("standard_name"))
        slip = misspelling("formula_terms", variable)
        if not (terms or slip or standard_name == HYBRID_LEVELS):
            continue
        if not terms:
            cause = f"has no formula_terms{slip}"
        elif standard_name != HYBRID_LEVELS:
            slip = misspelling("standard_name", variable)
            cause = f"lacks the standard_name {HYBRID_LEVELS}{slip}, the only formula that is read"
        elif set(terms) not in _FORMULAS:
            cause = f"has the formula_terms {listing(terms)}, not a, b, p0, ps or ap, b, ps"
        else:
            cause = f"has formula_terms that name the absent {listing(_absent(main, terms))}"
        return f": {name} {cause}"
    for row in main.rows:
        if row.hybrid and any(main.spellings(row.hybrid[term]) for term in "ab"):
            return f": its hybrid levels lack {listing(_absent(main, row.hybrid))}"
    return ""


def _take_temperature(reader: Reader) -> bool:
    found = _one_of(reader, _TEMPERATURES)
    if not found:
        return False
    role, entry = found
    habit, description = entry.habit, describe(entry.variable)
    if "temperature" in description:
        is_reduced = bool(habit.described) and habit.described in description
    else:
        habits = {habit, *(e.habit for key, e in reader.entries.items() if key == "pressure")}
        is_reduced = bool(habit.theta_less) and "pressure base" in reader.entries
        is_reduced &= any(habits <= set(row.habits) for row in reader.main.rows)
        is_own = bool(entry.home and habit in entry.home.model.habits)
        if is_own and habit.theta_less and not is_reduced and role not in reader.variables:
            reader.refuse(
                f"{entry.name} has no description, so it may be the {habit.described}; if it "
                f"is the temperature, say so with {how_to_name('temperature', entry.name)}"
            )
    key = "potential_temperature" if is_reduced else role
    reader.take(key, entry, role)
    if is_reduced and (source := reader.sources.get(key)):
        origin = f"potential temperature {source.origin} + {habit.theta_less:g} K"
        to_si = source.to_si._replace(offset=source.to_si.offset + habit.theta_less)
        reader.sources[key] = source._replace(origin=origin, to_si=to_si)
    return True
