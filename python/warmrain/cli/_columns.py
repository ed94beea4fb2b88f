"""The options and the table that `warmrain shaft` and `warmrain updraught` share."""

import argparse
import math
import textwrap
from typing import Any

from .._base.checks import number
from .._base.configured import describe
from .._bulk.register import SCHEMES, make_scheme
from .._bulk.scheme import Scheme
from .._bulk.scheme_core import EVAPORATION_LAWS, SPEEDS
from .._runs.shaft_run import ShaftRun
from .._runs.updraught import TOP
from .._studies.column_comparison import ColumnComparison
from .._studies.entrants import OURS
from .._studies.kernel_air import calibrated_for, nearest_calibrated
from ..kernels import Kernel
from ._options import (
    add_calibration_options,
    add_kernel_options,
    add_plot_options,
    add_scheme_option,
    calibrations_from,
)
from ._printing import SUMMARY_COLUMNS, cell, table

_MAX_DURATION = 86400.0  # [s]
# Stochastic is left out, since its constant parameters suit only the cloud they were tuned for.
_DEFAULT_SCHEMES = [name for name in SCHEMES if name != "stochastic"]
_FIXED_THICKNESS_RANGE = 5, 500  # [m]


def add_scheme_options(parser: argparse.ArgumentParser, evaporates: bool) -> None:
    schemes = parser.add_argument_group("schemes")
    add_scheme_option(schemes, "a scheme to run", "all but stochastic")
    schemes.add_argument(
        "--speeds",
        choices=SPEEDS,
        default="own",
        help="the law of rain's fall speed in the schemes without a calibration: each one's own, "
        "that of the bins (beard), of UCLA-LES (stevens_seifert), of CAM (pumas) or of Kogan "
        "(2013); default: own",
    )
    if evaporates:
        schemes.add_argument(
            "--evaporation-law",
            choices=EVAPORATION_LAWS,
            default="own",
            metavar="LAW",
            help=f"likewise their law of evaporation: {', '.join(EVAPORATION_LAWS)}; default: own",
        )
    add_calibration_options(schemes, "the air; shipped ones always do under --pressure-hpa")
    add_kernel_options(parser)


def add_run_options(parser: argparse.ArgumentParser, duration: float) -> None:
    parser.add_argument(
        "--duration-s",
        type=float,
        default=duration,
        metavar="T",
        help=f"length of the run, up to {_MAX_DURATION:g} [s]; default: {duration:g}",
    )
    parser.add_argument(
        "--tolerance",
        type=float,
        default=0.02,
        help="relative error that the bin column aims for, 0.001 to 1; a smaller one takes "
        "longer; default: 0.02",
    )
    add_plot_options(parser, "each model's rain by time and height")


def run_limits(args: argparse.Namespace) -> tuple[float, float]:
    """The duration and the tolerance."""
    duration = number("--duration-s", args.duration_s, 1, _MAX_DURATION)
    return duration, number("--tolerance", args.tolerance, 1e-3, 1)


def fixed_levels_of(layer: float | None) -> int | None:
    """The number of an updraught's fixed levels for --layer-m, if that is given."""
    if layer is None:
        return None
    return round(float(TOP) / number("an updraught's --layer-m", layer, *_FIXED_THICKNESS_RANGE))


def schemes_from(
    args: argparse.Namespace, kernel: Kernel, nu: float, **of_rivals: str
) -> tuple[dict[str, Scheme], list[str]]:
    """The schemes to run, and notes on any that could not be made as asked."""
    names = dict.fromkeys(args.scheme or _DEFAULT_SCHEMES)
    schemes: dict[str, Scheme] = {}
    notes: list[str] = []
    if (args.calibration or args.follow_density) and names.keys().isdisjoint(OURS):
        raise ValueError(f"--calibration and --follow-density need --scheme {' or '.join(OURS)}")
    calibrations = calibrations_from(args)
    if unused := calibrations.keys() - names.keys():
        raise ValueError(f"this --calibration needs --scheme {min(unused)}")
    for name in (name for name in OURS if name in names):
        arguments = name, kernel, nu, calibrations.get(name), args.follow_density
        scheme, remarks = nearest_calibrated(*arguments)
        notes += remarks
        if scheme is not None:
            schemes[name] = scheme
        elif args.scheme or name in calibrations:  # it was asked for, so its refusal is an error
            calibrated_for(*arguments)
    for name in names:
        if name not in OURS:
            schemes[name] = make_scheme(name, kernel=kernel, nu=nu, speeds=args.speeds, **of_rivals)
    return schemes, notes


def models_document(comparison: ColumnComparison) -> dict[str, Any]:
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


def print_comparison(
    title: str, comparison: ColumnComparison, notes: list[str], plot: str | None
) -> None:
    print(title, _table(comparison), _legend(comparison, notes), sep="\n\n")
    if plot is not None:
        print(f"Wrote {plot}")


def _table(comparison: ColumnComparison) -> str:
    columns = {name: SUMMARY_COLUMNS[name] for name in comparison.reference.summary()}

    def row(label: str, run: ShaftRun, truth: ShaftRun | None = None) -> list[str]:
        values, cells = run.summary(), [label]
        errors = run.errors(truth) if truth else {}
        for name, (_, per_si, spec) in columns.items():
            cells += cell(values[name] * per_si, spec), _error(errors.get(name))
        return cells

    rows = [row("Bin column", comparison.reference)]
    for name, run in comparison.runs.items():
        rows.append(row(comparison.schemes[name]._title, run, comparison.truths[name]))
        if (truth := comparison.truths[name]) is not comparison.reference:
            rows.append(
                row(f"  its bins, split at {truth.solver._threshold_radius * 1e6:.0f} µm", truth)
            )
    header = [word for heading, _, _ in columns.values() for word in (heading, "error")]
    return table(["Model", *header], rows)


def _error(error: float | None) -> str:
    """In per cent, or as a factor where that reads better."""
    if error is not None and 9 < error < math.inf:
        return f"x{error + 1:.3g}"
    return cell(error, "+.1%")


def _legend(comparison: ColumnComparison, notes: list[str]) -> str:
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
