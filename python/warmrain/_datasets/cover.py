"""The share of each cell that its cloud and its rain cover."""

from collections.abc import Callable

import numpy as np

from .._base.checks import Array
from .roles import FRACTIONS
from .survey import TRACE, WET, Survey

_LEAST_FRACTION = 1e-4  # the schemes raise a smaller fraction to this
_SMALL_FRACTION = 0.05
_MOST_IN_CLOUD = 5e-3  # water in a cloud that fills a small fraction of its cell [kg kg-1]


def covers(
    fields: dict[str, Array], survey: Survey, greatest_above: Callable[[Array], Array] | None
) -> tuple[dict[str, Array], Array, Array]:
    """The fractions for a scheme, and the shares that the droplets and the rain then cover.

    Water whose fraction is 0, or too small for it, is taken to fill the cell. In columns, which
    have a `greatest_above`, water in a clear layer takes the cover that it may have fallen from.
    """
    fractions = {key: fields[key] for key in FRACTIONS if key in fields}
    if not fractions:
        return fractions, np.ones(()), np.ones(())
    cloud, rain = np.maximum(fields["qc"], 0), np.maximum(fields["qr"], 0)

    def inherited(share: Array, water: Array) -> Array:
        if greatest_above is None:
            return share
        above = greatest_above(np.where(water > WET, share, 0))
        return np.where((share < _LEAST_FRACTION) & (water > 0), above, share)

    def spread(key: str, water: Array, share: Array, least_water: float) -> Array:
        crowded = (share < _SMALL_FRACTION) & (water > _MOST_IN_CLOUD * share)
        crowded = (water > least_water) & (crowded | (share < _LEAST_FRACTION))
        survey.count_crowded(key, crowded, water)
        fractions[key] = np.where(crowded, 1.0, fractions[key])
        return np.clip(np.where(crowded, 1.0, share), _LEAST_FRACTION * (water > 0), 1)

    if "precipitation_fraction" not in fractions and greatest_above is None:
        share = spread("cloud_fraction", cloud + rain, fields["cloud_fraction"], 0)
        return fractions, share, share
    of_cloud = np.ones(())
    if "cloud_fraction" in fractions:  # a trace of cloud must not spread the rain below a cloud
        share = inherited(fields["cloud_fraction"], cloud)
        of_cloud = spread("cloud_fraction", cloud, share, TRACE)
    if greatest_above and "precipitation_fraction" not in fractions:
        above = greatest_above(np.where(cloud > WET, of_cloud, 0))
        return fractions, of_cloud, np.where(above > 0, above, 1.0)
    share = np.maximum(fields["precipitation_fraction"], np.where(cloud > TRACE, of_cloud, 0))
    of_rain = spread("precipitation_fraction", rain, inherited(share, rain + cloud), 0)
    return fractions, of_cloud, of_rain
