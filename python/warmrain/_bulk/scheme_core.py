"""What all of a scheme's methods share: its Fortran object, and the cells of a call."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from .._base import native
from .._base.checks import Array, number
from .._base.configured import Configured
from .._base.drops import THRESHOLD_RADIUS
from .._base.state import ALL_PROCESSES, PROCESS_COLUMNS, State, state_of
from ..kernels import Kernel
from .cells import TERMS, UNUSED, Cells

if TYPE_CHECKING:
    pass

MAX_DT = 1e6  # [s]
# Cells in one call to Fortran, which must end within about a second.
RATES_AT_ONCE, _STEPS_AT_ONCE = 2**22, 2**18
_USUAL_TOLERANCE = 0.01
# The settings whose values are words, which Fortran numbers from 0 in these orders.
SPEEDS = ("own", "beard", "stevens_seifert", "pumas", "kogan")
EVAPORATION_LAWS = ("own", "seifert", "pumas", "khairoutdinov_kogan", "kogan")
WORD_SETTINGS = {"speeds": SPEEDS, "evaporation_law": EVAPORATION_LAWS}
# What the binding `results` can compute, numbered as in warmrain_rates.f90.
WANTED = {"tendencies": 1, "fall_speeds": 2, "evaporation": 3, "dbz": 4, "effective_radius": 5}
_datasets: Callable[[], Any]  # see register_dataset_methods


class SchemeCore(Configured):
    """`Scheme` describes the terms and the settings."""

    _name: ClassVar[str]  # in the registers
    _short_name: ClassVar[str | None] = None  # which commands and case files also take
    _title: ClassVar[str]  # in tables and figures
    _has_third_moments: ClassVar[bool] = False  # tail and zr
    _per_cell: dict[str, Array]
    _threshold_radius = THRESHOLD_RADIUS  # at which a spectrum is split for it [m]
    _default_nu: float | None = None  # the nu that it took for want of one; no part of equality

    def _create(
        self,
        settings: dict[str, Any],
        kernel: Kernel | None = None,
        calibration: bytes = b" ",
    ) -> None:
        for key, words in WORD_SETTINGS.items():
            if key in settings and isinstance(word := settings[key], str | None):
                if word is None or word not in words:
                    raise ValueError(f"{key} is {word!r:.60}; it must be one of {', '.join(words)}")
                settings = settings | {key: words.index(word)}
        switches = {key for key, rule in native.rules(self._name).items() if rule.form == "switch"}
        for key in switches & settings.keys():
            if isinstance(settings[key], str | None):
                raise ValueError(f"{key} is {settings[key]!r:.60}; it must be True or False")
        values = {
            key: float(v) if key in switches and isinstance(v, bool | np.bool_) else number(key, v)
            for key, v in settings.items()
        }
        address = 0 if kernel is None else kernel._handle.address
        created = native.bulk.new_scheme(self._name, *native.pack(values), address, calibration)
        self._handle = native.Handle(created, native.bulk.free_scheme)
        self._calls = native.triple if self._has_third_moments else native.bulk
        self._process_count = ALL_PROCESSES if self._has_third_moments else PROCESS_COLUMNS
        self._per_cell = {}
        # The sub-steps grow in number as the root of 1/tolerance.
        looseness = min(values.get("step_tolerance", 1) / _USUAL_TOLERANCE, 1)
        self._steps_at_once = int(_STEPS_AT_ONCE * looseness**0.5)

    def _nu_or_default(self, nu: float | None, default: float | None = None) -> float:
        """The caller's nu; else `default` or that of Fortran, which is then remembered as such."""
        if nu is not None:
            return number("nu", nu)
        self._default_nu = native.rules(self._name)["nu"].default if default is None else default
        return self._default_nu

    def _nearest_nu(self, nu: float) -> float:
        """Of those that the scheme could be made with."""
        return nu

    def __reduce__(self) -> tuple[Any, ...]:
        return *super().__reduce__(), {"_default_nu": self._default_nu}

    def _cells(
        self,
        state: Any,
        density: Any,
        cloud_fraction: Any,
        more: dict[str, Any],
        known: tuple[str, ...] = TERMS,
        kinds: str = "a State or a Dataset",
        make_cells: Callable[..., Cells] = Cells,
        *,
        advances: bool = False,
    ) -> Cells:
        if more:
            unknown = more.keys() - known
            if unknown:
                options = ", ".join(name for name in known if name != "thickness")
                raise TypeError(
                    f"unexpected argument {min(unknown)!r} for a State; "
                    f"the per-cell options are {options}"
                )
            more = {name: value for name, value in more.items() if value is not None}
        # A fraction of 1 is the same as none, except to evaporation.
        is_one = type(cloud_fraction) is float and cloud_fraction == 1.0
        if cloud_fraction is not None and (not is_one or "relative_humidity" in more):
            more = {**more, "cloud_fraction": cloud_fraction}
        if self._per_cell:
            more = {**more, **self._per_cell}
        if type(state) is not State and not isinstance(state, State):
            raise ValueError(f"state is a {type(state).__name__}; it must be {kinds}")
        if (state.tail is not None) is not self._has_third_moments:
            state = self._without_third_moments(state, advances)
        return make_cells(state, 1.0 if density is None else density, more)

    def _without_third_moments(self, state: State, advances: bool) -> State:
        """For a state whose moments are not the scheme's. Only rates may ignore tail and zr."""
        name = type(self).__name__
        if self._has_third_moments:
            raise ValueError(
                f"the state has no tail and zr, which {name} needs; give them, or start them from "
                "the other four moments with state.with_third_moments()"
            )
        if advances:
            raise ValueError(
                f"the state has tail and zr, which {name} would leave behind; use TripleMoment, "
                "or drop them with State(*state)"
            )
        return state_of(state.nc, state.nr, state.qc, state.qr, state._dimensions)

    def _results(self, wanted: str, cells: Cells) -> State:
        """A result for each moment. Where each cell has only one, it is the first of them."""

        def call(piece: Cells, flat: list[Array], _: Array) -> Any:
            address, want = self._handle.address, WANTED[wanted]
            return self._calls.results(address, want, *piece.moments, *flat, UNUSED, *piece.inputs)

        flat = cells.outputs(None, in_place=False)[0]
        cells.compute(call, RATES_AT_ONCE, flat, UNUSED)
        return cells.result(flat, None, False)


def register_dataset_methods(load: Callable[[], Any]) -> None:
    """`load()` has a function for each method that takes a Dataset, with the scheme first."""
    global _datasets
    _datasets = load


def dataset_methods() -> Any:
    return _datasets()
