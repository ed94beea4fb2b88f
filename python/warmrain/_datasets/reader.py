"""Chooses a Dataset's variables and settles their units, noting all that is wrong with them.

It looks at names, attributes and coordinates, and at no field's values.
"""

from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._base.checks import number
from .advice import how_to_label, how_to_name, listing, offer
from .catalogue import Catalogue, Entry, label, misspelling
from .profiles import on_cells
from .roles import QUANTITIES, ROLES
from .screening import added_dimensions, fault_in, warnings_about
from .source import Source, storage_of
from .units import SI, conversion

# The ranges of single numbers, which are narrower than those of a field.
_CONSTANTS = {"droplet_number": (1e4, 1e11), "rain_intercept": (1e2, 1e14)}


class Reader:
    """One Dataset, with the user's `variables` (role to name) and `units` (role or name to units).

    `dims`, once set, are those of the cells: a variable on other dimensions is not read.
    """

    def __init__(
        self,
        dataset: xr.Dataset,
        profile: xr.Dataset | None,
        variables: dict[str, str],
        units: dict[str, str],
    ) -> None:
        self.dataset, self.variables, self.units = dataset, variables, units
        self.main = Catalogue(dataset, variables.values())
        self.profile = None
        if profile is not None:
            profile = profile.copy()
            for name in units.keys() & profile.coords.keys():
                profile.variables[name].attrs["units"] = units[name]
            self.profile = Catalogue(profile, variables.values(), self.main.model)
        self.dims: tuple[Hashable, ...] | None = None
        self.sources: dict[str, Source] = {}
        self.arrays: dict[str, xr.Variable] = {}
        self.entries: dict[str, Entry] = {}  # also those that were refused
        self.labels: dict[Hashable, xr.DataArray] = {}  # coordinates of given DataArrays
        self.problems: list[str] = []
        self.warnings: list[str] = []
        for role in variables.keys() - ROLES.keys():
            self.refuse(f"variables has the key {role!r}; the keys are {', '.join(ROLES)}")
        known = {*ROLES, "droplet_number", "rain_intercept", *self.main.variables}
        for key in units.keys() - known - set(self.profile.variables if self.profile else ()):
            self.refuse(f"units has the key {key!r}, which is no variable and no role")

    def refuse(self, problem: str) -> None:
        if problem not in self.problems:
            self.problems.append(problem)

    def offer(self, role: str, always: bool = True) -> str:
        taken = [entry.name for entry in self.entries.values()]
        return offer(self.main, role, taken, self.dims, always)

    def find(self, role: str, on_every_dimension: bool = False) -> Entry | None:
        """The variable that plays a role, if any does."""
        if role in self.variables:
            return self.named(role, self.variables[role])

        def fits(variable: xr.Variable) -> bool:
            dims, cells = set(variable.dims), set(self.dims or ())
            return self.dims is None or (dims == cells if on_every_dimension else dims <= cells)

        found = self.main, self.main.candidates(role, fits)
        if self.profile and ROLES[role].of_air:
            offered = self.profile.candidates(role, lambda _: True)
            # A field in every cell is better than a profile, but a profile's density comes first.
            if offered and (role == "density" or not found[1]):
                found = self.profile, offered
        return self.choose(role, *found)

    def choose(self, role: str, catalogue: Catalogue, names: list[str]) -> Entry | None:
        if len(names) > 1:
            self.refuse(f"{role} could be {' or '.join(names)}; choose with {how_to_name(role)}")
        return catalogue.entry(names[0]) if names else None

    def named(self, role: str, name: str) -> Entry | None:
        of_air = role in ROLES and ROLES[role].of_air
        for catalogue in (self.profile, self.main) if of_air else (self.main, self.profile):
            if catalogue and name in catalogue.variables:
                return catalogue.entry(name)
        hint = f"; {self.offer(role)}" if role in ROLES else ""
        self.refuse(f"{role} is given as {name!r:.60}, but there is no such variable{hint}")
        return None

    def take(self, key: str, entry: Entry, option: str | None = None) -> None:
        """Read a variable as the quantity `key`, which an `option` may have given."""
        self._take(key, key, entry, option or key)
        if entry.catalogue and (bases := entry.catalogue.bearers(entry.quirk.base)):
            self._take(f"{key} base", key, entry.catalogue.entry(bases[0]), option or key)

    def take_option(self, key: str, option: str, value: Any, si: str | None = None) -> None:
        """An argument: a variable's name, a DataArray, or a number in `si` unless `units` says."""
        if isinstance(value, str):
            if entry := self.named(key if key in ROLES else option, value):
                self.take(key, entry, option)
            return
        try:
            if isinstance(value, xr.DataArray):
                self.warnings += added_dimensions(option, value, self.dataset, self.dims)
                self.labels |= {dim: value[dim] for dim in value.dims if dim in value.coords}
                name = str(value.name) if value.name in self.units else option
                self.take(key, Entry(name, value.variable), option)
                return
            if isinstance(value, list | tuple | np.ndarray) and np.ndim(value):
                raise ValueError(
                    f"{option} is an array without dimension names; with a Dataset it must be a "
                    "number, a DataArray or the name of a variable"
                )
            value, si = number(option, value), si or SI[QUANTITIES[key].kind][0]
            self.take(key, Entry(option, xr.Variable((), value, {"units": si})), option)
            if source := self.sources.get(key):
                in_si = source.in_si(value).item()
                origin = f"{value:g} [{self.units.get(option, si)}]"
                self.sources[key] = source._replace(origin=origin, constant=in_si)
                # A bad number is refused now, and not when a lazy result is at last computed.
                limits = _CONSTANTS.get(option, QUANTITIES[key].possible)
                number(f"{option} [{source.to_si.si}]", in_si, *limits)
        except ValueError as error:
            self.refuse(str(error))

    def _take(self, key: str, quantity: str, entry: Entry, option: str) -> None:
        self.entries[key] = entry
        name, variable, catalogue = entry
        before = len(self.problems)
        if variable.dtype.kind not in "fiu":
            self.refuse(f"{name} holds {variable.dtype}; as {option} it must hold real numbers")
            return
        entry = entry._replace(variable=(variable := _without_pint(variable)))
        units, note = self._units_of(quantity, entry, option)
        to_si = conversion(units, QUANTITIES[quantity].kind)
        if catalogue is None:
            note = ""
        elif catalogue is self.profile:
            file = Path(catalogue.dataset.encoding.get("source", "the profile")).name
            note += f" of {file}"
            try:
                variable = on_cells(variable, catalogue.dataset, self.dataset, self.dims or ())
            except ValueError as error:
                self.refuse(f"{name} of {file} does not fit the cells: {error}")
        elif self.dims is not None and not set(variable.dims) <= set(self.dims):
            self.refuse(
                f"{name}, the {option}, has the dimensions ({listing(variable.dims)}), but the "
                f"cells have ({listing(self.dims)}): they lie on different grids; interpolate it"
            )
        try:
            storage = storage_of(variable)
        except ValueError as error:
            self.refuse(f"{name} is packed, but {error}")
        entry = entry._replace(variable=variable)  # now on the cells' dimensions
        if key == quantity and (fault := fault_in(key, entry)):
            self.refuse(fault)
        if to_si and len(self.problems) == before:
            self.warnings += warnings_about(key, option, entry, self.dataset, self.dims)
            self.sources[key] = Source(name, f"{name} [{units}]{note}", storage, to_si)
            self.arrays[key] = variable.to_base_variable()

    def _units_of(self, quantity: str, entry: Entry, option: str) -> tuple[str, str]:
        """The units, and any remark: by the user, else by the model's quirk, else by the label."""
        (name, variable, catalogue), kind = entry, QUANTITIES[quantity].kind
        stated = self.units.get(name)
        if stated is None and option not in self.dataset.variables:  # else the key is a variable's
            stated = self.units.get(option)
        units, note = label(variable) if stated is None else stated.strip(), ""
        usual = None
        if catalogue and catalogue.is_own(name, quantity):
            usual = catalogue.model.units.get(kind, SI[kind][0])
        if stated is None and (true := entry.quirk.units):
            said, meant = conversion(units, kind), conversion(true, kind)
            # The model's own label has the wrong dimension, so a right one is a later correction.
            if meant and not (said and said.si == meant.si):
                units, note = true, " despite its label"
        elif stated is None and not units:
            units = entry.quirk.unlabelled
        if not units and kind == "fraction":  # CF lets a pure number go without
            units = "1"
        remedy, examples = how_to_label(name, usual), " or ".join(map(repr, SI[kind]))
        if not units:
            lack = f"{name} has no units{misspelling('units', variable)}"
            self.refuse(f"{lack}; give them, such as {examples}: {remedy}")
        elif conversion(units, kind) is None:
            self.refuse(
                f"{name} has the units {units!r:.70}, but {option} needs units that certainly "
                f"convert to {examples}; to correct them, pass {remedy}"
            )
        return units, note


def strings(name: str, value: Any) -> dict[str, str]:
    if value is None:
        return {}
    if not isinstance(value, Mapping) or not all(isinstance(v, str) for v in value.values()):
        raise ValueError(f"{name} is {value!r:.60}; it must be a dict of strings")
    return dict(value)


def _without_pint(variable: xr.Variable) -> xr.Variable:
    """Plain numbers, with a Pint quantity's units as their label."""
    sample = variable.isel(dict.fromkeys(variable.dims, slice(0))).data  # reads nothing
    if not hasattr(sample, "magnitude"):
        return variable
    attributes = {**variable.attrs, "units": f"{sample.units:D}" or "1"}
    return xr.Variable(variable.dims, variable.data.magnitude, attributes, variable.encoding)
