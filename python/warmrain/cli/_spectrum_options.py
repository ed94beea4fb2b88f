"""The options that name a measured spectrum, and the account of what was read."""

import argparse
import re
from dataclasses import asdict
from itertools import pairwise
from typing import Any

from .._probes.mean import Reading, checked_window, reading_of
from .._probes.reading import read_measured

_CHOICES = ("columns", "decimal", "variable", "edges_um", "start_s", "end_s")


def add_spectrum_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("measured spectrum, in place of the cloud")
    group.add_argument(
        "--spectrum",
        metavar="FILE",
        help="a table with columns such as diameter_lower_um, diameter_upper_um, "
        "concentration_cm3; or a probe's time series (ICARTT, NASA Ames, BADC-CSV, CSV, NetCDF), "
        "whose records with at least 0.01 g/m3 are averaged; default: none",
    )
    group.add_argument(
        "--spectrum-columns",
        metavar="NAMES",
        help="what the columns hold, if the header does not say: all in order, with - to skip one "
        "(diameter_um,-,dNdlogD_cm3), or by heading (Size=radius_um,Conc=concentration_m3); "
        "default: as headed",
    )
    group.add_argument(
        "--spectrum-decimal",
        choices=["point", "comma"],
        help="the decimal mark; default: the one that the file's numbers show",
    )
    group.add_argument(
        "--spectrum-variable",
        metavar="NAME",
        help="the probe to read from a time series; default: its only one",
    )
    group.add_argument(
        "--spectrum-edges-um",
        type=_edges,
        metavar="D0,D1,...",
        help="the edges of a time series' bins, as diameters [um]; default: the file's",
    )
    for name, which in ("start", "first"), ("end", "last"):
        group.add_argument(
            f"--spectrum-{name}-s",
            type=float,
            metavar="T",
            help=f"the {which} time to average, on the file's clock [s]; default: its {which}",
        )


def _edges(text: str) -> list[float]:
    try:
        edges = [float(word) for word in re.split(r"[,\s]+", text.strip())]
    except ValueError:
        edges = []
    if len(edges) < 2 or not all(0 <= lower < upper <= 2e5 for lower, upper in pairwise(edges)):
        raise argparse.ArgumentTypeError(
            f"{text!r:.60} is not a rising list of diameters from 0 to 200000 µm, such as 2,3.5,5"
        )
    return edges


def reading_from(args: argparse.Namespace) -> Reading | None:
    """What the options of `add_spectrum_options` describe, if they name a file."""
    if args.spectrum is None:
        for name in _CHOICES:
            if getattr(args, f"spectrum_{name}") is not None:
                raise ValueError(f"--spectrum-{name.replace('_', '-')} needs --spectrum FILE")
        return None
    window = checked_window(args.spectrum_start_s, args.spectrum_end_s)
    edges = args.spectrum_edges_um and [edge / 1e6 for edge in args.spectrum_edges_um]
    content = read_measured(
        args.spectrum, args.spectrum_columns, args.spectrum_decimal, args.spectrum_variable, edges
    )
    return reading_of(args.spectrum, content, window)


def reading_document(reading: Reading) -> dict[str, Any]:
    spectrum = reading.spectrum
    return {
        "file": reading.file,
        "variable": reading.variable,
        "bins": spectrum.radii.size,
        "records": reading.records and asdict(reading.records),
        "lwc": spectrum.lwc,
        "number": spectrum.number,
        "radius": spectrum.radius,
    }


def reading_report(reading: Reading) -> str:
    """The file, the probe and the records; the moments are the caller's to print."""
    bins, records = reading.spectrum.radii.size, reading.records
    if records is None:
        return f"Read {reading.file}: one spectrum, {bins} bins."
    reasons = {
        "below 0.01 g/m3": records.too_little_water,
        "missing": records.missing,
        "marked as bad": records.marked_bad,
        "outside the time window": records.outside_window,
    }
    why = ", ".join(f"{count} {reason}" for reason, count in reasons.items() if count)
    return (
        f"Read {reading.file}: probe {reading.variable!r}, {bins} bins.\n"
        f"Averaged {records.used} of {records.total} records and left out {records.left_out}"
        + (f": {why}." if why else ".")
    )
