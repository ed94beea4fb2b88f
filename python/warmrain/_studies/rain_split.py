"""Splits a bin column into cloud and rain where a scheme's rain starts, such as at 25 µm."""

from dataclasses import replace

import numpy as np

from .._base import native
from .._base.drops import drop_mass, drop_radius
from .._bin.bott import Bott
from .._bulk.scheme import Scheme
from .._runs.shaft_run import BinShaftRun


def rain_starts_at(scheme: Scheme, column: BinShaftRun) -> float:
    """The radius at which to split the column for this scheme [m].

    It is the bin edge nearest to the scheme's `newborn_radius`, or without that setting the
    column's own threshold.
    """
    threshold = column.solver._threshold_radius
    rule = native.rules(scheme._name).get("newborn_radius")
    if rule is None:
        return threshold
    newborn, resolution = (
        getattr(scheme, "newborn_radius", rule.default),
        column.solver.bins_per_doubling,
    )
    bins = round(resolution * np.log2(drop_mass(newborn) / drop_mass(threshold)))
    return (
        float(drop_radius(drop_mass(threshold) * 2 ** (bins / resolution))) if bins else threshold
    )


def split_at(column: BinShaftRun, radius: float) -> BinShaftRun:
    """The same spectra, with rain from this edge of the bins on [m].

    The water that has landed or evaporated stays as it was counted.
    """
    if radius == column.solver._threshold_radius:
        return column
    solver = Bott(**column.solver._arguments | {"threshold_radius": radius})
    nc, nr, qc, qr = solver._bulk_moments(column.water) / column.density
    return replace(column, nc=nc, nr=nr, qc=qc, qr=qr, solver=solver)
