"""Which model wrote a Dataset, and which of its variables may play a role."""

import difflib
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .models import MODELS, UNKNOWN, Model, Quirk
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

    def __init__(self, dataset: xr.Dataset, named: Collection[str], usual: Model = UNKNOWN) -> None:
        self.dataset, self.named = dataset, named
        self.variables = {str(name): variable for name, variable in dataset.variables.items()}
        self.model = _writer_of(dataset) or usual
        self.models = [self.model, *_UNIVERSAL]  # whose names and quirks apply
        # CAM may append a region to each name. Of several, that of a named variable is read.
        self._named_regions = _regions_in(named)
        self._regions = self._named_regions or _regions_in(map(str, dataset.data_vars))

    def bearers(self, name: str) -> list[str]:
        """The variables that bear a model's name: with the suffix of a region, or without."""
        plain = [name] if name in self.variables else []
        regional = [name + region for region in self._regions if name + region in self.variables]
        return (regional or plain) if self._named_regions else (plain or regional)

    def entry(self, name: str) -> "Entry":
        return Entry(name, self.variables[name], self)

    def candidates(self, role: str, fits: Callable[[xr.Variable], bool]) -> list[str]:
        """The best variables for a role. If there are several, the user must choose."""

        def usable(name: str) -> bool:
            variable, base = self.variables[name], self.quirk(name).base
            if name in self.named or not fits(variable) or (base and not self.bearers(base)):
                return False
            # A coordinate called level may hold pressures, or count the levels.
            is_coordinate = variable.dims == (name,) and name != role
            return not is_coordinate or bool(conversion(label(variable), ROLES[role].kind))

        if role in self.variables and usable(role):
            return [role]
        own = self.model.names_for(*ROLES)
        common = [name for model in _UNIVERSAL for name in model.names_for(role) if name not in own]
        others = [bearer for name in common for bearer in self.bearers(name)]
        for name, variable in self.variables.items():
            if str(variable.attrs.get("standard_name")).strip() in ROLES[role].standard_names:
                others.append(name)
        ranked = [*map(self.bearers, self.model.names_for(role)), list(dict.fromkeys(others))]
        ranked = [list(filter(usable, group)) for group in ranked]
        # A full field comes before a reference profile.
        most = max((self.variables[name].ndim for group in ranked for name in group), default=0)
        widest = ([name for name in group if self.variables[name].ndim == most] for group in ranked)
        return next(filter(None, widest), [])

    def quirk(self, name: str) -> Quirk:
        plain, description = _SUFFIX.sub("", name), describe(self.variables[name])
        for model in self.models:
            for quirk in model.quirks:
                renamed = model is self.model and quirk.described and quirk.described in description
                if (plain in quirk.names or renamed) and self._holds(quirk):
                    return quirk
        return Quirk()

    def lookalikes(self, role: str) -> dict[str, str]:
        """Variables that only look fit for the role, and what each is."""
        listed = (model.lookalikes[role] for model in self.models if role in model.lookalikes)
        return {b: what for names, what in listed for n in names.split() for b in self.bearers(n)}

    def is_own(self, name: str, role: str) -> bool:
        """Whether the model that wrote the Dataset has this name for the role."""
        return _SUFFIX.sub("", name) in self.model.names_for(role)

    def _holds(self, quirk: Quirk) -> bool:
        if quirk.when is None:
            return True
        key, values = quirk.when
        stated = [str(item).strip() for item in np.ravel(self.dataset.attrs.get(key, []))]
        return any(item.removesuffix(".0") in map(str, values) for item in stated)


class Entry(NamedTuple):
    """A variable, and the catalogue that holds it; there is none for an argument."""

    name: str
    variable: xr.Variable
    catalogue: Catalogue | None = None

    @property
    def quirk(self) -> Quirk:
        return self.catalogue.quirk(self.name) if self.catalogue else Quirk()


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
    is_implied = _PERHAPS_IN_CLOUD.search(words) and not CELL_MEAN.search(words)
    return bool(_IN_CLOUD.search(words) or is_implied)


def misspelling(attribute: str, variable: xr.Variable) -> str:
    """For a refusal: what the variable has in place of an attribute that it lacks."""
    keys = {str(key).lower(): key for key in variable.attrs}
    close = difflib.get_close_matches(attribute, keys, 1, 0.8)
    if attribute in variable.attrs or not close:
        return ""
    return f" (its attribute {keys[close[0]]} is not read; CF spells it {attribute})"


def matches(patterns: Mapping[str, str], attributes: Mapping[Any, Any]) -> bool:
    return any(re.search(patterns[k], str(attributes[k])) for k in patterns if k in attributes)


def _regions_in(names: Iterable[str]) -> list[str]:
    return sorted({match[0] for match in map(_SUFFIX.search, names) if match})


def _writer_of(dataset: xr.Dataset) -> Model | None:
    names = {_SUFFIX.sub("", str(name)) for name in (*dataset.variables, *dataset.dims)}
    by_attributes = (model for model in MODELS if matches(model.attributes, dataset.attrs))
    by_names = (m for m in MODELS for typical in m.typical_names if names >= set(typical.split()))
    return next(by_attributes, None) or next(by_names, None)
