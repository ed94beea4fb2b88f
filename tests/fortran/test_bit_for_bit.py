"""A cell's result depends on nothing but the cell, in the checked and the optimised builds."""

import numpy as np
import pytest
from fortran.steered_host import EVAPORATING_JOBS, MOMENTS, THIRD_MOMENTS
from numpy.testing import assert_array_equal
from third_moments import stacked

import warmrain as wr
from warmrain._bulk.register import SCHEMES


def every_moment(result):
    return np.concatenate([result.moments, result.third])


@pytest.mark.parametrize("job", ["tendencies", "step"])
def test_chunks_and_threads(host, random_cells, job):
    cells = random_cells(host, 1003)
    dt = 20 if host.has_third_moments else 300  # six moments take more sub-steps
    whole = host.call(job, dt, **cells)
    assert whole.processes.any()
    for chunk in (1, 7, 16):
        for threads in (1, 2):
            split = host.call(job, dt, chunk=chunk, threads=threads, ok=False, **cells)
            assert split.status <= 0, split.message
            assert split.bits == whole.bits, (chunk, threads)


@pytest.mark.parametrize("job", [*EVAPORATING_JOBS, "evaporation", "dbz", "effective_radius"])
@pytest.mark.parametrize("variant", ["calibrated", "triple_moment"])
def test_more_than_one_batch_of_columns(library, hosts, variant, random_columns, job):
    host = hosts(library, variant)
    cells = random_columns(host, job, 13, 37)
    whole = host.call(job, 5, **cells)
    for chunk, threads in [(1, 1), (16, 2)]:
        split = host.call(job, 5, chunk=chunk, threads=threads, ok=False, **cells)
        assert split.status <= 0, split.message
        assert split.bits == whole.bits, (chunk, threads)


def test_asking_for_process_rates_changes_nothing(host, random_cells):
    cells = random_cells(host, 200)
    for job in ("tendencies", "step"):
        plain = host.call(job, 300, rates=False, **cells)
        assert every_moment(plain).tobytes() == every_moment(host.call(job, 300, **cells)).tobytes()


@pytest.mark.parametrize("shape", [(101,), (4, 25)])
def test_array_sections(host, random_cells, shape):
    cells = random_cells(host, *shape)
    start = host.real([cells[name] for name in MOMENTS])
    for job in ("tendencies", "step"):
        whole, strided = host.call(job, 300, **cells), host.call(job, 300, stride=2, **cells)
        assert_array_equal(every_moment(strided)[..., ::2], every_moment(whole)[..., ::2])
        assert_array_equal(strided.processes[..., ::2], whole.processes[..., ::2])
        assert_array_equal(strided.moments[..., 1::2], start[..., 1::2] if job == "step" else 0)


def test_restart_with_first_use_from_several_threads(host, random_cells):
    cells = random_cells(host, 100)
    straight = host.step(60, steps=20, ok=False, **cells)
    assert straight.status <= 0, straight.message

    def resumed(result):
        return cells | dict(zip(MOMENTS + THIRD_MOMENTS, every_moment(result), strict=False))

    before = host.step(60, steps=10, ok=False, **cells)
    host.stop()
    first = host.call("cold_step", 60, chunk=50, threads=2, ok=False, **resumed(before))
    assert host.step(60, steps=9, ok=False, **resumed(first)).bits == straight.bits


def in_python(host, cells):
    """The host's scheme, the cells' state, and the rest of them as keyword arguments."""
    options = dict(cells)
    moments = {name: options.pop(name) for name in MOMENTS + THIRD_MOMENTS if name in cells}
    settings = {name: options.pop(name) for name in host.per_cell if name.startswith("mu")}
    if shifts := [options.pop(name) for name in host.per_cell if name.startswith("perturbation")]:
        options["perturbation"] = np.stack(shifts, axis=-1)
    if host.kernel != "none":
        turbulent = host.kernel == "turbulent"
        settings["kernel"] = wr.kernels.Turbulent(0.0) if turbulent else wr.kernels.Hall()
    return SCHEMES[host.scheme](**settings), wr.State(**moments), options


def third_processes_of(rates):
    """In the order and with the signs of a host's third_moment_rates."""
    tail = rates.cloud_self_collection.tail, -rates.autoconversion.tail, -rates.accretion.tail
    zr = rates.autoconversion.zr, rates.accretion.zr, rates.rain_self_collection.zr
    adjustments = rates.adjustment.tail, rates.adjustment.zr
    return [*tail, *zr, -rates.breakup.zr, *adjustments, -rates.evaporation.zr]


def test_python_gives_the_bits_of_the_fortran_host(installed, hosts, variant, random_cells):
    host = hosts(installed("double"), variant)
    cells = random_cells(host, 7, 143)
    scheme, state, options = in_python(host, cells)
    for python, fortran in [
        (scheme.tendencies(state, **options), host.tendencies(**cells)),
        (scheme.step(state, 900.0, **options), host.step(900, **cells)),
    ]:
        assert_array_equal(stacked(python), every_moment(fortran))
    if host.has_third_moments:
        python = third_processes_of(scheme.process_rates(state, **options))
        assert_array_equal(python, host.tendencies(**cells).third_processes)


@pytest.mark.parametrize("variant", SCHEMES)
def test_python_evaporates_as_the_fortran_host_does(installed, hosts, variant, random_columns):
    host = hosts(installed("double"), variant)

    def both(job, *dt, **more):
        cells = random_columns(host, job, 6, 5)
        scheme, state, options = in_python(host, {name: x.T for name, x in cells.items()})
        if job == "condense":  # Python's numbers are per kg, so it needs no density
            del options["density"]
        method = getattr(scheme, job.split()[0])
        return method(state, *dt, **options, **more), host.call(job, *dt, budget=True, **cells)

    for job in EVAPORATING_JOBS:
        (after, fallen, budget), fortran = both(job, 300.0, return_budget=True)
        assert_array_equal(stacked(after), every_moment(fortran).mT)
        assert_array_equal(stacked(fallen), fortran.fallen)
        assert_array_equal(stacked(budget.flux), fortran.fluxes.mT)
        assert_array_equal(budget.rates.accretion.qr, fortran.processes[1].T)
        if host.has_third_moments:
            assert_array_equal(third_processes_of(budget.rates), fortran.third_processes.mT)
        assert_array_equal(-budget.rates.evaporation.nr, fortran.evaporated[1].T)
        assert_array_equal(budget.evaporated, fortran.evaporated[0].T)
    rates, fortran = both("evaporation")
    assert_array_equal([rates.nr, rates.qr], fortran.moments.mT)
    assert_array_equal(stacked(rates)[4:], fortran.third.mT)
    for job in ("condense", "fall_speeds"):
        python, fortran = both(job)
        assert_array_equal(stacked(python), every_moment(fortran).mT)
    for job in ("dbz", "effective_radius"):
        python, fortran = both(job)
        assert_array_equal(python, fortran.moments[0].T)


@pytest.mark.parametrize("flux", ["linear", "exponential", "cubic"])
@pytest.mark.parametrize("build", ["double", "single"])
def test_the_bin_solver_has_pythons_bits_in_either_precision(installed, shell, build, flux):
    printed = shell.run(installed(build).compile("bin_bits.f90"), flux)
    run = wr.simulate(wr.Bott(wr.kernels.Hall(), flux), wr.CLEAN, 600.0, 5.0, output_every=120)
    assert run.rain_fraction[-1] > 0.1
    assert_array_equal(np.array(printed.split(), np.int64).view(float), run.water[-1])
