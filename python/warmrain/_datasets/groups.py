"""Opens NetCDF files, and joins their groups into one Dataset."""

from collections.abc import Collection, Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import xarray as xr

from .._base.errors import require
from .._files.netcdf_damage import require_sound
from .advice import listing
from .catalogue import Catalogue

Groups = dict[str, xr.Dataset]  # by path, from "/" on


@contextmanager
def opened(path: Path) -> Iterator[Groups]:
    """The file's values as they are stored, none read yet. The caller holds the NetCDF lock."""
    netCDF4 = require("netCDF4", "xarray")
    with path.open("rb") as raw:
        require_sound(str(path), raw)
    # Not xr.open_groups, whose groups take the lock even when told not to.
    file = xr.backends.CachingFileManager(netCDF4.Dataset, str(path.resolve()), mode="r")
    try:
        try:
            groups = {name: _as_stored(file, name) for name in _paths_in(file.acquire())}
        except (OSError, RuntimeError, AttributeError, UnicodeError) as error:
            reason = getattr(error, "strerror", None) or error
            raise OSError(f"{path} cannot be read as NetCDF: {reason}") from error
        yield groups
    finally:
        file.close(needs_lock=False)


def joined(groups: Groups, chosen: Any, named: Collection[str]) -> xr.Dataset:
    """The `chosen` groups with those above them, and any `named` variables, such as a/b, of others.

    A variable hides one of the same name in a group above it. Two of one name in groups side by
    side are both kept, under their paths.
    """
    paths = _chosen_paths(groups, chosen)
    with_parents = {str(above) for path in paths for above in (path, *path.parents)}
    order = sorted(with_parents, key=lambda path: (len(PurePosixPath(path).parts), path))
    by_path = {
        name: (folder, leaf)
        for name in named
        for folder, _, leaf in [f"/{name.lstrip('/')}".rpartition("/")]
        if "/" in name and leaf in groups.get(folder or "/", ())
    }
    if order == ["/"] and not by_path:
        return groups["/"]
    groups_with: dict[Hashable, list[PurePosixPath]] = {}
    for path in map(PurePosixPath, order):
        for name in groups[str(path)].variables:
            not_hidden = [place for place in groups_with.get(name, []) if place not in path.parents]
            groups_with[name] = [*not_hidden, path]
    variables: dict[Hashable, xr.Variable] = {}
    for name, places in groups_with.items():
        found = {str(place): groups[str(place)].variables[name] for place in places}
        if len(found) == 1 or any(variable.dims == (name,) for variable in found.values()):
            variables[name] = _shared(name, found)
        else:
            variables |= {f"{place[1:]}/{name}": variable for place, variable in found.items()}
    for name, (folder, leaf) in by_path.items():
        own = groups[folder or "/"].variables
        variables[name] = own[leaf]
        for dim in set(own[leaf].dims) & own.keys():
            both = {"the cells' group": variables.get(dim, own[dim]), folder: own[dim]}
            variables[dim] = _shared(dim, both)
    coordinates = {name for path in order for name in groups[path].coords}
    coords = {k: v for k, v in variables.items() if k in coordinates or v.dims == (k,)}
    try:
        dataset = xr.Dataset(
            {name: variable for name, variable in variables.items() if name not in coords},
            xr.Coordinates(coords, indexes={}),
            {key: value for path in order for key, value in groups[path].attrs.items()},
        )
    except ValueError as error:
        raise ValueError(f"the groups {listing(order)} lie on different grids: {error}") from None
    dataset.encoding = dict(groups["/"].encoding)
    for name in {name for path in order for name in groups[path].xindexes} & dataset.sizes.keys():
        dataset = dataset.set_xindex(str(name))
    return dataset


def about_groups(groups: Groups) -> str:
    """For a refusal: the groups, and the roles that each could fill."""
    entries, useful = [], []
    for path in sorted(groups.keys() - {"/"}):
        catalogue = Catalogue(joined(groups, path, ()), ())
        names = [
            name
            for role in ("qc", "qr", "nc", "nr", "density")
            for name in catalogue.candidates(role, lambda _: True)
            if name in groups[path].variables
        ]
        useful += [(-len(names), path[1:])] if names else []
        entries.append(f"{path[1:]} (with {listing(names or groups[path].data_vars, 5)})")
    if not entries:
        return ""
    best = min(useful, default=(0, "NAME"))[1]
    return (
        f"The file has the groups {listing(entries)}; read one or more with group={best!r} "
        f"(--group {best}), or name a variable as GROUP/NAME."
    )


def _paths_in(group: Any) -> list[str]:
    return [group.path, *(path for child in group.groups.values() for path in _paths_in(child))]


def _as_stored(file: Any, group: str) -> xr.Dataset:
    return xr.open_dataset(
        xr.backends.NetCDF4DataStore(file, group, "r", lock=False),  # type: ignore[no-untyped-call]
        cache=False,
        create_default_indexes=False,
        mask_and_scale=False,
        decode_times=False,
        decode_timedelta=False,
        concat_characters=False,
    )


def _chosen_paths(groups: Groups, chosen: Any) -> list[PurePosixPath]:
    names = [chosen] if isinstance(chosen, str) else chosen or ["/"]
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise ValueError(f"group is {chosen!r:.60}; it must be a group's name, or a list of them")
    paths = [PurePosixPath("/" + name.strip("/")) for name in names]
    for name, path in zip(names, paths, strict=True):
        if str(path) not in groups:
            known = listing(sorted(path[1:] for path in groups.keys() - {"/"}))
            raise ValueError(f"there is no group {name!r:.60}; the groups are: {known}")
    return paths


def _shared(name: Hashable, found: dict[str, xr.Variable]) -> xr.Variable:
    first, *others = found.values()
    if not all(other is first or np.array_equal(other, first) for other in others):
        raise ValueError(f"the coordinate {name} differs between {' and '.join(found)}")
    return first
