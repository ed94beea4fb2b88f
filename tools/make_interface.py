"""Writes the Fortran interface's routines for each rank of a host's arrays.

Fortran 2008 needs one routine for each combination of ranks. They differ only in their
declarations, so they are written from the tables below. With --check, nothing is written, and the
exit status says whether the files are current.
"""

import re
import sys
import textwrap
from pathlib import Path
from typing import NamedTuple

FOLDER = Path(__file__).resolve().parents[1] / "fortran/src/interface"
WIDTH = 100
MOMENTS = ("cloud_number", "rain_number", "cloud_mass", "rain_mass")
THIRD_MOMENTS = ("cloud_tail", "rain_reflectivity")


class Argument(NamedTuple):
    """`form` is a key of FORMS, and `field` its place among the call's fields."""

    name: str
    form: str
    field: str = ""
    intent: str = "in"
    optional: bool = False


def cells(names: str, first: str, intent: str, optional: bool = False) -> list[Argument]:
    pairs = zip(names.split(), MOMENTS, strict=True)
    return [Argument(name, "cells", first + moment, intent, optional) for name, moment in pairs]


def third(names: str, first: str, intent: str, form: str = "cells") -> list[Argument]:
    """Optional arguments for tail and zr. They came later, so they end each list."""
    pairs = zip(names.split(), THIRD_MOMENTS, strict=True)
    return [Argument(name, form, first + moment, intent, True) for name, moment in pairs]


def term(name: str, form: str = "cells", optional: bool = True) -> Argument:
    return Argument(name, form, f"term_{name}", optional=optional)


SCHEME, DT = Argument("scheme", "scheme"), Argument("dt", "seconds")
DENSITY, THICKNESS = term("density", "density", False), term("thickness", "thickness", False)
OUTCOME = [Argument("status", "integer", intent="out"), Argument("message", "text", intent="out")]
BAD_CELL = Argument("bad_cell", "integer", intent="out", optional=True)
PROCESSES = Argument("process_rates", "stack", "before_processes + 1, process_count", "out", True)
RELEASED_TERMS = [
    term("cloud_fraction"),
    term("dissipation"),
    *(
        Argument(name, "setting", str(m), optional=True)
        for m, name in enumerate(("mu_1n", "mu_1m", "mu_4nc"), 1)
    ),
    Argument("perturbation", "stack", "before_terms + first_perturbation, mu_count", optional=True),
]
HOST_TERMS = [term("nu"), term("precipitation_fraction"), term("relative_variance")]
PER_VOLUME = Argument("per_volume", "switch", optional=True)
FALLEN = [
    Argument("rain_fallen", "ground", "before_results + rain_mass", "out"),
    *OUTCOME,
    Argument("top_first", "switch", optional=True),
    *(
        Argument(f"{name}_fallen", "ground", f"before_results + {moment}", "out", True)
        for name, moment in zip(("cloud", "raindrops", "droplets"), MOMENTS[2::-1], strict=True)
    ),
]
CELL_OPTIONS = [*RELEASED_TERMS, PROCESSES, BAD_CELL, *HOST_TERMS, PER_VOLUME]
FALL_OPTIONS = [*RELEASED_TERMS, BAD_CELL, *HOST_TERMS, PER_VOLUME]
GIVEN, ADVANCED = cells("nc nr qc qr", "", "in"), cells("nc nr qc qr", "", "inout")
RATES = cells("dnc dnr dqc dqr", "before_results + ", "out")
SPEEDS = cells("nc_speed nr_speed qc_speed qr_speed", "before_results + ", "out")
BUDGET = [
    PROCESSES,
    Argument(
        "droplet_adjustment", "cells", "before_processes + adjustment_cloud_number", "out", True
    ),
    *cells("nc_flux nr_flux qc_flux qr_flux", "before_fluxes + ", "out", optional=True),
]
AIR = ("temperature", "pressure", "relative_humidity")
EVAPORATING = [
    *map(term, AIR),
    Argument("evaporated", "cells", "evaporated_field", "out", True),
    Argument(
        "raindrop_evaporation", "cells", "before_processes + evaporation_rain_number", "out", True
    ),
]
SHAPE_OPTIONS = [*OUTCOME, BAD_CELL, term("nu"), PER_VOLUME]
THIRD_GIVEN, THIRD_ADVANCED = third("tail zr", "", "in"), third("tail zr", "", "inout")
THIRD_RATES = third("dtail dzr", "before_results + ", "out")
THIRD_PROCESSES = Argument(
    "third_moment_rates",
    "stack",
    "before_processes + self_collection_tail, third_process_count",
    "out",
    True,
)
COLUMN = [SCHEME, DT, DENSITY, THICKNESS, *ADVANCED, *FALLEN, *FALL_OPTIONS, *BUDGET, *EVAPORATING]
COLUMN += [
    *THIRD_ADVANCED,
    *third("tail_fallen zr_fallen", "before_results + ", "out", "ground"),
    *third("tail_flux zr_flux", "before_fluxes + ", "out"),
    THIRD_PROCESSES,
]
STEP = [SCHEME, DT, DENSITY, *ADVANCED, *OUTCOME, *CELL_OPTIONS, *THIRD_ADVANCED, THIRD_PROCESSES]
TENDENCIES = [SCHEME, DENSITY, *GIVEN, *RATES, *OUTCOME, *CELL_OPTIONS]
TENDENCIES += [*THIRD_GIVEN, *THIRD_RATES, THIRD_PROCESSES]
FALL_SPEEDS = [SCHEME, DENSITY, *GIVEN, *SPEEDS, *OUTCOME, *FALL_OPTIONS]
FALL_SPEEDS += [*THIRD_GIVEN, *third("tail_speed zr_speed", "before_results + ", "out")]
ASSUMED = [given._replace(optional=False) for given in third("tail zr", "before_results + ", "out")]

# For each module, its routines: the arguments, and their worker in warmrain_calls.
MODULES = {
    "warmrain_cell_ranks": {
        "step": (STEP, "call_step(scheme, dt"),
        "tendencies": (TENDENCIES, "call_results(scheme, want_tendencies"),
        "fall_speeds": (FALL_SPEEDS, "call_results(scheme, want_fall_speeds"),
        "evaporation": (
            [
                SCHEME,
                DENSITY,
                *GIVEN,
                *(term(name, optional=False) for name in AIR),
                RATES[1],
                RATES[3],
                *OUTCOME,
                *FALL_OPTIONS,
                *THIRD_GIVEN,
                THIRD_RATES[1],
            ],
            "call_results(scheme, want_evaporation",
        ),
        "condense": (
            [
                SCHEME,
                DENSITY,
                *ADVANCED,
                term("water", optional=False),
                *SHAPE_OPTIONS,
                term("droplets"),
                term("broadening"),
                *THIRD_ADVANCED,
            ],
            "call_condense(scheme",
        ),
        "dbz": (
            [
                SCHEME,
                DENSITY,
                *GIVEN,
                Argument("reflectivity", "cells", "before_results + 1", "out"),
                *SHAPE_OPTIONS,
                *THIRD_GIVEN,
            ],
            "call_results(scheme, want_reflectivity",
        ),
        "effective_radius": (
            [
                SCHEME,
                DENSITY,
                *GIVEN,
                Argument("radius", "cells", "before_results + 1", "out"),
                *SHAPE_OPTIONS,
                *THIRD_GIVEN,
            ],
            "call_results(scheme, want_effective_radius",
        ),
        "assume_third_moments": (
            [DENSITY, *GIVEN, *ASSUMED, *SHAPE_OPTIONS],
            "call_third_moments(",
        ),
    },
    "warmrain_column_ranks": {
        "step_column": (COLUMN, "call_columns(scheme, dt, .true., top_first"),
        "sediment": (COLUMN, "call_columns(scheme, dt, .false., top_first"),
    },
}
FORMS = {  # the type, and for an array the routine that views it
    "scheme": ("type(scheme_t)", ""),
    "seconds": ("real(wp)", ""),
    "integer": ("integer", ""),
    "text": ("character(len=*)", ""),
    "switch": ("logical", ""),
    "setting": ("real(dp)", "view_mu"),
    "stack": ("real(wp)", "view_stack"),
    **dict.fromkeys(("cells", "ground", "density", "thickness"), ("real(wp)", "view")),
}
HEAD = """\
!> The routines that a host calls, for each rank of its arrays; docs/coupling.md describes them.
!> A name ends in the ranks of the moments, the density and any thickness.
!> Generated by tools/make_interface.py; do not edit.
module {module}
  use warmrain_calls, only: {calls}
  use warmrain_host_fields, only: &
    {places}
  use warmrain_host_terms, only: first_perturbation, mu_count, &
{terms}
  use warmrain_kinds, only: dp, wp
{moments}{processes}{wants}  use warmrain_schemes, only: scheme_t
  use warmrain_views, only: start_views, view_0, view_1, view_2, view_3, view_profile, &
    view_mu_1, view_mu_2, view_mu_3, view_stack_1, view_stack_2, view_stack_3, views_t
  implicit none
  private
{names}"""


def wrapped(text: str, indent: int) -> str:
    lines = textwrap.wrap(
        text, WIDTH - 2, initial_indent=" " * indent, subsequent_indent=" " * (indent + 4)
    )
    return " &\n".join(lines) + "\n"


def combinations(arguments: list[Argument]) -> list[dict[str, int]]:
    """The density is a field, a profile or one value. A thickness is a profile, or a field too."""
    found = []
    for rank in (1, 2, 3):
        for density in dict.fromkeys((rank, 1, 0)):
            ranks = {"cells": rank, "density": density}
            thicknesses = dict.fromkeys((rank, 1) if density == rank else (1,))
            found += [ranks | {"thickness": t} for t in thicknesses if THICKNESS in arguments] or [
                ranks
            ]
    return found


def specific(name: str, arguments: list[Argument], work: str, ranks: dict[str, int]) -> str:
    rank = ranks["cells"]
    ranks = ranks | {"setting": rank, "stack": rank + 1, "ground": rank - 1}
    declared: dict[str, list[str]] = {}
    views = ""
    for argument in arguments:
        kind, viewer = FORMS[argument.form]
        own = ranks.get(argument.form, 0)
        attributes = [kind, f"intent({argument.intent})", *["optional"] * argument.optional]
        attributes += ["target"] * bool(viewer) + [f"dimension({', '.join(':' * own)})"] * bool(own)
        declared.setdefault(", ".join(attributes), []).append(argument.name)
        if viewer:
            is_profile = argument.form in ("density", "thickness") and own == 1 < rank
            viewer = "view_profile" if is_profile else f"{viewer}_{min(own, rank)}"
            field = argument.field.replace("term_", "before_terms + term_")
            views += wrapped(f'call {viewer}(v, {field}, "{argument.name}", {argument.name})', 4)
    return (
        wrapped(f"subroutine {name}({', '.join(argument.name for argument in arguments)})", 2)
        + "".join(wrapped(f"{what} :: {', '.join(names)}", 4) for what, names in declared.items())
        + "    type(views_t) :: v\n\n    call start_views(v, shape(qc), per_volume)\n"
        + views
        + f"    call {work}{'' if work.endswith('(') else ', '}v, status, message, bad_cell)\n"
        + f"  end subroutine {name}\n"
    )


def module(name: str) -> str:
    routines, generics, bodies = MODULES[name], "", []
    for routine, (arguments, work) in routines.items():
        names = []
        for ranks in combinations(arguments):
            names.append(f"{routine}_{''.join(map(str, ranks.values()))}")
            bodies.append(specific(names[-1], arguments, work, ranks))
        listed = wrapped(f"module procedure {', '.join(names)}", 4)
        generics += f"\n  interface {routine}\n{listed}  end interface {routine}\n"
    used = [argument for arguments, _ in routines.values() for argument in arguments]
    terms = sorted({argument.name for argument in used if argument.field.startswith("term_")})

    def named(pattern: str) -> str:
        return ", ".join(sorted(set(re.findall(pattern, "".join(bodies)))))

    wants = named(r"want_\w+")
    moments = ", ".join(sorted(MOMENTS + THIRD_MOMENTS))
    processes = named(r"adjustment_\w+|evaporation_rain_number|\w*process_count|self_\w+")
    head = HEAD.format(
        module=name,
        calls=", ".join(sorted({work.partition("(")[0] for _, work in routines.values()})),
        places=named(r"before_\w+|evaporated_field"),
        moments=wrapped(f"use warmrain_moments, only: {moments}", 2),
        terms=", &\n".join(f"    term_{term} => {term}" for term in terms),
        processes=wrapped(f"use warmrain_processes, only: {processes}", 2),
        wants=wants and wrapped(f"use warmrain_rates, only: {wants}", 2),
        names=wrapped(f"public :: {', '.join(routines)}", 2),
    )
    return head + generics + "\ncontains\n\n" + "\n".join(bodies) + f"end module {name}\n"


def main() -> int:
    stale = []
    for name in MODULES:
        path, text = FOLDER / f"{name}.f90", module(name)
        if "--check" not in sys.argv:
            path.write_text(text)
        elif path.read_text() != text:
            stale.append(path.name)
    if stale:
        print(f"{', '.join(stale)}: stale; run tools/make_interface.py", file=sys.stderr)
    return bool(stale)


if __name__ == "__main__":
    sys.exit(main())
