"""The closure in a training case, on coarse layers and fixed steps, so that JAX can differentiate.

The equations are those of warmrain_coefficients.f90, warmrain_condensation.f90 and the drivers. The
fit takes only its derivatives from here: it corrects the results by the library's own runs.

The derivatives leave out those of the slope limiters and of each first half step. With them, the
gradients for six moments explode, and four moments fit no better. Without them, a derivative has
the right sign, but may be four times too large where accretion is fast.

The moments are a dict of arrays by (layer, case), in the units of cases.py. One array for them all
would be several times slower in JAX.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.lax import stop_gradient

from .cases import NC, NR, OUTPUTS, QC, QR, STEPS_PER_OUTPUT, TAIL, ZR, Forcing, History
from .network import LOG_CLOUD, LOG_LARGEST, LOG_RAIN, TRACE, Form

_NEW_DROPLET = (5 / 40) ** 3  # the mean mass
Moments = dict[int, Any]


class Rates(NamedTuple):
    """The coefficients that stay frozen within a step, each by the moment that it changes."""

    by_cloud: Moments  # the relative loss for each g m-3 of cloud [m3 g-1 s-1]
    by_rain: Moments  # and of rain
    growth: Moments  # the relative gain of a third moment by self-collection, likewise
    speed: Moments  # [m s-1]
    evaporation: Moments  # [m kg-1]
    zr_of_accreted: Any  # the zr that accretion brings with each unit of water


class _Column(NamedTuple):
    y: Moments
    vapour: Any
    nuclei: Any
    rates: Rates
    fallen: Any
    evaporated: Any


def run(form: Form, layers: list[Any], narrowing: Any, forcing: Forcing) -> History:
    """Run the cases, which lie along the last axis of each entry of `forcing`."""

    def rates_at(y: Moments) -> Rates:
        return find_rates(form, layers, y, forcing.nu, forcing.dissipation)

    @jax.checkpoint
    def step(column: _Column, now: Any) -> tuple[_Column, None]:
        """The mid-point rule, whose first half takes the rates of the last step."""
        dt, shift, saturation, drying = now
        y = {m: _advected(values, shift, 0.0) for m, values in column.y.items()}
        vapour = _advected(column.vapour, shift, forcing.vapour[-1])
        nuclei = _advected(column.nuclei, shift, forcing.nuclei)
        y, vapour, nuclei = _stored((y, vapour, nuclei))
        y, vapour, nuclei = _condense(form, narrowing, y, vapour, nuclei, saturation, forcing)
        y, deficit = _renewed(y, dt / 2, forcing), jnp.maximum(saturation - vapour, 0)
        y, deficit = _stored((y, deficit))
        half = stop_gradient((y, y, column.rates, dt / 2, drying * deficit))
        middle, _, lost = _advance(form, *half, forcing)
        middle = {m: _varying_with(y[m], middle[m]) for m in y}
        rates, deficit = rates_at(middle), jnp.maximum(deficit - lost, 0)
        rates, middle = _stored((rates, middle))
        y, landed, lost = _advance(form, y, middle, rates, dt, drying * deficit, forcing)
        sums = column.fallen + landed, column.evaporated + lost.sum(axis=0)
        y = _renewed(y, dt / 2, forcing)
        return _Column(y, vapour + lost, nuclei, stop_gradient(rates), *sums), None

    def to_output(column: _Column, steps: Any) -> tuple[_Column, Any]:
        column = jax.lax.scan(step, column, steps)[0]
        return column, (column.y, column.fallen, column.evaporated)

    by_step = forcing.dt, forcing.shift, forcing.saturation, forcing.drying
    steps = [v.reshape(OUTPUTS, STEPS_PER_OUTPUT, *v.shape[1:]) for v in by_step]
    y = {m: forcing.start[m] for m in range(6) if form.triple or m not in (TAIL, ZR)}
    nuclei, none = forcing.nuclei + 0 * forcing.vapour, 0 * forcing.nuclei
    start = _Column(y, forcing.vapour, nuclei, stop_gradient(rates_at(y)), none, none)
    y, fallen, evaporated = jax.lax.scan(to_output, start, steps)[1]
    return History(jnp.stack([y.get(m, 0 * y[QC]) for m in range(6)], axis=1), fallen, evaporated)


def _stored(arrays: Any) -> Any:
    """The same values, which JAX must now store.

    It stores the result of a division, but computes a chain of cheaper terms again for each use.
    Without this, a gradient takes half as long again.
    """
    return jax.tree.map(lambda x: x / (1 + 0 * stop_gradient(x)), arrays)


def _varying_with(start: Any, middle: Any) -> Any:
    """`middle`, with the relative changes of `start`. That spares a half step's derivatives."""
    ratio = stop_gradient(jnp.minimum(middle / (start + 1e-25), 3))
    return middle + ratio * (start - stop_gradient(start))


def find_rates(form: Form, layers: list[Any], y: Moments, nu: Any, dissipation: Any) -> Rates:
    sizes = _stored(form.sizes(y, nu))
    logs = form.logarithms(layers, y, sizes, dissipation)
    f = {name: jnp.exp(jnp.minimum(value, 20)) for name, value in logs.items()}
    for name in "autoconversion", "accretion", "cloud_self_collection", "rain_self_collection":
        f[name] *= 1e-3  # for each g
    xc, xr = jnp.exp(sizes.droplet), jnp.exp(sizes.raindrop)

    def number_speed(category: str, mass: Any, limits: Any) -> Any:
        near_limit = jnp.maximum(mass * math.exp(-limits[1]), 2 - mass * math.exp(-limits[0]))
        slower = 1 / jnp.maximum(f[f"{category}_sorting"], 1)
        return f[f"{category}_speed"] * jnp.maximum(slower, near_limit)

    droplet_loss = f["cloud_self_collection"] + f["autoconversion"] * xc * (2 / form.newborn)
    vanishing = jnp.maximum(f["number_evaporation"], 2 - xr * math.exp(-LOG_RAIN[0]))
    rates = Rates(
        by_cloud={NC: droplet_loss, QC: f["autoconversion"]},
        by_rain={NC: f["accretion"], QC: f["accretion"], NR: f["rain_self_collection"]},
        growth={},
        speed={QC: f["cloud_speed"], QR: f["rain_speed"]},
        evaporation={NR: f["rain_evaporation"] * vanishing, QR: f["rain_evaporation"]},
        zr_of_accreted=None,
    )
    rates.speed[NC] = number_speed("cloud", xc, LOG_CLOUD)
    rates.speed[NR] = number_speed("rain", xr, LOG_RAIN)
    if not form.triple:
        return rates
    rates.by_cloud[TAIL] = 1e-3 * form.newborn**3 * jnp.exp(logs["autoconversion"] - 3 * sizes.tail)
    rates.by_rain[NC] *= f["droplet_accretion"]
    rates.by_rain[TAIL] = f["accretion"] * f["tail_accretion"]
    rates.growth[TAIL] = f["cloud_self_collection"] * f["tail_growth"]
    rates.growth[ZR] = f["rain_self_collection"] * f["zr_growth"]
    rates.speed[TAIL] = jnp.maximum(f["tail_speed"], f["cloud_speed"])
    rates.speed[ZR] = jnp.maximum(f["zr_speed"], f["rain_speed"])
    # Near its greatest possible value, a third moment falls no faster than its water.
    room = (
        form.threshold**3 * jnp.exp(-3 * jnp.maximum(sizes.tail, -3)),
        jnp.exp(LOG_LARGEST - sizes.reflecting),
    )
    for third, water, most in zip((TAIL, ZR), (QC, QR), room, strict=True):
        rates.speed[third] = jnp.minimum(rates.speed[third], most * rates.speed[water])
    rates.evaporation[ZR] = f["rain_evaporation"] * f["zr_evaporation"]
    return rates._replace(zr_of_accreted=2 * jnp.exp(sizes.reflecting) * f["zr_accretion"])


def _advance(
    form: Form, y: Moments, middle: Moments, rates: Rates, dt: Any, dryness: Any, forcing: Forcing
) -> tuple[Moments, Any, Any]:
    """The moments after dt, the rain that has landed, and that evaporated in each layer.

    The contents are those of `middle`, and `dryness` is G (1 - RH).
    """
    cloud, rain = _stored([dt * forcing.density * middle[m] for m in (QC, QR)])
    after, mean, landed = {}, {}, {}

    def relax(m: int, gain: Any) -> None:
        causes = (rates.by_cloud, cloud), (rates.by_rain, rain), (rates.evaporation, dt * dryness)
        loss = sum(of[m] * amount for of, amount in causes if m in of)
        fall, inflow = (
            v * (dt * forcing.per_thickness) for v in (rates.speed[m], forcing.inflow[m])
        )
        fall *= _to_lower_face(stop_gradient(fall * middle[m]), inflow)
        loss, gain, fall = _stored((loss, gain + 0 * loss, fall))
        after[m], mean[m], landed[m] = _stored(_relaxed(_stored(y[m]), loss, gain, fall, inflow))

    relax(NC, 0)
    relax(QC, 0)
    converted, accreted = rates.by_cloud[QC] * cloud * mean[QC], rates.by_rain[QC] * rain * mean[QC]
    relax(NR, converted / form.newborn)
    relax(QR, converted + accreted)
    # At the limit on the drops' size, the number keeps most of its own derivatives, or the fit
    # could never leave that limit. If it kept them all, they could grow without bound.
    limited = jnp.maximum(after[NR], after[QR] * math.exp(-LOG_RAIN[1]))
    after[NR] = 0.8 * after[NR] * stop_gradient(limited / (after[NR] + 1e-25)) + 0.2 * limited
    if form.triple:
        relax(TAIL, rates.growth[TAIL] * cloud * middle[TAIL])
        merged = rates.growth[ZR] * rain * middle[ZR]
        relax(ZR, converted * form.newborn + accreted * rates.zr_of_accreted + merged)
        least = after[QR] * (after[QR] / (after[NR] + TRACE))
        after[ZR] = jnp.clip(after[ZR], least, after[QR] * math.exp(LOG_LARGEST))
    return after, landed[QR], rates.evaporation[QR] * dt * dryness * mean[QR]


def _relaxed(y: Any, loss: Any, gain: Any, fall: Any, inflow: Any) -> tuple[Any, Any, Any]:
    """Solve each layer as if its supply were steady, as the library's first sweep does.

    `loss` and `fall` are rates times the step. Returns the values at the end, their means over the
    step, and what leaves the last layer.
    """
    z = jnp.minimum(loss + fall, 1e4)
    series = 1 + z * (0.5 + z / 6)
    of_supply = series - (0.5 + z / 6)
    kept = 1 / (1 + z * series)

    def pass_down(entering: Any, shares: Any) -> tuple[Any, Any]:
        own, passed = shares
        return own + passed * entering, entering

    shares = fall * kept * (y * series + gain * of_supply), fall * kept * of_supply
    landed, entering = jax.lax.scan(pass_down, inflow, shares)
    supply = gain + entering
    return kept * (y + supply * series), kept * (y * series + supply * of_supply), landed


def _from_above(values: Any, at_top: Any) -> Any:
    return jnp.concatenate([at_top + 0 * values[:1], values[:-1]])


def _from_below(values: Any, at_ground: Any) -> Any:
    return jnp.concatenate([values[1:], at_ground + 0 * values[:1]])


def _half_slope(upper: Any, lower: Any) -> Any:
    """Half of the monotonised central slope, from the differences on either side."""
    least = jnp.minimum(jnp.minimum(abs(upper), abs(lower)), abs(upper + lower) / 4)
    return least * (jnp.sign(upper) + jnp.sign(lower)) / 2


def _to_lower_face(flux: Any, inflow: Any) -> Any:
    """The flux at each layer's lower face over that at its centre."""
    change = _half_slope(flux - _from_above(flux, inflow), _from_below(flux, flux[-1]) - flux)
    return 1 + jnp.clip(change / (flux + 1e-25), -0.5, 0.5)


def _advected(values: Any, shift: Any, at_ground: Any) -> Any:
    """Lift a quantity through fixed levels. The derivatives leave out those of the limiter."""
    v = stop_gradient(values)
    slope = _half_slope(_from_above(v, v[0]) - v, v - _from_below(v, at_ground))
    rising = values * (shift * (1 + (1 - shift) * jnp.clip(slope / (v + 1e-25), -1, 1)))
    return values - rising + _from_below(rising, shift * at_ground)


def _renewed(y: Moments, dt: Any, forcing: Forcing) -> Moments:
    share = -jnp.expm1(-forcing.renewal_rate * dt)
    return {m: v + share * (forcing.start[m] - v) if m < NR else v for m, v in y.items()}


def _condense(
    form: Form, narrowing: Any, y: Moments, vapour: Any, nuclei: Any, saturation: Any, case: Forcing
) -> tuple[Moments, Any, Any]:
    """Bring each layer to saturation. Returns the moments, the vapour and the unused nuclei."""
    excess = jnp.maximum(vapour - saturation, -y[QC])
    activated = jnp.minimum(jnp.maximum(excess, 0), jnp.maximum(nuclei, 0) * _NEW_DROPLET)
    left = jnp.maximum(1 + jnp.minimum(excess, 0) / (y[QC] + TRACE), 0)
    cloud = {NC: left * y[NC] + activated / _NEW_DROPLET, QC: y[QC] + excess}
    if form.triple:
        a, before = case.nu + 1, left * y[QC] + activated + TRACE
        tail = left * y[TAIL] + activated * _NEW_DROPLET**3 * (a + 1) * (a + 2) * (a + 3) / a**3
        water, number = jnp.log(before), jnp.log(cloud[NC] + 1e3 * TRACE)
        growth = jnp.log(before + jnp.maximum(excess - activated, 0)) - water
        shape = jnp.maximum(jnp.log(tail + 1e-22) - 4 * water + 3 * number, 0)
        kept = jnp.exp(-4 * narrowing * (1 - case.broadening) * growth)
        shape = jnp.log(1 + (jnp.exp(narrowing * shape) - 1) * kept) / narrowing
        share = jnp.minimum(shape + 3 * (water + growth - number), 3 * math.log(form.threshold))
        cloud[TAIL] = cloud[QC] * jnp.exp(share)
    return y | cloud, vapour - excess, nuclei - activated / _NEW_DROPLET
