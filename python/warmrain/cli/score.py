"""Rank the schemes against the bin solver, over many random clouds, shafts or updraughts."""

import argparse
import math
import textwrap
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from .._base.checks import number, whole
from .._base.drops import NU_RANGE
from .._base.figures import require_figure_path, save_figure
from .._base.progress import in_threads, part, progress_bar, tracked
from .._bulk.register import SCHEMES
from .._runs.shaft_drivers import LEVELS
from .._studies import updraught_score
from .._studies.entrants import OURS, Entrants
from .._studies.kernel_air import calibrated_for
from .._studies.score import QUANTITIES, RAINY, Trial, draw_trials, score_trial, statistics
from .._studies.score_figure import plot_scores
from .._studies.shaft_ranking import TRUTHS, rank_in_shafts
from .._studies.shaft_score import LEAST_RAIN
from .._studies.shaft_score_figure import plot_shaft_scores
from ..kernels import _KERNELS, Kernel, Turbulent
from ._column_scores import print_shafts, print_updraughts, shafts_document, updraughts_document
from ._columns import fixed_levels_of
from ._options import (
    add_calibration_options,
    add_kernel_options,
    add_plot_options,
    calibrations_from,
    kernel_from,
    kernel_options,
)
from ._printing import percent, print_json, table

_SHIPPED = ("long_golovin", "hall", "turbulent")
_MAX_DISSIPATION = 0.1  # of the shipped turbulent calibration [m2 s-3]
_USUAL_NU_RANGE = -0.9, 5.0  # that of the shipped calibrations
_DEFAULT_CLOUDS, _MAX_COUNT = 50, 10_000
_THICKNESS_RANGE = 1, 2500  # of a layer [m]
_TITLES = {name: scheme._title for name, scheme in SCHEMES.items()}
_HEADER = ["scheme", "t10", "t50", "t90", "rain radius", "cloud number", "t50 with rain"]

DESCRIPTION = """\
Rank the bulk schemes by their errors against the bin solver, over many random
clouds. With no options it takes a minute or two.

Boxes hold droplets of 8-20 um and 0.3-3 g/m3, and are judged by when they rain,
the size of the raindrops and the number of droplets. Shafts are 250-2500 m deep
with droplets of 10-20 um at the top, and are judged by the rain fallen in
5400 s and the water paths. Updraughts lift the air by 250-1100 m with 25-400
nuclei per cm3, and are judged by the rain that lands or evaporates in 3600 s.
To score your own --calibration, give the --kernel that it was made for.
"""
EXAMPLES = """\
# A quick look in boxes, in shafts and in updraughts
warmrain score --kernel hall --clouds 10
warmrain score --kernel hall --shafts 20
warmrain score --kernel hall --updraughts 10

# As in a GCM, which has thick layers and does not know the droplets' shape
warmrain score --kernel hall --shafts 20 --layer-m 250 --scheme-nu 1

# Only the schemes that are fitted to the bins, advected as in an LES
warmrain score --kernel hall --updraughts 10 --layer-m 25 100 --no-rivals
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--clouds",
        type=int,
        metavar="N",
        help="number of rain-free clouds in boxes for each kernel; half as many again start with "
        f"rain; default: {_DEFAULT_CLOUDS}, or none with --shafts or --updraughts",
    )
    parser.add_argument(
        "--shafts",
        type=int,
        metavar="N",
        help=f"number of rain shafts for each kernel, counting those that give over {LEAST_RAIN:g} "
        "mm; default: none",
    )
    parser.add_argument(
        "--updraughts",
        type=int,
        metavar="N",
        help="number of updraughts for each kernel, counting those that give over "
        f"{updraught_score.LEAST_RAIN:g} mm at the ground; default: none",
    )
    parser.add_argument(
        "--truth",
        choices=list(TRUTHS),
        help="the bin column: quick has one grid, good to about 2 %%, and reference is "
        "converged at several times the cost; default: quick",
    )
    parser.add_argument(
        "--layer-m",
        type=float,
        nargs="+",
        metavar="DZ",
        help="thickness of the schemes' layers, as nearly as equal layers fill each shaft; the bin "
        "column keeps its own. In updraughts, of fixed levels for both, and two values are the "
        "range from which each case draws its own [m]; "
        f"default: {LEVELS} layers a shaft, and layers that rise with an updraught",
    )
    parser.add_argument(
        "--broadening",
        type=float,
        metavar="B",
        help="of every updraught, from 0, at which growth narrows the droplets' spectrum, to 1, at "
        "which it is kept; default: random, from 0.5 to 1",
    )
    parser.add_argument(
        "--no-rivals",
        action="store_true",
        help=f"score only {' and '.join(OURS)}, which is quicker",
    )
    parser.add_argument("--seed", type=int, default=1, help="seed of the random cases; default: 1")
    parser.add_argument(
        "--nu",
        type=float,
        help="shape of every cloud's gamma distribution in mass; default: random, over the "
        "calibration's range, and in updraughts from 0 to 3",
    )
    parser.add_argument(
        "--scheme-nu",
        type=float,
        metavar="NU",
        help="the shape that the schemes assume, whatever the cloud's; default: each cloud's own",
    )
    add_calibration_options(parser, "the air that --pressure-hpa gives; shipped ones always do")
    add_plot_options(parser, "the errors of the clouds, the shafts or the updraughts")
    add_kernel_options(
        parser,
        default=None,
        dissipation=f"random up to {_MAX_DISSIPATION:g}, but needed beside a table or other air",
    )


def run(args: argparse.Namespace) -> int:
    clouds, shafts, updraughts = _counts(args)
    seed, truth = whole("--seed", args.seed, 0, 2**32), args.truth or "quick"
    layers = _layers(args)
    thickness = layers[0] if layers else None
    broadening = None if args.broadening is None else number("--broadening", args.broadening, 0, 1)
    scheme_nu = None if args.scheme_nu is None else number("--scheme-nu", args.scheme_nu, *NU_RANGE)
    if args.plot is not None:
        require_figure_path(args.plot, args.force)
    calibrations, kernels = _calibrations(args), _kernels(args)
    entrants, nu, notes = {}, {}, []
    for name, kernel_at in kernels.items():
        usable, left_out = _usable(calibrations, kernel_at(0), args.follow_density)
        entrants[name] = Entrants(usable, args.follow_density, not args.no_rivals, scheme_nu)
        nu[name] = _nu_range(entrants[name], kernel_at(0), args.nu)
        notes += left_out
    new_nu = {name: updraught_score.nu_range_within(*covered) for name, covered in nu.items()}

    results, rankings, in_updraughts = {}, {}, {}
    with progress_bar("scoring"):
        for name, kernel_at in tracked(kernels.items()):
            shared = kernel_at, seed, entrants[name], truth
            if clouds:
                with part(clouds / (clouds + 2 * shafts + 6 * updraughts)):
                    trials = draw_trials(clouds, clouds // 2, nu[name], kernel_at, seed)
                    score = partial(_score_box, entrants[name])
                    results[name] = trials, list(in_threads(score, trials))
            if shafts:
                with part(shafts / (shafts + 3 * updraughts)):
                    rankings[name] = rank_in_shafts(shafts, nu[name], *shared, thickness)
            if updraughts:
                in_updraughts[name] = updraught_score.rank_in_updraughts(
                    updraughts, new_nu[name], *shared, layers, broadening
                )
    summary = {
        name: {scheme: statistics(trials, [e[scheme] for e in errors]) for scheme in errors[0]}
        for name, (trials, errors) in results.items()
    }
    if args.plot is not None:
        if updraughts:
            figure = plot_shaft_scores(in_updraughts, "laws")
        else:
            figure = plot_shaft_scores(rankings) if shafts else plot_scores(results)
        save_figure(figure, args.plot, args.force)
    if args.json:
        document: dict[str, Any] = {"clouds": clouds, "clouds_with_rain": clouds // 2, "seed": seed}
        document |= {"nu": nu, "scheme_nu": scheme_nu, "errors": summary, "notes": notes}
        if shafts:
            document |= {"shafts": shafts, "truth": truth, "layer_thickness": thickness}
            document["in_shafts"] = shafts_document(rankings)
        if updraughts:
            levels = fixed_levels_of(thickness) if layers == (thickness, thickness) else None
            document |= {"updraughts": updraughts, "truth": truth, "fixed_levels": levels}
            document |= {
                "layer_range": layers,
                "broadening": broadening,
                "updraught_nu": new_nu,
                "in_updraughts": updraughts_document(in_updraughts),
            }
        print_json(document)
        return 0
    if clouds:
        _print_tables(summary, clouds, nu, scheme_nu)
    if shafts:
        print(end="\n" * bool(clouds))
        print_shafts(rankings, nu, truth, thickness, scheme_nu)
    if updraughts:
        print(end="\n" * bool(clouds or shafts))
        print_updraughts(in_updraughts, new_nu, truth, layers, scheme_nu, broadening)
    for note in notes:
        print(f"\n{textwrap.fill(note, 96)}")
    return 0


def _counts(args: argparse.Namespace) -> tuple[int, int, int]:
    """The numbers of clouds, of shafts and of updraughts to score."""
    shafts, updraughts = (
        0 if count is None else whole(flag, count, 1, _MAX_COUNT)
        for flag, count in (("--shafts", args.shafts), ("--updraughts", args.updraughts))
    )
    columns = shafts + updraughts
    clouds = 0 if columns else _DEFAULT_CLOUDS
    if args.clouds is not None:
        clouds = whole("--clouds", args.clouds, 0 if columns else 1, _MAX_COUNT)
    for flag, value in ("--truth", args.truth), ("--layer-m", args.layer_m):
        if value is not None and not columns:
            raise ValueError(f"{flag} needs --shafts N or --updraughts N")
    if args.broadening is not None and not updraughts:
        raise ValueError("--broadening needs --updraughts N")
    if sum(map(bool, (clouds, shafts, updraughts))) > 1 and args.plot is not None:
        raise ValueError(
            "--plot draws one kind of case; give --updraughts, --clouds or --shafts alone"
        )
    return clouds, shafts, updraughts


def _layers(args: argparse.Namespace) -> tuple[float, float] | None:
    """The least and the greatest thickness of --layer-m [m]."""
    if args.layer_m is None:
        return None
    layers = [number("--layer-m", each, *_THICKNESS_RANGE) for each in args.layer_m]
    if len(layers) > (1 if args.shafts else 2) or layers[0] > layers[-1]:
        raise ValueError(
            f"--layer-m is {' '.join(f'{each:g}' for each in layers)}; give one value, or for "
            "updraughts alone a lowest and a highest"
        )
    if args.updraughts:
        for each in layers:
            fixed_levels_of(each)  # refuses a thickness that an updraught cannot have
    return layers[0], layers[-1]


def _calibrations(args: argparse.Namespace) -> dict[str, str | None]:
    if args.calibration and args.kernel is None:
        raise ValueError("--calibration needs the --kernel that it was made for")
    if args.follow_density and args.pressure_hpa is None:
        raise ValueError("--follow-density needs other air: --pressure-hpa and --temperature-k")
    return dict.fromkeys(OURS) | calibrations_from(args)


def _usable(
    calibrations: dict[str, str | None], kernel: Kernel, follow_density: bool
) -> tuple[dict[str, str | None], list[str]]:
    """The calibrations that exist for the kernel, and notes on the schemes that have none."""
    usable, errors = {}, {}
    for name, text in calibrations.items():
        try:
            calibrated_for(name, kernel, None, text, follow_density)
            usable[name] = text
        except ValueError as error:
            if text is not None:
                raise
            errors[name] = error
    if not usable:
        raise errors[OURS[0]]
    return usable, [f"{_TITLES[name]} is left out: {error}." for name, error in errors.items()]


def _nu_range(entrants: Entrants, kernel: Kernel, nu: float | None) -> tuple[float, float]:
    """The clouds' range of shapes. The calibration must cover the one that the schemes take."""
    if "calibrated" not in entrants.calibrations:
        return _USUAL_NU_RANGE if nu is None else (nu, nu)
    scheme = replace(entrants, nu=None).make("calibrated", kernel, nu)
    lowest, highest = scheme._nearest_nu(-math.inf), scheme._nearest_nu(math.inf)
    if entrants.nu is not None and not lowest <= entrants.nu <= highest:
        raise ValueError(
            f"--scheme-nu is {entrants.nu:g}; the calibration covers {lowest:g} to {highest:g}"
        )
    return (lowest, highest) if nu is None else (nu, nu)


def _kernels(args: argparse.Namespace) -> dict[str, Callable[[float], Kernel]]:
    """For each kernel to score, the function that makes it from a random number in [0, 1]."""
    plain = not kernel_options(args)
    chosen: dict[str, Callable[[float], Kernel]] = {}
    for name in _SHIPPED if args.kernel is None else [args.kernel]:
        if name == "turbulent" and plain:
            chosen[name] = lambda u: Turbulent(u * _MAX_DISSIPATION)
        else:
            chosen[name] = _always(_KERNELS[name]() if plain else kernel_from(args))
    return chosen


def _always(kernel: Kernel) -> Callable[[float], Kernel]:
    return lambda _: kernel


def _score_box(entrants: Entrants, trial: Trial) -> dict[str, dict[str, float]]:
    schemes = {name: entrants.make(name, trial.kernel, trial.nu) for name in entrants.names}
    return score_trial(trial, schemes)


def _print_tables(
    summary: dict[str, dict[str, dict[str, dict[str, float]]]],
    count: int,
    nu: dict[str, tuple[float, float]],
    scheme_nu: float | None,
) -> None:
    print(
        f"Errors against the reference in %, median / worst, over {count} clouds of 8-20 µm and "
        f"0.3-3 g/m3,\nand {count // 2} with rain in them. Radius and number are those at t50."
    )
    if scheme_nu is not None:
        print(f"The schemes take nu = {scheme_nu:g}.")
    for kernel, schemes in summary.items():
        rows = (
            [_TITLES[name], *(_pair(errors.get(quantity)) for quantity in (*QUANTITIES, RAINY))]
            for name, errors in schemes.items()
        )
        print(
            f"\n{kernel} kernel, nu {nu[kernel][0]:g} to {nu[kernel][1]:g}\n{table(_HEADER, rows)}"
        )


def _pair(errors: dict[str, float] | None) -> str:
    return "-" if errors is None else f"{percent(errors['median'])} / {percent(errors['worst'])}"
