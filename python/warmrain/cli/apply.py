"""Compute autoconversion, accretion and the other rates on a model's NetCDF output."""

import argparse
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from .._base.checks import number
from .._base.errors import require, warn
from .._base.output import require_writable
from .._base.progress import progress_bar
from .._bulk.calibrated import Calibrated
from .._bulk.register import SCHEMES, make_scheme, schemes_taking
from .._bulk.scheme import Scheme
from .._studies.kernel_air import has_air
from ..kernels import LongGolovin, Turbulent
from ._options import (
    add_calibration_options,
    add_kernel_options,
    add_scheme_option,
    calibrations_from,
    kernel_from,
)
from ._printing import print_json, table

_APPLICABLE = [name for name in SCHEMES if name != "triple_moment"]
_CONSTANTS = {
    "cloud_fraction": "share of every cell with cloud, 0 to 1; default: 1",
    "precipitation_fraction": "share of every cell with rain; default: the cloud fraction",
    "relative_variance": "variance of in-cloud water over its mean squared, the inverse of CAM's "
    "RELVAR; default: 0",
}

DESCRIPTION = """\
Compute the autoconversion, accretion, self-collection and breakup that schemes
would give in each cell of a model's NetCDF output, of any size. The rates are
written in SI units and per kg of air.

It knows the names and units of WRF, CAM, E3SM, SCREAM, MPAS, ICON, CM1, SAM,
DALES, MicroHH and ERA5, and prints what it read. Cloud and rain water, their
numbers and the air's density are never assumed; a refusal says which options to
add. See the manual's Model output page. It needs the xarray extra.

A --calibration brings its own kernel. If it covers a range of dissipation
rates, --kernel turbulent --dissipation-m2-s3 EPS chooses one.
"""
EXAMPLES = """\
# Two schemes on two-moment output
warmrain apply model.nc rates.nc --scheme calibrated --scheme kk2000
# Output that has no numbers of drops
warmrain apply model.nc out.nc --droplet-number-cm3 70 --rain-intercept-m4 8e6
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="IN.nc", help="the model's output")
    parser.add_argument("output", type=Path, metavar="OUT.nc", help="the file of rates to write")
    parser.add_argument("--force", action="store_true", help="replace an existing OUT.nc")
    parser.add_argument("--no-progress", action="store_true", help="hide the progress bar")

    schemes = parser.add_argument_group("schemes")
    add_scheme_option(schemes, "a scheme to apply", "calibrated", _APPLICABLE)
    schemes.add_argument(
        "--nu",
        type=float,
        help="shape of the droplets' gamma distribution in mass, unless --variable nu=NAME gives "
        "it; default: each scheme's own, which is printed",
    )
    add_calibration_options(schemes, "each cell, and not that of the kernel's air")
    add_kernel_options(parser)

    reading = parser.add_argument_group("reading the file")
    reading.add_argument(
        "--variable",
        type=_pair,
        action="append",
        default=[],
        metavar="ROLE=NAME",
        help="the variable to read as qc, qr, nc, nr, density, pressure, temperature, "
        "cloud_fraction, precipitation_fraction, relative_variance, nu, dissipation and so on; "
        "repeat for several; default: found by name, for the water, the numbers and the air",
    )
    reading.add_argument(
        "--units",
        type=_pair,
        action="append",
        default=[],
        metavar="NAME=UNITS",
        help="a variable's units, as in QC=g/kg; repeat for several; default: the file's",
    )
    reading.add_argument(
        "--group",
        action="append",
        metavar="NAME",
        help="a NetCDF group to read; repeat for several; default: the root",
    )
    reading.add_argument(
        "--profile",
        type=Path,
        metavar="FILE",
        help="a NetCDF file or text table with the density or other profiles, on the cells' "
        "levels; default: none",
    )
    reading.add_argument(
        "--no-rain",
        action="store_true",
        help="take the cells to have no rain, and ignore any in the file",
    )

    constants = parser.add_argument_group("constants, for what the file lacks")
    constants.add_argument(
        "--density-kg-m3",
        type=float,
        metavar="RHO",
        help="density of the air [kg/m3]; default: read, or derived from pressure and temperature",
    )
    for role, meaning in _CONSTANTS.items():
        constants.add_argument(f"--{role.replace('_', '-')}", type=float, metavar="X", help=meaning)
    constants.add_argument(
        "--droplet-number-cm3",
        type=float,
        metavar="N",
        help="droplet number in the cloud, for one-moment cloud [1/cm3]; default: read nc",
    )
    constants.add_argument(
        "--rain-intercept-m4",
        type=float,
        metavar="N0",
        help="intercept of the exponential spectrum of one-moment rain, within the rain [1/m4]; "
        "Marshall and Palmer's is 8e6; default: read nr",
    )


def run(args: argparse.Namespace) -> int:
    for module in ("xarray", "netCDF4", "pint"):
        require(module, "xarray")
    from .._datasets.streaming import write_process_rates

    if not args.input.is_file():
        raise FileNotFoundError(f"there is no file {args.input}")
    for path in filter(None, (args.input, args.profile)):
        if args.output.exists() and path.exists() and args.output.samefile(path):
            raise ValueError(f"the output {args.output} is the input; choose another name")
    require_writable(args.output, args.force)
    schemes, options = _schemes(args), _reading_options(args)
    kernels = [getattr(scheme, "kernel", None) for scheme in schemes.values()]
    if "dissipation" in options["variables"] and not any(isinstance(k, Turbulent) for k in kernels):
        raise ValueError("--variable dissipation needs a scheme with --kernel turbulent")
    reads_nu = "nu" in options["variables"]
    if reads_nu and args.nu is not None:
        raise ValueError("give --nu or --variable nu, not both")
    if reads_nu and schemes.keys().isdisjoint(schemes_taking("nu")):
        raise ValueError(f"--variable nu is for --scheme {' or '.join(schemes_taking('nu'))}")
    with nullcontext() if args.no_progress else progress_bar("applying"):
        summary = write_process_rates(args.input, args.output, schemes, options, args.force)
    for warning in summary.warnings:
        warn(warning)
    nu = {name: s._arguments["nu"] for name, s in schemes.items() if "nu" in s._arguments}
    nu = {} if reads_nu else nu
    if args.json:
        files = {"input": str(args.input), "output": str(args.output)}
        print_json({**files, "schemes": list(schemes), "nu": nu, **vars(summary)})
    else:
        print(table(("input", "read as"), summary.inputs.items(), text_columns=2))
        if nu:
            shapes = ", ".join(f"nu = {value:g} for {name}" for name, value in nu.items())
            advice = "; if the model's droplets have another shape, pass --nu" * (args.nu is None)
            print(f"\nassumed {shapes}{advice}")
        print(
            f"\nwrote the process rates of {', '.join(schemes)} to {args.output}: "
            f"{summary.cells:,} cells, of which {summary.missing_cells:,} are missing"
        )
    return 0


def _schemes(args: argparse.Namespace) -> dict[str, Scheme]:
    names = dict.fromkeys(args.scheme or ["calibrated"])
    _require_four_moments(names)
    if args.calibration and "calibrated" not in names:
        raise ValueError("--calibration needs --scheme calibrated")
    kernel = kernel_from(args)
    turbulent = kernel if isinstance(kernel, Turbulent) else None
    needs_kernel = (names.keys() - {"calibrated"}) & set(schemes_taking("kernel"))
    if has_air(kernel) and not needs_kernel:
        raise ValueError(
            "--pressure-hpa fixes the air of the stochastic scheme's kernel; for the calibrated "
            "scheme, --follow-density takes each cell's own air"
        )
    if args.calibration and kernel != LongGolovin() and not turbulent and not needs_kernel:
        raise ValueError("a --calibration brings its own kernel; only turbulent may go with it")
    for flag, given, takers in (
        ("--kernel", kernel != LongGolovin(), schemes_taking("kernel")),
        ("--nu", args.nu is not None, schemes_taking("nu")),
        ("--follow-density", args.follow_density, schemes_taking("follow_density")),
    ):
        if given and names.keys().isdisjoint(takers):
            allowed = " or ".join(name for name in takers if name in _APPLICABLE)
            raise ValueError(f"{flag} is for --scheme {allowed}")

    _require_four_moments(calibrations_from(args))
    following = {"follow_density": args.follow_density}

    def build(name: str) -> Scheme:
        if name == "calibrated" and args.calibration:
            dissipation = turbulent.dissipation if turbulent else None
            file = args.calibration[-1]
            return Calibrated.load(file, args.nu, dissipation=dissipation, **following)
        return make_scheme(name, kernel=kernel, nu=args.nu, **following)

    return {name: build(name) for name in names}


def _require_four_moments(names: Iterable[str]) -> None:
    if refused := [name for name in names if name not in _APPLICABLE]:
        raise ValueError(
            f"apply reads four moments, and {refused[0]} needs tail and zr too; take --scheme "
            "calibrated, or in Python give that scheme a State with all six"
        )


def _reading_options(args: argparse.Namespace) -> dict[str, Any]:
    options = {"density": args.density_kg_m3, "rain_intercept": args.rain_intercept_m4}
    options |= {"group": args.group, "profile": args.profile, "no_rain": args.no_rain}
    options |= {role: getattr(args, role) for role in _CONSTANTS}
    if args.droplet_number_cm3 is not None:
        per_cm3 = number("--droplet-number-cm3", args.droplet_number_cm3, 0.01, 1e5)
        options["droplet_number"] = per_cm3 * 1e6
    for key, flag, pairs in (
        ("variables", "--variable", args.variable),
        ("units", "--units", args.units),
    ):
        options[key] = dict(pairs)
        for name, value in pairs:
            if options[key][name] != value:
                raise ValueError(f"{flag} gives {name} as both {value} and {options[key][name]}")
    return options


def _pair(text: str) -> tuple[str, str]:
    key, _, value = (part.strip() for part in text.partition("="))
    if not key or not value:
        raise argparse.ArgumentTypeError(f"{text!r} must be two words joined by =")
    return key, value
