"""Seifert and Beheng (2001)."""

from .._base.checks import switch
from .scheme import Scheme


class SeifertBeheng2001(Scheme):
    """The scheme of Seifert and Beheng (2001). The manual's Physics page has its equations.

    Args:
        nu: The shape of the droplets' gamma distribution in mass, from -0.9 to 100; 0 unless given.
        size_ratio: Whether accretion has the further factor that Collins and Khouider print.
        **settings: Those of every `Scheme`, and the following.

    Keyword Args:
        k_c: The kernel's constant between droplets, 9.44e9 [m3 kg-2 s-1].
        k_r: The kernel's constant for collisions with raindrops, 5.78 [m3 kg-1 s-1].
        threshold_mass: x*, the mass of new raindrops, 2.6e-10 [kg].
        phi_au_scale: The factor of autoconversion's universal function, 600.
        phi_au_exponent: The power of the rain fraction in it, 0.68.
        phi_ac_offset: What accretion's universal function adds to the rain fraction, 5e-4.

    Raises:
        ValueError: If a setting is unknown, or an argument out of range.

    Example:
        >>> import warmrain as wr
        >>> run = wr.simulate(wr.SeifertBeheng2001(nu=0.0), wr.CLEAN, duration=900.0)
        >>> print(f"t50 = {run.conversion_time(0.5):.0f} s")
        t50 = 679 s
    """

    _name, _short_name, _title = "seifert_beheng_2001", "sb2001", "Seifert-Beheng 2001"
    nu: float
    size_ratio: bool

    def __init__(
        self, nu: float | None = None, size_ratio: bool = False, **settings: float | str
    ) -> None:
        self._configure(
            nu=self._nu_or_default(nu), size_ratio=switch("size_ratio", size_ratio), **settings
        )
        self._create(self._arguments)
