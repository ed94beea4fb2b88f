"""What each model calls its variables, and its quirks. A comment gives each model's source."""

from collections.abc import Mapping
from typing import NamedTuple

_FREEZING = 273.15  # [K]


class Quirk(NamedTuple):
    """What some of a model's variables hold, beyond or against what their labels say."""

    names: tuple[str, ...] = ()
    when: tuple[str, tuple[int, ...]] | None = None  # only with such a global attribute
    units: str = ""  # their true units, whatever the label
    unlabelled: str = ""  # their units if they have no label
    ice_below: float = 0.0  # they hold ice in air colder than this [K]
    base: str = ""  # they are perturbations, to which this variable must be added
    theta_offset: float = 0.0  # they are the potential temperature less this [K]
    described: str = ""  # the description by which such a variable is known under any name


class Model(NamedTuple):
    """Several names in one text are parted by spaces."""

    name: str
    attributes: Mapping[str, str] = {}  # patterns for global attributes; any one identifies it
    typical_names: tuple[str, ...] = ()  # so do all the variables or dimensions in one of these
    names: Mapping[str, str] = {}  # for each role, the best first; optional ones are only suggested
    universal: bool = False  # its names and quirks hold in the files of unknown models too
    units: Mapping[str, str] = {}  # by kind, where not SI per kg; suggested if a label is missing
    quirks: tuple[Quirk, ...] = ()
    lookalikes: Mapping[str, tuple[str, str]] = {}  # by role: unfit names, and what they really are
    found_elsewhere: Mapping[str, str] = {}  # for a role that its output may lack, where to look
    hybrid: Mapping[str, str] = {}  # the variables for the terms of its hybrid levels
    constants: Mapping[str, float] = {}  # in SI, for those terms that a file may leave out
    suffix: str = ""  # a pattern for what it may append to every name
    means: Mapping[str, str] = {}  # an attribute that matches its pattern shows time means
    slab_means: bool = False  # its output without horizontal dimensions is of means over levels
    grid: tuple[str, ...] = ()  # coordinates that it does not declare as such

    def names_for(self, *roles: str) -> list[str]:
        return [name for role in roles for name in self.names.get(role, "").split()]


# WRF 4.7.1: Registry/Registry.EM_COMMON; phys/module_mp_wsm3.F, _wdm5, _wdm6, _wdm7 and _udm.
_WRF = Model(
    "WRF",
    attributes={"TITLE": r"\bWRF\b", "MP_PHYSICS": ""},
    typical_names=("QCLOUD",),
    names={
        "qc": "QCLOUD",
        "qr": "QRAIN",
        "nc": "QNCLOUD QNDROP",
        "nr": "QNRAIN",
        "density": "RHO",
        "pressure": "P",
        "temperature": "T",
        "humidity_mixing_ratio": "QVAPOR",
        "cloud_fraction": "CLDFRA",
    },
    universal=True,
    quirks=(
        Quirk(("P",), base="PB"),
        Quirk(("PH",), base="PHB"),
        Quirk(("T",), theta_offset=300.0, described="perturbation potential temperature"),
        Quirk(("QNCLOUD", "QNRAIN"), when=("MP_PHYSICS", (14, 16, 26, 27)), units="m-3"),
        Quirk(("QCLOUD", "QRAIN", "qc", "qr"), when=("MP_PHYSICS", (3,)), ice_below=_FREEZING),
    ),
    lookalikes={"height": ("PHB", "the base state alone")},
    grid=("Times",),
)

# CAM 6.4: the addfld calls in src/physics/cam; src/control/cam_history.F90; src/utils/hycoef.F90.
_CAM = Model(
    "CAM",
    attributes={"source": r"^CAM$"},
    typical_names=("CLDLIQ", "RAINQM", "NUMLIQ"),
    names={
        "qc": "CLDLIQ",
        "qr": "RAINQM QRAIN",  # prognostic, diagnostic
        "nc": "NUMLIQ",
        "nr": "NUMRAI NRAIN",
        "pressure": "PMID",
        "temperature": "T",
        "specific_humidity": "Q",
        "cloud_fraction": "AST CLOUD",
    },
    universal=True,
    lookalikes={
        "qc": ("ICWMR ICWMRST", "an in-cloud mean"),
        "nc": ("ICWNC AWNC", "an in-cloud mean"),
        "qr": ("AQRAIN", "an in-cloud mean"),
        "nr": ("ANRAIN", "an in-cloud mean"),
    },
    hybrid={"a": "hyam", "b": "hybm", "p0": "P0", "ps": "PS"},
    constants={"P0": 1e5},
    suffix=r"_[\d.]+[ew](_to_[\d.]+[ew])?_[\d.]+[ns](_to_[\d.]+[ns])?",  # of regional output
)

# EAM's cnst_add calls for MG2 and P3, and its history files. Version 1 calls itself CAM.
_E3SM = _CAM._replace(
    name="E3SM",
    attributes={"source": r"^E3SM Atmosphere Model$"},
    typical_names=(),
    universal=False,
)

# EAMxx: src/physics/p3/eamxx_p3_process_interface.cpp, and the header of a history file.
_SCREAM = Model(
    "SCREAM",
    attributes={"source": r"EAMxx|SCREAM"},
    typical_names=("T_mid", "p_mid"),
    names={
        "qc": "qc",
        "qr": "qr",
        "nc": "nc",
        "nr": "nr",
        "pressure": "p_mid",
        "temperature": "T_mid",
        "specific_humidity": "qv",
        "cloud_fraction": "cldfrac_liq cldfrac_tot",
    },
    hybrid={"a": "hyam", "b": "hybm", "p0": "P0", "ps": "ps"},
    constants={"P0": 1e5},
    means={"averaging_type": r"(?i)average|max|min"},
)

# MPAS-Atmosphere: src/core_atmosphere/Registry.xml.
_MPAS = Model(
    "MPAS",
    typical_names=("nVertLevels", "nCells"),
    names={
        "qc": "qc",
        "qr": "qr",
        "nc": "nc",
        "nr": "nr",
        "density": "rho",
        "pressure": "pressure pressure_p",
        "temperature": "temperature",
        "potential_temperature": "theta",
        "humidity_mixing_ratio": "qv",
    },
    quirks=(Quirk(("pressure_p",), base="pressure_base"),),
    lookalikes={"density": ("rho_zz", "divided by the slope of the vertical coordinate")},
    grid=("xtime", "latCell", "lonCell"),
)

# CM1: src/param.F, whose names for the numbers follow the scheme; src/writeout.F, writeout_nc.F.
_CM1 = Model(
    "CM1",
    attributes={"CM1 version": ""},
    typical_names=("prs th", "prspert", "qc ncr", "qc crw"),
    names={
        "qc": "qc",
        "qr": "qr",
        "nc": "nc ncc ccw qnc",
        "nr": "nr ncr crw qnr",
        "density": "rho",
        "pressure": "prs prspert",
        "potential_temperature": "th thpert",
        "humidity_mixing_ratio": "qv",
        "dissipation": "dissten",
    },
    quirks=(Quirk(("prspert",), base="prs0"), Quirk(("thpert",), base="th0")),
    lookalikes={"qc": ("ql", "cloud and rain together")},
    slab_means=True,
)

# ICON: src/atm_dyn_iconam/mo_nonhydro_state.f90.
_ICON = Model(
    "ICON",
    typical_names=("qnc", "qnr", "pres temp"),
    names={
        "qc": "qc",
        "qr": "qr",
        "nc": "qnc",
        "nr": "qnr",
        "density": "rho",
        "pressure": "pres",
        "temperature": "temp",
        "specific_humidity": "qv",
    },
    universal=True,
)

# SAM 6: SRC/write_fields3D.f90, statistics.f90, MICRO_M2005, MICRO_DRIZZLE and MICRO_SAM1MOM,
# whose precipitation is partly frozen up to 283.16 K; UTIL/SRC/bin3D2nc.f.
_SAM = Model(
    "SAM",
    typical_names=("TABS", "QN QP", "QCL QPL", "QC NC", "QR NR", "QR CONP"),
    names={
        "qc": "QCL QC QN",
        "qr": "QPL QR QP",
        "nc": "NC",
        "nr": "NR CONP",
        "density": "RHO",
        "pressure": "p",
        "temperature": "TABS",
        "humidity_mixing_ratio": "QV",
    },
    units={"water": "g/kg", "humidity": "g/kg", "number": "cm-3", "pressure": "mb"},
    quirks=(Quirk(("QN",), ice_below=273.16), Quirk(("QP",), ice_below=283.16)),
    lookalikes={"pressure": ("PP", "a perturbation")},
    slab_means=True,
)

# DALES 3.2 and 4.4.2: src/modfielddump.f90, modgenstat.f90, modbulkmicrostat.f90, modstartup.f90.
# The scalars are those of modbulkmicro.f90, which divides rho qr by the first to get a drop's mass.
_DALES = Model(
    "DALES",
    attributes={"Source": r"DALES"},
    typical_names=("sv001 sv002", "ql zt", "rhobf", "rhof"),
    names={
        "qc": "clw ql",
        "qr": "sv002 qrmn",
        "nr": "sv001 nrrain",
        "density": "rhof rhobf dn0",
        "pressure": "presh",
        "temperature": "ta",
        "specific_humidity": "hus",
    },
    units={"number": "m-3"},
    quirks=(
        Quirk(("sv001", "nrrain"), units="m-3"),
        Quirk(("qrmn",), units="kg/kg"),
        Quirk(("rhof", "rhobf"), unlabelled="kg m-3"),
    ),
    found_elsewhere={
        "density": "baseprof.inp.NNN and profiles.NNN.nc",
        "nc": "Nc_0 of its namelist",
    },
    means={"title": r"^profiles"},
    slab_means=True,
)

# MicroHH 2: src/microphys_2mom_warm.cxx, which works with rhoref; thermo_moist.cxx, fields.cxx.
_MICROHH = Model(
    "MicroHH",
    typical_names=("ql zh", "ql qr nr", "rhoref", "phydro"),
    names={
        "qc": "ql",
        "qr": "qr",
        "nr": "nr",
        "density": "rhoref rho",
        "pressure": "phydro",
        "temperature": "T",
    },
    units={"number": "m-3"},
    quirks=(Quirk(("rhoref",), unlabelled="kg m-3"),),
    lookalikes={"qc": ("qlqi", "water and ice together")},
    found_elsewhere={"density": "its statistics file", "nc": "Nc0 of its .ini file"},
    slab_means=True,
)

# ECMWF's parameters 75, 130, 133 and 246-248; the levels as cfgrib and the data store name them.
_ERA5 = Model(
    "ERA5",
    typical_names=("clwc", "crwc"),
    names={
        "qc": "clwc",
        "qr": "crwc",
        "pressure": "pressure_level isobaricInhPa level",
        "temperature": "t",
        "specific_humidity": "q",
        "cloud_fraction": "cc",
    },
    means={"GRIB_stepType": r"^avg"},
)

# A file is from the first model whose attributes it has, else the first whose typical names it has.
MODELS = (_WRF, _CAM, _E3SM, _SCREAM, _MPAS, _CM1, _ERA5, _SAM, _DALES, _MICROHH, _ICON)
UNKNOWN = Model("")
