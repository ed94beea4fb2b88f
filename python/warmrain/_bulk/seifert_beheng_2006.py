"""Seifert and Beheng (2006)."""

from .scheme import Scheme


class SeifertBeheng2006(Scheme):
    """The scheme of Seifert and Beheng (2006), with raindrop breakup and a density correction.

    Models disagree on its constants, so each is a setting. The manual's Physics page has the
    equations.

    Args:
        nu: The shape of the droplets' gamma distribution in mass, from -0.9 to 100; 1 unless given.
        **settings: Those of every `Scheme`, and the following. The first six mean what they do in
            `SeifertBeheng2001`.

    Keyword Args:
        k_c: 4.44e9 [m3 kg-2 s-1].
        k_r: 5.25 [m3 kg-1 s-1].
        threshold_mass: 2.6e-10 [kg].
        phi_au_scale: 400.
        phi_au_exponent: 0.7.
        phi_ac_offset: 5e-5.
        k_rr: The constant of rain self-collection, 7.12 [m3 kg-1 s-1].
        kappa_rr: The constant in its correction for drop size, 60.7 [kg-1/3].
        self_collection_exponent: The power of that correction, -9.
        reference_density: The air density at which the rates need no correction, 1.225 [kg m-3].
        breakup: Whether raindrops break up; True.
        breakup_onset_diameter: The mean diameter at which that starts, 0.35e-3 [m].
        equilibrium_diameter: The mean diameter at which it balances self-collection, 0.9e-3 [m].
        k_br: Breakup's slope below the equilibrium, 1000 [m-1].
        kappa_br: The rate of its exponential growth above the equilibrium, 2300 [m-1].

    Raises:
        ValueError: If a setting is unknown, or an argument out of range.

    Example:
        >>> import warmrain as wr
        >>> shower = wr.State(nc=0, nr=100, qc=0, qr=1e-3)
        >>> after = wr.SeifertBeheng2006().step(shower, 3600.0)
        >>> print(f"from {2e3 * shower.rain_radius:.1f} to {2e3 * after.rain_radius:.1f} mm across")
        from 2.7 to 1.0 mm across
    """

    _name, _short_name, _title = "seifert_beheng_2006", "sb2006", "Seifert-Beheng 2006"
    nu: float

    def __init__(self, nu: float | None = None, **settings: float | str) -> None:
        self._configure(nu=self._nu_or_default(nu), **settings)
        self._create(self._arguments)
