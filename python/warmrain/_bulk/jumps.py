"""Random jumps of the calibrated closure's parameters, for ensemble forecasts."""

import numbers

import numpy as np
from numpy.typing import ArrayLike

from .._base import native
from .._base.checks import Array, bounded_array, number, require_size
from .._base.configured import Configured
from .._base.dimensions import dimensions_of, joined
from .._base.progress import pieces
from .cells import cell_dimensions

_MAX_INT64 = 2**63 - 1
_CELLS_AT_ONCE = 2**20


class JumpProcess(Configured):
    """The Markov jump process that Collins and Khouider (2016) propose, for ensembles.

    Its state is a `perturbation` of three numbers a cell, which the caller keeps and passes to the
    methods of `Calibrated`. They shift the logit of the newborn mass, ln(autoconversion) and
    ln(rain self-collection), so every value stays in the region of validity. Each is uniform, and
    centred so that the mean rates are the calibrated ones. The draws depend on the seed, the cell's
    id and the step number alone.

    Args:
        spread: The standard deviation of each number, from 0 to 3.
        correlation_time: The mean time between a cell's jumps [s].
        seed: An integer from 0 to 2**63 - 1; give each member its own.

    Raises:
        ValueError: If an argument is out of range.

    Example:
        >>> import warmrain as wr
        >>> process = wr.JumpProcess(spread=0.5, correlation_time=900.0, seed=1)
        >>> scheme, cells = wr.Calibrated(), [0, 1, 2]
        >>> state, jumps = wr.State(nc=[8e7] * 3, nr=0, qc=1e-3, qr=0), process.start(cells)
        >>> for step in range(1, 5):
        ...     state = scheme.step(state, 300.0, perturbation=jumps)
        ...     jumps = process.advance(jumps, cells, step, dt=300.0)
        >>> print(state.rain_fraction.round(1))
        [0.2 0.9 0.6]
    """

    spread: float
    correlation_time: float
    seed: int

    def __init__(self, spread: float, correlation_time: float, seed: int = 0) -> None:
        self._configure(
            spread=number("spread", spread, 0, 3),
            correlation_time=number("correlation_time", correlation_time, 1e-9, 1e18),
            seed=_checked_integer("seed", seed, 0),
        )

    def start(self, cell_id: ArrayLike) -> Array:
        """Draw the perturbation for step 0.

        Args:
            cell_id: An integer for each cell, the same under any decomposition of the domain.

        Returns:
            An array shaped like `cell_id`, with a further last axis of 3.

        Raises:
            ValueError: If the ids are not integers.
        """
        return self._jump(None, cell_id, 0, 0.0)

    def advance(self, perturbation: ArrayLike, cell_id: ArrayLike, step: int, dt: float) -> Array:
        """Let each cell jump, with the probability 1 - exp(-dt/correlation_time).

        Args:
            perturbation: That of the step before, which is not changed.
            cell_id: As for `start`.
            step: The number of the new step, from 1.
            dt: The time since the step before [s].

        Returns:
            The perturbation for this step.

        Raises:
            ValueError: If an argument is out of range, or the shapes do not match.
        """
        before = bounded_array("perturbation", perturbation, -10, 10)
        joined(dimensions_of("cell_id", cell_id), cell_dimensions("perturbation", perturbation))
        return self._jump(
            before, cell_id, _checked_integer("step", step, 1), number("dt", dt, 0, 1e9)
        )

    def _jump(self, before: Array | None, cell_id: ArrayLike, step: int, dt: float) -> Array:
        ids = np.asarray(cell_id)
        require_size("cell_id", ids.size)
        if ids.dtype.kind not in "iu":
            raise ValueError(f"cell_id holds {ids.dtype}; it must hold integers")
        shape = (*ids.shape, 3)
        if before is not None and before.shape != shape:
            raise ValueError(f"perturbation has shape {before.shape}; it must have {shape}")
        after = np.array((np.zeros(shape) if before is None else before).reshape(-1, 3))
        process = self.seed, step, dt, self.spread, self.correlation_time
        flat_ids = ids.astype(np.int64).ravel()
        for span in pieces(ids.size, _CELLS_AT_ONCE):
            piece = np.asfortranarray(after[span])
            native.check(*native.bulk.jump(*process, flat_ids[span], piece))
            after[span] = piece
        return after.reshape(shape)


def _checked_integer(name: str, value: int, lowest: int) -> int:
    if not isinstance(value, numbers.Integral) or not lowest <= int(value) <= _MAX_INT64:
        raise ValueError(
            f"{name} is {value!r:.40}; it must be an integer from {lowest} to 2**63 - 1"
        )
    return int(value)
