"""The error in t50 of `Calibrated` and `TripleMoment`, with Hall's kernel, on many spectra.

The truth is `reference`, started from the true spectrum at 1 g m-3. Clouds that would start with
5 % of their water or more as rain are drawn again. `TripleMoment` starts from each spectrum's own
moments. A mixture or a measured spectrum gives `Calibrated` its `equivalent_nu`, which the bin
solver finds by matching t50.
"""

import argparse
from pathlib import Path

import numpy as np

import warmrain as wr
from warmrain._base.progress import in_threads
from warmrain.cli._options import calibrations_from

LWC = 1e-3  # [kg m-3]
SIZES = np.geomspace(0.02, 10, 600)
HALL, THIN_AIR = wr.kernels.Hall(), wr.Air(5e4, 253.0)


def gamma_in_mass(u):
    cloud = wr.Cloud(LWC, 8e-6 + 12e-6 * u[0], -0.9 + 5.9 * u[1])
    return cloud, cloud.nu


def gamma_in_diameter(u):
    radius, mu = 8e-6 + 8e-6 * u[0], 2 + 13 * u[1]
    drops = np.exp((mu + 1) * (np.log(SIZES) - SIZES))
    radii = SIZES * radius / np.cbrt(np.average(SIZES**3, weights=drops))
    return scaled(radii, drops), float(wr.nu_from_diameter_gamma(mu, radius))


def lognormal(u):
    radius, sigma = 8e-6 + 8e-6 * u[0], 1.2 + 0.25 * u[1]
    return wr.Lognormal(LWC, radius, sigma), float(wr.nu_from_lognormal(sigma, radius))


def mixture(u):
    share = 0.1 + 0.8 * u[4]
    first = wr.Cloud(LWC * share, 8e-6 + 12e-6 * u[0], 5 * u[1])
    return first + wr.Cloud(LWC * (1 - share), 8e-6 + 12e-6 * u[2], 5 * u[3]), None


def scaled(radii, drops, widths=None):
    return wr.Spectrum(radii, drops * LWC / (4000 / 3 * np.pi * radii**3 @ drops), widths)


def is_cloud(cloud):
    return wr.simulate(wr.Bott(None, "cubic", 4), cloud, 0).rain_fraction[0] < 0.05


def drawn(family, count, parameters=2):
    cases = map(family, np.random.default_rng(13).random((3 * count, parameters)))
    return [case for case in cases if is_cloud(case[0])][:count]


def ten_second_means(path, count):
    """About `count` mean spectra, evenly chosen among windows with five or more cloudy seconds."""
    series = wr.read_spectra(path)
    cloudy = np.flatnonzero(series.state().qc > 1e-5)
    windows = series.time[cloudy] // 10
    means = []
    for window in np.unique(windows):
        records = [series[int(i)] for i in cloudy[windows == window]]
        if len(records) >= 5:
            drops = np.mean([record.concentrations for record in records], axis=0)
            means.append(scaled(records[0].radii, drops, records[0].widths))
    means = list(filter(is_cloud, means))
    return [(mean, None) for mean in means[:: max(len(means) // count, 1)]]


def t50_errors(cloud, nu, air, texts):
    """Those of `Calibrated` and of `TripleMoment`."""
    nu = np.clip(cloud.equivalent_nu if nu is None else nu, -0.9, 5)
    follows, density = air is not None, air.density if air else 1.0
    schemes = (
        wr.Calibrated(HALL, nu, calibration=texts.get("calibrated"), follow_density=follows),
        wr.TripleMoment(HALL, calibration=texts.get("triple_moment"), follow_density=follows),
    )
    runs = (wr.simulate(each, cloud, 40_000, 5, density=density, method="host") for each in schemes)
    t50 = np.array([run.conversion_time() for run in runs])
    truth = wr.reference(cloud, wr.kernels.Hall(air=air), 1.8 * np.nanmax(t50), tolerance=0.03)
    return np.nan_to_num(t50 / truth.conversion_time() - 1, nan=np.inf)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clouds", type=int, default=60, help="for each row")
    parser.add_argument("--probe", type=Path, help="a time series of measured spectra")
    parser.add_argument(
        "--calibration", type=Path, action="append", help="in place of its scheme's shipped one"
    )
    args = parser.parse_args()
    texts = calibrations_from(args)
    rows = {
        "Gamma in mass": (drawn(gamma_in_mass, args.clouds), None),
        "Gamma in diameter": (drawn(gamma_in_diameter, args.clouds), None),
        "Lognormal": (drawn(lognormal, args.clouds), None),
        "Gamma in mass, 500 hPa": (drawn(gamma_in_mass, args.clouds), THIN_AIR),
        "Mixtures of two clouds": (drawn(mixture, args.clouds, 5), None),
    }
    if args.probe:
        rows["Measured"] = ten_second_means(args.probe, args.clouds), None
    print(f"{'Error in t50, %':38}  clouds    bias  median  90th percentile   worst")
    for name, (cases, air) in rows.items():
        both = np.array(list(in_threads(lambda c, air=air: t50_errors(*c, air, texts), cases)))
        for scheme, errors in zip(("Calibrated", "TripleMoment"), both.T, strict=True):
            sizes = np.quantile(np.abs(errors), [0.5, 0.9, 1], method="higher")
            figures = zip((np.median(errors), *sizes), (7, 7, 16, 7), strict=True)
            cells = (f"{100 * x:{width}.1f}" for x, width in figures)
            print(f"{name:24}{scheme:14}{len(cases):8}", *cells)


if __name__ == "__main__":
    main()
