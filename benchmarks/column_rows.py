"""`step_column` as an LES and a GCM call it, for closures that follow the density."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

import warmrain as wr
from baselines import usual_baseline_a
from column_fields import Columns, gcm_columns, les_columns, random_columns, traces_of_rain
from fields import IN_CACHE, blank, mixed_states
from measure import Effort, Result, Target, Work, compare, interleave, require, require_close

Results = Iterator[Result]


def four_moments() -> wr.Calibrated:
    return wr.Calibrated(wr.kernels.Hall(), nu=1.0, follow_density=True)


def six_moments() -> wr.TripleMoment:
    return wr.TripleMoment(follow_density=True)


def les(effort: Effort) -> Results:
    columns = les_columns(effort.columns_file)
    yield from _rows(effort, "LES columns, 4 s", columns, _with_third_moments(columns), 3)


def traces(effort: Effort) -> Results:
    columns = traces_of_rain()
    yield from _rows(effort, "Traces of rain, 4 s", columns, _with_third_moments(columns), 0.5)


def gcm(effort: Effort) -> Results:
    for work, is_partial, limit in (
        ("GCM columns, 300 s", False, 30),
        ("GCM columns with fractions, variance and nu, 300 s", True, 60),
    ):
        four, six = (gcm_columns(make(), is_partial) for make in (four_moments, six_moments))
        yield from _rows(effort, work, four, _with_third_moments(six), limit)


def worst_columns(effort: Effort) -> Results:
    scheme = four_moments()
    for name, usual in ("LES", les_columns(effort.columns_file)), ("GCM", gcm_columns(scheme)):
        worst = random_columns(usual)
        times = interleave(effort, _checked_step(scheme, worst), _checked_step(scheme, usual))
        work, counts = f"{name} columns with every cell drawn at random", (worst.cells,) * 2
        yield compare(work, "the usual ones", times, Target("at most", 30), counts)


def many_columns(effort: Effort) -> Results:
    scheme, columns, works, counts = four_moments(), les_columns(effort.columns_file), [], []
    for cells in effort.many_cells, effort.many_cells // 100:
        shape = cells // columns.state.shape[1], columns.state.shape[1]
        state = wr.State(*(np.resize(moment, shape) for moment in columns.state))
        many = replace(columns, state=state).given(nu=np.resize(columns.terms["nu"], shape))
        works.append(_step(scheme, many))
        counts.append(state.qc.size)
    work, against = f"LES columns, {effort.many_cells:,} cells", "a hundredth as many, per cell"
    times = interleave(effort, *works)
    yield compare(work, against, times, Target("at most", 1.15), (counts[0], counts[1]))


def variance(effort: Effort) -> Results:
    scheme, state, out = four_moments(), mixed_states(IN_CACHE), blank(IN_CACHE)
    rates = partial(scheme.tendencies, state, relative_variance=np.full(IN_CACHE, 0.5), out=out)
    times = interleave(effort, rates, usual_baseline_a())
    water = np.geomspace(1e-4, 15, 200)[:, None]  # over its mean
    subcells = scheme.tendencies(wr.State(state.nc, state.nr, state.qc * water, state.qr))
    mean = np.average(subcells.qr, 0, (water**2 * np.exp(-2 * water)).ravel())
    require_close("the rates and their mean over sub-cells", [out.qr], [mean], 0.05)
    yield compare("Rates with variance", "A", times, Target("at most", 2.5), (IN_CACHE,) * 2)


def _rows(effort: Effort, work: str, four: Columns, six: Columns, limit: float) -> Results:
    """The row itself, then with evaporation, and then for `TripleMoment`."""
    plain, drying, triple, baseline = interleave(
        effort,
        _checked_step(four_moments(), four),
        _checked_step(four_moments(), four.in_dry_air()),
        _checked_step(six_moments(), six),
        usual_baseline_a(),
    )
    yield compare(work, "A", [plain, baseline], Target("at most", limit), (four.cells, IN_CACHE))
    for what, times, most in ("evaporation", drying, 1.3), ("`TripleMoment`", triple, 2.5):
        counts = four.cells, four.cells
        yield compare(f"… with {what}", "that row", [times, plain], Target("at most", most), counts)


def _with_third_moments(columns: Columns) -> Columns:
    """`TripleMoment` takes no nu, but a state without third moments gets them from it."""
    terms, state = dict(columns.terms), columns.state
    nu = terms.pop("nu", 1.0)
    state = state.with_third_moments(nu) if state.tail is None else state
    return replace(columns, state=state, terms=terms)


def _step(scheme: wr.Scheme, columns: Columns) -> Work:
    state = columns.state
    third = {} if state.tail is None else {"tail": state.tail.copy(), "zr": state.zr.copy()}
    out = wr.State(*(moment.copy() for moment in state), **third)
    return partial(scheme.step_column, state, columns.dt, out=out, **columns.terms)


def _checked_step(scheme: wr.Scheme, columns: Columns) -> Work:
    """The step, once it has been held to the manual's accuracy against one with finer sub-steps."""
    finer = type(scheme)(**scheme._arguments | {"step_tolerance": 1e-4})
    air = columns.terms["density"] * columns.terms["thickness"]

    def amounts(model: wr.Scheme) -> np.ndarray:
        after, fallen = model.step_column(columns.state, columns.dt, **columns.terms)
        return np.array([(air * after.qc).sum(-1), (air * after.qr).sum(-1), fallen.qr])

    found, truth = amounts(scheme), amounts(finer)
    allowed = np.maximum([[0.02], [0.1], [0.1]] * truth, [[1e-12], [1e-4], [1e-4]])
    within = np.all(abs(found - truth) <= allowed, axis=0).mean()
    require(within >= 0.99, f"only {within:.0%} of the columns have the stated accuracy")
    return _step(scheme, columns)
