"""The closure whose parameters depend on the state of the cloud."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._base import native
from .._base.checks import switch
from .._base.errors import warn
from .._base.output import whole_file
from ..kernels import Kernel, Turbulent, _kernel_or_default
from .scheme import Closure

_MAX_BYTES = 1_000_000
_SKILL_LINE = re.compile(
    r"^#\s*skill\s+(\w+)\s+median\s+(\d+\.?\d*)\s+worst\s+(\d+\.?\d*)(?!\S)", re.MULTILINE
)


@dataclass(frozen=True)
class _Contents:
    """What the library finds in a calibration's text.

    `kernel` is the description in the text's comment. `before_defaults` and `after_defaults` are
    the text on either side of its `defaults` entry, which `save` replaces.
    """

    threshold_radius: float
    nu_range: tuple[float, float]
    max_dissipation: float
    default_nu: float
    default_dissipation: float
    kernel: str
    before_defaults: bytes
    after_defaults: bytes
    version: int
    is_for_other_kernel: bool

    @classmethod
    def of(cls, text: str, kernel: Kernel | None = None) -> _Contents:
        data = text.encode(errors="replace")
        address = 0 if kernel is None else kernel._handle.address
        *found, version, is_other, status, message = native.calibration.describe(data, address)
        native.check(status, message)
        radius, nu, max_dissipation, defaults, defaults_span, kernel_span = found
        kernel_comment = data[kernel_span[0] - 1 : kernel_span[1]].decode(errors="replace").strip()
        # The span runs up to the next key, so it may hold comments, which must be kept.
        comments = re.findall(rb"#.*\n", data[defaults_span[0] - 1 : defaults_span[1]])
        around = data[: defaults_span[0] - 1], b"".join(comments) + data[defaults_span[1] :]
        default_nu, dissipation = defaults.tolist()
        ranges = radius, tuple(nu.tolist()), max_dissipation
        return cls(
            *ranges, default_nu, dissipation, kernel_comment, *around, version, bool(is_other)
        )

    def kernel_in_use(self, given: Kernel | None) -> Kernel | None:
        """The kernel for the scheme's attribute: the caller's, if the calibration is for it.

        If the calibration is known to be for another, this warns.
        """
        if self.version > 1:
            is_known, is_other = not self.is_for_other_kernel, self.is_for_other_kernel
        else:  # only a comment names the kernel, if anything does
            is_known = self.kernel == repr(given)
            is_known |= bool(self.max_dissipation) and isinstance(given, Turbulent)
            is_other = self.is_for_other_kernel or bool(self.kernel)
        if given is not None and is_known:
            return given
        if given is not None and is_other:
            warn(
                f"the calibration was made for {self.kernel[:200] or 'another kernel'}, so the "
                f"kernel {given!r} is not used; leave it out, or calibrate for it"
            )
        return Turbulent(self.default_dissipation) if self.max_dissipation else None


class Calibrated(Closure):
    """The closure of Collins and Khouider, with parameters that are fitted to the bin solver.

    The parameters and the fall speeds are functions of each cell's state. Calibrations are shipped
    for `LongGolovin()`, `Hall()` and `Turbulent` up to 0.1 m2 s-3, at sea level and for `nu` from
    -0.9 to 5. `calibrate` makes one for anything else. A cell's own `nu` or dissipation rate beyond
    the calibrated range is clamped to that range.

    Args:
        kernel: Chooses the shipped calibration; `LongGolovin()` unless given. A `calibration`
            brings its own kernel, and warns if this one differs. The attribute may then be None.
        nu: The shape of the droplets' gamma distribution in mass; unless given, 0 or the
            `calibration`'s default.
        calibration: The text of a calibration file; `load` takes its path.
        follow_density: Whether the rates and fall speeds follow each cell's density. Otherwise they
            are those in the kernel's air.
        breakup: Whether large raindrops break up as in P3, towards a mean diameter of about 1 mm.
            This has not been checked against a bin solver.
        **settings: Those of every `Scheme`.

    Raises:
        ValueError: For a kernel without a calibration, a `nu` beyond it, or a damaged text.

    Example:
        >>> import warmrain as wr
        >>> scheme = wr.Calibrated(wr.kernels.Hall(), nu=1.0, follow_density=True)
        >>> state = wr.State(nc=1e8, nr=1e4, qc=1e-3, qr=1e-4)
        >>> after = scheme.step(state, 300.0, density=0.8)
        >>> print(f"{after.rain_fraction:.1f} of the water is rain")
        0.4 of the water is rain
    """

    _name, _title = "calibrated", "Calibrated"
    kernel: Kernel | None
    nu: float
    calibration: str | None

    def __init__(
        self,
        kernel: Kernel | None = None,
        nu: float | None = None,
        *,
        calibration: str | None = None,
        follow_density: bool = False,
        breakup: bool = False,
        **settings: float | str,
    ) -> None:
        if calibration is None or kernel is not None:
            kernel = _kernel_or_default(kernel)
        if calibration is not None and not (isinstance(calibration, str) and calibration.strip()):
            raise ValueError(f"the calibration is {calibration!r:.40}; it must be a file's text")
        if calibration is None and getattr(kernel, "air", None) is not None:
            raise ValueError(
                f"the kernel is {kernel!r:.200}, but the shipped calibrations are for sea level, "
                "and follow_density carries them to other air: leave out the kernel's air, set "
                "follow_density=True and pass each call the density; or calibrate for this kernel"
            )
        default_nu = None
        if calibration is not None:
            contents = _Contents.of(calibration, kernel)
            kernel, default_nu = contents.kernel_in_use(kernel), contents.default_nu
            self._threshold_radius = contents.threshold_radius
            if nu is None and contents.nu_range[0] == contents.nu_range[1] != 0:
                nu = default_nu  # it was chosen when the calibration was made
        nu = self._nu_or_default(nu, default_nu)
        switches = {"follow_density": follow_density, "breakup": breakup}
        settings |= {name: True for name, on in switches.items() if switch(name, on)}
        text = (calibration or " ").encode(errors="replace")
        self._create({"nu": nu, **settings}, kernel, text)
        self._configure(kernel=kernel, nu=nu, calibration=calibration, **settings)

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        nu: float | None = None,
        *,
        dissipation: float | None = None,
        **settings: Any,
    ) -> Calibrated:
        """Read a file that `save` or `warmrain calibrate` wrote.

        Args:
            path: The file, of at most 1 MB.
            nu: A shape within the file's range; the one that was saved unless given.
            dissipation: A rate within the file's range [m2 s-3]; the saved one unless given.
            **settings: `follow_density`, `breakup` and those of every `Scheme`. A file holds none.

        Returns:
            The scheme.

        Raises:
            ValueError: If the file is not a complete calibration, or does not cover these values.
            OSError: If it cannot be read.
        """
        with Path(path).open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
        if len(data) > _MAX_BYTES:
            raise ValueError(f"{path} is over 1 MB long, so it is not a calibration")
        encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        try:
            text = data.decode(encoding, "replace")
            scheme = cls(None, nu, calibration=text, **settings)
            if dissipation is None:
                return scheme
            if scheme.kernel is None:
                raise ValueError("the calibration covers no range of dissipation rates")
            return cls(Turbulent(dissipation), nu, calibration=text, **settings)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def save(self, path: str | os.PathLike[str], force: bool = False) -> None:
        """Write the calibration as text, whole or not at all, for `load` or a Fortran or C host.

        The scheme's `nu` and dissipation rate become the file's defaults. Settings are not saved.

        Args:
            path: The file.
            force: Whether to replace an existing one.

        Raises:
            OSError: If the file exists without `force`, or cannot be written.
        """
        contents, dissipation = _Contents.of(self._text()), 0.0
        if isinstance(self.kernel, Turbulent) and contents.max_dissipation:
            dissipation = self.kernel.dissipation
        defaults = f"defaults {self.nu!r} {dissipation!r}\n".encode()
        with whole_file(path, force) as partial:
            partial.write_bytes(contents.before_defaults + defaults + contents.after_defaults)

    @property
    def skill(self) -> dict[str, dict[str, float]]:
        """The relative errors that the calibration recorded on clouds that it was not fitted to.

        `skill["t50"]` is a dict of the "median" and the "worst". The keys are those of
        `Run.summary`, "t50_with_rain" and those of `ShaftRun.summary`, as far as the file has them.
        """
        return {
            name: {"median": float(median), "worst": float(worst)}
            for name, median, worst in _SKILL_LINE.findall(self._text())
        }

    @property
    def follow_density(self) -> bool:
        """Whether the rates and speeds follow each cell's density."""
        return bool(self._arguments.get("follow_density"))

    @property
    def breakup(self) -> bool:
        """Whether large raindrops break up, towards a mean diameter of about a millimetre."""
        return bool(self._arguments.get("breakup"))

    def _nearest_nu(self, nu: float) -> float:
        lowest, highest = _Contents.of(self._text()).nu_range
        return min(max(nu, lowest), highest)

    def _text(self) -> str:
        if self.calibration is not None:
            return re.sub(r"\r\n?", "\n", self.calibration).removesuffix("\n") + "\n"
        address = _kernel_or_default(self.kernel)._handle.address
        return native.decode(native.calibration.shipped_text(address)) + "\n"
