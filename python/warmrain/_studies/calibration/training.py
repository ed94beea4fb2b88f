"""The set of boxes and shafts for one calibration."""

from dataclasses import dataclass

import numpy as np

from ..._base.progress import in_threads
from . import shafts
from .boxes import draw_box
from .fitting import Group
from .layout import Domain, between, mean_radius
from .local_rates import rain_samples

_SEED = 12


@dataclass(frozen=True)
class Effort:
    """The size of a fit.

    It has `groups` groups, each with this many `boxes` and `shafts`. The search takes at most
    `rounds` Jacobians, and the skill is then measured on `checks` new clouds and as many shafts.
    """

    groups: int
    boxes: int = 7
    shafts: int = 5
    rounds: int = 9
    checks: int = 16


def effort_for(domain: Domain) -> Effort:
    ranges = sum(nodes > 1 for nodes in domain.nodes)
    return Effort(groups=(48, 120, 160)[ranges])


def solve_groups(domain: Domain, effort: Effort) -> list[Group]:
    """Draw and solve the training cases. Each group has its own random nu and dissipation rate."""
    from scipy.stats import qmc

    def points(dimensions: int, each: int) -> np.ndarray[tuple[int, ...], np.dtype[np.float64]]:
        cubes = [
            qmc.LatinHypercube(dimensions, seed=_SEED + 100 * dimensions + i).random(effort.groups)
            for i in range(each)
        ]
        return np.stack(cubes, axis=1)

    # The worst errors would lie at the ends of the ranges. So the draws reach a little beyond the
    # ends and are clamped, which puts some groups exactly there.
    across = np.clip(1.08 * points(2, 1)[:, 0] ** [0.8, 0.7] - 0.05, 0, 1)
    box_points, shaft_points = points(4, effort.boxes), points(shafts.DIMENSIONS, effort.shafts)

    def solve(g: int) -> Group:
        nu, dissipation = domain.point(*across[g].tolist())
        given = domain.kernel_at(dissipation), nu, domain.droplet_radii
        in_boxes = [draw_box(*given, *box) for box in enumerate(box_points[g], g * effort.boxes)]
        columns = enumerate(shaft_points[g], g * effort.shafts)
        in_shafts = [shafts.draw_shaft(*given, *column) for column in columns]
        rain = rain_samples(given[0], nu, mean_radius(between(*given[2], box_points[g, 0, 0]), nu))
        levels = shafts.BULK_LEVELS[g % len(shafts.BULK_LEVELS)]
        return Group(nu, dissipation, in_boxes, in_shafts, rain, levels)

    return list(in_threads(solve, range(effort.groups)))
