"""Warm-rain collision and coalescence: bulk schemes, bin solvers and a self-calibrating closure.

Everything is in SI units, and a mean radius is the radius of the mean mass. Bad input raises
ValueError, and a result that needs attention comes with a `WarmrainWarning`.

Schemes, kernels, solvers and spectra keep their arguments as attributes, and cannot be changed once
made. They pickle, and threads may share them. `__version__` is the release, as text.
"""

from . import _datasets, _old_pickles, kernels  # noqa: F401  # the first two register themselves
from ._base.air import Air
from ._base.errors import WarmrainWarning
from ._base.state import ColumnBudget, Parameters, ProcessRates, State
from ._base.version import __version__
from ._bin.bott import Bott
from ._bulk import register as _register
from ._bulk.jumps import JumpProcess
from ._bulk.regions import SeifertBehengRegion, ValidityRegion
from ._bulk.register import *  # noqa: F403  # every scheme
from ._bulk.scheme import Scheme
from ._probes.reading import read_spectra, read_spectrum
from ._runs.bin_run import BinRun
from ._runs.reference import ReferenceRun, reference
from ._runs.run import Run
from ._runs.shaft import RainShaft
from ._runs.shaft_run import BinShaftRun, ReferenceShaftRun, ShaftRun
from ._runs.simulate import simulate
from ._runs.updraught import Updraught
from ._runs.updraught_run import BinUpdraughtRun, ReferenceUpdraughtRun, UpdraughtRun
from ._spectra.clouds import CLEAN, POLLUTED, Cloud, Lognormal, Mixture, Spectrum
from ._spectra.shapes import nu_from_diameter_gamma, nu_from_lognormal
from ._studies.calibration.procedure import calibrate

__all__ = [
    "CLEAN",
    "POLLUTED",
    "Air",
    "BinRun",
    "BinShaftRun",
    "BinUpdraughtRun",
    "Bott",
    "Cloud",
    "ColumnBudget",
    "JumpProcess",
    "Lognormal",
    "Mixture",
    "Parameters",
    "ProcessRates",
    "RainShaft",
    "ReferenceRun",
    "ReferenceShaftRun",
    "ReferenceUpdraughtRun",
    "Run",
    "Scheme",
    "SeifertBehengRegion",
    "ShaftRun",
    "Spectrum",
    "State",
    "Updraught",
    "UpdraughtRun",
    "ValidityRegion",
    "WarmrainWarning",
    "__version__",
    "calibrate",
    "kernels",
    "nu_from_diameter_gamma",
    "nu_from_lognormal",
    "read_spectra",
    "read_spectrum",
    "reference",
    "simulate",
]
__all__ += _register.__all__
