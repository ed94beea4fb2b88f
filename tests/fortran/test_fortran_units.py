"""The tests that are written in Fortran and C, in every build."""

import re
from pathlib import Path

import pytest

RUNNER = Path(__file__).parent / "programs/unit_tests.f90"
GROUPS = ("numerics", "bin", "column", "interface", "layout", "ccpp", "third_moment")
CCPP = ("ccpp_types", "ccpp", "ccpp_terms", "collisions", "column", "evaporating_column")


@pytest.mark.parametrize("name", re.findall(r'case \("(\w+)"\)', RUNNER.read_text()))
def test_in_fortran(library, shell, name):
    ccpp = library.prefix / "share/warmrain/ccpp"
    program = library.compile(
        "ccpp_kinds.f90",
        *(ccpp / f"warmrain_{name}.F90" for name in CCPP),
        "checks.f90",
        *(f"{name}_tests.f90" for name in GROUPS),
        RUNNER,
    )
    assert shell.run(program, name) == ""


def test_in_c(library, shell, tmp_path):
    assert shell.run(library.compile_c(shell.programs / "c_tests.c", tmp_path / "c_tests")) == ""
