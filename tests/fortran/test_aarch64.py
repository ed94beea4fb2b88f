"""The library built for 64-bit ARM, run under qemu, gives the bits of this machine's build."""

import pytest
from fortran.steered_host import COLUMN_JOBS, JOBS
from numpy.testing import assert_array_equal

from warmrain._bulk.register import FOUR_MOMENT_SCHEMES

# Debian has no MPI for its cross compiler, so the MPI host gets a world of one rank.
ONE_RANK = """module mpi_f08
  use warmrain, only: wp => warmrain_wp
  implicit none
  type mpi_datatype
    integer :: bytes
  end type
  type(mpi_datatype), parameter :: mpi_real4 = mpi_datatype(4), mpi_real8 = mpi_datatype(8)
  integer, parameter :: mpi_comm_world = 0, mpi_thread_funneled = 1
contains
  subroutine mpi_init_thread(required, provided)
    integer :: required, provided
    provided = required
  end subroutine
  subroutine mpi_comm_rank(world, rank)
    integer :: world, rank
    rank = 0
  end subroutine
  subroutine mpi_comm_size(world, ranks)
    integer :: world, ranks
    ranks = 1
  end subroutine
  subroutine mpi_gatherv(sent, n, sent_type, received, counts, starts, received_type, root, world)
    real(wp) :: sent(:), received(:)
    integer :: n, counts(:), starts(:), root, world
    type(mpi_datatype) :: sent_type, received_type
    received(:n) = sent
  end subroutine
  subroutine mpi_abort(world, code)
    integer :: world, code
    error stop
  end subroutine
  subroutine mpi_finalize()
  end subroutine
end module
"""

pytestmark = pytest.mark.parametrize(
    "builds", [("aarch64-double", "double"), ("aarch64-single", "single")], ids="-".join
)


@pytest.fixture(scope="module")
def one_rank(tmp_path_factory):
    source = tmp_path_factory.mktemp("mpi") / "mpi_f08.f90"
    source.write_text(ONE_RANK)
    return source


def assert_same_bits(pair, job, cells):
    arm, native = (host.call(job, 120, **cells) for host in pair)
    assert native.moments.any()
    assert_array_equal(arm.moments, native.moments, job)
    assert arm.bits == native.bits, job


def test_the_library_is_for_arm(installed, shell, builds):
    header = shell.run(
        shell.need("readelf"), "-h", installed(builds[0]).prefix / "lib/libwarmrain.so"
    )
    assert "AArch64" in header


@pytest.mark.parametrize("job", JOBS)
def test_cells_and_columns(installed, hosts, variant, builds, job, random_columns):
    pair = [hosts(installed(name), variant) for name in builds]
    cells = random_columns(pair[0], job, 20, 10 if job in COLUMN_JOBS else 25)
    assert_same_bits(pair, job, cells)
    terms = {"nu", "relative_variance", "precipitation_fraction"}
    if job == "evaporation":  # with a cloud fraction alone, no rain is outside the cloud
        terms.add("cloud_fraction")
    assert_same_bits(pair, job, {name: cells[name] for name in cells.keys() - terms})


def test_thin_air_and_breakup(installed, hosts, builds, random_columns):
    pair = [
        hosts(installed(name), "calibrated-hall", follow_density=1, breakup=1) for name in builds
    ]
    for job in JOBS:
        assert_same_bits(pair, job, random_columns(pair[0], job, 20, 10))


@pytest.mark.parametrize("flux", ["linear", "exponential", "cubic"])
def test_the_bin_solver(installed, shell, builds, flux):
    arm, native = (shell.run(installed(name).compile("bin_bits.f90"), flux) for name in builds)
    assert arm.split() == native.split()


@pytest.mark.parametrize("scheme", FOUR_MOMENT_SCHEMES)
def test_the_mpi_host_on_two_threads(installed, shell, builds, scheme, one_rank, tmp_path):
    source = shell.root / "examples/mpi_host/global_host.f90"
    for name in builds:
        program = installed(name).compile(one_rank, source, flags=["-fopenmp"])
        shell.run(
            program, scheme, 5, 16, tmp_path / name, OMP_NUM_THREADS=2, OMP_WAIT_POLICY="passive"
        )
    arm, native = ((tmp_path / name).read_bytes() for name in builds)
    assert native
    assert arm == native
