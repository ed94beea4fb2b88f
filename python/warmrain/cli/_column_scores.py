"""What `warmrain score` prints of its shafts and its updraughts."""

from collections.abc import Iterable, Mapping
from itertools import starmap
from typing import Any

from .._bulk.register import SCHEMES
from .._runs.shaft_drivers import LEVELS
from .._runs.updraught import TOP
from .._studies import updraught_score
from .._studies.cell_errors import LEAST_RAIN_WATER, RADIUS, REFLECTIVITY
from .._studies.shaft_ranking import FEWEST_FOR_INTERVAL, Ranking, Standing, Statistics
from .._studies.shaft_score import DRIZZLE, DURATION, INTERVAL, LEAST_RAIN
from ._printing import percent, table

_TRUTHS = {
    "quick": "the bin column on one grid, good to about 2 % (--truth reference converges it)",
    "reference": "the converged bin column",
}
_MEDIANS = {
    "drizzle_fallen": "drizzle",
    "rain_water_path": "rain path",
    "cloud_water_path": "cloud path",
    "accretion": "accretion",
    "autoconversion": "autoconversion",
}
_PERCENTILES = {"median": "median", "nine_in_ten": "90th percentile"}
_HEADER = ["scheme", "speeds", "rain fallen", *_MEDIANS.values()]
_UPDRAUGHT_MEDIANS = {key: title for key, title in _MEDIANS.items() if key != "drizzle_fallen"}
_UPDRAUGHT_HEADER = ["scheme", "speeds+evaporation", "rain at the ground", "rain evaporated"]


def shafts_document(rankings: Mapping[str, Ranking]) -> dict[str, Any]:
    return {
        kernel: {
            "drawn": len(ranking.scores),
            "drizzling": _drizzling(ranking),
            "best_speeds": {name: ranking.best_law(name) for name in ranking.errors},
            "best_rival": ranking.best_rival(),
            "errors": ranking.errors,
            "standings": _standings_document(ranking, "speeds"),
        }
        for kernel, ranking in rankings.items()
    }


def updraughts_document(rankings: Mapping[str, Ranking]) -> dict[str, Any]:
    return {
        kernel: {
            "drawn": len(ranking.scores),
            "best_laws": {name: ranking.best_law(name) for name in ranking.errors},
            "best_rival": ranking.best_rival(),
            "errors": ranking.errors,
            "standings": _standings_document(ranking, "laws"),
        }
        for kernel, ranking in rankings.items()
    }


def _standings_document(ranking: Ranking, law_key: str) -> dict[str, Any]:
    return {
        percentile: {
            side: {"scheme": s.scheme, law_key: s.law, "error": s.error, "interval": s.interval}
            for side, s in ranking.standings(percentile).items()
        }
        for percentile in _PERCENTILES
    }


def print_shafts(
    rankings: Mapping[str, Ranking],
    nu: Mapping[str, tuple[float, float]],
    truth: str,
    thickness: float | None,
    scheme_nu: float | None,
) -> None:
    layers = f"{LEVELS} layers" if thickness is None else f"layers of about {thickness:g} m"
    shape = "each shaft's own nu" if scheme_nu is None else f"nu = {scheme_nu:g}"
    print(
        f"Errors in % at {DURATION:g} s, each the factor between scheme and truth, minus one: for "
        "the rain fallen,\nmedian / 90th percentile / worst, and medians for the rest. The rates "
        "are summed over the truth's\nown states. Each rival has its own fall speeds, and then its "
        "best by either percentile. Its paths\nand rates are compared with bins that are split "
        "where its rain starts.\n"
        f"Truth: {_TRUTHS[truth]}.\nThe schemes run on {layers}, with {shape}."
    )
    for kernel, ranking in rankings.items():
        rows = _rows(ranking, ("rain_fallen",), _MEDIANS)
        print(
            f"\n{kernel} kernel, nu {nu[kernel][0]:g} to {nu[kernel][1]:g}: "
            f"{len(ranking.raining)} of {len(ranking.scores)} shafts gave over {LEAST_RAIN:g} mm, "
            f"and {_drizzling(ranking)} of those drizzle, under {DRIZZLE:g} mm\n"
            f"{table(_HEADER, rows, text_columns=2)}\n"
        )
        _print_cells(ranking)
        _print_standings(ranking, "shafts", "speeds")


def print_updraughts(
    rankings: Mapping[str, Ranking],
    nu: Mapping[str, tuple[float, float]],
    truth: str,
    fixed_layers: tuple[float, float] | None,
    scheme_nu: float | None,
    broadening: float | None,
) -> None:
    layers = f"The schemes run on rising layers of {TOP / updraught_score.RISING_LEVELS:g} m"
    if fixed_layers:
        ends = dict.fromkeys(f"{TOP / round(TOP / each):.0f}" for each in fixed_layers)
        layers = f"The schemes and the bins run on fixed levels of {' to '.join(ends)} m"
    shape = "the new droplets' nu" if scheme_nu is None else f"nu = {scheme_nu:g}"
    print(
        f"Errors in % at {updraught_score.DURATION:g} s, each the factor between scheme and truth, "
        "minus one: for the rain,\nmedian / 90th percentile / worst, and medians for the rest. The "
        "rates are summed over the truth's\nown states. Each rival has its own laws of fall speed "
        "and evaporation, and then its best pair by\neither percentile of the rain at the ground.\n"
        f"Truth: {_TRUTHS[truth]}.\n{layers}, with {shape}."
    )
    if broadening is not None:
        print(f"Every updraught has a broadening of {broadening:g}.")
    header = [*_UPDRAUGHT_HEADER, *_UPDRAUGHT_MEDIANS.values()]
    for kernel, ranking in rankings.items():
        rows = _rows(ranking, ("rain_fallen", "rain_evaporated"), _UPDRAUGHT_MEDIANS)
        print(
            f"\n{kernel} kernel, nu {nu[kernel][0]:g} to {nu[kernel][1]:g}: "
            f"{len(ranking.raining)} of {len(ranking.scores)} updraughts gave over "
            f"{ranking.least_rain:g} mm at the ground\n{table(header, rows, text_columns=2)}\n"
        )
        _print_cells(ranking)
        _print_standings(ranking, "updraughts", "laws")


def _rows(ranking: Ranking, in_full: Iterable[str], medians: Iterable[str]) -> list[list[str]]:
    """For each scheme, a row for its own law, and one for each other law that is its best."""

    def cells(errors: Statistics) -> list[str]:
        full = [" / ".join(map(percent, errors[key].values())) for key in in_full]
        return full + [percent(errors[key]["median"]) if key in errors else "-" for key in medians]

    return [
        [SCHEMES[name]._title * (law == "own"), law, *cells(laws[law])]
        for name, laws in ranking.errors.items()
        for law in dict.fromkeys(["own", *(ranking.best_law(name, by) for by in _PERCENTILES)])
    ]


def _print_cells(ranking: Ranking) -> None:
    def row(name: str, errors: Statistics) -> list[str]:
        radius = " / ".join(percent(errors[RADIUS][by]) for by in _PERCENTILES)
        echo = " / ".join(f"{errors[REFLECTIVITY][by]:.2f}" for by in _PERCENTILES)
        return [SCHEMES[name]._title, radius, echo]

    own = {name: laws["own"] for name, laws in ranking.errors.items()}
    if rows := [row(name, errors) for name, errors in own.items() if RADIUS in errors]:
        print(
            f"The rain in each cell where the bins have over {LEAST_RAIN_WATER:g} kg/kg, every "
            f"{INTERVAL:g} s: median / 90th percentile\n"
            f"{table(['scheme', 'mean radius [%]', 'reflectivity [dB]'], rows)}\n"
        )


def _print_standings(ranking: Ranking, cases: str, laws: str) -> None:
    def text(side: str, standing: Standing) -> str:
        who = f": {SCHEMES[standing.scheme]._title}, {standing.law} {laws}"
        return _with_interval(standing) + who * (side == "best_rival")

    found = {title: ranking.standings(percentile) for percentile, title in _PERCENTILES.items()}
    rows = [[title, *starmap(text, sides.items())] for title, sides in found.items()]
    titles = [SCHEMES[side]._title if side in SCHEMES else "best rival" for side in found["median"]]
    print(table(["rain fallen", *titles], rows, text_columns=1 + len(titles)))
    if len(ranking.raining) < FEWEST_FOR_INTERVAL:
        print(f"With {FEWEST_FOR_INTERVAL} {cases} or more, these have confidence intervals.")
    else:
        print(f"In brackets are 95 % confidence intervals, from resampling the {cases}.")


def _with_interval(standing: Standing) -> str:
    if standing.interval is None:
        return percent(standing.error)
    return f"{percent(standing.error)} ({' to '.join(map(percent, standing.interval))})"


def _drizzling(ranking: Ranking) -> int:
    return sum(score.rain_fallen < DRIZZLE for score in ranking.raining)
