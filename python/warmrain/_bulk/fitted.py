"""What the schemes that are fitted to the bin solver share: their calibration, and its file."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from .._base import native
from .._base.checks import switch
from .._base.errors import warn
from .._base.output import whole_file
from ..kernels import Kernel, Turbulent, _kernel_or_default
from .scheme import Scheme

_MAX_BYTES = 1_000_000
_SKILL_LINE = re.compile(
    r"^#\s*skill\s+(\w+)\s+median\s+(\d+\.?\d*)\s+worst\s+(\d+\.?\d*)(?!\S)", re.MULTILINE
)
_Loaded = TypeVar("_Loaded", bound="Fitted")


@dataclass(frozen=True)
class Contents:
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
    moments: int
    is_for_other_kernel: bool

    @classmethod
    def of(cls, text: str, kernel: Kernel | None = None) -> Contents:
        data = text.encode(errors="replace")
        address = 0 if kernel is None else kernel._handle.address
        *found, is_other, status, message = native.calibration.describe(data, address)
        native.check(status, message)
        radius, nu, max_dissipation, defaults, defaults_span, kernel_span, *counts = found
        kernel_comment = data[kernel_span[0] - 1 : kernel_span[1]].decode(errors="replace").strip()
        # The span runs up to the next key, so it may hold comments, which must be kept.
        comments = re.findall(rb"#.*\n", data[defaults_span[0] - 1 : defaults_span[1]])
        around = data[: defaults_span[0] - 1], b"".join(comments) + data[defaults_span[1] :]
        default_nu, dissipation = defaults.tolist()
        ranges = radius, tuple(nu.tolist()), max_dissipation
        return cls(
            *ranges,
            default_nu,
            dissipation,
            kernel_comment,
            *around,
            counts[0],
            counts[1],
            bool(is_other),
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


class Fitted(Scheme):
    """The base of `Calibrated` and `TripleMoment`."""

    kernel: Kernel | None
    calibration: str | None

    def _read(
        self, kernel: Kernel | None, text: str | None
    ) -> tuple[Kernel | None, Contents | None]:
        """The kernel that is in use, and what the text holds if there is one."""
        kernel = None if kernel is None else _kernel_or_default(kernel)
        if text is not None and not (isinstance(text, str) and text.strip()):
            raise ValueError(f"the calibration is {text!r:.40}; it must be a file's text")
        if text is None and getattr(kernel, "air", None) is not None:
            raise ValueError(
                f"the kernel is {kernel!r:.200}, but the shipped calibrations are for sea level, "
                "and follow_density carries them to other air: leave out the kernel's air, set "
                "follow_density=True and pass each call the density; or calibrate for this kernel"
            )
        if text is None:
            return kernel, None
        contents = Contents.of(text, kernel)
        if contents.moments != self._moment_count:
            other = "Calibrated" if self._has_third_moments else "TripleMoment"
            raise ValueError(f"the calibration is for {contents.moments} moments; it needs {other}")
        self._threshold_radius = contents.threshold_radius
        return contents.kernel_in_use(kernel), contents

    def _set_up(
        self, kernel: Kernel | None, text: str | None, settings: dict[str, Any], **switches: bool
    ) -> None:
        settings = settings | {name: True for name, on in switches.items() if switch(name, on)}
        self._create(settings, kernel, (text or " ").encode(errors="replace"))
        nu = {"nu": settings.pop("nu")} if "nu" in settings else {}
        self._configure(kernel=kernel, **nu, calibration=text, **settings)

    @property
    def _moment_count(self) -> int:
        return 6 if self._has_third_moments else 4

    def save(self, path: str | os.PathLike[str], force: bool = False) -> None:
        """Write the calibration as text, whole or not at all, for `load` or a Fortran or C host.

        The scheme's dissipation rate and any `nu` become the file's defaults. Settings are not
        saved.

        Args:
            path: The file.
            force: Whether to replace an existing one.

        Raises:
            OSError: If the file exists without `force`, or cannot be written.
        """
        contents, dissipation = Contents.of(self._text()), 0.0
        if isinstance(self.kernel, Turbulent) and contents.max_dissipation:
            dissipation = self.kernel.dissipation
        defaults = (
            f"defaults {getattr(self, 'nu', contents.default_nu)!r} {dissipation!r}\n".encode()
        )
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

    def _text(self) -> str:
        if self.calibration is not None:
            return re.sub(r"\r\n?", "\n", self.calibration).removesuffix("\n") + "\n"
        address = _kernel_or_default(self.kernel)._handle.address
        return native.decode(native.calibration.shipped_text(address, self._moment_count)) + "\n"


def load_fitted(
    path: str | os.PathLike[str],
    dissipation: float | None,
    make: Callable[[Kernel | None, str], _Loaded],
) -> _Loaded:
    """The scheme that `make` gives for a kernel and a file's text. An error names the file."""
    with Path(path).open("rb") as file:
        data = file.read(_MAX_BYTES + 1)
    if len(data) > _MAX_BYTES:
        raise ValueError(f"{path} is over 1 MB long, so it is not a calibration")
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        text = data.decode(encoding, "replace")
        scheme = make(None, text)
        if dissipation is None:
            return scheme
        if scheme.kernel is None:
            raise ValueError("the calibration covers no range of dissipation rates")
        return make(Turbulent(dissipation), text)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
