"""The share of each cell that its cloud and its rain cover."""

from collections.abc import Callable

import numpy as np

from .._base.checks import Array, Mask
from .roles import FRACTIONS
from .survey import TRACE, WET, Survey

_LEAST_FRACTION = 1e-4  # the schemes raise a smaller fraction to this
_SMALL_FRACTION = 0.05
_MOST_IN_CLOUD = 5e-3  # water in a cloud that fills a small fraction of its cell [kg kg-1]


def covers(fields: dict[str, Array], survey: Survey) -> tuple[dict[str, Array], Array, Array]:
    """The fractions for a scheme, and the shares that the droplets and the rain then cover.

    Water whose fraction is 0, or too small to hold it, is taken to fill the cell.
    """
    fractions = {key: fields[key] for key in FRACTIONS if key in fields}
    if not fractions:
        return fractions, np.ones(()), np.ones(())
    cloud, rain = np.maximum(fields["qc"], 0), np.maximum(fields["qr"], 0)

    def widened(key: str, water: Array, share: Array, least_water: float) -> Array:
        too_small = (water > least_water) & _is_too_small(share, water)
        survey.count_crowded(key, too_small, water)
        fractions[key] = np.where(too_small, 1.0, fractions[key])
        return _as_the_schemes_take_it(np.where(too_small, 1.0, share), water)

    if "precipitation_fraction" not in fractions:
        share = widened("cloud_fraction", cloud + rain, fields["cloud_fraction"], 0)
        return fractions, share, share
    of_cloud = np.ones(())
    if "cloud_fraction" in fractions:  # a trace of cloud must not spread the rain below a cloud
        of_cloud = widened("cloud_fraction", cloud, fields["cloud_fraction"], TRACE)
    share = np.maximum(fields["precipitation_fraction"], np.where(cloud > TRACE, of_cloud, 0))
    return fractions, of_cloud, widened("precipitation_fraction", rain, share, 0)


def covers_in_columns(
    fields: dict[str, Array], survey: Survey, greatest_above: Callable[[Array], Array]
) -> tuple[dict[str, Array], Array, Array]:
    """As `covers`, but the fractions stay as given: Fortran lets falling water keep its cover.

    Water that even the widest cover in or above its layer cannot hold is counted, for a warning.
    """
    fractions = {key: fields[key] for key in FRACTIONS if key in fields}
    if not fractions:
        return fractions, np.ones(()), np.ones(())
    cloud, rain = np.maximum(fields["qc"], 0), np.maximum(fields["qr"], 0)
    of_cloud = _as_the_schemes_take_it(fractions.get("cloud_fraction", np.ones(())), cloud)
    widest_cloud = greatest_above(np.where(cloud > WET, of_cloud, 0))
    if "cloud_fraction" in fractions:
        too_small = (cloud > WET) & _is_too_small(widest_cloud, cloud)
        survey.count_crowded("cloud_fraction", too_small, cloud)
    if "precipitation_fraction" not in fractions:
        return fractions, of_cloud, np.where(widest_cloud > 0, widest_cloud, 1.0)
    share = np.maximum(fields["precipitation_fraction"], np.where(cloud > TRACE, of_cloud, 0))
    share = np.maximum(share, greatest_above(np.where(cloud + rain > WET, share, 0)))
    survey.count_crowded("precipitation_fraction", (rain > WET) & _is_too_small(share, rain), rain)
    return fractions, of_cloud, _as_the_schemes_take_it(share, rain)


def _is_too_small(fraction: Array, water: Array) -> Mask:
    too_dense = (fraction < _SMALL_FRACTION) & (water > _MOST_IN_CLOUD * fraction)
    return too_dense | (fraction < _LEAST_FRACTION)


def _as_the_schemes_take_it(fraction: Array, water: Array) -> Array:
    return np.clip(fraction, _LEAST_FRACTION * (water > 0), 1)
