"""The share of each cell that its cloud and its rain cover.

Prescribed droplets and one-moment rain hold within those shares, and so need them.
"""

from collections.abc import Callable

import numpy as np

from .._base.checks import Array, Mask
from .survey import TRACE, WET, Fields, Survey

_LEAST_FRACTION = 1e-4  # the schemes raise a smaller fraction to this
_SMALL_FRACTION = 0.05
_MOST_IN_CLOUD = 5e-3  # water in a cloud that fills a small fraction of its cell [kg kg-1]


def covers_in_cells(fields: Fields, fractions: Fields, survey: Survey) -> tuple[Array, Array]:
    """The cloud's and the rain's cover. `fractions` too small for their water are set to 1."""
    cloud, rain = np.maximum(fields["qc"], 0), np.maximum(fields["qr"], 0)

    def widened(key: str, water: Array, share: Array, least_water: float) -> Array:
        too_small = (water > least_water) & _is_too_small(share, water)
        outcome = "there the water is taken to fill the cell, as with a {} of 1"
        _report(survey, key, too_small & (water > TRACE), outcome)
        fractions[key] = np.where(too_small, 1.0, fields[key])
        return _as_the_schemes_take_it(np.where(too_small, 1.0, share), water)

    if "precipitation_fraction" not in fields:
        share = widened("cloud_fraction", cloud + rain, fields["cloud_fraction"], 0)
        return share, share
    of_cloud = np.ones(())
    if "cloud_fraction" in fields:  # a trace of cloud must not spread the rain below a cloud
        of_cloud = widened("cloud_fraction", cloud, fields["cloud_fraction"], TRACE)
    share = np.maximum(fields["precipitation_fraction"], np.where(cloud > TRACE, of_cloud, 0))
    return of_cloud, widened("precipitation_fraction", rain, share, 0)


def covers_in_columns(
    fields: Fields, survey: Survey, greatest_above: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """The cloud's and the rain's cover. No fraction is changed: falling water keeps its cover."""
    cloud, rain = np.maximum(fields["qc"], 0), np.maximum(fields["qr"], 0)
    outcome = "no wider cover lies above it, so its rates may be far too high"
    of_cloud = _as_the_schemes_take_it(fields.get("cloud_fraction", np.ones(())), cloud)
    widest = greatest_above(np.where(cloud > WET, of_cloud, 0))
    _report(survey, "cloud_fraction", (cloud > WET) & _is_too_small(widest, cloud), outcome)
    if "precipitation_fraction" not in fields:
        return of_cloud, np.where(widest > 0, widest, 1.0)
    share = np.maximum(fields["precipitation_fraction"], np.where(cloud > TRACE, of_cloud, 0))
    share = np.maximum(share, greatest_above(np.where(cloud + rain > WET, share, 0)))
    _report(survey, "precipitation_fraction", (rain > WET) & _is_too_small(share, rain), outcome)
    return of_cloud, _as_the_schemes_take_it(share, rain)


def _report(survey: Survey, key: str, cells: Mask, outcome: str) -> None:
    words = key.replace("_", " ")
    problem = f"the {words}, {survey.origins.get(key)}, is 0 or too small for the water"
    survey.report(f"small {key}", cells, problem, f"; {outcome.format(words)}")


def _is_too_small(fraction: Array, water: Array) -> Mask:
    too_dense = (fraction < _SMALL_FRACTION) & (water > _MOST_IN_CLOUD * fraction)
    return too_dense | (fraction < _LEAST_FRACTION)


def _as_the_schemes_take_it(fraction: Array, water: Array) -> Array:
    return np.clip(fraction, _LEAST_FRACTION * (water > 0), 1)
