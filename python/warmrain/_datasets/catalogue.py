"""Which model wrote a Dataset, and which of its variables may play a role."""

import difflib
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .models import MODELS, UNKNOWN, Habit, Model
from .roles import ROLES
from .units import conversion

_SUFFIX = re.compile(f"(?:{'|'.join({model.suffix for model in MODELS} - {''})})$")
_IN_CLOUD = re.compile(
    r"(?<!not )\b(with)?in(side)?-?(cloud|cld|rain|precip(itation)?)\b"
    r"|\b(cloud|rain)([- ]only|[- ]averaged?|-mean)|cloudy[- ](part|portion|area|sky|air|fraction)"
    r"|conditional|\b(where|over) (the )?(\w+ )?(cloud|rain)"
)
# "In clouds" may only say where droplets occur, and "in cloud droplets" what holds the water.
_PERHAPS_IN_CLOUD = re.compile(
    r"(?<!not )\b(with)?in(side)?[- ]?((the|an?|stratiform|convective|liquid) )?"
    r"(cloud[sy]?|cld|rain|precip(itation)?)\b(?! (drop(let)?s|particles)\b)"
)
CELL_MEAN = re.compile(r"grid[- ]?(box|cell)?[- ]?(mean|av)|cell[- ](mean|av)")
_UNIVERSAL = [model for model in MODELS if model.universal]


class Catalogue:
    """A Dataset's variables. Those in `named` have been given their roles by the user."""

    def __init__(
        self, dataset: xr.Dataset, named: Collection[str], fallback: Model = UNKNOWN
    ) -> None:
        self.dataset = dataset
        self.variables = {str(name): variable for name, variable in dataset.variables.items()}
        self.named = named
        self.model = _writer_of(dataset) or fallback
        self.rows = [self.model, *_UNIVERSAL]
        # Of a file with several regions, the one that a named variable belongs to is read.
        suffixes = [
            {match[0] for name in names if (match := _SUFFIX.search(name))}
            for names in (named, map(str, dataset.data_vars))
        ]
        self._suffixes = sorted(suffixes[0] or suffixes[1])
        self._region_is_named = bool(suffixes[0])

    def spellings(self, name: str) -> list[str]:
        """The variables that bear a model's name: with the suffix of a region, or without."""
        plain = [name] if name in self.variables else []
        regional = [name + suffix for suffix in self._suffixes if name + suffix in self.variables]
        return (regional or plain) if self._region_is_named else (plain or regional)

    def candidates(self, role: str, fits: Callable[[xr.Variable], bool]) -> list[str]:
        """The best variables for a role. If there are several, the user must choose."""

        def usable(name: str) -> bool:
            variable, base = self.variables[name], self.habit(name).base
            if name in self.named or not fits(variable) or (base and not self.spellings(base)):
                return False
            # A coordinate called level may hold pressures, or count the levels.
            counts = variable.dims == (name,) and name != role
            return not counts or bool(conversion(label(variable), ROLES[role].kind))

        def present(names: list[str]) -> list[list[str]]:
            found = ([n for n in self.spellings(name) if usable(n)] for name in names)
            return [spellings for spellings in found if spellings]

        if role in self.variables and usable(role):
            return [role]
        own = self.model.names
        taken = {name for names in own.values() for name in names.split()}
        common = [n for row in _UNIVERSAL for n in row.names.get(role, "").split()]
        others = [
            name for group in present([n for n in common if n not in taken]) for name in group
        ]
        others += [
            name
            for name, variable in self.variables.items()
            if str(variable.attrs.get("standard_name")).strip() in ROLES[role].standard_names
            if usable(name)
        ]
        ranked = [*present(own.get(role, "").split()), list(dict.fromkeys(others))]
        # A full field comes before a reference profile.
        most = max((self.variables[name].ndim for group in ranked for name in group), default=0)
        widest = ([name for name in group if self.variables[name].ndim == most] for group in ranked)
        return next(filter(None, widest), [])

    def habit(self, name: str) -> Habit:
        plain, description = _SUFFIX.sub("", name), describe(self.variables[name])
        for row in self.rows:
            for habit in row.habits:
                renamed = row is self.model and habit.described and habit.described in description
                if (plain in habit.names or renamed) and self._holds(habit):
                    return habit
        return Habit()

    def passed_over(self, role: str) -> dict[str, str]:
        """Variables that only look fit for the role, and what each is."""
        return {
            spelling: what
            for row in self.rows
            for names, what in [row.passed_over.get(role, ("", ""))]
            for name in names.split()
            for spelling in self.spellings(name)
        }

    def is_own(self, name: str, role: str) -> bool:
        """Whether the model that wrote the Dataset has this name for the role."""
        return _SUFFIX.sub("", name) in self.model.names.get(role, "").split()

    def _holds(self, habit: Habit) -> bool:
        if habit.when is None:
            return True
        key, values = habit.when
        stated = [str(item).strip() for item in np.ravel(self.dataset.attrs.get(key, []))]
        return any(item.removesuffix(".0") in map(str, values) for item in stated)


def label(variable: xr.Variable) -> str:
    return str(variable.attrs.get("units", "")).strip()


def describe(variable: xr.Variable) -> str:
    keys = ("description", "long_name", "longname", "standard_name")
    return " ".join(str(variable.attrs[key]) for key in keys if key in variable.attrs).lower()


def wording(name: str, variable: xr.Variable) -> str:
    """Its name and description, as words."""
    return f"{name} {describe(variable)}".lower().replace("_", " ")


def is_in_cloud(name: str, variable: xr.Variable) -> bool:
    """Whether it says that it is a value within the cloud or the rain, and no mean of its cell."""
    methods = str(variable.attrs.get("cell_methods", "")).replace("_", " ")
    words = f"{wording(name, variable)}; {methods}".replace("droplets in cloud water", "droplets")
    return bool(
        _IN_CLOUD.search(words) or (_PERHAPS_IN_CLOUD.search(words) and not CELL_MEAN.search(words))
    )


def misspelling(attribute: str, variable: xr.Variable) -> str:
    """For a refusal: what the variable has in place of an attribute that it lacks."""
    keys = {str(key).lower(): key for key in variable.attrs}
    close = difflib.get_close_matches(attribute, keys, 1, 0.8)
    if attribute in variable.attrs or not close:
        return ""
    return f" (its attribute {keys[close[0]]} is not read; CF spells it {attribute})"


def matches(patterns: Mapping[str, str], attributes: Mapping[Any, Any]) -> bool:
    return any(
        key in attributes and re.search(pattern, str(attributes[key]))
        for key, pattern in patterns.items()
    )


def _writer_of(dataset: xr.Dataset) -> Model | None:
    names = {_SUFFIX.sub("", str(name)) for name in (*dataset.variables, *dataset.dims)}
    signed = (model for model in MODELS if matches(model.attributes, dataset.attrs))
    marked = (m for m in MODELS if any(names.issuperset(mark.split()) for mark in m.marks))
    return next(signed, None) or next(marked, None)
