"""The module names that released pickles hold, each with the classes and functions it had.

A pickle names a class or function by the module that defined it. Unpickling imports `warmrain`
first, and then finds these stand-ins among the loaded modules.
"""

import sys
from types import ModuleType
from typing import Any

from ._base.configured import _rebuild
from ._base.errors import WarmrainWarning
from ._base.state import Parameters, ProcessRates, State
from ._bin.bott import Bott
from ._bulk.calibrated import Calibrated
from ._bulk.jumps import JumpProcess
from ._bulk.khairoutdinov_kogan_2000 import KhairoutdinovKogan2000
from ._bulk.regions import Intersection, Region, SeifertBehengRegion, ValidityRegion
from ._bulk.scheme import Closure, Scheme
from ._bulk.seifert_beheng_2001 import SeifertBeheng2001
from ._bulk.seifert_beheng_2006 import SeifertBeheng2006
from ._bulk.stochastic import Stochastic
from ._probes.reading import read_spectra, read_spectrum
from ._runs.bin_run import BinRun
from ._runs.error_estimate import ErrorEstimate
from ._runs.reference import ReferenceRun, reference
from ._runs.run import Run
from ._runs.simulate import simulate
from ._spectra.clouds import Cloud, Lognormal, Mixture, Population, Spectrum
from ._studies.calibration.procedure import calibrate

_RELEASED: dict[str, tuple[Any, ...]] = {
    "_bott": (BinRun, Bott),
    "_calibrated": (Calibrated,),
    "_calibration": (),
    "_calibration.procedure": (calibrate,),
    "_clouds": (Cloud, Lognormal, Mixture, Population, Spectrum),
    "_configured": (_rebuild,),
    "_error_estimate": (ErrorEstimate,),
    "_errors": (WarmrainWarning,),
    "_files.spectrum": (read_spectrum,),
    "_jumps": (JumpProcess,),
    "_reference": (ReferenceRun, reference),
    "_regions": (Intersection, Region, SeifertBehengRegion, ValidityRegion),
    "_run": (Run,),
    "_scheme": (Closure, Scheme),
    "_schemes": (KhairoutdinovKogan2000, SeifertBeheng2001, SeifertBeheng2006, Stochastic),
    "_simulate": (simulate,),
    "_spectra.reading": (read_spectra, read_spectrum),
    "_state": (Parameters, ProcessRates, State),
}

for _name, _members in _RELEASED.items():
    _module = ModuleType(f"warmrain.{_name}")
    vars(_module).update({member.__name__: member for member in _members})
    sys.modules[_module.__name__] = _module
