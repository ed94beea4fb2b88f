"""One object of every kind, and one with every setting away from its default."""

import dataclasses
from functools import partial

import numpy as np
from release.records import STORED, folder_of, offers

import warmrain as wr
from warmrain import kernels

LIMITS = {
    "min_cloud_radius": 4e-6,
    "max_cloud_radius": 30e-6,
    "min_rain_radius": 30e-6,
    "max_rain_radius": 1.2e-3,
    "step_tolerance": 0.005,
}
_SEIFERT_BEHENG = {
    "k_c": 7e9,
    "k_r": 5.0,
    "threshold_mass": 3e-10,
    "phi_au_scale": 500.0,
    "phi_au_exponent": 0.6,
    "phi_ac_offset": 2e-4,
}
_SEIFERT_BEHENG_2006 = {
    "k_rr": 4.33,
    "kappa_rr": 50.0,
    "self_collection_exponent": -5.0,
    "reference_density": 1.1,
    "breakup": True,
    "breakup_onset_diameter": 0.7e-3,
    "equilibrium_diameter": 1.1e-3,
    "k_br": 800.0,
    "kappa_br": 2000.0,
}
CLOUD = wr.Cloud(lwc=1.5e-3, radius=16e-6, nu=1.0)
STATE = wr.State(nc=[1e8, 3e8], nr=1e4, qc=1e-3, qr=[1e-4, 2e-5])


def efficiency():
    values = [[0.01, 0.1, 0.2], [0.1, 0.7, 0.9], [0.9, 0.95, 1.0]]
    return kernels.PairTable([10e-6, 40e-6, 300e-6], [0.1, 0.5, 1.0], values)


def enhancement():
    values = 1 + np.arange(8.0).reshape(2, 2, 2) / 8
    return kernels.PairTable([10e-6, 100e-6], [0.1, 1.0], values, dissipation=[0.01, 0.04])


def tabulated():
    mass = np.geomspace(1e-14, 1e-6, 4)
    return kernels.Tabulated(mass, 2.0 * np.add.outer(mass, mass))


def calibration_file(name, version=1):
    """The file that the first release to write this version of the format wrote."""
    if version == 1:
        return STORED / f"{name}_calibration.txt"
    return folder_of("0.2.0") / f"{name}_version_{version}.txt"


def fitted(version=1, **settings):
    """As `calibrate` returns it: the kernel, and the text that was fitted to it."""
    text = calibration_file("golovin", version).read_text()
    return wr.Calibrated(kernels.Golovin(), calibration=text, **settings)


def series(**arguments):
    return wr.read_spectra(folder_of("0.2.0") / "probe_series.ict", **arguments)


def _from_file(name, version=1, **arguments):
    return partial(wr.Calibrated.load, calibration_file(name, version), **arguments)


def _scheme_run(scheme, cloud=CLOUD, **arguments):
    return lambda: wr.simulate(scheme(), cloud, 600.0, 2.0, output_every=60, **arguments)


def _bin_run(solver, cloud=CLOUD):
    return lambda: wr.simulate(solver(), cloud, 600.0, 5.0, density=1.1, output_every=30)


def reference_run():
    """Only its first and last times, since the whole run would take over 100 kB."""
    run = wr.reference(CLOUD, kernels.Golovin(), 900.0, tolerance=0.05, density=1.1)

    def ends(whole):
        arrays = {field.name: getattr(whole, field.name) for field in dataclasses.fields(whole)}
        kept = {name: values[[0, -1]] for name, values in arrays.items() if np.ndim(values)}
        return dataclasses.replace(whole, **kept)

    return dataclasses.replace(ends(run), error=ends(run.error))


def shaft():
    return wr.RainShaft(800.0, 1.4e-3, 17e-6, 2.0, 900.0, wr.Cloud(2e-5, 300e-6))


def _shaft_run(scheme, **arguments):
    return lambda: wr.simulate(scheme(), shaft(), 600.0, 2.0, output_every=300, **arguments)


def reference_shaft_run():
    """Only its last time and its two lowest levels, since the whole run would take over 500 kB."""
    run = wr.reference(shaft(), kernels.Golovin(), 240.0, tolerance=1.0, density=1.1)
    arrays = {field.name: getattr(run, field.name) for field in dataclasses.fields(run)}
    kept = {
        name: values[-1:, :2] if values.ndim > 1 else values[-1:]
        for name, values in arrays.items()
        if np.ndim(values)
    }
    return dataclasses.replace(run, **kept | {"height": run.height[:2]})


# Each takes further settings by keyword.
SCHEMES = {
    "stochastic": wr.Stochastic,
    "stochastic-settings": partial(wr.Stochastic, 0.4995, 0.49, 0.4, None, False, **LIMITS),
    "stochastic-hall": partial(wr.Stochastic, kernel=kernels.Hall()),
    "stochastic-turbulent": partial(wr.Stochastic, kernel=kernels.Turbulent(0.02)),
    "stochastic-arrays": partial(wr.Stochastic, [[0.4999], [0.499]], [[0.497], [0.48]]),
    "sb2001": wr.SeifertBeheng2001,
    "sb2001-settings": partial(wr.SeifertBeheng2001, 1.0, True, **_SEIFERT_BEHENG, **LIMITS),
    "sb2006": wr.SeifertBeheng2006,
    "sb2006-no-breakup": partial(wr.SeifertBeheng2006, breakup=False),
    "sb2006-settings": partial(
        wr.SeifertBeheng2006, 2.0, **_SEIFERT_BEHENG, **_SEIFERT_BEHENG_2006, **LIMITS
    ),
    "kk2000": wr.KhairoutdinovKogan2000,
    "kk2000-settings": partial(
        wr.KhairoutdinovKogan2000,
        autoconversion_scale=1000.0,
        accretion_scale=50.0,
        newborn_radius=35e-6,
        **LIMITS,
    ),
    "calibrated-fitted": fitted,
    "calibrated-file": _from_file("golovin"),
    "calibrated-turbulent": _from_file("turbulent"),
    "calibrated-settings": _from_file("turbulent", nu=2.5, dissipation=0.08, **LIMITS),
}

# Their numbers are not pinned, because a refit of the shipped calibrations changes them.
SHIPPED = {
    "shipped": wr.Calibrated,
    "shipped-hall": partial(wr.Calibrated, kernels.Hall(), 1.0, **LIMITS),
    "shipped-turbulent": partial(wr.Calibrated, kernels.Turbulent(0.04), nu=3.0),
}

KERNELS = {
    "golovin": kernels.Golovin,
    "golovin-settings": lambda: kernels.Golovin(b=2.5),
    "long-golovin": kernels.LongGolovin,
    "long-golovin-settings": lambda: kernels.LongGolovin(threshold_radius=25e-6, k_c=8e9, k_r=5.0),
    "long": kernels.Long,
    "hall": kernels.Hall,
    "hall-table": lambda: kernels.Hall(efficiency=efficiency()),
    "hall-file": lambda: kernels.Hall(STORED / "efficiency.csv"),
    "turbulent": lambda: kernels.Turbulent(0.04),
    "turbulent-settings": lambda: kernels.Turbulent(0.02, 1.0, efficiency(), enhancement()),
    "tabulated": tabulated,
    "custom": lambda: kernels.Custom(lambda x, y: 1e-10),  # a constant table compresses to nothing
}

CLOUDS = {
    "polluted": lambda: wr.POLLUTED,
    "clean": lambda: wr.CLEAN,
    "cloud": lambda: CLOUD,
    "lognormal": lambda: wr.Lognormal(lwc=1e-3, radius=12e-6, sigma=1.3),
    "spectrum": lambda: wr.Spectrum([8e-6, 14e-6, 60e-6], [1e8, 4e7, 5e4]),
    "spectrum-file": lambda: wr.read_spectrum(STORED / "probe_spectrum.csv"),
    "mixture": lambda: CLOUD + wr.Cloud(0.05e-3, 300e-6),
}

SOLVERS = {
    "bott": wr.Bott,
    "bott-exponential": lambda: wr.Bott(kernels.Hall(), "exponential"),
    "bott-cubic": lambda: wr.Bott(kernels.Long(), "cubic", 3),
    "bott-settings": lambda: wr.Bott(
        kernel=kernels.Golovin(),
        flux="exponential",
        bins_per_doubling=1,
        bins=32,
        first_radius=2e-6,
        threshold_radius=30e-6,
        smoothing=False,
        log_courant=False,
        threshold_on_edge=True,
    ),
}

RUNS = {
    "run": _scheme_run(wr.SeifertBeheng2006, density=1.1, cloud_fraction=0.8),
    "run-boxes": _scheme_run(wr.KhairoutdinovKogan2000, [CLOUD, wr.CLEAN]),
    "run-calibrated": _scheme_run(SCHEMES["calibrated-turbulent"], dissipation=0.06),
    "run-host": _scheme_run(
        partial(wr.SeifertBeheng2001, 1.0, step_tolerance=1e-6), STATE, method="host"
    ),
    "bin-run": _bin_run(SOLVERS["bott-settings"]),
    "bin-run-boxes": _bin_run(SOLVERS["bott-settings"], [CLOUD, wr.CLEAN]),
    "reference-run": reference_run,
}

REGIONS = {
    "validity": lambda: wr.ValidityRegion(12e-6, 35e-6),
    "seifert-beheng-region": lambda: wr.SeifertBehengRegion(12e-6, 35e-6),
    "intersection": lambda: wr.ValidityRegion().intersection(wr.SeifertBehengRegion()),
}

OTHERS = {
    "efficiency": efficiency,
    "enhancement": enhancement,
    "jump-process": lambda: wr.JumpProcess(spread=0.5, correlation_time=900.0, seed=7),
    "state": lambda: STATE,
    "process-rates": lambda: wr.KhairoutdinovKogan2000().process_rates(STATE),
    "parameters": lambda: wr.Stochastic().parameters(STATE),
}

# Their numbers are pinned only to the accuracy of a column.
SHAFT_RUNS = {}

if offers("0.2.0"):
    THIN_AIR = wr.Air(7e4, 273.15)
    SCHEMES |= {
        "kogan": wr.Kogan2013,
        "kogan-settings": partial(
            wr.Kogan2013,
            autoconversion_scale=6e10,
            accretion_scale=7.0,
            self_collection_scale=150.0,
            newborn_radius=35e-6,
            breakup=True,
            speeds="stevens_seifert",
            **LIMITS,
        ),
        "kk2000-tuned": partial(
            wr.KhairoutdinovKogan2000,
            autoconversion_scale=30500.0,
            autoconversion_water_exponent=3.19,
            autoconversion_number_exponent=-1.1,
            accretion_exponent=1.1,
            k_rr=5.78,
            breakup=True,
            speeds="beard",
        ),
        "sb2006-fixed-number": partial(
            wr.SeifertBeheng2006, fixed_droplet_number=True, speeds="kogan"
        ),
        "calibrated-2-fitted": partial(fitted, 2),
        "calibrated-2-turbulent": _from_file("turbulent", 2),
        "calibrated-2-settings": _from_file(
            "turbulent", 2, nu=2.5, dissipation=0.08, follow_density=True, breakup=True, **LIMITS
        ),
    }
    SHIPPED["shipped-switches"] = partial(wr.Calibrated, follow_density=True, breakup=True)
    KERNELS |= {
        "long-aloft": lambda: kernels.Long(air=THIN_AIR),
        "hall-aloft": lambda: kernels.Hall(air=THIN_AIR),
        "turbulent-aloft": lambda: kernels.Turbulent(0.04, air=THIN_AIR),
    }
    CLOUDS["series-mean"] = lambda: wr.read_spectrum(
        folder_of("0.2.0") / "probe_series.ict", variable="CDP", start=43203, end=43208
    )
    OTHERS |= {
        "air": wr.Air,
        "air-settings": lambda: THIN_AIR,
        "shaft": wr.RainShaft,
        "shaft-settings": shaft,
        "series": series,
        "series-edges": lambda: series(edges=np.linspace(2e-6, 46e-6, 12), decimal="point")[2:6],
        "series-blank-record": lambda: series()[0],
    }
    SHAFT_RUNS |= {
        "shaft-run": _shaft_run(
            SCHEMES["calibrated-2-turbulent"], density=1.1, levels=24, nu=2.0, air=THIN_AIR
        ),
        "bin-shaft-run": _shaft_run(partial(wr.Bott, kernels.Hall(), "exponential", 1), levels=8),
        "reference-shaft-run": reference_shaft_run,
    }

PINNED = SCHEMES | KERNELS | CLOUDS | SOLVERS | RUNS | REGIONS | OTHERS | SHAFT_RUNS
