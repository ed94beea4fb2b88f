"""Fit a scheme to your own kernel, for Python or a Fortran or C host."""

import argparse
import time
from typing import Any

from .._base.output import require_writable
from .._studies.calibration.procedure import calibrate
from ._options import add_kernel_options, kernel_from
from ._printing import print_json, table

_LABELS = {
    "rain_radius": "rain radius at t50",
    "cloud_number": "cloud number at t50",
    "t50_with_rain": "t50, starting with rain",
    "rain_fallen": "rain fallen from a shaft",
    "rain_water_path": "its rain water path",
    "cloud_water_path": "its cloud water path",
}

DESCRIPTION = """\
Fit the calibrated scheme's collisions, fall and evaporation to the bin solver,
for a kernel or a droplet shape that the shipped calibrations do not cover. They
are for long_golovin, hall and turbulent up to 0.1 m2/s3, and nu from -0.9 to 5.
With --triple it fits the triple-moment scheme instead.

On two cores it takes about three minutes for one nu, eight for a range, and
twelve with --triple. It prints the errors on clouds that it was not fitted to.
The file serves Python, a Fortran or C host, and the --calibration of other
commands. It needs the fit extra.
"""
EXAMPLES = """\
# Long's kernel, for droplets with nu = 1
warmrain calibrate --kernel long --nu 1 --out long.txt
# The triple-moment scheme for that kernel
warmrain calibrate --kernel long --triple --out long-triple.txt
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        metavar="FILE",
        help="where to save the calibration; default: only print its errors",
    )
    parser.add_argument("--force", action="store_true", help="replace an existing file")
    parser.add_argument(
        "--triple",
        action="store_true",
        help="fit the triple-moment scheme, which needs no --nu",
    )
    parser.add_argument(
        "--nu",
        type=float,
        nargs="+",
        help="shape of the droplets' gamma distribution in mass, -0.9 to 30, or the lowest and "
        "highest of a range to cover; default: 0",
    )
    parser.add_argument(
        "--max-dissipation-m2-s3",
        type=float,
        default=0.0,
        metavar="EPS",
        help="with --kernel turbulent, cover all dissipation rates up to this, so that each cell "
        "may have its own; at most 1 [m2/s3]; default: 0, for --dissipation-m2-s3 alone",
    )
    add_kernel_options(parser, dissipation="0 if a range is covered, and otherwise needed")


def run(args: argparse.Namespace) -> int:
    if args.triple and args.nu:
        raise ValueError("--nu cannot go with --triple, whose scheme takes any shape of droplets")
    nu = None if args.triple else args.nu or [0.0]
    if nu and len(nu) > 2:
        raise ValueError(f"--nu has {len(nu)} values; give one, or a lowest and a highest")
    if args.max_dissipation_m2_s3 and args.kernel == "turbulent":
        args.dissipation_m2_s3 = args.dissipation_m2_s3 or 0.0
    kernel = kernel_from(args)
    if args.out is not None:
        require_writable(args.out, args.force)
    began = time.perf_counter()
    which: dict[str, Any] = {"nu": (nu[0], nu[-1])} if nu else {"triple": True}
    scheme = calibrate(kernel, **which, max_dissipation=args.max_dissipation_m2_s3, report=False)
    seconds = time.perf_counter() - began
    if args.out is not None:
        scheme.save(args.out, args.force)
    if args.json:
        document = {"file": args.out, "scheme": scheme._name, "nu": nu, "seconds": seconds}
        print_json(document | {"skill": scheme.skill})
        return 0
    rows = (
        [_LABELS.get(name, name), f"{errors['median']:.1%}", f"{errors['worst']:.1%}"]
        for name, errors in scheme.skill.items()
    )
    print(f"Calibrated in {seconds:.0f} s. Errors against the reference on clouds not fitted to:\n")
    print(table(["", "median", "worst"], rows))
    print("\nNot saved; give --out FILE." if args.out is None else f"\nSaved to {args.out}.")
    return 0
