"""Faults and warnings that show in a variable's attributes and dimensions, without its values."""

import re
from collections.abc import Iterator

import numpy as np
import xarray as xr

from .._base.state import MOMENTS
from .advice import Dims, how_to_name, listing
from .axes import direction, levels_among
from .catalogue import CELL_MEAN, Catalogue, Entry, describe, is_in_cloud, label, matches, wording
from .roles import NOT_LIQUID, ROLES
from .units import conversion

_DEPARTURE = re.compile(r"\bpert(urbation)?\b|anomaly|deviation|fluctuation")
_EXCLUSION = re.compile(r"\b(excl|without|not?\b).*")
_THETA = re.compile(r"(?i)th(eta)?_?[lv]?")
_SLAB_MEAN = re.compile(r"\b(slab|horizontal(ly)?|domain|zonal(ly)?|planar)[- ](mean|av)")
_THICKNESS = re.compile(r"thick|^dz|differen|spacing")
_SURFACE_PRESSURE = re.compile(r"(surface|sfc).(air.)?pressure|sea.level")
_ONE_LEVEL = re.compile(r"surface|\bsfc\b|\b(2|10) ?m(et(er|re))?\b|screen|column|total cloud")
_INVERSE_VARIANCE = re.compile(r"(?i)relvar|inv_.*var")
_DIAMETER_SHAPE = re.compile(r"(?i)(mu|pgam)(_?c)?$")
_CELL_METHOD = re.compile(r"((?:\w+:\s*)+)(\w+)")
_TIME_MEANS = "time means or other statistics over time"
_LEVEL_MEANS = "means over whole levels, it seems"


def fault_in(role: str, entry: Entry) -> str | None:
    """Why the variable cannot be what the role needs."""
    (name, variable, catalogue), quirk, description = entry, entry.quirk, describe(entry.variable)
    if role not in ROLES:
        return None
    restored = quirk.described and quirk.described in description
    if _DEPARTURE.search(description) and not (
        restored or (catalogue and catalogue.bearers(quirk.base))
    ):
        remedy = f"keep {quirk.base} beside it" if quirk.base else "add its base state"
        return (
            f"{name} is a perturbation, not the whole {role}; {remedy}, or name another with "
            f"{how_to_name(role)}"
        )
    if role == "height" and str(variable.attrs.get("positive")).lower() == "down":
        return f"{name} is no height, since it is positive down; name another, or give thickness="
    if role == "height" and "generalized" in description and not label(variable):
        return f"{name} only counts the levels; name their heights, or give thickness="
    is_theta = "potential" in description or (not description and _THETA.fullmatch(name))
    if role == "temperature" and is_theta:
        return (
            f"{name} seems to be a potential temperature; if it is a whole one, say so "
            f"with {how_to_name('potential_temperature', name)}"
        )
    return None


def warnings_about(
    role: str, option: str, entry: Entry, dataset: xr.Dataset, dims: Dims
) -> Iterator[str]:
    """Signs that the variable is something else than its role. `option` is what gave it."""
    if role not in ROLES:
        return
    name, variable, catalogue = entry
    kind, description, words = ROLES[role].kind, describe(variable), wording(name, variable)
    other = re.search(NOT_LIQUID, _EXCLUSION.sub("", description.replace("_", " ")))
    if kind in ("water", "number") and other and not entry.quirk.ice_below:
        yield f"{name} is read as {role}, of liquid drops, but is described as {other[0]}"
    if role == "height" and _THICKNESS.search(words):
        yield f"{name} is read as a height; if it is the layers' own, give thickness="
    is_height = re.search(ROLES["height"].words, words) and not _THICKNESS.search(words)
    if role == "thickness" and is_height:
        yield f"{name} is read as the layers' thickness; if it is not, give height="
    if role == "relative_variance" and _INVERSE_VARIANCE.match(name):
        yield (
            f"{name} is read as the variance over the mean squared, but CAM and E3SM write the "
            "inverse under that name; if so, store 1 over it as another variable"
        )
    if role == "nu" and _DIAMETER_SHAPE.match(name):
        yield (
            f"{name} is read as nu, the shape of a gamma distribution in mass; if it is that of "
            "one in diameter, convert it with nu_from_diameter_gamma"
        )
    levels = [dim for dim in levels_among(dims or (), dataset) if dataset.sizes.get(dim, 0) > 1]
    must_vary = kind in ("pressure", "temperature") or (kind == "water" and variable.ndim)
    flat = set(variable.dims).isdisjoint(levels) and (must_vary or _ONE_LEVEL.search(description))
    one_level = name in dataset.coords and not variable.ndim  # as selecting a level leaves it
    at_surface = kind == "pressure" and _SURFACE_PRESSURE.search(description)
    if levels and ((flat and not one_level) or at_surface):
        yield (
            f"{name}, the {role}, is one value for all of {listing(levels)}; a value at the "
            f"surface does not hold aloft, so name one for each level with {how_to_name(role)}"
        )
    what = catalogue.lookalikes(role).get(name, "") if catalogue else ""
    if not what and role in MOMENTS and is_in_cloud(name, variable):
        what = "described as in-cloud"
    if what and option != "droplet_number":
        fix = f"give it as droplet_number={name!r}" if role == "nc" else "multiply it by its cover"
        warning = f"{name} is {what}, but is read as the cell's {role}"
        yield f"{warning}; {fix}" if "in-cloud" in what else warning


def warnings_of_droplet_number(entry: Entry, prescribed: bool) -> Iterator[str]:
    """With a cloud fraction, a `prescribed` number is that in the cloud, and nc the cell's mean."""
    name, variable, _ = entry
    if is_in_cloud(name, variable):
        return
    if prescribed and CELL_MEAN.search(wording(name, variable)):
        yield (
            f"{name} is described as the cell's mean, but droplet_number is the number in the "
            f"cloud; read it with {how_to_name('nc', name)}"
        )
    if not prescribed and not variable.ndim:
        yield (
            f"{name} is one number for all cells, but is read as their mean nc; if it is the "
            f"in-cloud number, give it as droplet_number={name!r}"
        )


def added_dimensions(
    option: str, array: xr.DataArray, dataset: xr.Dataset, dims: Dims
) -> Iterator[str]:
    """Warnings of a DataArray's own dimensions. It may add cases; another grid is refused."""
    try:
        xr.align(dataset, array, join="exact", copy=False)
        for dim in set(array.dims) & dataset.coords.keys() - dataset.xindexes.keys():
            if dim in array.coords and not np.array_equal(array[dim], dataset[dim]):
                raise ValueError(f"its {dim} differs")
    except ValueError as error:
        raise ValueError(f"{option} is not on the Dataset's grid: {error}") from None
    lacking = [dim for dim in dims or () if dim not in array.dims]
    directions = {direction(dim, dataset) for dim in lacking}
    for dim in (dim for dim in array.dims if lacking and dim not in (dims or ())):
        own = direction(dim, array)
        if own == "cases":
            continue
        if not own and conversion(label(array[dim].variable), "length"):
            own = "vertical"
        same_direction = {own, None} if own == "vertical" else {own}
        if dim in dataset.dims or (own and directions & same_direction):
            raise ValueError(
                f"{option} has the dimension {dim}, but the cells have ({listing(dims or ())}): "
                "they lie on different grids; interpolate it, or rename the dimension"
            )
        alike = any(0 <= array.sizes[dim] - dataset.sizes[other] <= 1 for other in lacking)
        if alike and (dim not in array.coords or "units" in array[dim].attrs):
            yield (
                f"{option} adds the dimension {dim}, so each of its values is used in every cell; "
                "if it is a profile, give it the cells' dimension"
            )


def warnings_of_means(variables: dict[str, xr.Variable], catalogue: Catalogue) -> Iterator[str]:
    """A warning if any of the moments, by name, is a mean over time or over whole levels."""
    dataset = catalogue.dataset
    # A column that was picked from a field keeps its place as coordinates without dimensions.
    is_one_column = any(
        not coordinate.ndim and direction(name, dataset) == "horizontal"
        for name, coordinate in dataset.coords.items()
    )
    kinds: dict[str, list[str]] = {_TIME_MEANS: [], _LEVEL_MEANS: []}
    for name, variable in variables.items():
        stated = variable.attrs.get("cell_methods", variable.attrs.get("cell_method", ""))
        methods = _CELL_METHOD.findall(re.sub(r"\([^()]*\)", "", str(stated)))
        averaged = " ".join(dims for dims, how in methods if how.lower() != "point")
        directions = {dim: direction(dim, dataset) for dim in re.findall(r"\w+", averaged)}
        about = {**dataset.attrs, **variable.attrs}
        if "time" in directions.values() or matches(catalogue.model.means, about):
            kinds[_TIME_MEANS].append(name)
        wide = [dim for dim, size in variable.sizes.items() if size > 1]
        is_profile = not {direction(dim, dataset) for dim in wide} & {"horizontal", None}
        is_of_domain = (catalogue.model.slab_means or "area" in directions) and not is_one_column
        is_reduced = any(directions[dim] == "horizontal" for dim in directions if dim not in wide)
        if (is_profile and is_of_domain) or is_reduced or _SLAB_MEAN.search(wording("", variable)):
            kinds[_LEVEL_MEANS].append(name)
    found = [
        f"{listing(names)} {'holds' if len(names) == 1 else 'hold'} {what}"
        for what, names in kinds.items()
        if names
    ]
    if found:
        yield (
            f"{', and '.join(found)}; the rates are not linear, so those of a mean are not the "
            "mean rates; use instantaneous output of each cell"
        )
