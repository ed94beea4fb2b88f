"""Runs a bulk scheme or the bin solver in closed boxes, and checks their time step."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base import native
from .._base.checks import Array
from .._base.drops import drop_radius
from .._base.errors import warn
from .._base.progress import part, pieces
from .._base.state import QC, QR, State, moments_of, state_from
from .._bin.bott import Bott
from .._bulk.cells import UNUSED
from .._bulk.scheme import Scheme
from .._spectra.clouds import Population
from .bin_run import bin_run_fields
from .long_steps import ADAMS_BASHFORTH, BOTTS_FLUXES, warn_of_long_step
from .size_limits import MAX_STEPS, MAX_WORK, bin_cost, bulk_cost, require_within_limits
from .third_moments import moments_carried_by

_MAX_CHECKING_WORK = MAX_WORK / 100  # for repeating a run in shorter steps
_TOP_BIN_LIMIT = 0.01  # a larger share of the water in the top bin gives a warning
_BOXES_AT_ONCE = 2048
_CALL_OVERHEAD = 8  # a step costs at least as much as for this many boxes


def run_boxes(
    scheme: Scheme,
    start: State,
    dt: float,
    every: int,
    outputs: int,
    density: Any,
    method: str,
    options: dict[str, Any],
) -> list[Array]:
    """The histories of the scheme's four or six moments, time first."""
    history, failed_at = _integrate(scheme, start, dt, every, outputs, density, method, options)
    if failed := np.count_nonzero(failed_at):
        which = f" in {failed} of {failed_at.size} boxes" if failed_at.size > 1 else ""
        warn(
            f"Adams-Bashforth 3 went negative or unstable at t = "
            f"{failed_at[failed_at > 0].min() * dt:g} s{which}, and the run is NaN from there; "
            f"take a dt below {dt:g} s, or method='host'"
        )
    return history


def _integrate(
    scheme: Scheme,
    start: State,
    dt: float,
    every: int,
    outputs: int,
    density: Any,
    method: str,
    options: dict[str, Any],
) -> tuple[list[Array], NDArray[np.intc]]:
    """The histories, and for each box the step at which it failed, or 0."""
    options = dict(options)
    cells = scheme._cells(
        start, density, options.pop("cloud_fraction", 1.0), options, advances=True
    )
    require_within_limits(bulk_cost(scheme, cells.size, outputs * every, outputs + 1))
    history = np.empty((len(cells.moments), outputs + 1, cells.size))
    history[:, 0] = cells.moments
    failed_at = np.zeros(cells.size, np.intc)
    if np.any(history[:, 0] < 0):
        raise ValueError("the initial state holds a negative value; a run needs none")
    # A step of zero length checks every input and changes nothing.
    with part(0):
        check, start_rows = partial(scheme._step, 0.0), list(history[:, 0])
        cells.compute(check, scheme._steps_at_once, start_rows, UNUSED, nan_is_error=True)
    for span, boxes in cells.pieces(_BOXES_AT_ONCE):
        piece = np.ascontiguousarray(history[..., span])
        state, past_rates = np.array(boxes.moments), np.zeros((3, len(history), boxes.size))
        arrays = state.T, past_rates.T, piece.T, failed_at[span]
        steps_at_once = max(scheme._steps_at_once // max(boxes.size, _CALL_OVERHEAD), 1)
        for steps in pieces(every * outputs, steps_at_once):
            stepping = dt, every, steps.start + 1, steps.stop
            native.bulk.run_boxes(
                scheme._handle.address, method == "host", *stepping, *arrays, *boxes.inputs
            )
        history[..., span] = piece
    shaped = history.reshape((len(history), outputs + 1, *cells.shape), order=cells.order)
    if cells.mask is not None:
        shaped = np.ma.MaskedArray(shaped, np.broadcast_to(cells.mask, shaped.shape).copy())
    return list(shaped), failed_at


def check_bulk_step(
    scheme: Scheme,
    start: State,
    history: list[Array],
    dt: float,
    every: int,
    density: float,
    options: dict[str, Any],
) -> None:
    """Warn if dt was too long for the Adams-Bashforth 3 that made this history."""
    qc, qr = history[QC], history[QR]
    cover = np.ma.filled(options.get("cloud_fraction", 1.0), 1.0)
    in_cloud = np.ma.filled(qc[0], 0) / np.where(cover > 0, cover, 1) + np.ma.filled(qr[0], 0)
    divisions = ADAMS_BASHFORTH.divisions(dt, density * np.max(in_cloud, initial=0))
    steps, outputs = every * divisions, len(qc) - 1

    def repeat() -> list[Array] | None:
        if not _can_repeat(steps * outputs, in_cloud.size):
            return None
        return _integrate(scheme, start, dt / divisions, steps, outputs, density, "ab3", options)[0]

    if divisions > 1 and not np.isnan(np.ma.filled(qc[-1], np.nan)).all():
        warn_of_long_step(ADAMS_BASHFORTH, dt, divisions, history, repeat)


def run_bin_boxes(
    solver: Bott, cloud: Any, dt: float, every: int, outputs: int, density: float
) -> dict[str, Any]:
    """The fields of a `BinRun`."""
    clouds = as_list(cloud)
    require_within_limits(bin_cost(solver.mass.size, len(clouds), outputs * every, outputs + 1))
    water = solver._history(solver._start(clouds), dt, every, outputs)
    time = output_times(dt, every, outputs)
    top_share = np.max(water[..., -1] / np.maximum(water.sum(axis=-1), 1e-300), axis=1, initial=0)
    if top_share[-1] > _TOP_BIN_LIMIT:
        start = time[np.argmax(top_share > _TOP_BIN_LIMIT)]
        warn(
            f"water piles up in the top bin ({drop_radius(solver.mass[-1]) * 1e3:.3g} mm) from "
            f"t = {start:g} s and reaches {top_share[-1]:.0%}; "
            "the spectrum is cut off there, so add bins or shorten the run"
        )
    if solver.flux != "cubic":
        _check_bin_step(solver, water, dt, every)
    if isinstance(cloud, Population):
        water = water[:, 0]
    return bin_run_fields(solver, time, water, density)


def _check_bin_step(solver: Bott, water: Array, dt: float, every: int) -> None:
    """`water` is by (time, box, bin) [kg m-3]."""
    divisions = BOTTS_FLUXES.divisions(dt, water[0].sum(axis=-1).max(initial=0))
    steps, outputs = every * divisions, len(water) - 1

    def repeat() -> list[Array] | None:
        if not _can_repeat(steps * outputs, water[0].size * solver.mass.size / 2):
            return None
        return list(solver._bulk_moments(solver._history(water[0], dt / divisions, steps, outputs)))

    if divisions > 1:
        warn_of_long_step(BOTTS_FLUXES, dt, divisions, list(solver._bulk_moments(water)), repeat)


def _can_repeat(steps: int, work_per_step: float) -> bool:
    return steps <= MAX_STEPS and steps * work_per_step <= _MAX_CHECKING_WORK


def output_times(dt: float, every: int, outputs: int) -> Array:
    return np.arange(outputs + 1, dtype=np.float64) * (dt * every)


def initial_state(scheme: Scheme, cloud: Any, density: float) -> State:
    if isinstance(cloud, State):
        return cloud
    threshold, third = scheme._threshold_radius, scheme._has_third_moments
    if isinstance(cloud, Population):
        return cloud.state(density, threshold, third_moments=third)
    states = [box.state(density, threshold, third_moments=third) for box in as_list(cloud)]
    moments = np.reshape(
        [moments_of(state) for state in states], (-1, len(moments_carried_by(scheme)))
    )
    return state_from(list(moments.T))


def as_list(cloud: Any) -> Sequence[Population]:
    if isinstance(cloud, Population):
        return [cloud]
    if isinstance(cloud, Sequence) and all(isinstance(box, Population) for box in cloud):
        return cloud
    raise ValueError(
        f"cloud is {cloud!r:.60}; it must be a Cloud or other spectrum, or a list of those, or "
        "one RainShaft or Updraught"
    )
