"""Which values a file's quality flags mark as bad, in the conventions of CF, ARM and BADC-CSV."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Array
from .._base.errors import warn
from .prose import plain

Mask = NDArray[np.bool_]

_BAD = re.compile(
    r"(?!no\b|none|not (?:bad|fail)|good|pass).*\b(?:bad|invalid|fail\w*|reject\w*|erro\w+|missing"
    r"|incorrect|unusable|nonfunctional|not (?:good|valid|us[ea]\w*)|out(?:side| of) [\w ]*range)\b"
)
_USABLE = re.compile(
    r"\b(?:good|ok|pass|valid|accept|indeterminate|suspect|questionable|preliminary|final"
    r"|not evaluated|no (?:qc|err|(?:tests? )?fail))"
)
_OF_QUALITY = re.compile(r"\bqc\b|quality|status")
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


def flag_table(masks: Sequence[float], values: Sequence[float], meanings: list[str]) -> list[Code]:
    """From flag_masks, flag_values and flag_meanings, which may be the words of one text."""
    meanings = re.findall(r"[^\s,]+", meanings[0]) if len(meanings) == 1 else meanings
    count = max(len(masks), len(values))
    if {len(masks), len(values), len(meanings)} - {0} != {count} or not meanings:
        meanings = [""] * count
    none = [None] * count
    return list(map(Code, masks or none, values or none, meanings))


def marked_bad(file: str, name: str, codes: list[Code], flags: Array) -> Mask:
    """Where the flags mean bad data. Those of a quality flag that say neither draw a warning."""
    bad, understood = np.zeros(flags.shape, bool), np.isnan(flags) | (flags == 0)
    for code in codes[:_MOST_CODES]:
        meaning = plain(code.meaning[:200])
        if _BAD.match(meaning):
            bad |= code.shown_by(flags)
        elif _USABLE.search(meaning):
            understood |= code.shown_by(flags)
    unclear = flags[~(bad | understood)]
    if unclear.size and _OF_QUALITY.search(plain(name)):
        warn(
            f"{file}: the flag {name[:80]!r} is set for {unclear.size:,} of its values, first to "
            f"{unclear[0]:g}, but the file does not say that this means bad data; they were kept"
        )
    return bad
