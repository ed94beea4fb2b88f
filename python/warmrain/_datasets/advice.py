"""The words of a refusal: which variables of a Dataset may serve, and which options to add."""

import re
from collections.abc import Collection, Hashable, Iterable

import xarray as xr

from .axes import direction
from .catalogue import Catalogue, describe, is_in_cloud, label, wording
from .models import MODELS
from .roles import LAYERS, ROLES
from .units import conversion

Dims = tuple[Hashable, ...] | None  # of the cells, if they are known

PROFILE = "profile=FILE (--profile FILE)"


def how_to_name(role: str, name: str | None = None) -> str:
    quoted = repr(name) if name else "NAME"
    if role in LAYERS:
        return f"{role}={quoted}"
    return f"variables={{{role!r}: {quoted}}} (--variable {role}={name or 'NAME'})"


def how_to_label(name: str, units: str | None = None) -> str:
    quoted = repr(units) if units else "UNITS"
    return f"units={{{name!r}: {quoted}}} (--units {name}={quoted})"


def listing(names: Iterable[object], most: int = 12) -> str:
    texts = [f"{name!s:.100}" for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return (", ".join(texts[:most]) or "none") + more


def offer(catalogue: Catalogue, role: str, taken: Collection[str], dims: Dims, always: bool) -> str:
    """How to name a variable for the role, with those that are likely and those that mislead.

    If there are neither, the text is empty unless it is `always` wanted.
    """
    lookalikes = catalogue.lookalikes(role)
    likely = _likely(catalogue, role, {*taken, *lookalikes}, dims)
    if not (likely or lookalikes or always):
        return ""
    text = f"name a variable with {how_to_name(role, likely[0] if len(likely) == 1 else None)}"
    if likely:
        shown = (f"{name!r} [{label(catalogue.variables[name]):.30}]" for name in likely)
        text += f", perhaps {listing(shown, 4)}"
    for name, what in lookalikes.items():
        text += f" ({name} is {what}, so it was passed over)"
    return text


def where_else(catalogue: Catalogue, role: str) -> str:
    place = catalogue.model.found_elsewhere.get(role)
    return f" ({catalogue.model.name} has it in {place})" if place else ""


def refusal(problems: list[str], found: dict[str, str], catalogue: Catalogue, more: str) -> str:
    """One message for all the problems."""
    if len(problems) == 1:
        text = f"{problems[0]}."
    else:
        numbered = (f"\n({number}) {problem}." for number, problem in enumerate(problems, 1))
        text = f"{len(problems)} things are missing or wrong.{''.join(numbered)}"
    if found:
        whose = f" with the names of {catalogue.model.name}" if catalogue.model.name else ""
        text += f"\nFound{whose}: {', '.join(f'{role} = {o}' for role, o in found.items())}."
    variables = catalogue.variables
    fields = sorted(map(str, catalogue.dataset.data_vars), key=lambda name: -variables[name].ndim)
    return f"{text}\nThe variables are: {listing(fields)}.\n{more}".rstrip()


def _likely(catalogue: Catalogue, role: str, excluded: Collection[str], dims: Dims) -> list[str]:
    """Variables whose words suit the role; failing those, undescribed ones whose units do.

    None of them is on another grid, or says that it is something else.
    """
    known, scores = ROLES[role], {}
    names = {name for model in MODELS for name in model.names_for(role)}
    taken = {*ROLES, *(name for model in catalogue.models for name in model.names_for(*ROLES))}
    for name, variable in catalogue.variables.items():
        units, text = label(variable), wording(name, variable)
        fits = variable.dtype.kind in "fiu" and _could_fit(role, variable, catalogue.dataset, dims)
        is_other = known.excluding_words and re.search(known.excluding_words, text)
        in_cloud = known.kind in ("water", "number") and is_in_cloud(name, variable)
        if name in excluded or not fits or in_cloud or (is_other and name not in names):
            continue
        by_units = bool(units and conversion(units, known.kind))
        by_words = bool(known.words and re.search(known.words, text))
        # Units alone point to a role only if they are more specific than a length or a ratio.
        is_specific = role not in LAYERS and not conversion(units, "fraction")
        is_specific |= known.kind in ("water", "humidity") and "g" in units.lower()
        by_units_alone = by_units and is_specific and not (describe(variable) or name in taken)
        if name in names or (by_words and (by_units or not units)) or by_units_alone:
            scores[name] = (by_words or name in names, by_units, variable.ndim)
    best = max(scores.values(), default=(False,))[0]
    ranked = sorted(scores, key=lambda name: scores[name], reverse=True)
    return [name for name in ranked if scores[name][0] == best]


def _could_fit(role: str, variable: xr.Variable, dataset: xr.Dataset, dims: Dims) -> bool:
    """Water needs a value in each cell, and anything else one on each level."""
    if dims is None:
        return True
    kind, sizes = ROLES[role].kind, dataset.sizes
    lacking = {dim for dim in dims if sizes[dim] > 1} - set(variable.dims)
    levels = {dim for dim in lacking if direction(dim, dataset) == "vertical"}
    added = set(variable.dims) - set(dims)
    if role == "height" and added:  # at the interfaces
        return [sizes[dim] for dim in added] == [sizes[dim] + 1 for dim in levels]
    if kind == "water" or (kind == "number" and added):
        return not lacking
    return not (added or levels)
