"""The Fortran and C examples, built against the installed library as their users would."""

import re
import shutil

import numpy as np
import pytest

import warmrain as wr
from warmrain._bulk.register import FOUR_MOMENT_SCHEMES

LOOPBACK = ("-launcher", "fork", "-hosts", "127.0.0.1", "-iface", "lo")
COLUMNS, THICKNESS = 105, np.arange(100.0, 700.0, 50.0)  # of the MPI host


def build_with_cmake(shell, source, folder, prefix, *options):
    cmake = shell.need("cmake")
    shell.run(cmake, "-S", source, "-B", folder, f"-DCMAKE_PREFIX_PATH={prefix}", *options)
    shell.run(cmake, "--build", folder)


@pytest.fixture(scope="session")
def global_host(installed, shell, tmp_path_factory):
    """global_host(build, scheme, ...) runs the MPI host and gives the path of its output."""
    mpiexec, mpifort = shell.need("mpiexec.mpich"), shell.need("mpifort.mpich")
    folders = {}

    def run(build, scheme, steps, ranks=1, threads=1, chunk=16, restart=""):
        if build not in folders:
            library, folder = installed(build), tmp_path_factory.mktemp("global_host")
            options = [f"-DCMAKE_Fortran_COMPILER={library.compiler}"]
            options += [f"-DMPI_Fortran_COMPILER={mpifort}"]
            source = shell.root / "examples/mpi_host"
            build_with_cmake(shell, source, folder, library.prefix, *options)
            folders[build] = folder
        output = folders[build] / f"{scheme}-{steps}-{ranks}-{threads}-{chunk}-{bool(restart)}"
        printed = shell.run(
            *(mpiexec, *LOOPBACK, "-n", ranks, folders[build] / "global_host"),
            *(scheme, steps, chunk, output, *([restart] if restart else [])),
            UCX_TLS="self,sm",
            OMP_NUM_THREADS=threads,
            OMP_WAIT_POLICY="passive",
        )
        reported = re.search(rf"After {steps} steps, +([\d.]+) mm", printed)
        fallen = np.fromfile(output, installed(build).real)[-COLUMNS:]
        assert float(reported[1]) == pytest.approx(fallen.mean(), abs=6e-5)
        return output

    return run


@pytest.mark.parametrize("scheme", FOUR_MOMENT_SCHEMES)
@pytest.mark.parametrize("build", ["double", "single"])
def test_ranks_threads_chunks_and_a_restart_give_the_same_bits(global_host, build, scheme):
    serial = global_host(build, scheme, 20).read_bytes()
    assert global_host(build, scheme, 20, ranks=2, threads=2, chunk=7).read_bytes() == serial
    half = global_host(build, scheme, 10, ranks=2, chunk=1)
    assert half.read_bytes() != serial
    assert global_host(build, scheme, 10, threads=2, restart=half).read_bytes() == serial


@pytest.mark.parametrize("scheme", FOUR_MOMENT_SCHEMES)
def test_python_gives_the_bits_of_the_mpi_host(global_host, scheme):
    start, end = (np.fromfile(global_host("double", scheme, n, ranks=2)) for n in (0, 20))
    nc, nr, qc, qr, density, cloud, rain = start[:-COLUMNS].reshape(7, -1, COLUMNS)
    terms = {"density": density, "cloud_fraction": cloud, "precipitation_fraction": rain}
    ground = np.zeros(COLUMNS)
    state, model = wr.State(nc=nc, nr=nr, qc=qc, qr=qr), FOUR_MOMENT_SCHEMES[scheme]()
    for _ in range(20):
        state, fallen = model.step_column(state, 120.0, THICKNESS[:, None], axis=0, **terms)
        ground += fallen.qr + fallen.qc
    assert ground.mean() > 0.01
    moments = end[:-COLUMNS].reshape(7, -1, COLUMNS)[:4]
    np.testing.assert_array_equal([state.nc, state.nr, state.qc, state.qr], moments)
    np.testing.assert_array_equal(ground, end[-COLUMNS:])


@pytest.mark.parametrize("build", ["double", "checked-single", "aarch64-double"])
def test_the_les_host_rains_as_python_does(installed, shell, build):
    printed = shell.run(installed(build).compile(shell.root / "examples/les_host/les_host.f90"))
    at_first, aloft, fallen = (float(line.split()[-1]) for line in printed.splitlines())
    assert aloft + fallen == pytest.approx(at_first, abs=1e-5)

    thickness = np.arange(41.0, 71.0)
    z = thickness.cumsum() - thickness / 2
    density = 1.17 - 1e-4 * z
    qc = 2e-6 * (z - 600) * ((z > 600) & (z < 1500)) * np.linspace(0, 1, 6)[:, None]
    state, ground = wr.State(nc=7e7 / density + 0 * qc, nr=0 * qc, qc=qc, qr=0 * qc), 0
    scheme = wr.Calibrated(wr.kernels.Hall(), fixed_droplet_number=True)
    for _ in range(180):
        nu = 1580 * density * state.qc - 0.28
        state, down = scheme.step_column(state, 10.0, thickness, density=density, nu=nu)
        ground += (down.qr + down.qc).mean()
    assert ground > 0.1 * at_first
    assert fallen == pytest.approx(ground, rel=1e-3)


def test_the_les_host_needs_little_glue(shell):
    source = (shell.root / "examples/les_host/les_host.f90").read_text()
    parts = re.split(r"(?m)^ *! (?:end )?glue\n", source)
    assert not re.search(r"warmrain_|\bscheme\b", "".join(parts[::2]))
    assert len([line for line in "".join(parts[1::2]).splitlines() if line]) <= 25


@pytest.mark.parametrize(
    ("scheme", "words"),
    [
        (wr.Calibrated(wr.kernels.Hall(), nu=1.0), ()),
        (wr.SeifertBeheng2006(nu=1.0), ("seifert_beheng_2006",)),
        (wr.KhairoutdinovKogan2000(), ("khairoutdinov_kogan_2000", 1.5, 900, 100, 1)),
        (wr.TripleMoment(), ("triple_moment", 2.0, 600, 100, 0.6)),
    ],
    ids=["calibrated", "sb2006", "kk2000", "triple"],
)
@pytest.mark.parametrize("build", ["double", "single"])
def test_the_kid_host_rains_as_the_updraught_does(installed, shell, build, scheme, words):
    library = installed(build)
    printed = shell.run(library.compile(shell.root / "examples/kid_host/kid_host.f90"), *words)
    figures = [float(line.split()[-1]) for line in printed.splitlines()]
    fallen, evaporated, _, _, at_first, advected, landed, aloft, imbalance = figures
    assert abs(imbalance) < 100 * np.finfo(library.real).eps * aloft
    assert at_first + advected - landed - aloft == pytest.approx(imbalance, abs=1e-5)

    speed, period, number, broadening = words[1:] or (2.0, 600.0, 50, 1)
    case = wr.Updraught(speed, period, number * 1e6, broadening=broadening, fixed_levels=True)
    run = wr.simulate(scheme, case, 3600.0)
    assert min(fallen, evaporated) > 0.1
    assert fallen == pytest.approx(run.rain_fallen[-1], rel=0.02)
    assert evaporated == pytest.approx(run.rain_evaporated[-1], rel=0.02)


@pytest.mark.parametrize("build", ["double", "single", "aarch64-double"])
def test_the_c_caller_finds_the_scheme_close_to_the_bins(installed, shell, tmp_path, build):
    source = shell.root / "examples/c_caller/rain_box.c"
    printed = shell.run(installed(build).compile_c(source, tmp_path / "rain_box"))
    _, bulk, bins = np.loadtxt(printed.splitlines(), skiprows=1).T
    assert bins[0] < 0.1 < 0.5 < bins[-1]
    np.testing.assert_allclose(bulk, bins, atol=0.1)


def test_cmake_links_c_statically_from_a_moved_installation(installed, shell, tmp_path):
    shutil.copytree(installed("double").prefix, tmp_path / "moved", symlinks=True)
    (tmp_path / "CMakeLists.txt").write_text(
        f"""cmake_minimum_required(VERSION 3.18)
        project(caller LANGUAGES C)
        find_package(warmrain 99 QUIET)
        if(warmrain_FOUND)
          message(FATAL_ERROR "a release that is too old was accepted")
        endif()
        find_package(warmrain REQUIRED)
        add_executable(caller "{shell.programs}/c_tests.c")
        target_link_libraries(caller warmrain::static)
        """
    )
    build_with_cmake(shell, tmp_path, tmp_path / "build", tmp_path / "moved")
    assert "moved/lib/libwarmrain.a" in next(tmp_path.rglob("link.txt")).read_text()
    shell.run(tmp_path / "build/caller")
