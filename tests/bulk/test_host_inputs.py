"""Inputs that have broken other schemes inside host models, for every scheme."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import warmrain as wr

DENSITY_DEPENDENT = wr.SeifertBeheng2006, wr.KhairoutdinovKogan2000, wr.Kogan2013


def cell(nc=1e8, nr=1e4, qc=1e-3, qr=1e-4):
    return wr.State(nc, nr, qc, qr)


def stack(state):
    return np.array(list(state))


def results(scheme, state, dt=300.0, **inputs):
    """The rates and the stepped state, as (2, moment, ...)."""
    both = scheme.tendencies(state, **inputs), scheme.step(state, dt, **inputs)
    return np.array([stack(result) for result in both])


def assert_sound(scheme, state, dt=1800.0, **inputs):
    rates, after = results(scheme, state, dt, **inputs)
    assert np.isfinite([rates, after]).all()
    assert (after >= 0).all()
    assert_allclose(after[2] + after[3], state.qc + state.qr, rtol=1e-15)


def test_all_zero(scheme):
    assert not results(scheme, cell(0, 0, 0, 0)).any()


def test_mass_without_number(scheme):
    assert_sound(scheme, cell(nc=[0, 1e8, 0], nr=[1e4, 0, 0]))


def test_mean_masses_are_held_to_the_limits(scheme):
    nc, nr = 1e-3 / (4000 / 3 * np.pi * 40e-6**3), 1e-4 / (4000 / 3 * np.pi * 1.5e-3**3)
    dqr = scheme.tendencies(cell(nc=[nc, 0, 1e8, 1e8], nr=[1e4, 1e4, nr, 0])).qr
    assert_allclose(dqr[1::2], dqr[::2], rtol=1e-9)


def test_small_negative_values_count_as_empty_and_keep_their_water(scheme):
    assert_sound(scheme, cell(qc=[1e-3, -1e-12], qr=[-1e-12, 1e-4], nr=[-1e-3, 1e4]))
    rates = stack(scheme.tendencies(cell(qr=[-1e-12, 0.0])))
    assert_array_equal(rates[:, 0], rates[:, 1])


def test_a_cell_with_negative_total_water_is_left_alone(scheme):
    state = cell(qc=-1e-12, qr=0.0)
    assert_array_equal(stack(scheme.step(state, 30.0)), stack(state))


@pytest.mark.parametrize("moment", ["qc", "qr"])
def test_no_jump_at_any_power_of_ten_in_single_precision(scheme, moment):
    q = np.float32(10) ** np.arange(-36, -4, dtype=np.float32)
    near = np.array([np.nextafter(q, np.float32(0)), q, np.nextafter(q, np.float32(1))])
    values = results(scheme, cell(**{moment: near}))
    scale = abs(results(scheme, cell()))[..., None]
    assert (np.ptp(values, axis=2) <= 1e-5 * np.maximum(abs(values[:, :, 1]), scale)).all()


def test_rates_are_smooth_as_rain_vanishes(scheme):
    qr = np.geomspace(1e-20, 1e-6, 1401)
    rates = scheme.tendencies(cell(nr=qr / 1e-8, qr=qr))
    assert abs(np.diff(np.log([-rates.nc, rates.qr]))).max() < 0.1
    assert abs(np.diff(rates.nr)).max() < 0.1 * abs(rates.nr).max()


def test_wet_and_dry_cells_alternate(scheme, random_states):
    wet, mixed = random_states(300), np.zeros((4, 600))
    mixed[:, ::2] = stack(wet)
    together = results(scheme, wr.State(*mixed))
    assert_array_equal(together[..., ::2], results(scheme, wet))
    assert not together[..., 1::2].any()


def test_heavy_rain_and_a_long_step(scheme):
    assert_sound(scheme, cell(qc=2e-3, qr=2e-3))


@pytest.mark.parametrize("fraction", [0.1, 0.01])
def test_partial_cloud_is_the_scaled_overcast_result(scheme, fraction):
    partial = results(scheme, wr.State(*fraction * stack(cell())), cloud_fraction=fraction)
    assert_allclose(partial, fraction * results(scheme, cell()), rtol=1e-9)


def test_no_cloud_fraction_at_all(scheme):
    assert_sound(scheme, cell(), cloud_fraction=0.0)


def test_per_volume_results_depend_on_density_only_through_a_density_term(scheme):
    thin, dense = (
        density * results(scheme, wr.State(*stack(cell()) / density), density=density)
        for density in (0.5, 1.2)
    )
    assert np.allclose(thin, dense, rtol=1e-9, atol=0) != isinstance(scheme, DENSITY_DEPENDENT)


def test_much_rain_in_a_single_drop(scheme):
    state = cell(qr=5e-3, nr=1.0)
    assert_sound(scheme, state)
    for rates in scheme.process_rates(state), scheme.step(state, 300.0, return_rates=True)[1]:
        assert rates.accretion.qr > 0 >= rates.rain_self_collection.nr
        assert min(rates.autoconversion.nr, rates.breakup.nr) >= 0


def test_thin_cloud_in_float32(scheme):
    state = cell(qc=1e-8)
    single = results(scheme, wr.State(*stack(state).astype(np.float32)))
    assert_allclose(single, results(scheme, state), rtol=1e-5)
    assert single[0, 3] > 0


@pytest.mark.parametrize(("chunk", "threads"), [(1, 1), (7, 2), (16, 1), (16, 2)])
def test_chunks_and_threads_change_no_bit(scheme, random_states, chunk, threads):
    state = random_states(1003)
    pieces = [wr.State(*stack(state)[:, i : i + chunk]) for i in range(0, 1003, chunk)]
    with ThreadPoolExecutor(threads) as pool:
        parts = list(pool.map(lambda piece: results(scheme, piece), pieces))
    assert_array_equal(np.concatenate(parts, axis=-1), results(scheme, state))


def test_a_restart_changes_no_bit(scheme, random_states):
    def advance(model, state, steps):
        for _ in range(steps):
            state = model.step(state, 60.0)
        return stack(state)

    saved = advance(scheme, random_states(100), 10).tobytes()
    restarted = advance(type(scheme)(), wr.State(*np.frombuffer(saved).reshape(4, -1)), 10)
    assert_array_equal(restarted, advance(scheme, random_states(100), 20))


def test_a_million_cells_on_a_small_stack():
    program = """
import threading, numpy as np, warmrain as wr
from warmrain._bulk.register import FOUR_MOMENT_SCHEMES
def work():
    state = wr.State(1e8, 1e4, np.full((5848, 171), 1e-3), 1e-4)
    for scheme in (make() for make in FOUR_MOMENT_SCHEMES.values()):
        print(scheme.tendencies(state).qr.min() > 0, scheme.step(state, 1.0).qr.min() > 1e-4)
threading.stack_size(256 * 1024)
threading.Thread(target=work).start()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.split() == ["True"] * 2 * len(wr._bulk.register.FOUR_MOMENT_SCHEMES), (
        done.stderr
    )


def test_grams_per_kilogram_are_refused(scheme):
    for call in scheme.tendencies, lambda state: scheme.step(state, 30.0):
        with pytest.raises(ValueError, match=r"at index 1, qc \[kg/kg, not g/kg\] is 1;"):
            call(cell(qc=[1e-3, 1.0]))


def test_numbers_per_cubic_centimetre_are_warned_of(scheme):
    with pytest.warns(wr.WarmrainWarning, match="not per cm3"):
        assert_sound(scheme, cell(nc=100.0, nr=0.01))


def test_first_use_from_several_threads(scheme, random_states):
    state, barrier = random_states(500), threading.Barrier(4)

    def first_use(_):
        barrier.wait()
        return results(type(scheme)(), state)

    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(first_use, range(4)):
            assert_array_equal(result, results(scheme, state))


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_cell_that_is_not_finite_is_named_and_spares_its_neighbours(scheme, random_states, bad):
    state = random_states((10, 20))
    expected = results(scheme, state)
    state.nr[3, 7] = state.qc[8, 1] = bad
    with pytest.warns(wr.WarmrainWarning, match=r"at index \(3, 7\), nr is NaN or infinite"):
        rates, after = results(scheme, state)
    sound = np.isfinite(state.nr) & np.isfinite(state.qc)
    assert_array_equal(np.array([rates, after])[:, :, sound], expected[:, :, sound])
    assert np.isnan(rates[:, ~sound]).all()
    assert_array_equal(after[:, ~sound], stack(state)[:, ~sound])
