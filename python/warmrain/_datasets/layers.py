"""The layers of columns: how thick each is, and which end is the top."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from .._base.checks import Array


class Layers(NamedTuple):
    """`top_first` is None where only the heights can tell; else `witness` is what has told it."""

    dim: Hashable
    top_first: bool | None
    witness: str
    axis: int = -1  # of `dim` in a block, counted from the end

    def measure(self, fields: dict[str, Array], origin: str) -> tuple[Array, bool]:
        """The thickness, and whether the top is first. `origin` is that of any heights."""
        if "thickness" in fields:
            return fields["thickness"], bool(self.top_first)
        heights = fields["height"]
        if "next height" in fields:
            rises = across = fields["next height"] - heights
        else:  # Faces lie midway between centres, and each end layer is even about its centre.
            rises, across = np.diff(heights, axis=self.axis), np.gradient(heights, axis=self.axis)
        up, down = bool((rises >= 0).any()), bool((rises <= 0).any())
        if up and down:
            raise ValueError(
                f"{origin}, the height, must rise at every level of {self.dim} or fall at every "
                "one, in all columns alike; if it is the layers' thickness, give it as thickness="
            )
        if (up or down) and self.top_first not in (None, down):
            raise ValueError(
                f"{origin}, the height, puts the {end(down)} first, but {self.witness} puts the "
                f"{end(up)} first; correct one of them"
            )
        return abs(across), down

    def greatest_above(self, top_first: bool, shape: tuple[int, ...], values: Array) -> Array:
        """In each cell of a block, the greatest of its own value and those above it."""
        turned = () if top_first else self.axis
        downward = np.flip(np.broadcast_to(values, shape), turned)
        return np.flip(np.fmax.accumulate(downward, self.axis), turned)


def end(is_top: bool) -> str:
    return "top" if is_top else "ground"
