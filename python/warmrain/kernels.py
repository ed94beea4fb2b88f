"""Collision kernels, for the closures and the bin solver, and the fall speed of a drop.

The manual's Physics page has their formulas, and its File formats page the layout of their tables.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ._base import native
from ._base.air import Air, air_settings
from ._base.checks import Array, bounded_array, number, real_array
from ._base.configured import Configured, frozen_copy
from ._base.dimensions import dimensions_of, joined, require_same_coordinates, shared_dimensions
from ._base.drops import THRESHOLD_RADIUS, drop_mass
from ._base.si_units import require_si
from ._files.pair_table import read_pair_table

__all__ = [
    "Custom",
    "Golovin",
    "Hall",
    "Kernel",
    "Long",
    "LongGolovin",
    "PairTable",
    "Tabulated",
    "Turbulent",
    "fall_speed",
]

_MAX_TABLE_MASSES = 4000
_TABLE_ARGUMENTS = ("efficiency", "enhancement")  # each takes a PairTable or a file


class Kernel(Configured):
    """The base of the collision kernels. Each is called as `kernel(x, y)`.

    For a kernel of your own, use `Custom` or `Tabulated` rather than a subclass.
    """

    _name: ClassVar[str]  # a built-in kernel's name in the Python and Fortran registers
    _threshold_radius = THRESHOLD_RADIUS
    _may_jump = False  # whether K may be discontinuous anywhere but at the threshold

    def _create(self, **settings: float) -> None:
        created = native.kernels.new_kernel(self._name, *native.pack(settings))
        self._handle = native.Handle(created, native.kernels.free_kernel)

    def __call__(self, x: ArrayLike, y: ArrayLike) -> Array:
        """The rate at which a pair of drops in a cubic metre collide and merge.

        Args:
            x, y: The drops' masses [kg], as numbers or as arrays that broadcast together.

        Returns:
            K(x, y) [m3 s-1].

        Raises:
            ValueError: If a mass is negative or not finite.
        """
        masses = {"x": bounded_array("x", x, 0, 1e30), "y": bounded_array("y", y, 0, 1e30)}
        shared_dimensions({"x": x, "y": y})
        return native.elementwise(
            lambda *arrays: native.kernels.evaluate(self._handle.address, *arrays), masses
        )

    def _fall_speed(self, radius: Array) -> Array:
        """The terminal speed [m s-1] of drops of these radii [m], in the kernel's air."""
        return native.elementwise(
            lambda *arrays: native.drops.fall_speeds(self._handle.address, *arrays), {"": radius}
        )


class Golovin(Kernel):
    """The sum kernel b (x + y), for which the collection equation has an exact solution.

    Args:
        b: From 0 to 1e4 [m3 kg-1 s-1].

    Raises:
        ValueError: If it is out of range.

    Example:
        >>> import warmrain as wr
        >>> print(wr.kernels.Golovin(b=1.5)(1e-9, [1e-9, 3e-9]))
        [3.e-09 6.e-09]
    """

    _name = "golovin"
    b: float

    def __init__(self, b: float = 1.5) -> None:
        self._configure(b=number("b", b))
        self._create(**self._arguments)


class LongGolovin(Kernel):
    """The default kernel, k_c (x² + y²) between two cloud droplets and k_r (x + y) otherwise.

    Args:
        threshold_radius: Where rain starts, from 10e-6 to 200e-6 [m]. The bin solver and
            `Stochastic` separate cloud from rain there too.
        k_c: From 0 to 1e14 [m3 kg-2 s-1].
        k_r: From 0 to 1e4 [m3 kg-1 s-1].

    Raises:
        ValueError: If an argument is out of range.

    Example:
        >>> import warmrain as wr
        >>> print(f"{wr.kernels.LongGolovin()(1e-11, 1e-11):.3e} m3/s")
        1.888e-12 m3/s
    """

    _name = "long_golovin"
    threshold_radius: float
    k_c: float
    k_r: float

    def __init__(
        self, threshold_radius: float = THRESHOLD_RADIUS, k_c: float = 9.44e9, k_r: float = 5.78
    ) -> None:
        self._threshold_radius = number("threshold_radius", threshold_radius)
        self._configure(
            threshold_radius=self._threshold_radius, k_c=number("k_c", k_c), k_r=number("k_r", k_r)
        )
        self._create(**self._arguments)


class Long(Kernel):
    """Differential settling, with the collision efficiency of Long (1974).

    Args:
        air: The `Air` that the drops fall through; sea level unless given.

    Raises:
        ValueError: If `air` is not an `Air`.
    """

    _name = "long"
    _may_jump = True
    air: Air | None

    def __init__(self, *, air: Air | None = None) -> None:
        self._configure(air=air)
        self._create(**air_settings(air))


class PairTable(Configured):
    """A collision efficiency, or its turbulent enhancement, on a grid, for `Hall` or `Turbulent`.

    It is interpolated linearly, and keeps its edge values beyond the grid. The exception is an
    enhancement below its lowest dissipation rate, which goes linearly to 1 in still air.

    Args:
        radius: The collectors' radii, rising, up to 0.1 [m].
        ratio: The collected drop's radius over the collector's, rising, from 0 to 1.
        values: The factor, not negative. `values[i, j]` belongs to `radius[i]` and `ratio[j]`.
        dissipation: For an enhancement, the rising rates of a third axis of `values` [m2 s-3].

    Raises:
        ValueError: If the shapes do not match. The kernel that takes the table checks its numbers.
    """

    radius: Array
    ratio: Array
    values: Array
    dissipation: Array | None

    def __init__(
        self,
        radius: ArrayLike,
        ratio: ArrayLike,
        values: ArrayLike,
        dissipation: ArrayLike | None = None,
    ) -> None:
        given = {"radius": radius, "ratio": ratio, "values": values, "dissipation": dissipation}
        arrays = {k: frozen_copy(_unmasked(k, v)) for k, v in given.items() if v is not None}
        axes = [array for name, array in arrays.items() if name != "values"]
        expected = tuple(axis.size for axis in axes)
        if any(axis.ndim != 1 for axis in axes) or 0 in expected:
            raise ValueError("radius, ratio and dissipation must each be a list of numbers")
        _require_axes_in_order(values, {name: given[name] for name in arrays if name != "values"})
        if arrays["values"].shape != expected:
            raise ValueError(f"values has shape {arrays['values'].shape}; it must have {expected}")
        self._configure(**given | arrays)


_TableSource = PairTable | str | os.PathLike[str] | None


class Hall(Kernel):
    """Differential settling, with the collision efficiencies of Hall (1980), Table 1.

    Args:
        efficiency: A `PairTable` or the path of a CSV file, in place of Hall's table.
        air: The `Air` that the drops fall through; sea level unless given.

    Raises:
        ValueError: If the table is malformed, or `air` is not an `Air`.
        OSError: If the file cannot be read.

    Example:
        >>> import warmrain as wr
        >>> aloft = wr.kernels.Hall(air=wr.Air(pressure=7e4, temperature=273.15))
        >>> print(f"{wr.kernels.Hall()(4e-12, 1e-9):.2e}, {aloft(4e-12, 1e-9):.2e} m3/s")
        3.77e-09, 4.11e-09 m3/s
    """

    _name = "hall"
    efficiency: PairTable | None
    air: Air | None

    def __init__(self, efficiency: _TableSource = None, *, air: Air | None = None) -> None:
        self._create(**air_settings(air))
        self._configure(efficiency=_use_efficiency(self, efficiency), air=air)


class Turbulent(Kernel):
    """The kernel of Ayala, Rosa and Wang (2008), in which turbulence speeds and clusters drops.

    In still air it is `Hall`.

    Args:
        dissipation: The dissipation rate of turbulent kinetic energy, from 0 to 1 [m2 s-3].
        rms_speed: The root-mean-square turbulent velocity, up to 20 [m s-1]. Unless given, it is
            2.02 (dissipation/0.04)^(1/3).
        efficiency: A `PairTable` or the path of a CSV file, in place of Hall's table.
        enhancement: A `PairTable` or the path of a CSV file, with a factor on the efficiency.
            Without it, the efficiency is that of still air.
        air: The `Air` that the drops fall through; sea level unless given.

    Raises:
        ValueError: If an argument is out of range, or a table is malformed.
        OSError: If a file cannot be read.

    Example:
        >>> import warmrain as wr
        >>> turbulent, still = wr.kernels.Turbulent(dissipation=0.04), wr.kernels.Hall()
        >>> print(f"{turbulent(2e-11, 3e-11) / still(2e-11, 3e-11):.1f} times as fast")
        3.4 times as fast
    """

    _name = "turbulent"
    dissipation: float
    rms_speed: float | None
    efficiency: PairTable | None
    enhancement: PairTable | None
    air: Air | None

    def __init__(
        self,
        dissipation: float,
        rms_speed: float | None = None,
        efficiency: _TableSource = None,
        enhancement: _TableSource = None,
        *,
        air: Air | None = None,
    ) -> None:
        dissipation = number("dissipation [m2/s3]", dissipation, 0, 1)
        speed = 0.0 if rms_speed is None else number("rms_speed", rms_speed, 1e-6, 20)
        self._create(dissipation=dissipation, rms_speed=speed, **air_settings(air))
        self._configure(
            dissipation=dissipation,
            rms_speed=speed or None,
            efficiency=_use_efficiency(self, efficiency),
            enhancement=_use_enhancement(self, enhancement),
            air=air,
        )


class Tabulated(Kernel):
    """A kernel that is interpolated linearly in a table over two masses.

    Below the first mass it keeps its value there. Above the last it grows as a power, between 0
    and 1, of the larger mass.

    Args:
        mass: From 2 to 4000 rising masses [kg].
        values: `values[i, j]` is K(mass[i], mass[j]) [m3 s-1].

    Raises:
        ValueError: If the shapes do not match, the masses do not rise, or the table is negative,
            asymmetric or not finite.
    """

    mass: Array
    values: Array
    _may_jump = True

    def __init__(self, mass: ArrayLike, values: ArrayLike) -> None:
        for of_mass in dimensions_of("mass", mass).values():
            for of_values in dimensions_of("values", values).values():
                require_same_coordinates(of_values, of_mass)
        mass, values = _unmasked("mass", mass), _unmasked("values [m3 s-1]", values)
        if mass.ndim != 1 or not 2 <= mass.size <= _MAX_TABLE_MASSES:
            raise ValueError(f"mass has shape {mass.shape}; it must list 2 to 4000 masses")
        if values.shape != 2 * mass.shape:
            raise ValueError(f"values has shape {values.shape}; it must have {2 * mass.shape}")
        created = native.kernels.new_table_kernel(mass, values)
        self._handle = native.Handle(created, native.kernels.free_kernel)
        self._configure(mass=frozen_copy(mass), values=frozen_copy(values))


class Custom(Tabulated):
    """A kernel from a Python function.

    The function is tabulated here, once, at 16 masses a doubling for radii from 0.1 µm to 2 cm.

    Args:
        f: `f(x, y)` takes two masses [kg], as arrays or as scalars, and returns K [m3 s-1].

    Raises:
        ValueError: If it cannot be evaluated, or is negative, asymmetric or not finite.

    Example:
        >>> import warmrain as wr
        >>> kernel = wr.kernels.Custom(lambda x, y: 3.0 * (x + y))
        >>> print(f"{kernel(1e-9, 2e-9):.2e} m3/s")
        9.00e-09 m3/s
    """

    def __init__(self, f: Callable[[Any, Any], Any]) -> None:
        if not callable(f):
            raise ValueError(f"f is {f!r:.60}; it must be a function of two masses")
        # A kernel may jump at the threshold, so that is put half-way between two nodes.
        mass = drop_mass(THRESHOLD_RADIUS) * 2 ** ((np.arange(-26 * 16, 27 * 16) + 0.5) / 16)
        super().__init__(mass, _tabulate(f, mass))

    def __reduce__(self) -> tuple[Any, ...]:
        return _custom_from_table, (self.mass, self.values)


# The register of built-in kernels, from which commands and case files choose.
_KERNELS: dict[str, type[Kernel]] = {
    kernel._name: kernel for kernel in (LongGolovin, Golovin, Long, Hall, Turbulent)
}


def fall_speed(radius: ArrayLike, *, air: Air | None = None) -> Array:
    """The terminal speed of water drops, by Beard (1976).

    Args:
        radius: A number or an array [m]. Beyond 3.5e-3 the speed is constant.
        air: The `Air` that they fall through; sea level unless given.

    Returns:
        The speed [m s-1], positive down.

    Raises:
        ValueError: If a radius is negative or not finite.

    Example:
        >>> import warmrain as wr
        >>> print(wr.kernels.fall_speed([10e-6, 100e-6, 1e-3]).round(2), "m/s")
        [0.01 0.69 6.47] m/s
    """
    return Long(air=air)._fall_speed(bounded_array("radius", radius, 0, 1e3))


def _unmasked(name: str, value: ArrayLike) -> Array:
    """The value as an array in which masked entries are NaN, so that the table is refused."""
    return np.ma.filled(real_array(name, value), np.nan)


def _require_axes_in_order(values: ArrayLike, axes: dict[str, Any]) -> None:
    """Refuse a table whose dimensions are not those of these axes, in their order."""
    places = dict(zip(axes, range(-len(axes), 0), strict=True))
    of_values = dimensions_of("values", values)
    for name, place in places.items():
        joined(dimensions_of(name, axes[name], place), of_values)
    if any(places.get(str(d.name), place) != place for place, d in of_values.items()):
        names = ", ".join(str(dimension.name) for dimension in of_values.values())
        raise ValueError(f"values has the dimensions {names}; it must have {', '.join(axes)}")


def _tabulate(f: Callable[[Any, Any], Any], mass: Array) -> Array:
    x, y = np.meshgrid(mass, mass, indexing="ij")
    name = "the kernel's result [m3 s-1]"
    with np.errstate(all="ignore"):
        try:
            result = f(x, y)
            plain = getattr(result, "magnitude", result)
            values = np.broadcast_to(np.ma.filled(plain, np.nan), x.shape)
        except (TypeError, ValueError):  # a function written for scalars
            masses = mass.tolist()
            return real_array(name, [[_call(f, a, b) for b in masses] for a in masses])
    require_si(name, result)
    return real_array(name, values)


def _call(f: Callable[[Any, Any], Any], x: float, y: float) -> Any:
    try:
        return f(x, y)
    except (ArithmeticError, ValueError) as error:
        raise ValueError(f"the kernel failed at x = {x:g} kg, y = {y:g} kg: {error}") from error


def _custom_from_table(mass: Array, values: Array) -> Custom:
    kernel = Custom.__new__(Custom)
    Tabulated.__init__(kernel, mass, values)
    return kernel


def _table(name: str, source: _TableSource) -> PairTable | None:
    if source is None or isinstance(source, PairTable):
        return source
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"{name} is {source!r:.60}; it must be a PairTable or a file's path")
    return PairTable(**read_pair_table(source, name))


def _use_efficiency(kernel: Kernel, source: _TableSource) -> PairTable | None:
    table = _table("efficiency", source)
    if table is not None:
        if table.dissipation is not None:
            raise ValueError("efficiency has a dissipation axis; only an enhancement may")
        axes = table.radius, table.ratio
        native.check(*native.kernels.use_efficiency(kernel._handle.address, *axes, table.values))
    return table


def _use_enhancement(kernel: Kernel, source: _TableSource) -> PairTable | None:
    table = _table("enhancement", source)
    if table is not None:
        axes = table.radius, table.ratio, [0.0] if table.dissipation is None else table.dissipation
        values = np.atleast_3d(table.values)
        native.check(*native.kernels.use_enhancement(kernel._handle.address, *axes, values))
    return table


def _kernel_or_default(kernel: Any) -> Kernel:
    if kernel is None:
        return LongGolovin()
    if not isinstance(kernel, Kernel) or type(kernel) is Kernel:
        raise ValueError(
            f"kernel is {kernel!r:.60}; it must be one from warmrain.kernels, such as Hall(), "
            "or Custom(f) for a function"
        )
    return kernel
