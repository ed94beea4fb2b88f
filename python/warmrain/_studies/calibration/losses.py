"""What the fit minimises: the errors in whole runs, and those in the local rates."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from . import cases, coarse_model
from .cases import NR, QC, QR, Forcing, Results
from .local_rates import FUNCTIONS, LocalRates
from .network import Form, Sizes

_SMALL_ERROR, _LARGE_ERROR = 0.05, 0.3
_LEAST = {"autoconversion": 1e-10, "number_evaporation": 0.05}  # smaller values hardly count
# For four moments: the greatest power of the rain's amount that autoconversion may follow, and the
# least power of the raindrops' mass that their speed must.
_STEEPEST, _FLATTEST = 1.3, 0.1
_SLOWEST = 0.06  # likewise, the least speed of their number: a third of a newborn drop's [m s-1]
# With these, JAX runs a column several times as fast. Not every release of it has them.
_COMPILER_OPTIONS = {"xla_cpu_use_fusion_emitters": False, "xla_cpu_prefer_vector_width": 512}

Unknowns = list[Any]  # the networks' layers, and last a matrix that holds ln(3 narrowing) alone


class Goal(NamedTuple):
    """What the coarse model should give in a case; see `Case` for the rest."""

    results: Results
    forcing: Forcing
    weight: Results
    coupling: Any


def narrowing_of(unknowns: Unknowns) -> Any:
    return jnp.exp(unknowns[-1][0, 0]) / 3


def _penalty(error: Any) -> Any:
    """Of the logarithm of a ratio. It is nearly the error's size, which favours a good median.

    Large errors count up to twice as much, for the sake of the 90th percentile.
    """
    size = jnp.sqrt(error**2 + _SMALL_ERROR**2)
    return size + error**2 / (size + _LARGE_ERROR)


def run_loss(form: Form, unknowns: Unknowns, goal: Goal) -> tuple[Any, Results]:
    """The mean over the cases, which lie along each array's last axis; and their results."""
    layers, forcing = form.layers(unknowns[:-1]), goal.forcing
    history = coarse_model.run(form, layers, narrowing_of(unknowns), forcing)
    found = cases.results_of(history, forcing.per_thickness, jnp)
    paths, cells = found.paths - goal.results.paths, found.cells - goal.results.cells
    shift = goal.coupling * cells[:, cases.CONVERSION, None]
    # Where a box is far behind or ahead, only its conversion can be compared.
    doubt = jax.lax.stop_gradient(shift / _LARGE_ERROR).at[:, cases.CONVERSION].set(0) ** 2
    total = jnp.vdot(goal.weight.paths, _penalty(paths))
    total += jnp.vdot(goal.weight.cells / (1 + doubt), _penalty(cells + shift))
    return total / forcing.nuclei.size, found


def local_loss(form: Form, unknowns: Unknowns, local: LocalRates) -> tuple[Any, None]:
    """The mean over the spectra."""
    sizes, layers = form.sizes(local.moments, local.nu), form.layers(unknowns[:-1])
    found = form.logarithms(layers, local.moments, sizes, local.dissipation)
    total = jnp.zeros(()) if form.triple else _odd_slopes(form, layers, local, found)
    if form.max_dissipation and not form.triple:
        total += _calming(form, layers, local, found)
    for name, value in found.items():
        f, least = FUNCTIONS.index(name), _negligible(form, name, local, sizes)
        # Where the truth matters, a value must be able to rise to it from far below.
        least = jnp.where(local.truth[f] > 10 * least, 1e-25, least)
        error = jnp.logaddexp(value, jnp.log(least)) - jnp.log(local.truth[f] + least)
        total += (local.importance[f] * _penalty(error)).mean()
    return total, None


def _odd_slopes(form: Form, layers: list[Any], local: LocalRates, found: dict[str, Any]) -> Any:
    """The penalty on the ways in which four moments could make up for a cloud's unknown age.

    They read that age from the rain. Too sharp or uneven a reading would let a trace of rain from
    elsewhere switch autoconversion on or off, and would cost the host many sub-steps. They also
    slow the drizzle to keep it in the cloud, but it must still fall, and larger drops faster.
    """

    def slopes(*moments: int) -> dict[str, Any]:
        change = 0.5  # of the logarithms
        y = local.moments.at[jnp.array(moments)].multiply(math.exp(change))
        changed = form.logarithms(layers, y, form.sizes(y, local.nu), local.dissipation)
        return {name: (changed[name] - found[name]) / change for name in found}

    with_rain, with_drops = slopes(NR, QR)["autoconversion"], slopes(NR)
    is_young = local.moments[QR] < 1e-3 * local.moments[QC]
    too_steep = jnp.maximum(abs(with_rain) - _STEEPEST, 0)
    falling = is_young * jnp.minimum(with_rain, 0) + jnp.minimum(with_drops["autoconversion"], 0)
    too_flat = jnp.maximum(_FLATTEST + with_drops["rain_speed"], 0)
    number_speed = found["rain_speed"] - jnp.maximum(found["rain_sorting"], 0)
    too_slow = jnp.maximum(math.log(_SLOWEST) - number_speed, 0)
    return 10 * (too_steep**2 + falling**2 + too_flat + too_slow).mean()


def _calming(form: Form, layers: list[Any], local: LocalRates, found: dict[str, Any]) -> Any:
    """The penalty on rain that does not form faster in more turbulence.

    The weakest turbulence has so little effect that the runs hardly show its sign.
    """
    more = (jnp.sqrt(local.dissipation) + 0.1 * math.sqrt(form.max_dissipation)) ** 2
    changed = form.logarithms(layers, local.moments, form.sizes(local.moments, local.nu), more)
    rises = jnp.stack([changed[name] - found[name] for name in ("autoconversion", "accretion")])
    return 30 * jnp.maximum(0.002 - rises, 0).mean()


def _negligible(form: Form, name: str, local: LocalRates, sizes: Sizes) -> Any:
    """The value of a function below which its errors hardly count."""
    if name != "autoconversion":
        return _LEAST.get(name, 1e-20)
    if form.triple:  # it takes from the tail, however small that is
        return 1e-3 * jnp.exp(3 * sizes.tail)
    # Births hardly matter if they replace under a tenth of the raindrops that merge.
    y, merging = local.moments, local.truth[FUNCTIONS.index("rain_self_collection")]
    return _LEAST[name] + 0.1 * merging * y[QR] * y[NR] / (y[QC] ** 2 + 1e-12)


@cache
def gradient_of(loss: Callable[..., Any], form: Form) -> Callable[..., tuple[Unknowns, Any]]:
    """A compiled function that gives a loss's gradient, and the loss's second result."""
    options = {name: value for name, value in _COMPILER_OPTIONS.items() if _has_option(name, value)}
    return jax.jit(jax.grad(partial(loss, form), has_aux=True), compiler_options=options)


def _has_option(name: str, value: object) -> bool:
    try:
        jax.jit(jnp.negative, compiler_options={name: value})(1.0)
    except jax.errors.JaxRuntimeError:
        return False
    return True
