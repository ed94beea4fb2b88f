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

MAX_BINS = 5000
UNCERTAINTY = re.compile(r"\berr|error|\bstd|\bsd\b|sigma|\bunc\b|uncert|deviation|flag|\bqc\b")

_MOST_LISTED = 40


@dataclass(frozen=True)
class Probe:
    """`sizes` and `read` do their work only for the probe that is chosen.

    `read` gives the time [s] and the numbers as stored, (record, bin), for the bins in `valid`,
    and whether the file marks each as bad.
    """

    name: str
    description: str
    unit: str
    amount: Amount | None
    bins: int  # as stored
    valid: range
    codings: Sequence[Coding]  # for each valid bin
    sizes: Callable[[], Sizes]
    read: Callable[[], tuple[Array, Array, Mask]]
    aliases: Sequence[str] = ()
    likely: bool = True  # as opposed to the errors of a spectrum, or a field that is none
    masks_empty_bins: bool = False
    caveat: str | None = None

    def __str__(self) -> str:
        details = self.description[:60], self.unit[:30], f"{len(self.valid)} bins"
        return f"{self.name[:80]} ({', '.join(filter(None, details))})"


def is_falling(sizes: Sizes) -> bool:
    """Whether the largest bin comes first."""
    return any(size.role != "width" and (v[1:] < v[:-1]).all() for size, v in sizes)


def choose(file: str, probes: list[Probe], variable: str | None) -> Probe:
    """The probe that `variable` names, or the only one that holds concentrations."""
    usable = [probe for probe in probes if probe.amount]
    usable = [probe for probe in usable if probe.likely] or usable
    found = usable if variable is None else _named(probes, variable)
    if len(found) == 1:
        return found[0]
    if found:
        problem = f"holds {len(found)} probes" + (f" like {variable!r:.60}" if variable else "")
    elif usable:
        problem = f"has no probe {variable!r:.60}"
    else:
        raise ValueError(
            f"{file}: found no drops per volume of air, in a unit such as cm-3, L-1 or m-3 mm-1; "
            + (
                f"it has {_listed(probes)}; counts cannot be read, and a unit is never assumed, so "
                "state it with the variable, or above a table in a line such as '# units: cm-3'"
                if probes
                else "a time series needs a column for each bin, or a variable on (time, bin)"
            )
        )
    raise ValueError(
        f"{file} {problem}; choose one with --spectrum-variable (variable=): "
        f"{_listed(found or usable)}"
    )


def _named(probes: list[Probe], variable: str) -> list[Probe]:
    """Those with this very name, or else with it in any case, or as a part, or in their words."""
    wanted = fold(variable) or variable
    tests: list[Callable[[Probe], bool]] = [
        lambda probe: probe.name == variable,
        lambda probe: wanted in map(fold, (probe.name, *probe.aliases)),
        lambda probe: bool(probe.amount) and wanted in fold(probe.name),
        lambda probe: bool(probe.amount) and wanted in fold(probe.description[:400]),
    ]
    return next(filter(None, (list(filter(test, probes)) for test in tests)), [])


def _listed(probes: list[Probe]) -> str:
    return "; ".join(map(str, probes[:_MOST_LISTED])) + "; ..." * (len(probes) > _MOST_LISTED)
