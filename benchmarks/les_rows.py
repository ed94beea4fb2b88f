"""The step on the fields of a large-eddy model, and the fall of rain in columns."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import warmrain as wr
from baselines import read_arrays, usual_baseline_a
from bulk_rows import step_errors
from fields import IN_CACHE, blank, cloud_mask
from les_fields import COLUMN_LEVELS, columns, les_cells
from measure import Effort, Result, Target, compare, interleave, require, require_close

Results = Iterator[Result]
SHORT_STEP = 2.0  # [s]


def wet_cells(effort: Effort) -> Results:
    scheme, out = wr.Calibrated(), blank(IN_CACHE)
    state, density, nu = les_cells(IN_CACHE, effort.les_file)
    for what, dt, options, limit in (
        ("a 2 s step", SHORT_STEP, {}, 0.7),
        ("a 2 s step, with each cell's own nu", SHORT_STEP, {"nu": nu}, 1),
        ("an 1800 s step", 1800.0, {}, 2),
    ):
        times = interleave(
            effort, partial(scheme.step, state, dt, density, out=out, **options), usual_baseline_a()
        )
        note = step_errors(scheme, state, dt, out, density=density, **options)
        target = Target("at most", limit)
        yield compare(f"LES cells, {what}", "A", times, target, (IN_CACHE, IN_CACHE), note=note)


def whole_field(effort: Effort) -> Results:
    """Steps in place. The step is so short that repeated calls see nearly the same field."""
    wet = cloud_mask(columns=effort.many_cells // 800, depth=4)
    packed, packed_density, _ = les_cells(int(wet.sum()), effort.les_file)
    field, density = wr.State(np.full(wet.size, 6.5e7), 0.0, 0.0, 0.0), np.ones(wet.size)
    for whole, part in zip((*field, density), (*packed, packed_density), strict=True):
        whole[wet] = part
    scheme = wr.Calibrated()
    after = scheme.step(field, SHORT_STEP, density)
    expected = scheme.step(packed, SHORT_STEP, packed_density)
    require_close("the field and its wet cells", (moment[wet] for moment in after), expected, 0)
    unpacked, alone, read = interleave(
        effort,
        partial(scheme.step, field, SHORT_STEP, density, out=field),
        partial(scheme.step, packed, SHORT_STEP, packed_density, out=packed),
        read_arrays(field, density),
    )
    allowed = (1.3 * np.array(alone) + read).tolist()
    yield compare(
        "An LES field, 95 % clear, a 2 s step",
        "1.3 times its wet cells and one read",
        [unpacked, allowed],
        Target("at most", 1),
        (wet.size, wet.size),
        note=f"{wet.size:,} cells, with the wet ones in runs of 4",
    )


def fall(effort: Effort) -> Results:
    scheme, (state, thickness) = wr.Calibrated(), columns()
    out = wr.State(*(moment.copy() for moment in state))
    wet = int(np.count_nonzero(state.qc + state.qr))
    short = 0.9 * thickness / float(scheme.fall_speeds(state).qr.max())
    times = interleave(
        effort, partial(scheme.sediment, state, short, thickness, out=out), usual_baseline_a()
    )
    _require_conserved(state, *scheme.sediment(state, short, thickness), thickness)
    work = "`sediment`, at Courant numbers below 1"
    yield compare(work, "A", times, Target("at most", 1), (wet, IN_CACHE))

    together = partial(scheme.step_column, state, 300.0, thickness, out=out)
    times = interleave(effort, together, partial(scheme.step, state, 300.0, out=out))
    _require_conserved(state, *together(), thickness)
    work = f"`step_column` on {COLUMN_LEVELS} levels, 300 s"
    yield compare(work, "`step`", times, Target("at most", 2), (wet, wet))


def _require_conserved(before: wr.State, after: wr.State, fallen: wr.State, dz: float) -> None:
    lost = (before.qc + before.qr - after.qc - after.qr).sum(axis=-1) * dz
    require(np.allclose(lost, fallen.qc + fallen.qr, 0, 1e-13), "the columns keep their water")
