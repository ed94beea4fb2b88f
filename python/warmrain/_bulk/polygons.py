"""Convex regions of the (mu_1n, mu_1m) plane: whether a pair lies in one, and intersections.

The two parameters enter the rates only through their margins, so the arithmetic is done on those:
number_margin = 1/2 - mu_1n and mass_margin = 1/2 - mu_1m.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array, bounded_array, common_shape, number
from .._base.configured import Configured
from .._base.dimensions import shared_dimensions

TOLERANCE = 1e-3  # relative; the paper's rounded pairs miss their edges by up to 1.2e-4
_ROUNDING = 2e-16  # the rounding error of a mu near 1/2
LARGEST = 1e30


class Bound(NamedTuple):
    """A bound on one parameter, whose margin there is `offset + slope * (1/2 - mu_1n)`."""

    parameter: str
    side: str  # "low" or "high"
    offset: float
    slope: float
    beyond: str  # the physical consequence of breaking the bound, for messages
    exact: bool = False  # True for a conservation law, which allows no tolerance

    def limit(self, number_margin: Any) -> Any:
        return self.offset + self.slope * np.maximum(number_margin, 0)

    def overshoot(self, number_margin: Any, mass_margin: Any) -> Any:
        """How far the parameter lies beyond the bound; negative on the inside."""
        margin = number_margin if self.parameter == "mu_1n" else mass_margin
        return (margin - self.limit(number_margin)) * (1 if self.side == "low" else -1)

    def excess(self, number_margin: Any, mass_margin: Any, tolerance: float) -> Any:
        """The overshoot where it is more than the tolerance, else 0."""
        overshoot = self.overshoot(number_margin, mass_margin)
        slack = tolerance * self.limit(number_margin) + _ROUNDING * (1 + self.slope)
        return overshoot * (overshoot > (0 if self.exact else slack))


class Region(Configured):
    """A convex set of pairs (mu_1n, mu_1m), such as the `intersection` of two others."""

    _bounds: tuple[Bound, ...]
    _corners: Array  # margins, anticlockwise

    @property
    def vertices(self) -> Array:
        """The corners as rows (mu_1n, mu_1m), anticlockwise; no rows if the region is empty."""
        return 0.5 - self._corners

    def contains(self, mu_1n: ArrayLike, mu_1m: ArrayLike, *, tolerance: float = TOLERANCE) -> Any:
        """Whether each pair lies in the region.

        Args:
            mu_1n, mu_1m: Numbers, or arrays that broadcast together.
            tolerance: By how much a pair may miss an edge, as a share of the edge's distance from
                1/2. On the sloping edges of a `ValidityRegion`, that is a share of the newborn
                mass; its bounds on mu_1n allow none.

        Returns:
            A bool, or an array of them.

        Raises:
            ValueError: If a mu is not finite, or the tolerance is not from 0 to 1.
        """
        inside = sum(self._excesses(mu_1n, mu_1m, tolerance)) == 0
        return inside if np.ndim(inside) or np.ma.is_masked(inside) else bool(inside)

    def violations(
        self, mu_1n: ArrayLike, mu_1m: ArrayLike, *, tolerance: float = TOLERANCE
    ) -> dict[str, Any]:
        """The bounds that are broken, with the arguments and errors of `contains`.

        Returns:
            A dict of how far the parameter lies beyond each. Its keys are among "mu_1n_low",
            "mu_1n_high", "mu_1m_low" and "mu_1m_high". In an array, a pair that keeps the bound
            has 0.
        """
        broken: dict[str, Any] = {}
        excesses = self._excesses(mu_1n, mu_1m, tolerance)
        for bound, excess in zip(self._bounds, excesses, strict=True):
            if np.any(excess):
                name = f"{bound.parameter}_{bound.side}"
                broken[name] = np.maximum(np.abs(excess), broken.get(name, 0.0))
        return broken

    def explain(self, mu_1n: float, mu_1m: float, *, tolerance: float = TOLERANCE) -> list[str]:
        """`violations` in words, for a single pair, with the arguments and errors of `contains`.

        Returns:
            A list with a sentence for each bound that is broken.
        """
        mu_1n, mu_1m = number("mu_1n", mu_1n), number("mu_1m", mu_1m)
        excesses = self._excesses(mu_1n, mu_1m, tolerance)
        return [
            f"{bound.parameter} is {excess:.3g} "
            f"{'below its lower' if bound.side == 'low' else 'above its upper'} bound, "
            f"{format_mu(0.5 - bound.limit(0.5 - mu_1n))}, so {bound.beyond}"
            for bound, excess in zip(self._bounds, excesses, strict=True)
            if excess
        ]

    def intersection(self, other: Region) -> Region:
        """The pairs that lie in both regions.

        Args:
            other: The second region.

        Returns:
            A region with `vertices`, `contains`, `violations`, `explain` and `intersection`.

        Raises:
            ValueError: If `other` is not a region.
        """
        if not isinstance(other, Region):
            raise ValueError(f"other is {other!r:.60}; it must be a region")
        return Intersection(self, other)

    def _excesses(self, mu_1n: ArrayLike, mu_1m: ArrayLike, tolerance: float) -> list[Any]:
        tolerance = number("tolerance", tolerance, 0, 1)
        margins = margins_of(mu_1n, mu_1m)
        return [bound.excess(*margins, tolerance) for bound in self._bounds]


class Intersection(Region):
    """The pairs that two regions share."""

    def __init__(self, first: Region, second: Region) -> None:
        self._configure(first=first, second=second)
        self._bounds = first._bounds + second._bounds
        corners = list(first._corners)
        for bound in second._bounds:
            corners = _clip(corners, bound)
        self._corners = np.reshape(corners, (-1, 2))


def format_mu(mu: float) -> str:
    """A mu as text, with six significant digits of its distance from 1/2."""
    decimals = 5 - int(np.floor(np.log10(min(abs(0.5 - mu), 0.1) or 0.1)))
    return f"{mu:.{min(decimals, 17)}f}".rstrip("0").rstrip(".")


def margins_of(mu_1n: ArrayLike, mu_1m: ArrayLike) -> tuple[Array, Array]:
    """1/2 - mu_1n and 1/2 - mu_1m, with one shape and one mask."""
    given = {"mu_1n": mu_1n, "mu_1m": mu_1m}
    mu = {name: bounded_array(name, value, -LARGEST, LARGEST) for name, value in given.items()}
    shared_dimensions(given)
    common_shape(mu)
    return 0.5 - mu["mu_1n"] + 0 * mu["mu_1m"], 0.5 - mu["mu_1m"] + 0 * mu["mu_1n"]


def _clip(corners: list[Array], bound: Bound) -> list[Array]:
    """The part of a convex polygon that keeps a bound (Sutherland and Hodgman's method)."""

    def overshoot(corner: Array) -> float:
        distance = float(bound.overshoot(*corner))
        # Two corners of the rectangle lie on an edge of the triangle, and must not be split.
        return 0.0 if abs(distance) <= 1e-12 * bound.limit(corner[0]) else distance

    kept = []
    for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
        before, after = overshoot(start), overshoot(end)
        if before <= 0:
            kept.append(start)
        if before * after < 0:
            kept.append((before * end - after * start) / (before - after))
    return kept
