"""Finds the quality flags of a NetCDF variable."""

import re
from functools import partial
from typing import Any

import numpy as np

from .._base.checks import Mask
from .._base.errors import warn
from .._files.netcdf_variables import attribute_of, coding_of, is_numeric, read_stored, text_of
from .prose import plain
from .quality import Code, flag_table, marked_bad

_FLAG_NAME = re.compile(r"\bqc\b|quality|status|flag")
_ASSESSMENT = re.compile(r"(?i)(?:qc_)?(bit|flag)_(\d\d?)_assessment")


def bad_values(
    file: str,
    variable: Any,
    visible: dict[str, Any],
    picks: dict[int, int | slice],
    order: list[int],
) -> Mask:
    """It broadcasts against what `read_stored` gives for the same `picks` and `order`."""
    bad = np.full([1] * len(order), text_of(variable, "DataQuality").strip().casefold() == "bad")
    linked = text_of(variable, "ancillary_variables").replace(",", " ").split()
    names = dict.fromkeys([f"qc_{variable.name}", *(name.split("/")[-1] for name in linked)])
    flags = [visible[name] for name in names if name in visible and is_numeric(visible[name])]
    sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
    for flag in flags + [variable] * bool(text_of(variable, "flag_values")):
        name, codes = f"{flag.name} {text_of(flag, 'standard_name')}".strip(), _codes(flag)
        fits = tuple(map(sizes.get, flag.dimensions)) == flag.shape
        if codes and not fits:
            warn(
                f"{file}: the flag {name[:80]!r} has other dimensions than its data; it is not used"
            )
        if not fits or not (codes or _FLAG_NAME.search(plain(name))):
            continue
        own_axis = {variable.dimensions.index(d): axis for axis, d in enumerate(flag.dimensions)}
        index = {own_axis[axis]: pick for axis, pick in picks.items() if axis in own_axis}
        values = read_stored(flag, index, [own_axis[axis] for axis in order if axis in own_axis])
        values[np.isin(values, coding_of(flag).fills)] = np.nan
        absent = [place for place, axis in enumerate(order) if axis not in own_axis]
        values = np.expand_dims(values, absent)
        bad = bad | marked_bad(file, name, codes, values, among_data=flag is variable)
    return bad


def _codes(flag: Any) -> list[Code]:
    """CF's table, or else ARM's assessments: the file's, and in their place the flag's own."""
    owners, group = [flag], flag.group()
    while group is not None and flag.name.startswith("qc_"):
        owners, group = [group, *owners], group.parent
    assessed = {
        (found[1].lower(), int(found[2])): text_of(owner, found[0])
        for owner in owners
        for found in filter(None, map(_ASSESSMENT.fullmatch, owner.ncattrs()))
    }
    own_kinds = {found[1].lower() for found in map(_ASSESSMENT.fullmatch, flag.ncattrs()) if found}
    if text_of(flag, "flag_assessments", "flag_meanings") and not own_kinds:
        return flag_table(partial(attribute_of, flag))
    if "flag" in own_kinds or text_of(flag, "flag_method").lower() == "integer":
        return [Code(None, n, word) for (kind, n), word in assessed.items() if kind == "flag"]
    return [Code(2 ** (n - 1), None, word) for (kind, n), word in assessed.items() if kind == "bit"]
