"""What `meson install` and fpm deliver, and that the bindings keep up with the library."""

import re
import shutil

import pytest

import warmrain as wr

# Only under -pedantic, flang remarks on two conforming idioms: opaque C handles, and pointers to
# read-only arguments that last for one call.
PEDANTIC_REMARKS = re.compile(
    "FPTR= argument to C_F_POINTER.. should not have a derived type"
    "|Pointer target is not a definable variable"
    "|Any pointer associated with TARGET dummy argument"
)


def test_no_warnings(library):
    assert "Compiling Fortran" in library.log
    warnings = re.findall(r"(?im)^.*\b(?:warning|portability):.*$", library.log)
    assert not [line for line in warnings if library.gnu or not PEDANTIC_REMARKS.search(line)]


def test_packages_describe_the_build(library, shell):
    assert library.pkg_config("--modversion") == [wr.__version__]
    header = (library.prefix / "include/warmrain.h").read_text()
    assert f'#define WARMRAIN_VERSION "{wr.__version__}"' in header
    cmake = (library.prefix / "lib/cmake/warmrain/warmrain-config-version.cmake").read_text()
    assert f'set(PACKAGE_VERSION "{wr.__version__}")' in cmake
    assert library.pkg_config("--variable=precision") == [library.precision]
    assert bool(library.pkg_config("--variable=fflags")) == library.checked


def test_every_module_is_installed(installed, shell):
    sources = (shell.root / "fortran/src").rglob("*.[fF]90")
    modules = (installed("double").prefix / "include/warmrain").glob("*.mod")
    assert {path.name for path in modules} == {path.stem + ".mod" for path in sources}


@pytest.mark.parametrize("build", ["double", "flang-double"])
def test_c_links_the_static_library(installed, shell, tmp_path, build):
    library = installed(build)
    found = library.pkg_config("--static", "--cflags", "--libs")
    found[found.index("-lwarmrain")] = library.prefix / "lib/libwarmrain.a"
    shell.run(shell.need("cc"), shell.programs / "c_tests.c", *found, "-o", tmp_path / "static")
    shell.run(tmp_path / "static")


@pytest.mark.parametrize("build", ["checked-double", "checked-single"])
def test_the_checked_build_is_checked(installed, build):
    library = installed(build)
    assert b"above upper bound" in (library.prefix / "lib/libwarmrain.a").read_bytes()
    for command in library.commands():
        assert {"-O0", "-finit-real=snan", "-finit-derived"} <= set(command)


@pytest.mark.parametrize("build", ["double", "single"])
def test_no_static_variables_stops_files_or_system_vector_maths(installed, shell, build):
    symbols = shell.run(shell.need("nm"), installed(build).prefix / "lib/libwarmrain.a")
    writable = re.findall(r"(?m) [bBdDC] (\S+)$", symbols)
    assert not [name for name in writable if not re.search("__vtab_|__def_init_|jumptable", name)]
    assert not re.findall(r"_gfortran_(?:error_)?stop\w*|_gfortran_st_open|_ZGV\w+", symbols)


def test_c_has_the_whole_fortran_interface(installed, shell, public_constants):
    prefix = installed("double").prefix
    header = (prefix / "include/warmrain.h").read_text()
    exported = shell.run(shell.need("nm"), "-D", prefix / "lib/libwarmrain.so")
    functions = set(re.findall(r"(?m)^(?:int|void) (warmrain_\w+)\(", header))
    assert functions == set(re.findall(r" T (warmrain_\w+)", exported))

    statuses, processes = public_constants
    rows = {name: column - ("_count" not in name) for name, column in processes.items()}
    declared = re.findall(r"(WARMRAIN_\w+) = (-?\d+)", header)
    assert {name.lower(): int(value) for name, value in declared} == statuses | rows

    interface = shell.root / "fortran/src/interface/warmrain.f90"
    names = set(re.findall(r"(\w+) =>", interface.read_text()))
    fortran_only = {"warmrain_wp", "warmrain_dp", "warmrain_i8", "warmrain_message_length"}
    assert names - set(re.findall(r"\w+", header.lower())) == fortran_only


def test_every_ccpp_file_is_installed(installed, shell):
    sources = (shell.root / "fortran/bindings/ccpp").iterdir()
    copies = (installed("double").prefix / "share/warmrain/ccpp").iterdir()
    assert {path.name for path in copies} == {path.name for path in sources}


@pytest.mark.parametrize("scheme", ["ccpp", "collisions", "column", "evaporating_column"])
def test_ccpp_metadata_matches_the_scheme(shell, scheme):
    folder = shell.root / "fortran/bindings/ccpp"
    source = (folder / f"warmrain_{scheme}.F90").read_text()
    tables = (folder / f"warmrain_{scheme}.meta").read_text().split("[ccpp-arg-table]")[1:]
    routines = re.findall(r"(?s)subroutine (warmrain_\w+)\((.*?)\)(.*?)end subroutine", source)
    assert len(routines) == 2
    for table, (routine, arguments, body) in zip(tables, routines, strict=True):
        assert f"name = {routine}\n" in table
        assert f"\\section arg_table_{routine} " in source
        entries = dict(re.findall(r"\[ (\w+) \]([^[]*)", table))
        assert list(entries) == re.findall(r"\w+", arguments)
        for name, entry in entries.items():
            meta = dict(re.findall(r"(\w+) = (.*)", entry))
            declaration, shape = re.search(rf"(.*) :: {name}\b(\(.*?\))?", body).groups("")
            for part in (meta["type"], meta.get("kind", ""), f"intent({meta['intent']})"):
                assert part in declaration, name
            assert shape.count(":") == len(re.findall(r"\w+", meta["dimensions"])), name
            # Without a default, the generator demands even an optional argument of the host.
            assert ("optional" in declaration) == ("optional" in meta) == ("default_value" in meta)


def test_fpm_builds_it_for_a_dependent_project(shell, tmp_path):
    shutil.copytree(shell.root / "fortran", tmp_path / "warmrain/fortran")
    shutil.copy(shell.root / "fpm.toml", tmp_path / "warmrain")
    (tmp_path / "host/app").mkdir(parents=True)
    guide = (shell.root / "docs/coupling.md").read_text()
    (tmp_path / "host/app/main.f90").write_text(re.search(r"(?s)```fortran\n(.*?)```", guide)[1])
    manifest = re.search(r"(?s)```toml\n(.*?)```", guide)[1]
    (tmp_path / "host/fpm.toml").write_text('name = "host"\n' + manifest)
    command = [shell.need("fpm"), "run", "--compiler", shell.need("gfortran")]
    assert "rain fraction" in shell.run(*command, cwd=tmp_path / "host")
