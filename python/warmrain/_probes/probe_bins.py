"""A probe's bins, from whichever sizes its file gives or from the user's edges."""

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array, real_array
from .._files.headings import Size
from .amounts import Amount
from .probe import MAX_BINS, Probe, Sizes, is_falling
from .size_bins import (
    LARGEST,
    OFF_CENTRE,
    ROUNDING,
    Bins,
    ImpossibleBins,
    bins_from,
    drops_per_value,
)

GIVE_EDGES = "give the bins' edges, as diameters, with --spectrum-edges-um (edges=, in metres)"
EVEN = 0.05  # the tolerance of `Bins.edges`; it is tight, since probes' bins widen in stages

_MOST_SHOWN = 130


def checked_edges(edges: ArrayLike) -> Array:
    array = np.ma.filled(real_array("edges", edges), np.nan)
    if (
        array.ndim != 1
        or array.size < 2
        or not np.all((array >= 0) & (array <= 2 * LARGEST))
        or not np.all(np.diff(array) > 0)
    ):
        raise ValueError(
            f"edges is {np.array2string(array, threshold=6, precision=3):.80} m; it must be a "
            f"rising list of diameters from 0 to {2 * LARGEST:g} m, one more than the bins"
        )
    return np.array(array)


def probe_bins(probe: Probe, amount: Amount, edges: Array | None) -> tuple[Bins, Array]:
    """The valid bins in the file's order, and the drops [m-3] that a value of 1 means in each."""
    bins, measure = _bins_and_measure(probe, edges)
    try:
        per_value = drops_per_value(amount, bins.edges(EVEN), measure)
    except ValueError as error:
        raise ValueError(f"{error}; {GIVE_EDGES}") from None
    if np.isnan(per_value).any():
        raise ValueError(f"is per logarithm of size, so its bins must start above 0; {GIVE_EDGES}")
    return bins, per_value


def _bins_and_measure(probe: Probe, edges: Array | None) -> tuple[Bins, str | None]:
    if probe.bins > MAX_BINS:
        raise ValueError(f"has {probe.bins:,} bins; the limit is {MAX_BINS:,}")
    if edges is None:
        sizes = probe.sizes()
        return _from_sizes(sizes, probe.valid), _common_measure(sizes)
    count, valid = len(probe.valid), probe.valid
    unlisted = probe.bins + 1 - edges.size  # the user may leave out a dummy bin 0
    if edges.size != count + 1:
        if unlisted not in (0, min(valid.start, 1)):
            raise ValueError(f"has {count} bins, so it needs {count + 1} edges, not {edges.size}")
        edges = edges[valid.start - unlisted : valid.stop + 1 - unlisted]
    try:
        sizes = probe.sizes()
    except ValueError:
        sizes = []
    edges = edges[::-1] if is_falling(sizes) else edges
    bins = _from_sizes([(Size("edge", "diameter", 1.0), edges)], range(count))
    return bins, _common_measure(sizes) or _measure_within(bins, sizes, valid)


def _measure_within(bins: Bins, sizes: Sizes, valid: range) -> str | None:
    """Whether the file's sizes lie in the user's bins as diameters or as radii."""
    for measure in "diameter", "radius":
        radii = _radii_by_role(_taken_as(measure, sizes), valid)
        if all(bins.hold(radii[role], OFF_CENTRE).all() for role in radii.keys() - {"width"}):
            return measure
    return None


def _taken_as(measure: str, sizes: Sizes) -> Sizes:
    """With this measure, and in µm where they have no unit."""
    return [(Size(size.role, measure, size.unit or 1e-6), values) for size, values in sizes]


def _common_measure(sizes: Sizes) -> str | None:
    measures = {size.measure for size, _ in sizes} - {None}
    return measures.pop() if len(measures) == 1 else None


def _from_sizes(sizes: Sizes, valid: range) -> Bins:
    radii = _radii_by_role(sizes, valid)
    try:
        bins = bins_from(radii, OFF_CENTRE)
    except ImpossibleBins as error:
        shown = (f"{role} {r[i] * 2e6:.6g}" for i in error.indices for role, r in radii.items())
        raise ValueError(f"has {error} ({', '.join(shown)} um in diameter); {GIVE_EDGES}") from None
    if bins is None:
        raise ValueError(f"does not give the edges of its {len(valid)} bins; {GIVE_EDGES}")
    return bins


def _radii_by_role(sizes: Sizes, valid: range) -> dict[str, Array]:
    """Radii [m] for each role, unless its lists disagree. Unclear sizes are refused."""
    common = _common_measure(sizes)
    found: dict[str, list[Array]] = {}
    for size, values in sizes:
        measure = size.measure or common
        if not measure or not size.unit:
            lack = (
                "the unit of its sizes" if measure else "whether its sizes are radii or diameters"
            )
            raise ValueError(f"does not say {lack}{_shown(sizes, valid)}; {GIVE_EDGES}")
        radii = values * size.unit / (2 if measure == "diameter" else 1)
        parts = {size.role: radii}
        if size.role == "edge":
            lower, upper = np.sort([radii[:-1], radii[1:]], axis=0)
            parts = {"lower": lower, "upper": upper}
        for role, part in parts.items():
            found.setdefault(role, []).append(part[valid.start : valid.stop])
    return {
        role: first
        for role, (first, *others) in found.items()
        if all(np.allclose(other, first, rtol=ROUNDING, atol=0) for other in others)
    }


def _shown(sizes: Sizes, valid: range) -> str:
    """For a refusal: the edges as the file has them, which the user can pass back as `edges`."""
    try:
        bins = _from_sizes(_taken_as("radius", sizes), valid)
    except ValueError:
        return ""
    edges = bins.edges(EVEN)
    if edges is None or len(valid) > _MOST_SHOWN:
        return ""
    listed = ",".join(f"{max(edge, 0) * 1e6:.6g}" for edge in [*np.sort(edges[0]), edges[1].max()])
    return f" (the edges are {listed}{' um' if all(size.unit for size, _ in sizes) else ''})"
