"""The bin solver of the collection equation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base import native
from .._base.checks import Array, number, switch, whole
from .._base.configured import Configured
from .._base.drops import drop_mass, drop_radius, moments_per_drop
from .._base.progress import abandonable, passed, pieces, tracked
from .._base.state import MOMENTS, PROCESS_COLUMNS, ProcessRates, process_rates_of
from .._spectra.clouds import Population
from ..kernels import Kernel, _kernel_or_default

MAX_BINS = 4000
_DEFAULT_DOUBLINGS = 35
_PAIRS_AT_ONCE = 10**8  # pairs of bins in one Fortran call for diagnostics
_MAX_BINS_TABULATED_QUICKLY = 1000  # any kernel fills a table of this size within a second


class Bott(Configured):
    """A bin solver of the collection equation, for `simulate`.

    The defaults are the benchmark of Collins and Khouider (2016), which rains about 5 % early.
    `reference` gives the converged answer.

    Args:
        kernel: One from `warmrain.kernels`; `LongGolovin()` unless given.
        flux: Bott's "linear" (1998) or "exponential" (2000), or the "cubic" flux of `reference`,
            which divides the time step as it needs.
        bins_per_doubling: Bins for each doubling of mass, from 1 to 64.
        bins: From 2 to 4000, over at most 150 doublings; 35 doublings unless given.
        first_radius: Centre of the first bin, from 1e-8 to 1e-3 [m].
        threshold_radius: Where rain starts [m]; unless given, 40e-6 or that of `LongGolovin`.
        smoothing: Whether each value of the kernel is blended with its neighbours; unless given,
            on for Bott's fluxes.
        log_courant: Whether a merged drop's position between two bins is measured in ln(mass);
            unless given, on for the exponential flux.
        threshold_on_edge: Whether the grid is shifted to put the threshold on a bin's edge; unless
            given, on for the cubic flux.

    Raises:
        ValueError: If an argument is out of range.

    Example:
        >>> import warmrain as wr
        >>> solver = wr.Bott(wr.kernels.Hall(), flux="exponential", bins_per_doubling=4)
        >>> run = wr.simulate(solver, [wr.POLLUTED, wr.CLEAN], duration=300.0, dt=5.0)
        >>> run.spectrum.shape  # time, box, bin
        (61, 2, 140)
    """

    kernel: Kernel
    flux: str
    bins_per_doubling: int

    def __init__(
        self,
        kernel: Kernel | None = None,
        flux: str = "linear",
        bins_per_doubling: int = 2,
        *,
        bins: int | None = None,
        first_radius: float = 1e-6,
        threshold_radius: float | None = None,
        smoothing: bool | None = None,
        log_courant: bool | None = None,
        threshold_on_edge: bool | None = None,
    ) -> None:
        kernel = _kernel_or_default(kernel)
        if not isinstance(flux, str) or not flux.isascii():
            raise ValueError(f"flux is {flux!r:.60}; it must be linear, exponential or cubic")
        switches = {
            "smoothing": smoothing,
            "log_courant": log_courant,
            "threshold_on_edge": threshold_on_edge,
        }
        settings = {
            "bins_per_doubling": whole("bins_per_doubling", bins_per_doubling, 1, 64),
            "bins": None if bins is None else whole("bins", bins, 2, MAX_BINS),
            "first_radius": number("first_radius", first_radius),
            "threshold_radius": None
            if threshold_radius is None
            else number("threshold_radius", threshold_radius),
            **{name: None if on is None else switch(name, on) for name, on in switches.items()},
        }
        given = {name: value for name, value in settings.items() if value is not None}

        def create() -> native.Handle:
            created = native.bins.new_solver(kernel._handle.address, flux, *native.pack(given))
            return native.Handle(created, native.bins.free_solver)

        slow = count_bins(**given) > _MAX_BINS_TABULATED_QUICKLY
        self._handle = abandonable(create) if slow else create()
        self._configure(kernel=kernel, flux=flux, **settings)

    @property
    def mass(self) -> Array:
        """The central mass of each bin [kg]."""
        address = self._handle.address
        mass: Array = native.bins.masses(address, native.bins.count_bins(address))
        return mass

    @property
    def _threshold_radius(self) -> float:
        return self._arguments["threshold_radius"] or self.kernel._threshold_radius

    @property
    def _is_rain(self) -> NDArray[np.bool_]:
        """Whether each bin is rain. A bin that is centred on the threshold is."""
        return self.mass >= drop_mass(self._threshold_radius) * (1 - 1e-12)

    @property
    def _fall_speed(self) -> Array:
        """The terminal speed of each bin's drops, in the kernel's air [m s-1]."""
        return self.kernel._fall_speed(drop_radius(self.mass))

    def _start(self, clouds: Sequence[Population]) -> Array:
        """The water in each (box, bin) [kg m-3]."""
        water = np.zeros((len(clouds), self.mass.size))
        for cloud, box in zip(clouds, water, strict=True):
            cloud._add_to(self._handle.address, box)
        return water

    def _advance(self, water: Array, dt: float, steps: int = 1) -> None:
        """Advance the water of each (box, bin) in place, in parts that Ctrl-C can come between."""
        # Fortran's progress_t: the box, its steps done, the time left in its step, and a sub-step.
        progress, done = np.array([1.0, 0, 0, 0]), 0.0
        while True:
            status, message = native.bins.advance(
                self._handle.address, dt, steps, water.T, progress
            )
            if status != native.TOP_BIN:  # the caller warns of that once, for the whole run
                native.check(status, message)
            box, steps_done, remaining, _ = progress.tolist()
            if box > len(water):
                return passed(1)
            steps_done += 1 - remaining / dt if remaining else 0
            before, done = done, (box - 1 + steps_done / steps) / len(water)
            passed((done - before) / (1 - before))

    def _history(self, water: Array, dt: float, every: int, outputs: int) -> Array:
        """The water by (time, box, bin), at the start and after each `every` steps."""
        history = np.empty((outputs + 1, *water.shape))
        history[0] = water
        for t in tracked(range(1, outputs + 1 if water.size else 0)):
            history[t] = history[t - 1]
            self._advance(history[t], dt, every)
        return history

    def _diagnose(self, routine: Any, water: Array, columns: int) -> Array:
        """Columns of one of the library's diagnostics, for spectra along the last axis."""
        spectra = water.reshape(-1, water.shape[-1])
        values = np.empty((columns, len(spectra)))
        for span in pieces(len(spectra), max(_PAIRS_AT_ONCE // spectra.shape[1] ** 2, 1)):
            piece = np.empty((columns, span.stop - span.start))
            native.check(*routine(self._handle.address, spectra[span].T, piece.T))
            values[:, span] = piece
        return values.reshape(columns, *water.shape[:-1])

    def _moments(self, water: Array) -> Array:
        """Nc, Nr, Lc, Lr and the reflectivity, per unit volume."""
        return self._diagnose(native.bins.moments, water, len(MOMENTS) + 1)

    def _bulk_moments(self, water: Array) -> Array:
        """The moments that a bulk scheme has, per unit volume."""
        return self._moments(water)[: len(MOMENTS)]

    def _third_moments(self, water: Array) -> tuple[Array, Array]:
        """`tail` and `zr` per unit volume."""
        tail, zr = moments_per_drop(self.mass, self._is_rain)[len(MOMENTS) :] / self.mass
        return water @ tail, water @ zr

    def _process_rates(self, water: Array, density: float = 1.0) -> ProcessRates:
        """The rate of each collision process, per kg of air of this density."""
        columns = self._diagnose(native.bins.process_rates, water, PROCESS_COLUMNS)
        return process_rates_of(list(columns / density))


def count_bins(bins_per_doubling: float = 2, bins: float | None = None, **_: Any) -> float:
    """The number of bins that a `Bott` with these arguments has, without making it."""
    return bins or _DEFAULT_DOUBLINGS * bins_per_doubling
