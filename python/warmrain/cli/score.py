"""Rank the schemes against the bin solver, over many random clouds, shafts or updraughts."""

import argparse
import math
from collections.abc import Callable
from functools import partial
from typing import Any

from .._base.checks import number, whole
from .._base.drops import NU_RANGE
from .._base.figures import require_figure_path, save_figure
from .._base.progress import in_threads, part, progress_bar, tracked
from .._bulk.calibrated import Calibrated
from .._bulk.register import SCHEMES, make_scheme
from .._bulk.scheme import Scheme
from .._runs.shaft_drivers import LEVELS
from .._studies import updraught_score
from .._studies.kernel_air import calibrated_for
from .._studies.score import QUANTITIES, RAINY, Trial, draw_trials, score_trial, statistics
from .._studies.score_figure import plot_scores
from .._studies.shaft_ranking import RIVALS, TRUTHS, rank_in_shafts
from .._studies.shaft_score import LEAST_RAIN
from .._studies.shaft_score_figure import plot_shaft_scores
from ..kernels import _KERNELS, Kernel, Turbulent
from ._column_scores import print_shafts, print_updraughts, shafts_document, updraughts_document
from ._columns import fixed_levels_of
from ._options import (
    add_calibration_options,
    add_kernel_options,
    add_plot_options,
    kernel_from,
    kernel_options,
)
from ._printing import percent, print_json, table

_SHIPPED = ("long_golovin", "hall", "turbulent")
_MAX_DISSIPATION = 0.1  # of the shipped turbulent calibration [m2 s-3]
_DEFAULT_CLOUDS, _MAX_COUNT = 50, 10_000
_THICKNESS_RANGE = 1, 2500  # of a layer [m]
_TITLES = {name: scheme._title for name, scheme in SCHEMES.items()}
_HEADER = ["scheme", "t10", "t50", "t90", "rain radius", "cloud number", "t50 with rain"]

_MakeCalibrated = Callable[[Kernel, float | None], Calibrated]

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
        metavar="DZ",
        help="thickness of the schemes' layers, as nearly as equal layers fill each shaft; the bin "
        "column keeps its own. In updraughts, of fixed levels for both [m]; "
        f"default: {LEVELS} layers a shaft, and layers that rise with an updraught",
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
    thickness = (
        None if args.layer_m is None else number("--layer-m", args.layer_m, *_THICKNESS_RANGE)
    )
    fixed_levels = fixed_levels_of(thickness) if updraughts else None
    scheme_nu = None if args.scheme_nu is None else number("--scheme-nu", args.scheme_nu, *NU_RANGE)
    if args.plot is not None:
        require_figure_path(args.plot, args.force)
    calibrated, kernels = _calibrated(args), _kernels(args)
    nu = {name: _nu_range(calibrated(at(0), args.nu), args.nu) for name, at in kernels.items()}
    new_nu = {name: updraught_score.nu_range_within(*covered) for name, covered in nu.items()}
    if scheme_nu is not None:
        _require_covered(scheme_nu, [calibrated(at(0), None) for at in kernels.values()])

    def score(trial: Trial) -> dict[str, dict[str, float]]:
        return score_trial(trial, _schemes(trial, calibrated, scheme_nu))

    results, rankings, in_updraughts = {}, {}, {}
    with progress_bar("scoring"):
        for name, kernel_at in tracked(kernels.items()):
            if clouds:
                with part(clouds / (clouds + 2 * shafts + 6 * updraughts)):
                    trials = draw_trials(clouds, clouds // 2, nu[name], kernel_at, seed)
                    results[name] = trials, list(in_threads(score, trials))
            if shafts:
                with part(shafts / (shafts + 3 * updraughts)):
                    rankings[name] = rank_in_shafts(
                        shafts, nu[name], kernel_at, seed, calibrated, truth, thickness, scheme_nu
                    )
            if updraughts:
                in_updraughts[name] = updraught_score.rank_in_updraughts(
                    updraughts,
                    new_nu[name],
                    kernel_at,
                    seed,
                    calibrated,
                    truth,
                    fixed_levels,
                    scheme_nu,
                )
    summary = {
        name: {scheme: statistics(trials, [e[scheme] for e in errors]) for scheme in errors[0]}
        for name, (trials, errors) in results.items()
    }
    if args.plot is not None:
        if updraughts:
            figure = plot_shaft_scores(in_updraughts, "laws")
        else:
            figure = plot_shaft_scores(rankings) if shafts else plot_scores(results, _TITLES)
        save_figure(figure, args.plot, args.force)
    if args.json:
        document: dict[str, Any] = {"clouds": clouds, "clouds_with_rain": clouds // 2, "seed": seed}
        document |= {"nu": nu, "scheme_nu": scheme_nu, "errors": summary}
        if shafts:
            document |= {"shafts": shafts, "truth": truth, "layer_thickness": thickness}
            document["in_shafts"] = shafts_document(rankings)
        if updraughts:
            document |= {"updraughts": updraughts, "truth": truth, "fixed_levels": fixed_levels}
            document |= {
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
        print_updraughts(in_updraughts, new_nu, truth, fixed_levels, scheme_nu)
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
    if sum(map(bool, (clouds, shafts, updraughts))) > 1 and args.plot is not None:
        raise ValueError(
            "--plot draws one kind of case; give --updraughts, --clouds or --shafts alone"
        )
    return clouds, shafts, updraughts


def _calibrated(args: argparse.Namespace) -> _MakeCalibrated:
    text = None
    if args.calibration is not None:
        if args.kernel is None:
            raise ValueError("--calibration needs the --kernel that it was made for")
        text = Calibrated.load(args.calibration, args.nu).calibration
    if args.follow_density and args.pressure_hpa is None:
        raise ValueError("--follow-density needs other air: --pressure-hpa and --temperature-k")
    return partial(calibrated_for, calibration=text, follow_density=args.follow_density)


def _nu_range(scheme: Calibrated, nu: float | None) -> tuple[float, float]:
    return (scheme._nearest_nu(-math.inf), scheme._nearest_nu(math.inf)) if nu is None else (nu, nu)


def _require_covered(scheme_nu: float, schemes: list[Calibrated]) -> None:
    for lowest, highest in (_nu_range(scheme, None) for scheme in schemes):
        if not lowest <= scheme_nu <= highest:
            raise ValueError(
                f"--scheme-nu is {scheme_nu:g}; the calibration covers {lowest:g} to {highest:g}"
            )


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


def _schemes(
    trial: Trial, calibrated: _MakeCalibrated, scheme_nu: float | None
) -> dict[str, Scheme]:
    nu = trial.nu if scheme_nu is None else scheme_nu
    return {
        name: make_scheme(name, kernel=trial.kernel, nu=nu)
        if name in RIVALS
        else calibrated(trial.kernel, nu)
        for name in SCHEMES
    }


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
