"""What each model calls its variables, and its habits. Above each row stands its source."""

from collections.abc import Mapping
from typing import NamedTuple

_FREEZING = 273.15  # [K]


class Habit(NamedTuple):
    """What a variable holds, beyond what its label says."""

    names: tuple[str, ...] = ()
    when: tuple[str, tuple[int, ...]] | None = None  # a global attribute, and its values
    units: str = ""  # whatever the label
    unlabelled: str = ""  # its units where it has no label
    ice_below: float = 0.0  # it holds ice in colder air [K]
    base: str = ""  # it is a departure from this variable
    theta_less: float = 0.0  # it is the potential temperature less this [K], if it is
    described: str = ""  # described so, or if it has no description and the pressure has a base


class Model(NamedTuple):
    name: str
    attributes: Mapping[str, str] = {}  # a global attribute that matches its pattern marks a file
    marks: tuple[str, ...] = ()  # failing that, all the variables or dimensions in one of these
    names: Mapping[str, str] = {}  # for each role, the best first; optional roles are only offered
    universal: bool = False  # its names and habits hold in the files of unknown models too
    units: Mapping[str, str] = {}  # by kind, where not SI per kg; offered for unlabelled variables
    habits: tuple[Habit, ...] = ()
    passed_over: Mapping[str, tuple[str, str]] = {}  # for a role: names, and what they are instead
    kept_in: Mapping[str, str] = {}  # for a role that its output may lack, where to look
    hybrid: Mapping[str, str] = {}  # the terms of its hybrid levels
    constants: Mapping[str, float] = {}  # in SI, for terms that a file may leave out
    suffix: str = ""  # a pattern for what it may append to every name
    means: Mapping[str, str] = {}  # an attribute that matches its pattern marks time means
    slab_means: bool = False  # its output without horizontal dimensions is of means over levels
    grid: tuple[str, ...] = ()  # coordinates that it does not declare as such


# WRF 4.7.1: Registry/Registry.EM_COMMON; phys/module_mp_wsm3.F, _wdm5, _wdm6, _wdm7 and _udm.
_WRF = Model(
    "WRF",
    attributes={"TITLE": r"\bWRF\b", "MP_PHYSICS": ""},
    marks=("QCLOUD",),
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
    habits=(
        Habit(("P",), base="PB"),
        Habit(("PH",), base="PHB"),
        Habit(("T",), theta_less=300.0, described="perturbation potential temperature"),
        Habit(("QNCLOUD", "QNRAIN"), when=("MP_PHYSICS", (14, 16, 26, 27)), units="m-3"),
        Habit(("QCLOUD", "QRAIN", "qc", "qr"), when=("MP_PHYSICS", (3,)), ice_below=_FREEZING),
    ),
    passed_over={"height": ("PHB", "the base state alone")},
    grid=("Times",),
)

# CAM 6.4: the addfld calls in src/physics/cam; src/control/cam_history.F90; src/utils/hycoef.F90.
_CAM = Model(
    "CAM",
    attributes={"source": r"^CAM$"},
    marks=("CLDLIQ", "RAINQM", "NUMLIQ"),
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
    passed_over={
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
    name="E3SM", attributes={"source": r"^E3SM Atmosphere Model$"}, marks=(), universal=False
)

# EAMxx: src/physics/p3/eamxx_p3_process_interface.cpp, and the header of a history file.
_SCREAM = Model(
    "SCREAM",
    attributes={"source": r"EAMxx|SCREAM"},
    marks=("T_mid", "p_mid"),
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
    marks=("nVertLevels", "nCells"),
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
    habits=(Habit(("pressure_p",), base="pressure_base"),),
    passed_over={"density": ("rho_zz", "divided by the slope of the vertical coordinate")},
    grid=("xtime", "latCell", "lonCell"),
)

# CM1: src/param.F, whose names for the numbers follow the scheme; src/writeout.F, writeout_nc.F.
_CM1 = Model(
    "CM1",
    attributes={"CM1 version": ""},
    marks=("prs th", "prspert", "qc ncr", "qc crw"),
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
    habits=(Habit(("prspert",), base="prs0"), Habit(("thpert",), base="th0")),
    passed_over={"qc": ("ql", "cloud and rain together")},
    slab_means=True,
)

# ICON: src/atm_dyn_iconam/mo_nonhydro_state.f90.
_ICON = Model(
    "ICON",
    marks=("qnc", "qnr", "pres temp"),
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
    marks=("TABS", "QN QP", "QCL QPL", "QC NC", "QR NR", "QR CONP"),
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
    habits=(Habit(("QN",), ice_below=273.16), Habit(("QP",), ice_below=283.16)),
    passed_over={"pressure": ("PP", "a perturbation")},
    slab_means=True,
)

# DALES 3.2 and 4.4.2: src/modfielddump.f90, modgenstat.f90, modbulkmicrostat.f90, modstartup.f90.
# The scalars are those of modbulkmicro.f90, which divides rho qr by the first to get a drop's mass.
_DALES = Model(
    "DALES",
    attributes={"Source": r"DALES"},
    marks=("sv001 sv002", "ql zt", "rhobf", "rhof"),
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
    habits=(
        Habit(("sv001", "nrrain"), units="m-3"),
        Habit(("qrmn",), units="kg/kg"),
        Habit(("rhof", "rhobf"), unlabelled="kg m-3"),
    ),
    kept_in={"density": "baseprof.inp.NNN and profiles.NNN.nc", "nc": "Nc_0 of its namelist"},
    means={"title": r"^profiles"},
    slab_means=True,
)

# MicroHH 2: src/microphys_2mom_warm.cxx, which works with rhoref; thermo_moist.cxx, fields.cxx.
_MICROHH = Model(
    "MicroHH",
    marks=("ql zh", "ql qr nr", "rhoref", "phydro"),
    names={
        "qc": "ql",
        "qr": "qr",
        "nr": "nr",
        "density": "rhoref rho",
        "pressure": "phydro",
        "temperature": "T",
    },
    units={"number": "m-3"},
    habits=(Habit(("rhoref",), unlabelled="kg m-3"),),
    passed_over={"qc": ("qlqi", "water and ice together")},
    kept_in={"density": "its statistics file", "nc": "Nc0 of its .ini file"},
    slab_means=True,
)

# ECMWF's parameters 75, 130, 133 and 246-248; the levels as cfgrib and the data store name them.
_ERA5 = Model(
    "ERA5",
    marks=("clwc", "crwc"),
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

# A file is that of the first row whose attributes it has, else of the first whose marks it has.
MODELS = (_WRF, _CAM, _E3SM, _SCREAM, _MPAS, _CM1, _ERA5, _SAM, _DALES, _MICROHH, _ICON)
UNKNOWN = Model("")
