"""See how much rain reaches the ground under an updraught, by schemes and by a bin column."""

import argparse

from .._base.checks import number
from .._base.configured import describe
from .._base.drops import NU_RANGE
from .._base.figures import require_figure_path, save_figure
from .._base.progress import progress_bar
from .._runs.updraught import DENSITY, Updraught
from .._studies.column_comparison import compare_in_updraught
from .._studies.column_figure import plot_column
from .._studies.updraught_score import DURATION
from ._columns import (
    add_run_options,
    add_scheme_options,
    fixed_levels_of,
    models_document,
    print_comparison,
    run_limits,
    schemes_from,
)
from ._options import kernel_from
from ._printing import print_json

DESCRIPTION = """\
See how much rain reaches the ground under an updraught, by bulk schemes and by
a converged bin column, which is the truth.

This is the kinematic column KiD. All the air rises and then rests, a cloud
condenses, and its rain falls through dry air. For each model it prints the rain
at the ground, the rain evaporated and the water paths, with their errors.
"""
EXAMPLES = """\
# Polluted air, with Hall's kernel
warmrain updraught --kernel hall --number-cm3 150

# Advected through fixed levels, as in a host model
warmrain updraught --kernel hall --layer-m 100
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    case, usual = parser.add_argument_group("updraught"), Updraught()
    for flag, metavar, default, meaning in (
        ("--speed-m-s", "W", usual.speed, "the air's greatest speed [m/s]"),
        ("--period-s", "T", usual.period, "the time for which it rises [s]"),
        ("--number-cm3", "N", usual.number * DENSITY / 1e6, "nuclei, one for each droplet [1/cm3]"),
        ("--nu", "NU", usual.nu, "shape of the new droplets, which the schemes take too"),
        (
            "--broadening",
            "B",
            usual.broadening,
            "from 0, at which growth narrows the droplets' spectrum, to 1, at which it is kept",
        ),
    ):
        about = f"{meaning}; default: {default:g}"
        case.add_argument(flag, type=float, default=default, metavar=metavar, help=about)
    case.add_argument(
        "--layer-m",
        type=float,
        metavar="DZ",
        help="advect every model through fixed levels of about this thickness [m]; default: "
        "the layers rise with the air",
    )
    add_scheme_options(parser, evaporates=True)
    add_run_options(parser, DURATION)


def run(args: argparse.Namespace) -> int:
    levels = fixed_levels_of(args.layer_m)
    updraught = Updraught(
        number("--speed-m-s", args.speed_m_s, 0, 20),
        number("--period-s", args.period_s, 60, 1e5),
        number("--number-cm3", args.number_cm3, 1, 1e4) * 1e6 / DENSITY,
        number("--nu", args.nu, *NU_RANGE),
        number("--broadening", args.broadening, 0, 1),
        fixed_levels=levels is not None,
    )
    kernel, (duration, tolerance) = kernel_from(args), run_limits(args)
    schemes, notes = schemes_from(args, kernel, updraught.nu, evaporation_law=args.evaporation_law)
    if args.plot is not None:
        require_figure_path(args.plot, args.force)
    with progress_bar("raining"):
        comparison = compare_in_updraught(updraught, kernel, schemes, duration, tolerance, levels)
    if args.plot is not None:
        save_figure(plot_column(comparison), args.plot, args.force)
    if args.json:
        document = {"updraught": describe(updraught), "kernel": describe(kernel)}
        document |= {"duration": duration, "fixed_levels": levels}
        document |= {"models": models_document(comparison)}
        print_json(document | {"notes": notes, "plot": args.plot})
        return 0
    layers = (
        f"fixed levels of {comparison.reference.thickness:.0f} m" if levels else "rising layers"
    )
    title = (
        f"Updraught: up to {updraught.speed:g} m/s for {updraught.period:g} s, a lift of "
        f"{updraught.lift:.0f} m, on {layers}\n"
        f"Droplets: {args.number_cm3:g} per cm3, nu {updraught.nu:g}, broadening "
        f"{updraught.broadening:g}\n"
        f"Kernel: {args.kernel}. The rivals' fall speeds: {args.speeds}; their evaporation: "
        f"{args.evaporation_law}"
    )
    print_comparison(title, comparison, notes, args.plot)
    return 0
