"""The register of bulk schemes. Commands, case files, scoring and the shared tests draw on it."""

from typing import Any

from .._base import native
from ..kernels import _KERNELS
from .calibrated import Calibrated
from .khairoutdinov_kogan_2000 import KhairoutdinovKogan2000
from .kogan_2013 import Kogan2013
from .scheme import Scheme
from .seifert_beheng_2001 import SeifertBeheng2001
from .seifert_beheng_2006 import SeifertBeheng2006
from .stochastic import Stochastic
from .triple_moment import TripleMoment

# A class that is listed here is registered, and `warmrain` exports it. Tables keep this order.
__all__ = [  # noqa: RUF022
    "Calibrated",
    "TripleMoment",
    "Stochastic",
    "SeifertBeheng2001",
    "SeifertBeheng2006",
    "KhairoutdinovKogan2000",
    "Kogan2013",
]

SCHEMES: dict[str, type[Scheme]] = {globals()[name]._name: globals()[name] for name in __all__}
FOUR_MOMENT_SCHEMES = {name: kind for name, kind in SCHEMES.items() if not kind._has_third_moments}

# The arguments of each scheme, as the Fortran register gives them.
_TAKES = {
    name: {*native.rules(name), *["kernel"] * int(kernel), *["calibration"] * int(calibration)}
    for name, kernel, calibration in native.rows(native.register.schemes())
}


def schemes_taking(argument: str) -> list[str]:
    """The names of the schemes that take a "kernel", a "calibration", or this setting."""
    return [name for name in SCHEMES if argument in _TAKES[name]]


def make_scheme(name: str, **offered: Any) -> Scheme:
    """The scheme, with those of the arguments that it takes and that are not None."""
    return SCHEMES[name](
        **{k: v for k, v in offered.items() if k in _TAKES[name] and v is not None}
    )


def canonical(name: str) -> str:
    """The registered name of a scheme or kernel, from any case, dashes or short form."""
    letters = "".join(filter(str.isalnum, name.lower()))
    known = {full.replace("_", ""): full for full in (*SCHEMES, *_KERNELS)}
    known |= {scheme._short_name: full for full, scheme in SCHEMES.items() if scheme._short_name}
    return known.get(letters, name)
