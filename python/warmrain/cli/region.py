"""Find or check parameters of the stochastic closure that suit a cloud."""

import argparse
from typing import Any

from .._base.checks import number
from .._base.figures import require_figure_path, save_figure
from .._bulk.regions import Region, SeifertBehengRegion, ValidityRegion, format_mu
from .._studies.region_figure import plot_regions
from ._options import add_plot_options
from ._printing import print_json, table

_TITLES = {
    "validity": "Region of validity",
    "seifert_beheng": "Seifert-Beheng subset",
    "intersection": "Intersection",
}

DESCRIPTION = """\
Find or check a pair of autoconversion parameters (mu_1n, mu_1m) for the
stochastic closure of Collins and Khouider (2016, "the paper").

A pair is valid for a cloud if its new raindrops are heavy enough to be rain and
no heavier than two droplets can make. The command prints the corners of that
region, of the one that Seifert and Beheng's autoconversion spans, and of their
overlap. The exit status is 1 if the pair lies outside the region of validity.
"""
EXAMPLES = """\
# Is the paper's pair valid for its clean cloud?
warmrain region --radius-um 16 --mu-1n 0.482682 --mu-1m 0.229417
# Make a pair for another cloud
warmrain region --radius-um 13 --strength 0.03 --newborn-radius-um 45
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--radius-um",
        type=float,
        default=10.0,
        metavar="R",
        help="radius of the mean droplet mass [um]; default: 10",
    )
    parser.add_argument(
        "--threshold-radius-um",
        type=float,
        default=40.0,
        metavar="R",
        help="radius at which rain starts [um]; default: 40",
    )
    check = parser.add_argument_group("a pair to check")
    check.add_argument(
        "--mu-1n",
        type=float,
        metavar="MU",
        help="1/2 minus the share of droplet collisions that make a raindrop; default: no pair",
    )
    check.add_argument(
        "--mu-1m",
        type=float,
        metavar="MU",
        help="1/2 minus the strength of autoconversion; default: no pair",
    )
    make = parser.add_argument_group("or a pair to make")
    make.add_argument(
        "--strength",
        type=float,
        help="strength of autoconversion, 1/2 - mu_1m; the paper's best are 0.00096 at 10 um and "
        "0.27 at 16 um; default: no pair",
    )
    make.add_argument(
        "--newborn-radius-um",
        type=float,
        metavar="R",
        help="radius of new raindrops, 1 to 1.26 times the threshold [um]; default: the threshold",
    )
    add_plot_options(parser, "the regions and the pair")


def run(args: argparse.Namespace) -> int:
    threshold = number("--threshold-radius-um", args.threshold_radius_um, 1, 1e4) / 1e6
    radius = number("--radius-um", args.radius_um, 0.1, args.threshold_radius_um) / 1e6
    triangle, rectangle = ValidityRegion(radius, threshold), SeifertBehengRegion(radius, threshold)
    shapes = triangle, rectangle, triangle.intersection(rectangle)
    regions = dict(zip(_TITLES, shapes, strict=True))
    pair = _pair(args, triangle)
    if args.plot is not None:
        require_figure_path(args.plot, args.force)
        save_figure(plot_regions(triangle, [pair] if pair else []), args.plot, args.force)
    if args.json:
        print_json(_document(triangle, regions, pair) | {"plot": args.plot})
    else:
        print(_report(triangle, regions, pair))
        if args.plot is not None:
            print(f"Wrote {args.plot}")
    return 0 if pair is None or triangle.contains(*pair) else 1


def _pair(args: argparse.Namespace, triangle: ValidityRegion) -> tuple[float, float] | None:
    given = [mu for mu in (args.mu_1n, args.mu_1m) if mu is not None]
    newborn = args.newborn_radius_um
    if newborn is not None:
        smallest = args.threshold_radius_um
        newborn = number("--newborn-radius-um", newborn, smallest, 1.26 * smallest) / 1e6
    if args.strength is not None:
        if given:
            raise ValueError("give either --strength, or --mu-1n and --mu-1m")
        return triangle.pair(args.strength, newborn)
    if newborn is not None:
        raise ValueError("--newborn-radius-um needs --strength")
    if len(given) == 1:
        raise ValueError("give both --mu-1n and --mu-1m")
    if not given:
        return None
    return number("--mu-1n", args.mu_1n, -1e6, 1e6), number("--mu-1m", args.mu_1m, -1e6, 1e6)


def _document(
    triangle: ValidityRegion, regions: dict[str, Region], pair: tuple[float, float] | None
) -> dict[str, Any]:
    shapes: dict[str, dict[str, Any]] = {k: {"vertices": r.vertices} for k, r in regions.items()}
    described = None
    if pair is not None:
        for name, region in regions.items():
            shapes[name]["contains"] = region.contains(*pair)
            shapes[name]["violations"] = region.violations(*pair)
        described = {
            "mu_1n": pair[0],
            "mu_1m": pair[1],
            "strength": 0.5 - pair[1],
            "newborn_radius": triangle.newborn_radius(*pair),
        }
    return {
        "cloud_radius": triangle.cloud_radius,
        "threshold_radius": triangle.threshold_radius,
        "regions": shapes,
        "pair": described,
    }


def _report(
    triangle: ValidityRegion, regions: dict[str, Region], pair: tuple[float, float] | None
) -> str:
    rows = [
        ["" if i else _TITLES[name], *map(format_mu, vertex)]
        for name, region in regions.items()
        for i, vertex in enumerate(region.vertices)
    ]
    lines = [
        f"Mean cloud radius {triangle.cloud_radius * 1e6:g} µm; "
        f"rain from {triangle.threshold_radius * 1e6:g} µm",
        "",
        table(("Vertices", "mu_1n", "mu_1m"), rows, text_columns=3),
    ]
    if pair is not None:
        newborn = triangle.newborn_radius(*pair) * 1e6
        drops = f"newborn raindrops of {newborn:.4g} µm" if newborn > 0 else "no newborn raindrops"
        values = f"mu_1n = {format_mu(pair[0])}, mu_1m = {format_mu(pair[1])}"
        lines += ["", f"{values}: strength {0.5 - pair[1]:.6g}, {drops}"]
        for name in ("validity", "seifert_beheng"):
            reasons = regions[name].explain(*pair)
            lines.append(f"{_TITLES[name]}: {'outside' if reasons else 'inside'}")
            lines += (f"  {reason}" for reason in reasons)
    return "\n".join(lines)
