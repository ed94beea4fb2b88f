"""Inputs that have broken other schemes in real hosts, for every scheme in every build.

Under gfortran the host traps invalid operations, division by zero and overflow; the checked builds
also check bounds and fill locals with signalling NaNs. steered_host.py has the unstated values.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from third_moments import drop_mass

NOT_FINITE, OUT_OF_RANGE, SUSPECT_UNITS = 4, 5, -1
STEPS = (0.5, 30, 1800, 3600)


def sound_step(host, dt, nc=1e8, nr=1e4, qc=1e-3, qr=1e-4, **more):
    """A step that is finite, makes nothing negative, keeps water and never adds droplets."""
    result = host.step(dt, nc=nc, nr=nr, qc=qc, qr=qr, **more)
    nc, nr, qc, qr = (np.asarray(x, host.real).astype(float) for x in (nc, nr, qc, qr))
    new = result.moments.astype(float)
    assert np.isfinite(new).all()
    assert np.isfinite(result.processes).all()
    for after, before in zip(new, (nc, nr, qc, qr), strict=True):
        assert (after >= np.minimum(before, 0)).all()
    assert (abs(new[2] + new[3] - (qc + qr)) <= 2 * host.eps * (abs(qc) + abs(qr))).all()
    assert (new[0] <= nc).all()
    return result


def finite_rates(host, **cells):
    result = host.tendencies(**cells)
    assert np.isfinite(result.moments).all()
    assert np.isfinite(result.processes).all()
    assert_array_equal(result.moments[2], -result.moments[3])
    return result


def test_all_zero(host):
    zero = {"nc": 0, "nr": 0, "qc": 0, "qr": np.zeros(5)}
    for result in (host.tendencies(**zero), host.step(1800, **zero)):
        assert not result.moments.any()
        assert not result.third.any()
        assert not result.processes.any()


def test_no_cells(host):
    for shape in [(0,), (3, 0)]:
        assert host.step(60, qc=np.zeros(shape)).moments.size == 0
        assert host.tendencies(qc=np.zeros(shape)).moments.size == 0


def test_mass_without_number(host):
    cells = {"nc": [0, 1e8, 0], "nr": [1e4, 0, 0]}
    for dt in STEPS:
        _, nr, _, qr = sound_step(host, dt, **cells).moments
        assert (qr <= nr * drop_mass(1.5e-3) * (1 + 1e-5)).all()
    # Mass moves as it would with the mean masses at their stated limits.
    droplets, drops = 1e-3 / drop_mass(40e-6), 1e-4 / drop_mass(1.5e-3)
    at_limits = host.tendencies(nc=[droplets, 1e8, droplets], nr=[1e4, drops, drops])
    assert_allclose(finite_rates(host, **cells).moments[3], at_limits.moments[3], rtol=1e-4)
    assert (at_limits.moments[3] > 0).all()


@pytest.mark.parametrize("name", ["nc", "nr", "qc", "qr"])
def test_a_negative_value_counts_as_empty(host, name):
    cells = {name: [-1e-12, 0]}
    rates = finite_rates(host, **cells).moments
    assert_array_equal(rates[:, 0], rates[:, 1])
    for dt in STEPS:
        new = sound_step(host, dt, **cells).moments
        assert_allclose(new[:, 0], new[:, 1], rtol=1e-6, atol=2e-12)


def test_a_cell_in_debt_is_left_alone(host):
    cells = {"qc": [-1e-12, 1e-13], "qr": [-1e-12, -1e-12]}
    assert_array_equal(sound_step(host, 1800, **cells).moments[2:], host.real([*cells.values()]))


@pytest.mark.parametrize("name", ["qc", "qr"])
def test_no_jump_at_any_threshold(host, name):
    """Every power of ten, which covers the library's floors, and the limits on the mean masses."""
    number, radii = (1e8, [1e-6, 40e-6]) if name == "qc" else (1e4, [20e-6, 40e-6, 1e-3])
    q = np.float32([*10.0 ** np.arange(-37, -2), *(number * drop_mass(r) for r in radii)])
    cells = {name: np.stack([np.nextafter(q, np.float32(0)), q, np.nextafter(q, np.float32(1))])}
    rates = finite_rates(host, **cells).processes
    for side in (0, 2):
        assert_allclose(rates[:, side], rates[:, 1], rtol=1e-3, atol=1e-20)
    new = sound_step(host, 60, **cells).moments
    for side in (0, 2):
        assert_allclose(new[:2, side], new[:2, 1], rtol=1e-3, atol=1e-10)
        assert_allclose(new[2:, side], new[2:, 1], rtol=1e-3, atol=1e-20)


def test_smooth_from_a_trace_of_rain(host):
    qr = np.logspace(-20, -6, 281)
    cells = {"qr": qr, "nr": qr / drop_mass(100e-6)}
    rates = finite_rates(host, **cells).processes.astype(float)
    # No process switches on along the way, and none is steeper than qr**5, as in Seifert-Beheng.
    for rate in rates[rates.any(axis=1)]:
        seen = rate > 1e6 * np.finfo(host.real).tiny
        assert seen[0] or (host.real == np.float32 and rate[seen][0] < 1e-28)
        assert seen[seen.argmax() :].all()
        assert abs(np.diff(np.log(rate[seen])) / np.diff(np.log(qr[seen]))).max() < 5.01
    made = sound_step(host, 60, **cells).moments[3]
    assert abs(np.diff(np.log(made)) / np.diff(np.log(qr))).max() < 2


def test_wet_and_dry_cells_alternate(host, random_cells):
    cells = random_cells(host, 150)
    for name in ("nc", "nr", "qc", "qr"):
        cells[name][1::2] = 0
    for job in ("tendencies", "step"):
        together = host.call(job, 300, **cells)
        assert together.bits == host.call(job, 300, chunk=1, ok=False, **cells).bits
        assert not together.moments[:, 1::2].any()
        assert together.processes[:, ::2].any()


@pytest.mark.parametrize("dt", [1800, 3600])
def test_a_wet_cloud_over_a_climate_step(host, dt):
    new = sound_step(host, dt, qc=2e-3, qr=2e-3).moments
    assert new[2] < 1e-4
    assert new[1] > 0


@pytest.mark.parametrize("fraction", [0.1, 0.01])
def test_partial_cloud_is_the_scaled_overcast_result(host, fraction):
    scaled = {"nc": 1e8 * fraction, "nr": 1e4 * fraction, "qc": 1e-3 * fraction}
    scaled |= {"qr": 1e-4 * fraction, "cloud_fraction": fraction}
    for job in ("tendencies", "step"):
        partial, overcast = host.call(job, 300, **scaled), host.call(job, 300)
        assert_allclose(partial.moments, fraction * overcast.moments, rtol=500 * host.eps)


def test_no_cloud_fraction(host):
    cells = {"cloud_fraction": [0, 0, 1e-30, -1e-9], "qc": [1e-3, 0, 1e-9, 1e-3]}
    finite_rates(host, **cells)
    for dt in STEPS:
        sound_step(host, dt, **cells)


def test_rates_per_volume_do_not_depend_on_density(host):
    density = np.array([0.5, 1.2])
    cells = {"nc": 1e8, "nr": 1e4, "qc": 1e-3, "qr": 1e-4}
    cells = {name: value / density for name, value in cells.items()}
    thin, dense = (host.tendencies(density=density, **cells).processes * density).T
    powers = {  # of density in autoconversion and accretion, from the published formulas
        "seifert_beheng_2006": (-1, -0.5),
        "khairoutdinov_kogan_2000": (1 - 2.47, 1 - 2.3),
        "kogan_2013": (1 - 4.22, 1 - 2.03),
    }
    if host.scheme in powers:
        assert_allclose(thin[:2] / dense[:2], (0.5 / 1.2) ** np.array(powers[host.scheme]), 1e-5)
    else:
        assert_allclose(thin, dense, rtol=200 * host.eps)


def test_a_few_huge_drops(host):
    """Each process has its own sign, and the processes add up to the change."""
    start = host.real([1e8, 1, 1e-3, 5e-3]).astype(float)[:, None]
    instant = finite_rates(host, qr=5e-3, nr=1)
    stepped = sound_step(host, 60, qr=5e-3, nr=1)
    for change, p in [
        (instant.moments, instant.processes),
        ((stepped.moments - start) / 60, stepped.processes),
    ]:
        assert (p[:8] >= 0).all()
        moved = p[0] + p[1] + p[8]
        total = [-p[2] - p[3] - p[4], p[5] - p[6] + p[7] + p[9], -moved, moved]
        assert_allclose(total, change, rtol=1000 * host.eps)


@pytest.mark.parametrize(
    "builds",
    [(f"{kind}single", f"{kind}double") for kind in ("", "checked-", "flang-")]
    + [("checked-single", "double")],
    ids="-".join,
)
def test_single_agrees_with_double_in_a_thin_cloud(installed, hosts, variant, builds):
    single, double = (hosts(installed(name), variant) for name in builds)
    cells = {"qc": 1e-8, "nc": [1e8, 1e8, 1e4], "qr": [1e-4, 0, 0], "nr": [1e4, 0, 0]}
    got, expected = single.tendencies(**cells), double.tendencies(**cells)
    assert_allclose(got.moments, expected.moments, rtol=1e-3)
    assert_allclose(got.processes, expected.processes, rtol=1e-3)
    assert (got.processes[0] > 0).all()
    got, expected = single.step(300, **cells), double.step(300, **cells)
    assert_allclose(got.moments, expected.moments, rtol=1e-3)
    assert_allclose(got.processes[:2], expected.processes[:2], rtol=1e-3, atol=1e-30)
    # A step's number rates add up to the stored change, so they resolve the last bit of a number.
    for rows, number in [(slice(2, 5), cells["nc"]), (slice(5, 8), expected.moments[1])]:
        error = abs(got.processes[rows] - expected.processes[rows])
        assert (
            error <= 1e-3 * expected.processes[rows] + single.eps * np.array(number) / 300
        ).all()


def test_many_levels(host, random_cells):
    cells = random_cells(host, 171, 3)
    flat = {name: values.ravel() for name, values in cells.items()}
    for job in ("tendencies", "step"):
        assert host.call(job, 60, **cells).bits == host.call(job, 60, **flat).bits


@pytest.mark.parametrize("build", ["checked-double", "checked-single", "double"])
def test_a_million_cells_on_a_small_stack(installed, hosts, variant, build):
    step_a_million_cells(hosts(installed(build), variant))


@pytest.mark.parametrize("build", ["flang-double"])
def test_a_million_cells_on_a_small_stack_under_flang(installed, hosts, build):
    step_a_million_cells(hosts(installed(build), "calibrated"))


@pytest.mark.parametrize("variant", ["calibrated", "triple_moment"])
def test_evaporation_condensation_and_optics_on_a_small_stack(library, hosts, variant):
    """Each array is larger than the stack, and is passed as a section."""
    host = hosts(library, variant)
    qc = np.zeros((50, 2000), host.real)
    qc[:, ::400] = 1e-3
    air = {"temperature": 288, "pressure": 9e4, "relative_humidity": 0.8}
    column = air | {"thickness": 100}
    jobs = {"step_column": column, "sediment": column, "evaporation": air}
    jobs |= {"condense": {"water": -1e-4}, "dbz": {}, "effective_radius": {}}
    for job, terms in jobs.items():
        many = host.call(job, 1, qc=qc, qr=qc / 10, chunk=1999, **terms)
        one = host.call(job, 1, qc=qc[:, :1], qr=qc[:, :1] / 10, **terms)
        assert (many.moments[..., ::400] == one.moments).all(), job
        assert (many.third[..., ::400] == one.third).all(), job
        assert (many.evaporated[..., ::400] == one.evaporated).all(), job
        assert not many.evaporated[..., 1::2].any(), job


def step_a_million_cells(host):
    qc = np.zeros((100, 10_000), host.real)
    qc[:, ::200] = 1e-3
    for job in ("tendencies", "step"):
        # All columns but the last: a section, which the compiler must not copy onto the stack.
        many = host.call(job, 1, qc=qc, qr=0, chunk=9999, rates=False).moments
        assert (many[:, :, ::200] == host.call(job, 1, qr=0).moments[:, None]).all()


@pytest.mark.parametrize("job", ["tendencies", "step"])
def test_wrong_units_get_a_message(host, job):
    grams = host.call(job, 60, qc=[1e-3, 1.0], qr=[1e-4, 0.1], ok=False)
    assert (grams.status, grams.cell) == (OUT_OF_RANGE, 2)
    assert "g/kg" in grams.message
    per_cm3 = host.call(job, 60, nc=[100, 300], nr=0.01, ok=False)
    assert per_cm3.status == SUSPECT_UNITS
    assert "cm3" in per_cm3.message
    assert np.isfinite(per_cm3.moments).all()


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_a_bad_cell_is_named_and_spares_its_neighbours(host, random_cells, value):
    cells = random_cells(host, 3, 5)
    bad = np.zeros((3, 5), bool)
    bad[1, 3] = bad[2, 0] = True
    for job in ("tendencies", "step"):
        clean = host.call(job, 300, **cells)
        for name, values in cells.items():
            spoilt = {**cells, name: np.where(bad, value, values)}
            result = host.call(job, 300, ok=False, **spoilt)
            assert (result.status, result.cell) == (NOT_FINITE, 9)
            assert result.message.startswith("column 4, level 2: " + name[:5])
            assert_array_equal(result.moments[:, ~bad], clean.moments[:, ~bad])
            kept = host.real([spoilt[moment][bad] for moment in ("nc", "nr", "qc", "qr")])
            assert_array_equal(result.moments[:, bad], kept if job == "step" else np.nan)


def test_every_corner_of_the_accepted_ranges(host):
    numbers, waters = [0, 1e-30, 1, 1e8, 1e16], [0, 1e-29, 1e-12, 1e-3, 0.1]
    axes = {"nc": numbers, "nr": numbers, "qc": waters, "qr": waters}
    axes |= {"density": [1e-20, 100], "cloud_fraction": [0, 1]}
    cells = dict(zip(axes, (x.ravel() for x in np.meshgrid(*axes.values())), strict=True))
    assert not np.isnan(host.tendencies(**cells).processes).any()
    sound_step(host, 3600, **cells)
