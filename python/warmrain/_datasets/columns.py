"""Lets the water fall in a block of whole columns."""

import re
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from .._base import native
from .._base.cf import MOMENT_ATTRIBUTES
from .._base.checks import Array
from .._base.state import MOMENTS, State
from .._bulk.cells import Cells
from .._bulk.scheme import Scheme
from .evaluate import Operation, missing_cells, tendencies_of
from .survey import Survey

_AFTER = MOMENT_ATTRIBUTES | {
    "layer_thickness": {"long_name": "thickness of the layer", "units": "m"},
    "air_mass": {"long_name": "mass of the layer's air per area", "units": "kg m-2"},
}
FALLEN = {
    f"fallen {moment}": {"long_name": f"{what} that reached the ground", "units": units}
    for moment, what, units in (
        ("nc", "cloud droplets", "m-2"),
        ("nr", "raindrops", "m-2"),
        ("qc", "cloud water", "kg m-2"),
        ("qr", "rain water", "kg m-2"),
    )
}
# These have one value for each column, which is repeated along its levels.
OF_COLUMNS = FALLEN | {
    "initial_water_path": {"long_name": "cloud and rain water before the step", "units": "kg m-2"}
}


class ColumnStep(Operation):
    """`step_column`, or without collisions `sediment`. `axis` is that of the levels."""

    def __init__(self, scheme: Scheme, collides: bool, dt: float, axis: int) -> None:
        super().__init__(partial(scheme._advance_columns, collides), _AFTER | OF_COLUMNS)
        self.scheme, self.dt, self.axis = scheme, dt, axis

    def try_out(self, inputs: Iterable[str]) -> None:
        tendencies_of(self.scheme).try_out(inputs)  # it takes the same inputs

    def __call__(self, values: dict[str, Array], survey: Survey | None = None) -> list[Array]:
        """The outputs; NaN throughout a column in which any input is missing."""
        assert survey
        axis, top_first = self.axis, bool(values.pop("top_first"))
        values, missing = missing_cells(values)
        missing = np.broadcast_to(missing, survey.shape)
        lost = missing.any(axis, keepdims=True)
        _report_gaps(survey, lost & ~missing.all(axis, keepdims=True))
        missing = np.broadcast_to(lost, missing.shape)
        terms = {name: np.broadcast_to(array, missing.shape) for name, array in values.items()}
        if lost.any():
            terms = {name: np.ma.MaskedArray(array, missing) for name, array in terms.items()}
        thickness, air_mass = terms["thickness"], terms["thickness"] * terms["density"]
        before = State(*(terms.pop(name) for name in MOMENTS))
        water_path = (air_mass * (before.qc + before.qr)).sum(axis)
        cells = partial(_SurveyedCells, survey)
        after, fallen = self.compute(before, self.dt, terms, axis, top_first, None, cells)
        totals = (np.ma.filled(np.ma.asarray(total), np.nan) for total in (*fallen, water_path))
        return [
            *(np.where(missing, np.nan, field) for field in (*after, thickness, air_mass)),
            *(np.broadcast_to(np.expand_dims(total, axis), missing.shape) for total in totals),
        ]


def _report_gaps(survey: Survey, has_gap: Any) -> None:
    survey.counts.update(columns=has_gap.size, gaps=int(has_gap.sum()))
    if count := survey.counts["gaps"]:
        survey.warnings["gaps"] = (
            f"{count:,} of the {survey.counts['columns']:,} columns lack an input at some levels, "
            "so all their results are missing; fill those cells, or select the other levels"
        )


class _SurveyedCells(Cells):
    """The library's warnings join the survey's, which come once for all chunks."""

    def __init__(self, survey: Survey, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.survey = survey

    def _report(self, status: int, cell: int, message: bytes, nan_is_error: bool) -> None:
        text = re.sub(r"^(cell|column) [^:]+: ", "", native.decode(message))
        if status > 0:
            super()._report(status, cell, message, nan_is_error)
        elif not text.startswith("nc is"):  # the survey judges the droplets itself
            index = np.unravel_index(cell - 1, self.shape, self.order) if cell else ()
            self.survey.note(f"status {status}", text, index)
