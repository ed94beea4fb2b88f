"""Khairoutdinov and Kogan (2000)."""

from .scheme import Scheme


class KhairoutdinovKogan2000(Scheme):
    """The power laws of Khairoutdinov and Kogan (2000), fitted to stratocumulus.

    Autoconversion is A qc^a Nc^b and accretion B (qc qr)^c [kg kg-1 s-1], with Nc in cm-3. The
    manual's Physics page has the values of CAM6 and E3SM.

    Args:
        **settings: Those of every `Scheme`, and the following.

    Keyword Args:
        autoconversion_scale: A, 1350.
        autoconversion_water_exponent: a, 2.47.
        autoconversion_number_exponent: b, -1.79.
        accretion_scale: B, 67.
        accretion_exponent: c, 1.15.
        newborn_radius: The radius of new raindrops, 25e-6 [m].
        k_rr: The constant of rain self-collection, 0 [m3 kg-1 s-1].
        breakup: Whether P3's breakup scales that self-collection; False.

    Raises:
        ValueError: If a setting is unknown or out of range.

    Example:
        >>> import warmrain as wr
        >>> state = wr.State(nc=1e8, nr=0, qc=1e-3, qr=0)
        >>> print(f"{wr.KhairoutdinovKogan2000().tendencies(state).qr:.2e} kg/kg/s")
        1.38e-08 kg/kg/s
    """

    _name, _short_name, _title = "khairoutdinov_kogan_2000", "kk2000", "Khairoutdinov-Kogan 2000"

    def __init__(self, **settings: float | str) -> None:
        self._configure(**settings)
        self._create(settings)
