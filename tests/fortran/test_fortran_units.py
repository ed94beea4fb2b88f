"""The tests that are written in Fortran and C, in every build."""

import re
from pathlib import Path

import pytest

RUNNER = Path(__file__).parent / "programs/unit_tests.f90"


@pytest.mark.parametrize("name", re.findall(r'case \("(\w+)"\)', RUNNER.read_text()))
def test_in_fortran(library, shell, name):
    ccpp = library.prefix / "share/warmrain/ccpp"
    program = library.compile(
        *("ccpp_kinds.f90", ccpp / "warmrain_ccpp_types.F90", ccpp / "warmrain_ccpp.F90"),
        *("checks.f90", "numerics_tests.f90", "bin_tests.f90", "interface_tests.f90", RUNNER),
    )
    assert shell.run(program, name) == ""


def test_in_c(library, shell, tmp_path):
    assert shell.run(library.compile_c(shell.programs / "c_tests.c", tmp_path / "c_tests")) == ""
