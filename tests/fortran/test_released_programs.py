"""Programs written for each release compile, link and print what they printed then."""

import re

import numpy as np
import pytest
from release import accuracy
from release.programs import Builder, frozen, labelled, numbers
from release.records import FIRST, RELEASES, assert_holds, released

PRINTED = {release: released("programs", release) for release in RELEASES}
SONAMES = {"0.1.0": "libwarmrain.so.0", "0.2.0": "libwarmrain_double.so.0"}
FUNCTION_COUNTS = {"0.1.0": 22, "0.2.0": 30}
# A refit may move the timing by a few per cent, and the rain fraction is steep in time.
REFIT = 0.08
STEP = 0.004  # the manual's worst error of a step, as a share of the water
DIGIT = 0.0011  # the examples print three decimals
TOLERANCES = {  # absolute, for each number that an example of the first release prints
    "host.f90": [0, REFIT * 1e-3],  # the status, and the rain of 1e-3 kg/kg of water
    "first_call.f90": [REFIT],
    "host.c": [REFIT],
    "own_calibration.f90": [STEP + DIGIT],
    "ensemble_member.f90": [REFIT, REFIT * 1e-3 / 300],  # and the last step's accretion rate
    "bin_box.f90": [DIGIT],
    "rain_box.c": [0, REFIT, DIGIT] * 6,  # time, bulk, bin
}

natively = pytest.mark.parametrize("build", ["double"])
also_on_arm = pytest.mark.parametrize("build", ["double", "aarch64-double"])
every_release = pytest.mark.parametrize("release", RELEASES)
first_release = pytest.mark.parametrize("release", [FIRST])


@pytest.fixture
def builder(installed, tmp_path, build, release):
    return Builder(release, installed(build), installed(build).shell, tmp_path)


def assert_prints(printed, release, host):
    assert_holds(labelled(printed), PRINTED[release][host], limits=accuracy.HOSTS)


@pytest.mark.parametrize("name", PRINTED[FIRST]["examples"])
@first_release
@also_on_arm
def test_an_example(builder, name):
    today, then = numbers(builder.example(name)), PRINTED[FIRST]["examples"][name]
    assert len(today) == len(then)
    assert np.all(np.abs(np.subtract(today, then)) <= TOLERANCES[name]), (today, then)


@pytest.mark.parametrize(
    ("release", "name"),
    [(release, name) for release in RELEASES for name in PRINTED[release].get("counts", ())],
)
@natively
def test_an_example_with_a_shipped_calibration_runs_to_its_end(builder, release, name):
    assert len(numbers(builder.example(name))) == PRINTED[release]["counts"][name]


@first_release
@natively
def test_the_mpi_host(builder):
    then = PRINTED[FIRST]["mpi_host"]
    for scheme, printed in builder.mpi_host(*then).items():
        per_cent = 100 * (REFIT if scheme == "calibrated" else STEP + DIGIT)
        assert numbers(printed) == pytest.approx(then[scheme], abs=per_cent)


@every_release
@also_on_arm
def test_every_fortran_name_and_keyword(builder, release):
    assert_prints(builder.every_name(), release, "every_name")


@every_release
@also_on_arm
def test_a_program_compiled_with_the_released_header_runs_on_todays_library(builder, release):
    assert_prints(builder.every_function(f"-I{builder.frozen}"), release, "every_function")


@pytest.fixture
def run_by_soname(builder, shell, tmp_path, release):
    """Links a program to a hollow library, so it asks for the soname as a released one does."""

    def run(compiler, source, headers, status):
        shell.run(compiler, "-c", source, f"-I{headers}", "-o", "host.o", cwd=tmp_path)
        names = re.findall(
            r" U (\w*warmrain_\w+)", shell.run(shell.need("nm"), tmp_path / "host.o")
        )
        (tmp_path / "names.c").write_text("".join(f"void {name}(void) {{}}\n" for name in names))
        hollow = "-shared", "-fPIC", f"-Wl,-soname,{SONAMES[release]}"
        shell.run(shell.need("cc"), *hollow, "names.c", "-o", "names.so", cwd=tmp_path)
        shell.run(compiler, "host.o", "names.so", "-lm", "-o", "host", cwd=tmp_path)
        libraries = builder.library.prefix / "lib"
        return shell.run("./host", cwd=tmp_path, status=status, LD_LIBRARY_PATH=libraries)

    return run


@every_release
@natively
def test_the_released_soname_serves_c(builder, shell, run_by_soname, release):
    source = builder.hosts / "every_function.c"
    printed = run_by_soname(shell.need("cc"), source, builder.frozen, 0)
    assert_prints(printed, release, "every_function")


@first_release
@natively
def test_the_released_soname_refuses_fortran(builder, run_by_soname):
    source, modules = builder.frozen / "first_call.f90", builder.library.prefix / "include/warmrain"
    assert "undefined symbol" in run_by_soname(builder.library.compiler, source, modules, 127)


@every_release
@natively
def test_todays_header_keeps_the_prototypes_constants_and_layouts(builder, tmp_path, release):
    """C refuses a second declaration of a function unless its types match the first."""
    prototypes = re.findall(
        r"(?m)^(?:int|void) warmrain_[^;]*;", (builder.frozen / "warmrain.h").read_text()
    )
    assert len(prototypes) == FUNCTION_COUNTS[release]
    (tmp_path / "both.h").write_text("\n".join(["#include <warmrain.h>", *prototypes, ""]))
    printed = builder.every_function("-include", "both.h", static=True)
    assert_prints(printed, release, "every_function")


@every_release
@also_on_arm
def test_a_ccpp_host(builder, release):
    assert_prints(builder.ccpp(), release, "ccpp")


def ccpp_tables(path):
    """{table: {argument: {property: value}}}, without the descriptions."""
    tables = {}
    for table in path.read_text().split("[ccpp-arg-table]")[1:]:
        tables[re.search(r"name = (\w+)", table)[1]] = {
            name: dict(re.findall(r"(?m)^ *(?!long_name)(\w+) = (.*)", entry))
            for name, entry in re.findall(r"\[ (\w+) \]([^[]*)", table)
        }
    return tables


@pytest.mark.parametrize(
    "meta",
    [path for release in RELEASES for path in sorted(frozen(release).glob("*.meta"))],
    ids=lambda path: path.name,
)
@natively
def test_ccpp_asks_no_more_of_a_host(installed, build, meta):
    today = ccpp_tables(installed(build).prefix / "share/warmrain/ccpp" / meta.name)
    for table, arguments in ccpp_tables(meta).items():
        assert {argument: today[table].get(argument) for argument in arguments} == arguments
        for argument in today[table].keys() - arguments.keys():
            assert today[table][argument].get("optional", "").lower() == "true", argument
