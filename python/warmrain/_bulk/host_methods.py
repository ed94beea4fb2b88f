"""A scheme's methods for the rest of a host's physics: phase changes, radiation and radar."""

from typing import Any

from numpy.typing import ArrayLike

from .._base.checks import Array
from .._base.state import State
from .cells import AIR_TERMS, CONDENSATION_TERMS, TERMS, UNUSED, Cells
from .scheme_core import RATES_AT_ONCE, SchemeCore

_STATE_ONLY = "a State here"


class HostMethods(SchemeCore):
    """A part of `Scheme`."""

    def evaporation(
        self,
        state: State,
        *,
        density: ArrayLike = 1.0,
        temperature: ArrayLike | None = None,
        pressure: ArrayLike | None = None,
        relative_humidity: ArrayLike | None = None,
        cloud_fraction: ArrayLike | None = None,
        **options: Any,
    ) -> State:
        """The rates at which rain evaporates, by the law that the setting `evaporation_law` names.

        They are for a host's own integrator, which must stop at saturation. `step_column` does that
        by itself.

        Args:
            state: A `State`.
            density: Of the air [kg m-3].
            temperature: Of the air outside the cloud [K]. It and the next two must be given.
            pressure: Of that air [Pa].
            relative_humidity: Of that air, as a fraction. From 1 to 1.5, nothing evaporates.
            cloud_fraction: If it is given, only the rain outside the cloud evaporates, so give the
                `precipitation_fraction` too. Otherwise all the rain does.
            **options: The host's other terms; see `Scheme`.

        Returns:
            A `State` of rates [kg-1 s-1, kg kg-1 s-1]. Those of the cloud are zero.

        Raises:
            ValueError: For bad input, such as air that cannot be; see `Scheme`.

        Example:
            >>> import warmrain as wr
            >>> rain = wr.State(nc=0, nr=1e3, qc=0, qr=1e-4)
            >>> air = dict(temperature=288.0, pressure=9e4, relative_humidity=0.8)
            >>> print(f"{wr.SeifertBeheng2001().evaporation(rain, **air).qr:.0e} kg/kg/s")
            -2e-07 kg/kg/s
        """
        air = dict(zip(AIR_TERMS, (temperature, pressure, relative_humidity), strict=True))
        if missing := [name for name, value in air.items() if value is None]:
            raise ValueError(
                f"{missing[0]} is not given; evaporation needs all three of temperature, pressure "
                "and relative_humidity"
            )
        known = (*TERMS, *AIR_TERMS)
        cells = self._cells(state, density, cloud_fraction, options | air, known, _STATE_ONLY)
        return self._results("evaporation", cells)

    def condense(
        self,
        state: State,
        water: ArrayLike,
        *,
        droplets: ArrayLike = 0.0,
        nu: ArrayLike = 1.0,
        broadening: ArrayLike = 1.0,
    ) -> State:
        """Apply a host's change of cloud water, and its new droplets. No droplet becomes rain here.

        New droplets are always added, however little water comes with them. Negative water
        evaporates whole droplets of those that were there, so that the others keep their size, and
        stops when the cloud water is gone. With `fixed_droplet_number`, `nc` stays as it is.

        With `TripleMoment`, new droplets take their water first, at a mean radius of 5 µm or less,
        and add their tail. The rest of the water grows all the droplets, as `broadening` says.

        Args:
            state: A `State`.
            water: The water that condenses, as a mean over the cell [kg kg-1].
            droplets: The new droplets, likewise [kg-1].
            nu: The shape of their gamma distribution in mass. Four-moment schemes ignore it.
            broadening: From 0 for growth by diffusion, which narrows the spectrum, to 1 for growth
                that keeps its shape. Four-moment schemes ignore this too.

        Returns:
            The `State` afterwards.

        Raises:
            ValueError: If a cell gains water and has no droplets to take it, and for other bad
                input; see `Scheme`.

        Example:
            >>> import warmrain as wr
            >>> cloud = wr.Calibrated().condense(wr.State(0, 0, 0, 0), 4e-4, droplets=1e8)
            >>> print(f"{cloud.cloud_radius * 1e6:.1f} µm")
            9.8 µm
        """
        if water is None:
            raise ValueError("water is None; it must give the change of cloud water, in kg/kg")
        terms = {"water": water, "droplets": droplets, "nu": nu, "broadening": broadening}
        known = (*CONDENSATION_TERMS, "nu")
        cells = self._cells(state, 1.0, None, terms, known, _STATE_ONLY, advances=True)
        flat = cells.outputs(None, in_place=False)[0]
        cells.compute(self._condense, RATES_AT_ONCE, flat, UNUSED)
        return cells.result(flat, None, False)

    def _condense(self, cells: Cells, flat: list[Array], _: Array) -> Any:
        cells.copy_moments(flat)
        return self._calls.condense(self._handle.address, *flat, *cells.inputs)

    def dbz(self, state: State, *, density: ArrayLike = 1.0, nu: ArrayLike | None = None) -> Array:
        """The radar reflectivity of cloud and rain, from the spectra that the scheme assumes.

        Args:
            state: A `State`.
            density: Of the air [kg m-3].
            nu: The droplets' shape, in place of the scheme's own, if it has one.

        Returns:
            10 log10 of the sum of D**6 in mm6 m-3, as a mean over the cell; at least -99 [dBZ].

        Raises:
            ValueError: For bad input; see `Scheme`.
        """
        cells = self._cells(state, density, None, {"nu": nu}, kinds=_STATE_ONLY)
        return self._results("dbz", cells).nc

    def effective_radius(
        self, state: State, *, density: ArrayLike = 1.0, nu: ArrayLike | None = None
    ) -> Array:
        """The effective radius of the droplets, which are gamma in mass with the scheme's nu, or 1.

        `TripleMoment` takes the nu that gives the cell's tail, here and in `dbz`.

        Args:
            state: A `State`.
            density: Of the air [kg m-3].
            nu: The droplets' shape, in place of the scheme's own, if it has one.

        Returns:
            The mean of r**3 over that of r**2 [m], or 0 where there is no cloud water.

        Raises:
            ValueError: For bad input; see `Scheme`.
        """
        cells = self._cells(state, density, None, {"nu": nu}, kinds=_STATE_ONLY)
        return self._results("effective_radius", cells).nc
