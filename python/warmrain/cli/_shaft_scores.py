"""What `warmrain score` prints of its shafts."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from .._bulk.register import SCHEMES
from .._runs.shaft_drivers import LEVELS
from .._studies.shaft_ranking import FEWEST_FOR_INTERVAL, Ranking, Standing, Statistics
from .._studies.shaft_score import DRIZZLE, DURATION, LEAST_RAIN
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


def shafts_document(rankings: Mapping[str, Ranking]) -> dict[str, Any]:
    return {
        kernel: {
            "drawn": len(ranking.scores),
            "drizzling": _drizzling(ranking),
            "best_speeds": {name: ranking.best_law(name) for name in ranking.errors},
            "best_rival": ranking.best_rival(),
            "errors": ranking.errors,
            "standings": {
                percentile: {side: asdict(s) for side, s in ranking.standings(percentile).items()}
                for percentile in _PERCENTILES
            },
        }
        for kernel, ranking in rankings.items()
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
        rows = [
            [SCHEMES[name]._title * (law == "own"), law, *_cells(laws[law])]
            for name, laws in ranking.errors.items()
            for law in dict.fromkeys(["own", *(ranking.best_law(name, by) for by in _PERCENTILES)])
        ]
        print(
            f"\n{kernel} kernel, nu {nu[kernel][0]:g} to {nu[kernel][1]:g}: "
            f"{len(ranking.raining)} of {len(ranking.scores)} shafts gave over {LEAST_RAIN:g} mm, "
            f"and {_drizzling(ranking)} of those drizzle, under {DRIZZLE:g} mm\n"
            f"{table(_HEADER, rows, text_columns=2)}\n"
        )
        _print_standings(ranking)


def _print_standings(ranking: Ranking) -> None:
    rows = []
    for percentile, title in _PERCENTILES.items():
        ours, rival = ranking.standings(percentile).values()
        who = f"{SCHEMES[rival.scheme]._title}, {rival.speeds} speeds"
        rows.append([title, _with_interval(ours), f"{_with_interval(rival)}: {who}"])
    print(table(["rain fallen", "Calibrated", "best rival"], rows, text_columns=3))
    if len(ranking.raining) < FEWEST_FOR_INTERVAL:
        print(f"With {FEWEST_FOR_INTERVAL} shafts or more, these have confidence intervals.")
    else:
        print("In brackets are 95 % confidence intervals, from resampling the shafts.")


def _with_interval(standing: Standing) -> str:
    if standing.interval is None:
        return percent(standing.error)
    return f"{percent(standing.error)} ({' to '.join(map(percent, standing.interval))})"


def _drizzling(ranking: Ranking) -> int:
    return sum(score.rain_fallen < DRIZZLE for score in ranking.raining)


def _cells(errors: Statistics) -> list[str]:
    medians = (percent(errors[key]["median"]) if key in errors else "-" for key in _MEDIANS)
    return [" / ".join(map(percent, errors["rain_fallen"].values())), *medians]
