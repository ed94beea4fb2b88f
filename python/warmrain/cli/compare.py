"""See how soon one cloud rains in a closed box, by bulk schemes and by the bin solver."""

import argparse
import textwrap
from typing import Any

from .._base.checks import number
from .._base.configured import describe
from .._base.drops import NU_RANGE
from .._base.figures import require_figure_path, save_figure
from .._base.progress import progress_bar, tracked
from .._bulk.regions import format_mu
from .._bulk.stochastic import Stochastic
from .._probes.mean import Reading
from .._runs.run import CONVERSION_TIMES
from .._spectra.clouds import Cloud, Population
from .._studies.comparison import Comparison, compare
from .._studies.comparison_figure import plot_comparisons
from .._studies.paper.printed import CASES
from ._options import add_kernel_options, add_plot_options, add_scheme_option, kernel_from
from ._printing import cell, print_json, table
from ._spectrum_options import add_spectrum_options, reading_document, reading_from, reading_report

_HEADER = ("Model", "t10 [s]", "t50 [s]", "t90 [s]", "t50 error", "Rain radius [µm]")
_LEGEND = (
    "t10, t50, t90: when 10, 50 and 90 % of the water is rain.\n"
    "The rain radius is the mean at t50. Errors are against the converged reference."
)

DESCRIPTION = """\
See how soon one cloud turns to rain in a closed box, where nothing falls out.

It runs a converged bin solver as the truth, Bott's 70 bins, the stochastic
closure of Collins and Khouider (2016, "the paper"), the calibrated closure and
the triple-moment scheme if they are shipped for the kernel, and Seifert and
Beheng (2001). For each it prints t10, t50 and t90, when 10, 50 and 90 % of the
water is rain, the error in t50, and the mean raindrop radius at t50.
"""
EXAMPLES = """\
# A clean cloud with Hall's kernel, and Khairoutdinov and Kogan's scheme too
warmrain compare --radius-um 16 --nu 1 --kernel hall --scheme kk2000
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    cloud = parser.add_argument_group(
        "cloud", "With none of these, the paper's two: 10 and 16 um, at 1 g/m3."
    )
    cloud.add_argument(
        "--radius-um",
        type=float,
        metavar="R",
        help="radius of the mean droplet mass, 1 to 40 [um]; default: 10",
    )
    cloud.add_argument(
        "--lwc-g-m3",
        type=float,
        metavar="L",
        help="liquid water content, 1e-4 to 100 [g/m3]; default: 1",
    )
    cloud.add_argument(
        "--nu",
        type=float,
        help="shape of the droplets' gamma distribution in mass, -0.9 to 100: 0 is exponential, "
        "and more is narrower; default: 0",
    )
    add_spectrum_options(parser)
    closure = parser.add_argument_group(
        "stochastic closure",
        "Give both --mu-1n and --mu-1m, or neither; warmrain region finds valid pairs.",
    )
    closure.add_argument(
        "--mu-1n",
        type=float,
        metavar="MU",
        help="1/2 minus the share of droplet collisions that make a raindrop; default: fitted",
    )
    closure.add_argument(
        "--mu-1m",
        type=float,
        metavar="MU",
        help="1/2 minus the strength of autoconversion; default: fitted to the t50 of Bott's bins",
    )
    closure.add_argument(
        "--mu-4nc",
        type=float,
        default=0.25,
        metavar="MU",
        help="3/4 minus the strength of rain self-collection; default: 0.25",
    )
    closure.add_argument(
        "--no-size-ratio",
        action="store_true",
        help="drop the factor 1 + (droplet mass)/(raindrop mass) from accretion, as the paper's "
        "tables do",
    )
    add_scheme_option(parser, "a further scheme to run", "none")
    add_kernel_options(parser)
    parser.add_argument(
        "--duration-s",
        type=float,
        metavar="T",
        help="length of each run [s]; default: until 90 %% of the water is rain",
    )
    add_plot_options(parser, "each model's evolution")


def run(args: argparse.Namespace) -> int:
    if (args.mu_1n is None) != (args.mu_1m is None):
        raise ValueError("give both --mu-1n and --mu-1m, or neither to have them fitted")
    pair = None if args.mu_1n is None else (args.mu_1n, args.mu_1m)
    kernel = kernel_from(args)
    if args.plot is not None:
        require_figure_path(args.plot, args.force)
    with progress_bar("reading"):
        clouds, reading = _clouds(args)
    closure = pair, args.mu_4nc, not args.no_size_ratio
    with progress_bar("comparing"):
        comparisons = [
            compare(name, cloud, kernel, *closure, args.duration_s, args.scheme or ())
            for name, cloud in tracked(clouds.items())
        ]
    if args.plot is not None:
        save_figure(plot_comparisons(comparisons), args.plot, args.force)
    if args.json:
        documents = [_document(comparison) for comparison in comparisons]
        if reading:
            documents[0]["spectrum"] = reading_document(reading)
        print_json({"kernel": describe(kernel), "clouds": documents, "plot": args.plot})
        return 0
    if reading:
        print(reading_report(reading), end="\n\n")
    print(f"Kernel: {args.kernel}", *map(_report, comparisons), _LEGEND, sep="\n\n")
    if args.plot is not None:
        print(f"Wrote {args.plot}")
    return 0


def _clouds(args: argparse.Namespace) -> tuple[dict[str, Population], Reading | None]:
    own = {"--radius-um": args.radius_um, "--lwc-g-m3": args.lwc_g_m3, "--nu": args.nu}
    given = {flag: value for flag, value in own.items() if value is not None}
    if given and args.spectrum is not None:
        raise ValueError(f"{next(iter(given))} cannot go with --spectrum, which sets the cloud")
    if reading := reading_from(args):
        return {"measured": reading.spectrum}, reading
    if not given:
        return {case.name: case.cloud for case in CASES}, None
    cloud = Cloud(
        lwc=number("--lwc-g-m3", given.get("--lwc-g-m3", 1.0), 1e-4, 100) / 1e3,
        radius=number("--radius-um", given.get("--radius-um", 10.0), 1, 40) / 1e6,
        nu=number("--nu", given.get("--nu", 0.0), *NU_RANGE),
    )
    return {"given": cloud}, None


def _document(comparison: Comparison) -> dict[str, Any]:
    cloud = comparison.cloud
    models = {
        model: run.summary() | {"errors": run.errors(comparison.reference)}
        for model, run in comparison.runs.items()
    }
    models["reference"]["error_estimate"] = comparison.reference.error.relative
    for model, scheme in _closures(comparison).items():
        models[model] |= {
            "mu_1n": scheme.mu_1n,
            "mu_1m": scheme.mu_1m,
            "mu_4nc": scheme.mu_4nc,
            "size_ratio": scheme.size_ratio,
            "fitted": comparison.fitted and model == "stochastic",
            "valid": comparison.region.contains(scheme.mu_1n, scheme.mu_1m),
        }
    return {
        "name": comparison.name,
        "lwc": cloud.lwc,
        "number": cloud.number,
        "radius": cloud.radius,
        "nu": cloud.nu,
        "equivalent_nu": cloud.equivalent_nu,
        "models": models,
        "notes": comparison.notes,
    }


def _report(comparison: Comparison) -> str:
    cloud, rows = comparison.cloud, []
    seconds = ".0f" if comparison.duration >= 500 else ".4g"
    for model, run in comparison.runs.items():
        summary = run.summary()
        error = None if model == "reference" else run.errors(comparison.reference)["t50"]
        times = (cell(summary[name], seconds) for name in CONVERSION_TIMES)
        radius = cell(summary["rain_radius"] * 1e6, ".1f")
        rows.append([comparison.label(model), *times, cell(error, "+.1%"), radius])
    notes = [
        f"{comparison.label(model)}: mu_1n = {format_mu(float(scheme.mu_1n))}, "
        f"mu_1m = {format_mu(float(scheme.mu_1m))}, mu_4nc = {scheme.mu_4nc:g}"
        for model, scheme in _closures(comparison).items()
    ]
    estimate = comparison.reference.error
    in_time = f" ({estimate.t50:{seconds}} s in t50)" if estimate.t50 > 0 else ""
    notes.append(f"The reference's estimated error is up to {estimate.relative:.2%}{in_time}.")
    notes += (textwrap.fill(note, 96, subsequent_indent="  ") for note in comparison.notes)
    title = (
        f"{comparison.name.capitalize()} cloud: water {cloud.lwc * 1e3:.4g} g/m3, "
        f"{cloud.number / 1e6:.4g} drops/cm3, mean radius {cloud.radius * 1e6:.4g} µm, "
        f"nu {cloud.nu:.3g}"
    )
    if cloud.equivalent_nu != cloud.nu:
        title += (
            f"\nThe schemes take its equivalent nu, {cloud.equivalent_nu:.3g}: that of the gamma "
            "distribution in mass that rains as soon."
        )
    return "\n".join([title, "", table(_HEADER, rows), "", *notes])


def _closures(comparison: Comparison) -> dict[str, Stochastic]:
    return {model: s for model, s in comparison.schemes.items() if type(s) is Stochastic}
