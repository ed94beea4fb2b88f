"""Kogan (2013)."""

from .scheme import Scheme


class Kogan2013(Scheme):
    """The power laws of Kogan (2013), fitted to shallow cumulus, with rain self-collection.

    In the laws, water is in kg kg-1, number in cm-3 and time in s.

    Args:
        **settings: Those of every `Scheme`, and the following.

    Keyword Args:
        autoconversion_scale: The factor on qc^4.22 Nc^-3.01, 7.98e10.
        accretion_scale: The factor on qc^1.05 qr^0.98, 8.53.
        self_collection_scale: The factor on qr^1.55 Nr^0.6, 205.
        newborn_radius: The radius of new raindrops, 40e-6 [m].
        breakup: Whether P3's breakup scales the self-collection; False.

    Raises:
        ValueError: If a setting is unknown or out of range.

    Example:
        >>> import warmrain as wr
        >>> state = wr.State(nc=1e8, nr=0, qc=1e-3, qr=0)
        >>> print(f"{wr.Kogan2013().tendencies(state).qr:.2e} kg/kg/s")
        1.67e-08 kg/kg/s
    """

    _name, _title = "kogan_2013", "Kogan 2013"

    def __init__(self, **settings: float | str) -> None:
        self._configure(**settings)
        self._create(settings)
