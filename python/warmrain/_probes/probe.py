"""One probe of a file, as the reader of any layout describes it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .._base.checks import Array, Mask
from .._files.cf_decoding import Coding
from .._files.headings import Size
from .._files.text import fold
from .amounts import Amount

Sizes = list[tuple[Size, Array]]  # in the file's units; an "edge" has one more than the bins
# The time [s]; the numbers as stored, by (record, valid bin); and which of them are marked as bad.
Stored = tuple[Array, Array, Mask]

MAX_BINS = 5000
UNCERTAINTY = re.compile(r"\berr|error|\bstd|\bsd\b|sigma|\bunc\b|uncert|deviation|flag|\bqc\b")

_MOST_LISTED = 40
_CONCENTRATION = "drops per volume of air, in a unit such as cm-3, L-1 or m-3 mm-1"
_NO_COUNTS = "counts cannot be read, and a unit is never assumed"


@dataclass(frozen=True)
class Probe:
    """`sizes` and `read` are called only for the probe that is chosen."""

    name: str
    description: str
    unit: str
    amount: Amount | None
    bins: int  # as stored
    valid: range  # the bins that are read
    codings: Sequence[Coding]  # for each valid bin
    sizes: Callable[[], Sizes]
    read: Callable[[], Stored]
    aliases: Sequence[str] = ()
    likely: bool = True  # false for a spectrum's uncertainties, or a field without sizes
    caveat: str | None = None  # a warning for whoever reads it

    def __str__(self) -> str:
        details = self.description[:60], self.unit[:30], f"{len(self.valid)} bins"
        return f"{self.name[:80]} ({', '.join(filter(None, details))})"


def is_falling(sizes: Sizes) -> bool:
    """Whether the largest bin comes first."""
    return any(size.role != "width" and (v[1:] < v[:-1]).all() for size, v in sizes)


def choose(file: str, probes: list[Probe], variable: str | None) -> tuple[Probe, Amount]:
    """The probe that `variable` names, or the only one that holds concentrations."""
    usable = [probe for probe in probes if probe.amount]
    usable = [probe for probe in usable if probe.likely] or usable
    found = usable if variable is None else _named(probes, variable)
    if len(found) == 1 and found[0].amount:
        return found[0], found[0].amount
    if len(found) == 1:
        raise ValueError(f"{file}: {found[0]} is not {_CONCENTRATION}; {_NO_COUNTS}")
    if found or usable:
        like = f" like {variable!r:.60}" if variable else ""
        problem = f"holds {len(found)} probes{like}" if found else f"has no probe {variable!r:.60}"
        advice = "choose one with --spectrum-variable (variable=)"
        raise ValueError(f"{file} {problem}; {advice}: {_listed(found or usable)}")
    advice = "a time series needs a column for each bin, or a variable on (time, bin)"
    if probes:
        advice = (
            f"it has {_listed(probes)}; {_NO_COUNTS}, so state it with the variable, or above a "
            "table in a line such as '# units: cm-3'"
        )
    raise ValueError(f"{file}: found no {_CONCENTRATION}; {advice}")


def _named(probes: list[Probe], variable: str) -> list[Probe]:
    """By the first test that finds any: the exact name, any spelling, a part, the description."""
    wanted = fold(variable) or variable
    tests: list[Callable[[Probe], bool]] = [
        lambda probe: probe.name == variable,
        lambda probe: wanted in map(fold, (probe.name, *probe.aliases)),
        lambda probe: bool(probe.amount) and wanted in fold(probe.name),
        lambda probe: bool(probe.amount) and wanted in fold(probe.description[:400]),
    ]
    return next(filter(None, (list(filter(test, probes)) for test in tests)), [])


def _listed(probes: list[Probe]) -> str:
    return "; ".join(map(str, probes[:_MOST_LISTED])) + ("; ..." if probes[_MOST_LISTED:] else "")
