"""The words of a refusal: what a Dataset has that may serve, and the options to add."""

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

    Empty if there is none of either, unless it is `always` wanted.
    """
    passed_over = catalogue.passed_over(role)
    likely = _likely(catalogue, role, {*taken, *passed_over}, dims)
    if not (likely or passed_over or always):
        return ""
    text = f"name a variable with {how_to_name(role, likely[0] if len(likely) == 1 else None)}"
    if likely:
        shown = (f"{name!r} [{label(catalogue.variables[name]):.30}]" for name in likely)
        text += f", perhaps {listing(shown, 4)}"
    for name, what in passed_over.items():
        text += f" ({name} is {what}, so it was passed over)"
    return text


def whereabouts(catalogue: Catalogue, role: str) -> str:
    model = catalogue.model
    return f" ({model.name} has it in {model.kept_in[role]})" if role in model.kept_in else ""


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
    known = ROLES[role]
    names = {name for model in MODELS for name in model.names.get(role, "").split()}
    others = {name for row in catalogue.rows for own in row.names.values() for name in own.split()}
    scores = {}
    for name, variable in catalogue.variables.items():
        units, text = label(variable), wording(name, variable)
        if (
            name in excluded
            or variable.dtype.kind not in "fiu"
            or not _could_fit(role, variable, catalogue.dataset, dims)
            or (known.unlike and re.search(known.unlike, text) and name not in names)
            or (known.kind in ("water", "number") and is_in_cloud(name, variable))
        ):
            continue
        suits = bool(units and conversion(units, known.kind))
        worded = bool(known.words and re.search(known.words, text))
        # Units tell little where every pure number or every length would do.
        telling = suits and role not in LAYERS and not conversion(units, "fraction")
        telling |= suits and known.kind in ("water", "humidity") and "g" in units.lower()
        unnamed = not (describe(variable) or name in others or name in ROLES)
        if name in names or (worded and (suits or not units)) or (telling and unnamed):
            scores[name] = (worded or name in names, suits, variable.ndim)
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
