"""What each kind of object is asked, so that its answers can be pinned."""

import dataclasses

import numpy as np
from release.records import offers
from release.samples import CLOUD, STATE
from scipy.special import gammaincinv

import warmrain as wr

TIGHTEST = 1e-6  # step_tolerance
HOST_STEPS = (30.0, 300.0)


def _mass(radius):
    return 4000 / 3 * np.pi * np.asarray(radius) ** 3


def _cells(qc, cloud_radius_um, qr, rain_radius_um):
    nc, nr = qc / _mass(cloud_radius_um) * 1e18, qr / _mass(rain_radius_um) * 1e18
    return wr.State(nc, nr, qc, qr)


# From no rain to breakup; the last two cells lie beyond every limit on the mean radii.
CELLS = _cells(
    np.array([1e-3, 5e-4, 2e-3, 3e-4, 8e-4, 4e-4, 1e-3]),
    [14, 9, 18, 12, 11, 0.8, 45],
    np.array([0, 1e-6, 3e-4, 1e-3, 5e-4, 1e-7, 2e-4]),
    [50, 60, 250, 480, 800, 15, 2000],
)
# Within the range for which the manual states the step's accuracy.
STEPPED = _cells(
    np.array([1e-3, 5e-4, 1.2e-3, 6e-4]),
    [14, 9, 17, 12],
    np.array([0, 1e-6, 1e-4, 3e-4]),
    [50, 60, 150, 400],
)
# Rain of sizes at which no law of fall speed meets a bound.
FALLING = _cells(np.array([1e-3, 5e-4, 6e-4]), [14, 9, 12], np.full(3, 1e-4), [60, 150, 300])
COLUMN_STEP = 120.0  # [s]
VARIANCE = 0.5  # relative


def behaviour(sample):
    """The object itself, for its attributes, and the results of its methods."""
    kinds = {
        wr.Scheme: _of_scheme,
        wr.kernels.Kernel: _of_kernel,
        (wr.Cloud, wr.Lognormal, wr.Spectrum, wr.Mixture): _of_cloud,
        wr.Bott: _of_solver,
        wr.Run: _of_run,
        wr.BinRun: _of_bin_run,
        wr.JumpProcess: _of_jumps,
        wr.ValidityRegion: _of_validity,
        wr.SeifertBehengRegion: _of_rectangle,
    }
    if offers("0.2.0"):
        kinds[wr.ShaftRun] = _of_shaft_run
    found = {"self": sample}
    for kind, ask in kinds.items():
        if isinstance(sample, kind):
            found |= ask(sample)
    if hasattr(sample, "vertices"):
        found |= _of_region(sample)
    if hasattr(sample, "missing"):
        found |= _of_series(sample)
    return found


def functions():
    """The public functions that no sample calls."""
    run = wr.reference(CLOUD, wr.kernels.Hall(), 1200.0)
    found = {
        "fall_speed": wr.kernels.fall_speed([5e-6, 20e-6, 200e-6, 1e-3, 4e-3]),
        "reference": run.summary(),
        "paper": wr.simulate(wr.Stochastic(), wr.POLLUTED).summary(),
    }
    if offers("0.2.0"):
        radii, air = np.array([8e-6, 12e-6, 16e-6]), wr.Air(pressure=6e4, temperature=265.0)
        found |= {
            "fall_speed aloft": wr.kernels.fall_speed([5e-6, 200e-6, 1e-3], air=air),
            "nu_from_diameter_gamma": wr.nu_from_diameter_gamma([2.0, 7.0, 15.0], radii),
            "nu_from_lognormal": wr.nu_from_lognormal([1.2, 1.3, 1.45], radii),
            "pumas": list(wr.SeifertBeheng2001(speeds="pumas").fall_speeds(FALLING, density=0.9)),
        }
    return found


def steps(scheme):
    """(nc, nr, qc, qr) after each of the HOST_STEPS."""
    return [np.array(list(scheme.step(STEPPED, dt, 1.1, 0.9))) for dt in HOST_STEPS]


def converged_steps(make_scheme):
    scheme = make_scheme(step_tolerance=TIGHTEST)
    _, means = scheme.step(STEPPED, 300.0, return_rates=True)
    return {
        "after": [[moment.tolist() for moment in after] for after in steps(scheme)],
        "mean accretion": means.accretion.qr,
        "rain beyond its limits": scheme.step(wr.State(1e7, [1e9, 1.0], 1e-5, 1e-4), 0.01).nr,
    }


def columns(scheme, steps=1):
    """The water paths and the rain fallen [kg m-2], with collisions and without.

    The columns are overcast, and their layers even. One is a deck over rain, and one is given from
    the top down, along the first axis.
    """
    height = (np.arange(40) + 0.5) / 40
    qc, qr = 1.2e-3 * np.clip(1.5 * height - 0.5, 0, 1), 1e-4 * (1 - height**2)
    start = wr.State(8e7 * (qc > 0), qr / _mass(120e-6), qc, qr)
    density, thickness = 1.15 - 0.2 * height, 25.0
    upside_down = wr.State(*(np.stack([each[::-1], each[::-1] / 2], axis=1) for each in start))

    def amounts(advance, state, mass, **terms):
        rain = 0.0
        for _ in range(steps):
            state, fallen = advance(state, COLUMN_STEP / steps, thickness, **terms)
            rain = rain + fallen.qr
        paths = {"cloud_water_path": mass @ state.qc, "rain_water_path": mass @ state.qr}
        return paths | {"rain_fallen": rain}

    terms = {"density": density[::-1], "axis": 0, "top_first": True}
    return {
        name: [
            amounts(advance, start, np.full(40, thickness)),
            amounts(advance, upside_down, density[::-1] * thickness, **terms),
        ]
        for name, advance in (("step_column", scheme.step_column), ("sediment", scheme.sediment))
    }


def rates_with_variance(scheme):
    rates = scheme.process_rates(STATE, 1.1, relative_variance=VARIANCE)
    return [rates.autoconversion.qr, rates.accretion.qr]


def rates_averaged_over_variance(scheme):
    """What `rates_with_variance` approximates: the mean over many equally likely sub-cells."""
    share = VARIANCE * gammaincinv(1 / VARIANCE, (np.arange(100_000) + 0.5) / 100_000)
    rates = scheme.process_rates(
        wr.State(STATE.nc, STATE.nr, share[:, None] * STATE.qc, STATE.qr), 1.1
    )
    return [rates.autoconversion.qr.mean(axis=0), rates.accretion.qr.mean(axis=0)]


def _terms(rates):
    """The terms that are not zero by definition."""
    return {
        "autoconversion": [*rates.autoconversion],
        "accretion": [rates.accretion.nc, rates.accretion.qr],
        "self-collection": [rates.cloud_self_collection.nc, rates.rain_self_collection.nr],
        "breakup": rates.breakup.nr,
    }


def _of_scheme(scheme):
    options = {}
    if isinstance(getattr(scheme, "kernel", None), wr.kernels.Turbulent):
        options["dissipation"] = np.linspace(0, 0.09, 7)
    if isinstance(scheme, wr.Calibrated):
        options["perturbation"] = np.linspace(-1, 1, 21).reshape(7, 3)
    found = {
        "process_rates": _terms(scheme.process_rates(CELLS)),
        "tendencies": list(scheme.tendencies(CELLS, 0.8, cloud_fraction=0.6, **options)),
    }
    if isinstance(scheme, wr.Stochastic | wr.Calibrated):
        mu = scheme.parameters(STEPPED, 1.1)
        # The parameters act through their distances from these bounds.
        margins = [0.5 - mu.mu_1n, 0.5 - mu.mu_1m, 0.75 - mu.mu_4nc]
        found["parameters"] = [*margins, mu.k_cc, mu.k_cr, mu.k_rr]
    if offers("0.2.0") and np.ndim(getattr(scheme, "mu_1n", 0)) == 0:
        terms = {"cloud_fraction": 0.5, "precipitation_fraction": 0.8}
        if hasattr(scheme, "nu"):
            terms["nu"] = np.array([0.0, 2.0, 4.0])
        found["host's terms"] = list(scheme.tendencies(FALLING, 0.8, **terms))
        found["fall_speeds"] = list(scheme.fall_speeds(FALLING, density=0.8, **terms))
    return found


def _of_kernel(kernel):
    larger = _mass([8e-6, 15e-6, 30e-6, 45e-6, 120e-6, 900e-6])
    return {"values": kernel(larger, _mass([5e-6, 11e-6, 12e-6, 9e-6, 70e-6, 20e-6]))}


def _of_cloud(cloud):
    if cloud.lwc == 0:  # a probe's record without drops cannot be run
        return {}
    return {
        "state": list(cloud.state(density=1.1, threshold_radius=30e-6)),
        "bins": wr.simulate(wr.Bott(), cloud, 10.0, 10.0).water[-1, 10:26],
    }


def _of_solver(solver):
    run = wr.simulate(solver, CLOUD, 600.0, 5.0, output_every=30)
    return {"run": [run.nc, run.nr, run.qc, run.qr, run.reflectivity]}


def _of_run(run):
    return {
        "summary": run.summary(),
        "conversion_time": run.conversion_time(0.2, interpolate=False),
        "at_conversion": list(run.at_conversion(0.2)),
        "errors": run.errors(dataclasses.replace(run, time=2 * run.time)),
    }


def _of_bin_run(run):
    return {"process_rates": _terms(run.process_rates()), "implied": run.implied_parameters()}


def _of_shaft_run(run):
    found = {"summary": run.summary(), "errors": run.errors(run)}
    if isinstance(run, wr.BinShaftRun):
        found["process_rates"] = run.process_rates().accretion.qr
    return found


def _of_series(series):
    state = series.state(density=1.1, threshold_radius=15e-6)
    return {
        "state": [np.ma.filled(moment, np.nan) for moment in state],
        "records": [len(series), len(series[1:3]), [each.lwc for each in series]],
    }


def _of_jumps(process):
    cells = np.array([0, 1, 17, 2**40])
    start = process.start(cells)
    return {"start": start, "advance": process.advance(start, cells, step=3, dt=600.0)}


def _of_region(region):
    return {
        "margins": 0.5 - region.vertices,
        "contains": region.contains([0.49997, 0.4995, 0.3], [0.49904, 0.49, 0.499]),
        "violations": region.violations(0.3, 0.49999),
        "reasons": len(region.explain(0.3, 0.49999)),
    }


def _of_validity(region):
    pair = region.pair(strength=0.002, newborn_radius=40e-6)
    return {"pair": 0.5 - np.array(pair), "newborn_radius": region.newborn_radius(0.4999, 0.498)}


def _of_rectangle(region):
    return {"matching_pair": 0.5 - np.array(region.matching_pair(nu=1.0, tau=[0.0, 0.1, 0.6]))}
