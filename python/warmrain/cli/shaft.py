"""See how much rain falls from one cloud layer, by bulk schemes and by a bin column."""

import argparse
import math
import textwrap
from typing import Any

from .._base.checks import number
from .._base.configured import describe
from .._base.drops import NU_RANGE
from .._base.figures import require_figure_path, save_figure
from .._base.progress import progress_bar
from .._bulk.calibrated import Calibrated
from .._bulk.register import SCHEMES, make_scheme, schemes_taking
from .._bulk.scheme import Scheme
from .._bulk.scheme_core import SPEEDS
from .._runs.shaft import RainShaft
from .._runs.shaft_run import ShaftRun
from .._spectra.clouds import Cloud
from .._studies.kernel_air import calibrated_for, nearest_calibrated
from .._studies.shaft_comparison import ShaftComparison, compare_in_shaft
from .._studies.shaft_figure import plot_shaft
from .._studies.shaft_score import DURATION
from ..kernels import Kernel
from ._options import (
    add_calibration_options,
    add_kernel_options,
    add_plot_options,
    add_scheme_option,
    kernel_from,
)
from ._printing import SHAFT_COLUMNS, cell, print_json, table

_MAX_DURATION = 86400.0  # [s]
# Stochastic is left out, since its constant parameters suit only the cloud they were tuned for.
_DEFAULT_SCHEMES = [name for name in SCHEMES if name != "stochastic"]

DESCRIPTION = """\
See how much rain falls from a cloud layer, by bulk schemes and by a converged
bin column, which is the truth.

The layer's air is still, its water rises linearly from base to top, and its
droplets are renewed while the rain falls out. For each model it prints the rain
fallen and the rain and cloud water paths at the end, with their errors.
"""
EXAMPLES = """\
# An hour of a cloud 1 km deep, with Hall's kernel
warmrain shaft --depth-m 1000 --lwc-g-m3 1.5 --kernel hall --duration-s 3600
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    cloud, usual = parser.add_argument_group("cloud"), RainShaft()
    for flag, metavar, default, meaning in (
        ("--depth-m", "H", usual.depth, "depth from cloud base to top [m]"),
        ("--lwc-g-m3", "L", usual.lwc * 1e3, "liquid water content at the top [g/m3]"),
        ("--radius-um", "R", usual.radius * 1e6, "radius of the mean droplet mass there [um]"),
        (
            "--nu",
            "NU",
            usual.nu,
            "shape of the droplets' gamma distribution in mass, which the schemes take too",
        ),
        (
            "--renewal-time-s",
            "T",
            usual.renewal_time,
            "e-folding time in which the droplets are renewed, or inf for a cloud that decays [s]",
        ),
    ):
        about = f"{meaning}; default: {default:g}"
        cloud.add_argument(flag, type=float, default=round(default, 9), metavar=metavar, help=about)
    above = parser.add_argument_group(
        "rain from above", "Steady rain that falls in at the top; give its water and its radius."
    )
    above.add_argument(
        "--rain-above-lwc-g-m3",
        type=float,
        metavar="L",
        help="its water content, such as 0.02 [g/m3]; default: no rain",
    )
    above.add_argument(
        "--rain-above-radius-um",
        type=float,
        metavar="R",
        help="radius of its mean mass, such as 400 [um]; default: no rain",
    )
    above.add_argument(
        "--rain-above-nu",
        type=float,
        metavar="NU",
        help="shape of its gamma distribution in mass; default: 0",
    )
    schemes = parser.add_argument_group("schemes")
    add_scheme_option(schemes, "a scheme to run", "all but stochastic")
    schemes.add_argument(
        "--speeds",
        choices=SPEEDS,
        default="own",
        help="the law of rain's fall speed in all but the calibrated scheme: each one's own, that "
        "of the bins (beard), of UCLA-LES (stevens_seifert), of CAM (pumas) or of Kogan (2013); "
        "default: own",
    )
    add_calibration_options(schemes, "the air; shipped ones always do under --pressure-hpa")
    add_kernel_options(parser)
    parser.add_argument(
        "--duration-s",
        type=float,
        default=DURATION,
        metavar="T",
        help=f"length of the run, up to {_MAX_DURATION:g} [s]; default: {DURATION:g}",
    )
    parser.add_argument(
        "--tolerance",
        type=float,
        default=0.02,
        help="relative error that the bin column aims for, 0.001 to 1; a smaller one takes "
        "longer; default: 0.02",
    )
    add_plot_options(parser, "each model's rain by time and height")


def run(args: argparse.Namespace) -> int:
    shaft, kernel = _shaft(args), kernel_from(args)
    duration = number("--duration-s", args.duration_s, 1, _MAX_DURATION)
    tolerance = number("--tolerance", args.tolerance, 1e-3, 1)
    schemes, notes = _schemes(args, kernel, shaft.nu)
    if args.plot is not None:
        require_figure_path(args.plot, args.force)
    with progress_bar("raining"):
        comparison = compare_in_shaft(shaft, kernel, schemes, duration, tolerance)
    if args.plot is not None:
        save_figure(plot_shaft(comparison), args.plot, args.force)
    if args.json:
        document = {"shaft": describe(shaft), "kernel": describe(kernel), "duration": duration}
        document |= {"density": comparison.reference.density, "models": _models(comparison)}
        print_json(document | {"notes": notes, "plot": args.plot})
        return 0
    print(_title(args, comparison), _table(comparison), _legend(comparison, notes), sep="\n\n")
    if args.plot is not None:
        print(f"Wrote {args.plot}")
    return 0


def _shaft(args: argparse.Namespace) -> RainShaft:
    lwc, radius, nu = args.rain_above_lwc_g_m3, args.rain_above_radius_um, args.rain_above_nu
    above, renewal = None, args.renewal_time_s
    if (lwc, radius, nu) != (None, None, None):
        if lwc is None or radius is None:
            raise ValueError(
                "rain from above needs --rain-above-lwc-g-m3 and --rain-above-radius-um"
            )
        above = Cloud(
            number("--rain-above-lwc-g-m3", lwc, 0, 20) / 1e3,
            number("--rain-above-radius-um", radius, 40, 5e3) / 1e6,
            number("--rain-above-nu", nu or 0, *NU_RANGE),
        )
    return RainShaft(
        number("--depth-m", args.depth_m, 10, 2e4),
        number("--lwc-g-m3", args.lwc_g_m3, 0, 20) / 1e3,
        number("--radius-um", args.radius_um, 2, 40) / 1e6,
        number("--nu", args.nu, *NU_RANGE),
        renewal if renewal == math.inf else number("--renewal-time-s", renewal, 30, 1e30),
        above,
    )


def _schemes(
    args: argparse.Namespace, kernel: Kernel, nu: float
) -> tuple[dict[str, Scheme], list[str]]:
    names = dict.fromkeys(args.scheme or _DEFAULT_SCHEMES)
    schemes: dict[str, Scheme] = {}
    notes: list[str] = []
    if "calibrated" in names:
        text = args.calibration and Calibrated.load(args.calibration).calibration
        calibrated, notes = nearest_calibrated(kernel, nu, text, args.follow_density)
        if calibrated is not None:
            schemes["calibrated"] = calibrated
        elif args.scheme or args.calibration:  # it was asked for, so its refusal is an error
            calibrated_for(kernel, nu, text, args.follow_density)
    elif args.calibration or args.follow_density:
        raise ValueError("--calibration and --follow-density need --scheme calibrated")
    for name in names:
        if name not in schemes_taking("calibration"):
            schemes[name] = make_scheme(name, kernel=kernel, nu=nu, speeds=args.speeds)
    return schemes, notes


def _models(comparison: ShaftComparison) -> dict[str, Any]:
    column = comparison.reference
    models = {"reference": column.summary() | {"error_estimate": column.error.relative}}
    return models | {
        name: {
            **run.summary(),
            "errors": run.errors(comparison.truths[name]),
            "threshold_radius": comparison.truths[name].solver._threshold_radius,
            "scheme": describe(comparison.schemes[name]),
        }
        for name, run in comparison.runs.items()
    }


def _title(args: argparse.Namespace, comparison: ShaftComparison) -> str:
    shaft = comparison.shaft
    decays = shaft.renewal_time == math.inf
    lines = [
        f"Shaft: {shaft.depth:g} m deep, with {shaft.lwc * 1e3:g} g/m3 and a mean radius of "
        f"{shaft.radius * 1e6:g} µm at the top, nu {shaft.nu:g}, "
        + ("decaying" if decays else f"renewed in {shaft.renewal_time:g} s")
    ]
    if above := shaft.rain_above:
        lines.append(
            f"Rain from above: {above.lwc * 1e3:g} g/m3, mean radius {above.radius * 1e6:g} µm"
        )
    lines.append(
        f"Kernel: {args.kernel}, in air of {comparison.reference.density:.3f} kg/m3. "
        f"The rivals' fall speeds: {args.speeds}"
    )
    return "\n".join(lines)


def _table(comparison: ShaftComparison) -> str:
    def row(label: str, run: ShaftRun, truth: ShaftRun | None = None) -> list[str]:
        values, cells = run.summary(), [label]
        errors = run.errors(truth) if truth else {}
        for name, (_, per_si, spec) in SHAFT_COLUMNS.items():
            cells += cell(values[name] * per_si, spec), _error(errors.get(name))
        return cells

    rows = [row("Bin column", comparison.reference)]
    for name, run in comparison.runs.items():
        rows.append(row(comparison.schemes[name]._title, run, comparison.truths[name]))
        if (truth := comparison.truths[name]) is not comparison.reference:
            rows.append(
                row(f"  its bins, split at {truth.solver._threshold_radius * 1e6:.0f} µm", truth)
            )
    header = [word for heading, _, _ in SHAFT_COLUMNS.values() for word in (heading, "error")]
    return table(["Model", *header], rows)


def _error(error: float | None) -> str:
    """In per cent, or as a factor where that reads better."""
    if error is not None and 9 < error < math.inf:
        return f"x{error + 1:.3g}"
    return cell(error, "+.1%")


def _legend(comparison: ShaftComparison, notes: list[str]) -> str:
    column = comparison.reference
    lines = [
        f"Values at {column.time[-1]:g} s. Errors are against the bin column, whose own may be up "
        f"to {column.error.relative:.1%}.",
        *notes,
    ]
    if any(truth is not column for truth in comparison.truths.values()):
        lines.append(
            "A scheme's water paths are compared with the bins split where its rain starts."
        )
    return "\n".join(textwrap.fill(line, 96, subsequent_indent="  ") for line in lines)
