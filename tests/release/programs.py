"""Fortran and C hosts, built against an installed library with the released link lines.

`library` and `shell` are those of tests/fortran/conftest.py. Each function gives what is printed.
"""

import re
import shutil
from graphlib import TopologicalSorter
from pathlib import Path

from release.records import FIRST, folder_of
from release.samples import calibration_file

_TESTS = Path(__file__).parents[1] / "fortran"
_LOOPBACK = ("-launcher", "fork", "-hosts", "127.0.0.1", "-iface", "lo")
_STRICT_C = ("-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror")
_NUMBER = re.compile(r"(?<![\w.])-?\d+\.?\d*(?:[eE][-+]?\d+)?")


def numbers(printed):
    return [float(number) for number in _NUMBER.findall(printed)]


def labelled(printed):
    """Lines of the form `label: numbers`, as a dict."""
    lines = (line.partition(":") for line in printed.splitlines())
    return {label.strip(): numbers(values) for label, _, values in lines}


def frozen(release):
    """The folder of a release's examples, manual's programs, header and metadata."""
    return folder_of(release) / "programs"


def hosts(release):
    """The folder of the hosts that use all that a release added to the interface."""
    return _TESTS / "release_hosts" / ("" if release == FIRST else release)


def _in_order_of_use(sources):
    """Each file holds the module of its name."""
    by_module = {path.stem: path for path in sources}
    uses = {
        name: by_module.keys() & re.findall(r"(?m)^ *use (\w+)", path.read_text())
        for name, path in by_module.items()
    }
    return [by_module[name] for name in TopologicalSorter(uses).static_order()]


class Builder:
    def __init__(self, release, library, shell, folder):
        self.library, self.shell, self.folder = library, shell, folder
        self.frozen, self.hosts = frozen(release), hosts(release)
        stored = ("golovin", 1) if release == FIRST else ("turbulent", 2)
        shutil.copy(calibration_file(*stored), folder / "calibration.txt")

    def fortran(self, *sources):
        found = self.library.pkg_config("--cflags", "--libs")
        self._run(self.library.compiler, *sources, *found, "-o", "host")
        return self._run("./host")

    def c(self, source, *flags, static=False):
        found = self.library.pkg_config(*["--static"] * static, "--cflags", "--libs")
        if static:
            found[found.index("-lwarmrain")] = self.library.prefix / "lib/libwarmrain.a"
        self._run(self.shell.need("cc"), *flags, source, *found, "-o", "host")
        return self._run("./host")

    def example(self, name):
        return (self.c if name.endswith(".c") else self.fortran)(self.frozen / name)

    def every_name(self):
        return self.fortran(self.hosts / "every_name.f90")

    def every_function(self, *flags, static=False):
        return self.c(self.hosts / "every_function.c", *_STRICT_C, *flags, static=static)

    def ccpp(self):
        installed = self.library.prefix / "share/warmrain/ccpp"
        schemes = _in_order_of_use(sorted(installed.glob("*.[fF]90")))
        kinds = _TESTS / "programs/ccpp_kinds.f90"
        return self.fortran(kinds, *schemes, self.hosts / "ccpp_host.f90")

    def mpi_host(self, *schemes):
        cmake, mpiexec = self.shell.need("cmake"), self.shell.need("mpiexec.mpich")
        self._run(
            *(cmake, "-S", self.frozen / "mpi_host", "-B", "build-host"),
            f"-DCMAKE_PREFIX_PATH={self.library.prefix}",
            f"-DCMAKE_Fortran_COMPILER={self.library.compiler}",
            f"-DMPI_Fortran_COMPILER={self.shell.need('mpifort.mpich')}",
        )
        self._run(cmake, "--build", "build-host")
        command = mpiexec, *_LOOPBACK, "-n", 2, "build-host/global_host"
        return {
            scheme: self._run(*command, scheme, 10, UCX_TLS="self,sm", OMP_NUM_THREADS=1)
            for scheme in schemes
        }

    def _run(self, *command, **variables):
        return self.shell.run(*command, cwd=self.folder, **self.library.variables, **variables)
