"""Which values a file's quality flags mark as bad, in the conventions of CF, ARM and BADC-CSV."""

import re
from typing import NamedTuple

import numpy as np

from .._base.checks import Array, Mask
from .._base.errors import warn
from .._files.cf_decoding import Attributes, numbers_in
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
_MOST_CODES = 100


class Code(NamedTuple):
    """A flag shows it if its bits in `mask` equal `value`. Without a value, any of them will do."""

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
