"""See how much rain falls from one cloud layer, by bulk schemes and by a bin column."""

import argparse
import math

from .._base.checks import number
from .._base.configured import describe
from .._base.drops import NU_RANGE
from .._base.figures import require_figure_path, save_figure
from .._base.progress import progress_bar
from .._runs.shaft import RainShaft
from .._spectra.clouds import Cloud
from .._studies.column_comparison import compare_in_shaft
from .._studies.column_figure import plot_column
from .._studies.shaft_score import DURATION
from ._columns import (
    add_run_options,
    add_scheme_options,
    models_document,
    print_comparison,
    run_limits,
    schemes_from,
)
from ._options import (
    kernel_from,
)
from ._printing import print_json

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
    add_scheme_options(parser, evaporates=False)
    add_run_options(parser, DURATION)


def run(args: argparse.Namespace) -> int:
    shaft, kernel = _shaft(args), kernel_from(args)
    duration, tolerance = run_limits(args)
    schemes, notes = schemes_from(args, kernel, shaft.nu)
    if args.plot is not None:
        require_figure_path(args.plot, args.force)
    with progress_bar("raining"):
        comparison = compare_in_shaft(shaft, kernel, schemes, duration, tolerance)
    if args.plot is not None:
        save_figure(plot_column(comparison), args.plot, args.force)
    if args.json:
        document = {"shaft": describe(shaft), "kernel": describe(kernel), "duration": duration}
        document |= {"density": comparison.reference.density, "models": models_document(comparison)}
        print_json(document | {"notes": notes, "plot": args.plot})
        return 0
    title = _title(args, shaft, comparison.reference.density)
    print_comparison(title, comparison, notes, args.plot)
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


def _title(args: argparse.Namespace, shaft: RainShaft, density: float) -> str:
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
        f"Kernel: {args.kernel}, in air of {density:.3f} kg/m3. "
        f"The rivals' fall speeds: {args.speeds}"
    )
    return "\n".join(lines)
