"""What a run costs, and the limits on that."""

from typing import NamedTuple

from .._bin.bott import Bott
from .._bulk.scheme import Scheme
from .shaft import RainShaft
from .shaft_drivers import shaft_step
from .third_moments import moments_carried_by
from .updraught import Updraught
from .updraught_drivers import updraught_steps

MAX_STEPS = 10_000_000
MAX_STORED_VALUES = 250_000_000  # 2 GB
MAX_WORK = 1e11  # cell steps, or pairs of bins times steps: some ten minutes
_CELLS_PER_LEVEL = 8  # a step of one level of a bulk column costs as much as this many cell steps
_TABULATING_STEPS = 100  # a bin run costs at least this many, for its table of the kernel


class Cost(NamedTuple):
    """A run's work, in steps of a cell or of a pair of bins, and the values that it keeps."""

    work: float
    values: float


def bulk_cost(scheme: Scheme | type[Scheme], cells: float, steps: float, outputs: float) -> Cost:
    return Cost(cells * steps, len(moments_carried_by(scheme)) * cells * outputs)


def bin_cost(bins: float, cells: float, steps: float, outputs: float) -> Cost:
    return Cost(max(cells * steps, _TABULATING_STEPS) * bins**2 / 2, bins * cells * outputs)


def column_cost(
    model: Scheme | Bott,
    column: RainShaft | Updraught,
    levels: int,
    duration: float,
    dt: float,
    outputs: float,
) -> Cost:
    """The cost of a shaft or an updraught, which divides dt as its accuracy needs.

    Raises:
        ValueError: If that makes too many steps.
    """
    if isinstance(column, RainShaft):
        case, longest = "a shaft", shaft_step(model, column, dt)
        steps = duration / longest
    else:
        both = updraught_steps(model, column, levels, dt)
        case, longest, steps = "an updraught", both.resting, both.number(column, duration)
    if round(steps) > MAX_STEPS:
        raise ValueError(
            f"{case} takes steps of at most {longest:.3g} s whatever the dt, so "
            f"{duration:g} s are {steps:.3g} steps; the limit is {MAX_STEPS:,}"
        )
    if isinstance(model, Scheme):
        return bulk_cost(model, levels, _CELLS_PER_LEVEL * steps, outputs)
    return bin_cost(model.mass.size, levels, steps, outputs)


def require_within_limits(cost: Cost, remedy: str = "raise dt, or run fewer boxes or bins") -> None:
    if cost.values > MAX_STORED_VALUES:
        raise ValueError(
            f"the run would store {cost.values:.3g} values; the limit is {MAX_STORED_VALUES:,}, so "
            "raise output_every or dt, or run fewer boxes"
        )
    if cost.work > MAX_WORK:
        raise ValueError(
            f"the run would take {cost.work:.3g} cell or bin-pair steps; the limit is "
            f"{MAX_WORK:g}, so {remedy}"
        )
