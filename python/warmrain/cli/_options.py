"""Options that several commands share."""

import argparse
import inspect
from collections.abc import Iterable, Mapping
from typing import Any

from .._base import native
from .._base.air import Air
from .._base.checks import number
from .._bulk.register import SCHEMES, canonical
from .._bulk.triple_moment import load_calibration
from ..kernels import _KERNELS, Kernel

_KERNEL_FLAGS = {  # by the kernel's argument
    "dissipation": "--dissipation-m2-s3",
    "efficiency": "--efficiency",
    "enhancement": "--enhancement",
}
_AIR_FLAGS = {"pressure": ("--pressure-hpa", 100), "temperature": ("--temperature-k", 1)}  # to SI


def add_scheme_option(
    group: argparse._ActionsContainer, purpose: str, default: str, listed: Iterable[str] = SCHEMES
) -> None:
    group.add_argument(
        "--scheme",
        type=canonical,
        choices=list(SCHEMES),
        action="append",
        metavar="NAME",
        help=f"{purpose}, from {', '.join(listed)}; repeat for several; default: {default}",
    )


def add_kernel_options(
    parser: argparse.ArgumentParser,
    default: str | None = "long_golovin",
    dissipation: str = "none, so that kernel needs it",
) -> None:
    group = parser.add_argument_group("collision kernel")
    group.add_argument(
        "--kernel",
        type=canonical,
        choices=list(_KERNELS),
        default=default,
        help="how often drops collide: long_golovin is Long's polynomial and golovin the sum of "
        "the masses; long and hall are settling in still air, with those authors' efficiencies; "
        "turbulent adds turbulence to hall; "
        f"default: {default or 'long_golovin, hall and turbulent in turn'}",
    )
    group.add_argument(
        "--dissipation-m2-s3",
        type=float,
        metavar="EPS",
        help="dissipation rate of turbulent kinetic energy for --kernel turbulent, 0 to 1 [m2/s3]; "
        f"default: {dissipation}",
    )
    group.add_argument(
        "--efficiency",
        metavar="CSV",
        help="your own collision efficiencies for hall or turbulent, in the columns "
        "collector_radius_um, radius_ratio and efficiency; default: Hall's",
    )
    group.add_argument(
        "--enhancement",
        metavar="CSV",
        help="factors on the efficiencies of turbulent, in such a table with the column "
        "enhancement; default: none",
    )
    group.add_argument(
        "--pressure-hpa",
        type=float,
        metavar="P",
        help="pressure of the air that the drops of long, hall or turbulent fall through, "
        "100 to 1200 [hPa]; needs --temperature-k; default: sea level",
    )
    group.add_argument(
        "--temperature-k",
        type=float,
        metavar="T",
        help="temperature of that air, 200 to 330 [K]; needs --pressure-hpa; default: sea level",
    )


def add_calibration_options(group: argparse._ActionsContainer, air: str) -> None:
    group.add_argument(
        "--calibration",
        metavar="FILE",
        action="append",
        help="a file from warmrain calibrate, for the scheme that it was made for; repeat to give "
        "each scheme its own; default: the one shipped for the kernel",
    )
    group.add_argument(
        "--follow-density",
        action="store_true",
        help=f"let the calibrated rates and fall speeds follow the density of {air}",
    )


def add_plot_options(parser: argparse.ArgumentParser, subject: str) -> None:
    parser.add_argument(
        "--plot", metavar="FILE", help=f"draw {subject} (.png, .pdf, .svg); default: no figure"
    )
    parser.add_argument("--force", action="store_true", help="replace an existing figure")


def calibrations_from(args: argparse.Namespace) -> dict[str, str | None]:
    """The text of each --calibration, by the name of the scheme that it is for."""
    return {s._name: s.calibration for s in map(load_calibration, args.calibration or ())}


def kernel_options(args: argparse.Namespace) -> dict[str, Any]:
    """The kernel's arguments that were given."""
    values = {name: _value(args, flag) for name, flag in _KERNEL_FLAGS.items()} | {
        "air": _air(args)
    }
    return {name: value for name, value in values.items() if value is not None}


def kernel_from(args: argparse.Namespace) -> Kernel:
    """The kernel that the options of `add_kernel_options` describe."""
    given = kernel_options(args)
    for argument in given:
        kernels_taking = [name for name in _KERNELS if argument in _arguments(name)]
        if args.kernel not in kernels_taking:
            flag = _KERNEL_FLAGS.get(argument, "--pressure-hpa")
            raise ValueError(f"{flag} needs --kernel {' or '.join(kernels_taking)}")
    for argument, about in _arguments(args.kernel).items():
        if about.default is about.empty and argument not in given:
            needed = _KERNEL_FLAGS.get(argument, f"{argument}, which only a case file can give")
            example = ", such as 0.04" if argument == "dissipation" else ""
            raise ValueError(f"--kernel {args.kernel} needs {needed}{example}")
    return _KERNELS[args.kernel](**given)


def _air(args: argparse.Namespace) -> Air | None:
    if (args.pressure_hpa is None) != (args.temperature_k is None):
        raise ValueError("give both --pressure-hpa and --temperature-k, or neither for sea level")
    if args.pressure_hpa is None:
        return None
    rules, given = native.rules("hall"), {}
    for name, (flag, si) in _AIR_FLAGS.items():
        given[name] = si * number(
            flag, _value(args, flag), rules[name].low / si, rules[name].high / si
        )
    return Air(**given)


def _value(args: argparse.Namespace, flag: str) -> Any:
    return getattr(args, flag[2:].replace("-", "_"))


def _arguments(kernel: str) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(_KERNELS[kernel]).parameters
