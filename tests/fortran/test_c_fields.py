"""C's calls on named fields give the bits of a Fortran host, whatever the arrays' layout."""

import ctypes

import numpy as np
import pytest
from fortran.steered_host import (
    COLUMN_JOBS,
    JOBS,
    MOMENTS,
    PERTURBATION,
    RESULTS,
    THIRD_MOMENTS,
    THIRD_RESULTS,
)
from numpy.testing import assert_allclose, assert_array_equal

import warmrain as wr

FALLEN = ("droplets_fallen", "raindrops_fallen", "cloud_fallen", "rain_fallen")
FALLEN += ("tail_fallen", "zr_fallen")
FLUXES = [f"{name}_flux" for name in MOMENTS + THIRD_MOMENTS]
EVAPORATED = ("evaporated", "raindrop_evaporation")
LEVELS, NY, NX, HALO = 4, 2, 3, -7
PER_VOLUME, TOP_FIRST = 1, 2

pytestmark = pytest.mark.parametrize("build", ["double", "single"])


class Field(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("first", ctypes.c_void_p),
        ("stride", ctypes.c_int64 * 4),
    )


@pytest.fixture
def call(installed, build):
    """call(name, *arguments) calls a function that must succeed. Arrays go by their address."""
    loaded = ctypes.CDLL(installed(build).prefix / "lib/libwarmrain.so")

    def checked(name, *arguments):
        message = ctypes.create_string_buffer(257)
        arguments = (a.ctypes if isinstance(a, np.ndarray) else a for a in arguments)
        assert getattr(loaded, f"warmrain_{name}")(*arguments, message) == 0, message.value

    return checked


def laid_out(values, random):
    """The same values, within a halo, and with their axes stored in a random order."""
    order = random.permutation(values.ndim)
    padded = np.ascontiguousarray(np.pad(values.transpose(order), 1, constant_values=HALO))
    return padded[(slice(1, -1),) * values.ndim].transpose(np.argsort(order))


@pytest.mark.parametrize(
    "variant", ["calibrated-turbulent-perturbed", "stochastic-hall-mu", "triple_moment"]
)
@pytest.mark.parametrize("job", JOBS)
def test_c_has_the_bits_of_fortran(installed, build, hosts, variant, job, call, random_columns):
    host = hosts(installed(build), variant)
    cells = random_columns(host, job, LEVELS, NY * NX)
    cells["density"] = cells["density"][:, :1] + np.zeros(NY * NX)
    expected = host.call(job, 20, per_volume=True, top_first=True, budget=True, **cells)
    results = dict(zip(RESULTS.get(job, MOMENTS), expected.moments, strict=True))
    results |= zip(THIRD_RESULTS.get(job, THIRD_MOMENTS), expected.third, strict=False)
    results.pop(None, None)
    results |= zip(EVAPORATED, expected.evaporated, strict=False)
    results |= zip(FLUXES, expected.fluxes, strict=False)
    rates = {"process_rates": expected.processes, "third_moment_rates": expected.third_processes}
    rates = {name: values for name, values in rates.items() if values.size}
    fallen = dict(zip(FALLEN, expected.fallen, strict=False)) if job in COLUMN_JOBS else {}

    grid = {name: values.reshape(LEVELS, NY, NX).T for name, values in cells.items()}
    if PERTURBATION[0] in grid:
        grid["perturbation"] = np.stack([grid.pop(name) for name in PERTURBATION], axis=-1)
    grid = dict.fromkeys(results, np.ones((NX, NY, LEVELS))) | grid
    grid |= dict.fromkeys(rates, np.ones((NX, NY, LEVELS, 10)))
    grid |= dict.fromkeys(fallen, np.ones((NX, NY)))
    random = np.random.default_rng(1998)
    for name, values in grid.items():
        grid[name] = laid_out(values.astype(float if name[:2] == "mu" else host.real), random)
    grid["density"] = np.broadcast_to(grid["density"][0, 0], (NX, NY, LEVELS))
    fields = (Field * len(grid))(
        *(
            Field(name.encode(), x.ctypes.data, tuple(step // x.itemsize for step in x.strides))
            for name, x in grid.items()
        )
    )

    kernel, scheme = ctypes.c_void_p(), ctypes.c_void_p()
    if host.kernel != "none":
        call("init_kernel", ctypes.byref(kernel), host.kernel.encode(), None, 0)
    call("init_scheme", ctypes.byref(scheme), host.scheme.encode(), None, 0, kernel, None)
    dt = [] if job in (*RESULTS, "condense") else [np.ctypeslib.as_ctypes_type(host.real)(20)]
    name = job.split()[0] + "_fields" * (job in ("step", "tendencies"))
    shape = np.array([NX, NY, LEVELS], np.intc)
    call(name, scheme, *dt, 3, shape, fields, len(fields), PER_VOLUME | TOP_FIRST, None)

    for name, values in (results | rates | fallen).items():
        assert_array_equal(grid[name].T.ravel(), values.ravel(), name)
        assert (grid[name].base == HALO).sum() == grid[name].base.size - values.size


def test_a_columns_budget_is_that_of_python(installed, build, call):
    real, scheme = installed(build).real, ctypes.c_void_p()
    state = wr.State([-1e4, 8e7, 8e7], 1e4, [1e-6, 1e-3, 1e-3], 1e-4)
    grid = dict(zip(MOMENTS, np.array([*state], real), strict=True))
    grid |= {"density": real([1, 1, 1]), "thickness": real([90] * 3), "rain_fallen": real([0])}
    fluxes = FLUXES[:4]
    grid |= {name: np.ones(3, real) for name in (*fluxes, "droplet_adjustment")}
    grid["process_rates"] = np.ones((10, 3), real)
    fields = [Field(name.encode(), x.ctypes.data, (1, 0, 0, 3)) for name, x in grid.items()]
    call("init_scheme", ctypes.byref(scheme), b"calibrated", None, 0, None, None)
    dt, listed = np.ctypeslib.as_ctypes_type(real)(60), (Field * len(fields))(*fields)
    call("step_column", scheme, dt, 1, np.array([3], np.intc), listed, len(fields), 0, None)

    budget = wr.Calibrated().step_column(state, 60.0, 90.0, return_budget=True)[2]
    assert_allclose([grid[name] for name in fluxes], [*budget.flux], rtol=1e-3)
    assert_allclose(grid["process_rates"][1], budget.rates.accretion.qr, rtol=1e-3)
    assert_allclose(grid["droplet_adjustment"], budget.rates.adjustment.nc, rtol=1e-3, atol=1)


@pytest.mark.parametrize(("shape", "values"), [("diameter_gamma", [2, 9]), ("lognormal", [1.2, 2])])
def test_nu_from_a_hosts_shape(installed, build, call, shape, values):
    values, radius, nu = installed(build).real([values, [8e-6, 14e-6], [0, 0]])
    call(f"nu_from_{shape}", 2, values, radius, nu)
    expected = getattr(wr, f"nu_from_{shape}")(values.astype(float), radius.astype(float))
    assert_allclose(nu, expected, rtol=1e-6)


def test_a_gamma_is_its_own_equivalent(build, call):
    mass = np.geomspace(1e-3, 15, 300)  # over the mean
    radius, number, nu = 15e-6 * np.cbrt(mass), 1e6 * mass**2 * np.exp(-2 * mass), np.zeros(1)
    call("equivalent_nu", mass.size, radius, number, nu)
    assert nu[0] == pytest.approx(1, abs=0.15)
