"""Which values a file's quality flags mark as bad, in the conventions of CF, ARM and BADC-CSV."""

import re
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array, Mask
from .._base.errors import warn
from .._files.cf_decoding import Attributes, numbers_in
from .._files.netcdf import Picks, attribute_of, coding_of, is_numeric, read_stored, text_of
from .prose import plain

_FAULT = (
    r"(?:bad|invalid|fail\w*|reject\w*|erro\w+|missing|incorrect|unusable|nonfunctional"
    r"|malfunction\w*|out(?:side| of) [\w ]*range)\b"
)
_DENIED_FAULT = re.compile(
    rf"\b(?:no|none|not|without|free of) (?:\w+ )?{_FAULT}(?: or {_FAULT})*|\b{_FAULT}[- ]free"
)
_BAD = re.compile(rf"(?!good|pass|none).*\b(?:{_FAULT}|not (?:good|ok|valid|accept|pass|us[ea]))")
_USABLE = re.compile(
    r"\b(?:good|ok|pass|valid|accept|indeterminate|suspect|questionable|preliminary|final"
    r"|not evaluated|no qc)"
)
_FLAG_NAME = re.compile(r"\bqc\b|quality|status|flag")
_ASSESSMENT = re.compile(r"(?i)(?:qc_)?(bit|flag)_(\d\d?)_assessment")  # ARM's attributes
_MOST_CODES = 100


class Code(NamedTuple):
    """A flag has this `meaning` if its bits in `mask` equal `value`, or with no value are set."""

    mask: float | None
    value: float | None
    meaning: str

    def shown_by(self, flags: Array) -> Mask:
        if self.mask is None:
            return np.asarray(flags == self.value)
        bits = np.nan_to_num(flags).astype(np.int64) & np.float64(self.mask).astype(np.int64)
        shown: Mask = bits != 0 if self.value is None else bits == self.value
        return shown & np.isfinite(flags)


def flag_table(attribute: Attributes) -> list[Code]:
    """From CF's flag_masks, flag_values and flag_meanings; ARM's assessments outrank the last."""
    masks, values = numbers_in(attribute("flag_masks")), numbers_in(attribute("flag_values"))
    given = (attribute(name) for name in ("flag_assessments", "flag_meanings"))
    meanings = next((list(map(str, np.ravel(each))) for each in given if each is not None), [])
    meanings = re.findall(r"[^\s,]+", meanings[0]) if len(meanings) == 1 else meanings
    count = max(len(masks), len(values))
    if {len(masks), len(values), len(meanings)} - {0} != {count} or not meanings:
        meanings = [""] * count
    none = [None] * count
    return list(map(Code, masks or none, values or none, meanings))


def marked_bad(file: str, name: str, codes: list[Code], flags: Array, among_data: bool) -> Mask:
    """Where the flags mean bad data. A flag that is set and is not understood draws a warning.

    With `among_data`, `flags` are the data themselves, in which only the listed codes are flags.
    """
    bad, usable, unknown = (np.zeros(flags.shape, bool) for _ in range(3))
    for code in codes[:_MOST_CODES]:
        meaning = _DENIED_FAULT.sub("ok", plain(code.meaning[:200]))
        verdict = bad if _BAD.match(meaning) else usable if _USABLE.search(meaning) else unknown
        verdict |= code.shown_by(flags)
    if not among_data:
        unknown |= ~usable
    unclear = flags[unknown & ~bad & (flags != 0) & ~np.isnan(flags)]
    if unclear.size:
        warn(
            f"{file}: the flag {name[:80]!r} is set for {unclear.size:,} of its values, first to "
            f"{unclear[0]:g}, but the file does not say that this means bad data; they were kept"
        )
    return bad


def bad_in_netcdf(file: str, data: Any, variables: Any, picks: Picks, order: list[str]) -> Mask:
    """The result broadcasts against what `read_stored` gives for the same `picks` and `order`."""
    bad = np.full([1] * len(order), text_of(data, "DataQuality").strip().casefold() == "bad")
    linked = text_of(data, "ancillary_variables").replace(",", " ").split()
    names = dict.fromkeys([f"qc_{data.name}", *(name.split("/")[-1] for name in linked)])
    flags = [variables[name] for name in names if name in variables and is_numeric(variables[name])]
    sizes = dict(zip(data.dimensions, data.shape, strict=True))
    for flag in [*flags, data] if text_of(data, "flag_values") else flags:
        name, codes = f"{flag.name} {text_of(flag, 'standard_name')}".strip(), _netcdf_codes(flag)
        fits = tuple(map(sizes.get, flag.dimensions)) == flag.shape
        if codes and not fits:
            warn(f"{file}: the flag {name[:80]!r} has other dimensions than its data; it is unused")
        if fits and (codes or _FLAG_NAME.search(plain(name))):
            values = read_stored(flag, picks, [each for each in order if each in flag.dimensions])
            values[np.isin(values, coding_of(flag).fills)] = np.nan
            absent = [axis for axis, each in enumerate(order) if each not in flag.dimensions]
            bad = bad | marked_bad(file, name, codes, np.expand_dims(values, absent), flag is data)
    return bad


def _netcdf_codes(flag: Any) -> list[Code]:
    """CF's table, or else ARM's assessments, among which the flag's own outrank the file's."""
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
