"""Shapes, orders, strides, types, masks and `out=` never change a result."""

import copy
import pickle
import tracemalloc

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import warmrain as wr

MODEL = wr.SeifertBeheng2001()
SHAPE = (4, 5, 6)


def unaligned(array):
    result = np.frombuffer(bytearray(array.nbytes + 1), offset=1).reshape(array.shape)
    result[...] = array
    return result


LAYOUTS = {
    "c": np.array,
    "fortran": np.asfortranarray,
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "permuted": lambda a: a.swapaxes(0, a.ndim // 2).copy().swapaxes(0, a.ndim // 2),
    "big-endian": lambda a: a.astype(">f8"),
    "long double": lambda a: a.astype(np.longdouble),
    "unaligned": unaligned,
    "unpickled": lambda a: pickle.loads(pickle.dumps(a)),
}


@pytest.fixture(params=["tendencies", "step"])
def call(request):
    if request.param == "tendencies":
        return MODEL.tendencies
    return lambda state, *inputs, **more: MODEL.step(state, 60.0, *inputs, **more)


def assert_same(actual, expected):
    for ours, theirs in zip(actual, expected, strict=True):
        assert np.shape(ours) == np.shape(theirs)
        assert_array_equal(ours, theirs)


def blank(shape):
    return wr.State(*(np.full(shape, np.nan) for _ in range(4)))


@pytest.mark.parametrize("shape", [(40,), SHAPE])
@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_any_layout_of_any_argument(call, random_states, layout, shape):
    state, density = random_states(shape), np.random.default_rng(1).uniform(0.5, 1.2, shape)
    flat = call(wr.State(*(a.ravel() for a in state)), density.ravel())
    expected = [a.reshape(shape) for a in flat]
    laid_out = wr.State(*map(layout, state))
    assert_same(call(laid_out, layout(density)), expected)
    assert_same(call(laid_out, density), expected)
    assert_same(call(wr.State(state.nc, laid_out.nr, laid_out.qc, state.qr), density), expected)
    for source in state, laid_out:
        for arrays in list(blank(shape)), list(map(layout, blank(shape))):
            out = blank(shape)
            out.nc, out.nr, out.qc, out.qr = arrays
            assert call(source, density, out=out) is out
            assert_same(arrays, expected)
    assert_same(laid_out, state)
    assert_same(call(laid_out, density, out=laid_out), expected)


def test_float32_integers_and_lists(call, random_states):
    single = [a.astype(np.float32) for a in random_states(9)]
    assert_same(call(wr.State(*single)), call(wr.State(*(a.tolist() for a in single))))
    assert_same(call(wr.State(10**8, 10**4, 1e-3, 0), 1), call(wr.State(1e8, 1e4, 1e-3, 0.0)))


def test_everything_broadcasts(call):
    nc, qc, density = np.array([[5e7], [2e8]]), np.array([1e-4, 1e-3, 2e-3]), [[[0.7]], [[1.1]]]
    result = np.array(list(call(wr.State(nc, 1e4, qc, 1e-4), density)))
    assert result.shape == (4, 2, 2, 3)
    assert_same(result[:, 0, 1, 2], call(wr.State(2e8, 1e4, 2e-3, 1e-4), 0.7))


@pytest.mark.parametrize("shape", [(), (1,), (0,), (3, 0, 2)])
def test_scalars_and_empty_arrays(call, shape):
    state = wr.State(1e8, 1e4, np.full(shape, 1e-3), 1e-4)
    assert call(state).shape == shape
    assert_same(call(state, out=blank(shape)), call(state))
    assert MODEL.process_rates(state).accretion.shape == shape
    assert MODEL.step(state, 1.0, return_rates=True)[1].accretion.shape == shape


def test_masks_are_joined_and_hide_anything(call, random_states):
    state, density = random_states((2, 3)), np.ma.masked_less([1.0, 1.0, -999.0], 0)
    expected, hidden = call(state), np.array([[True, False, True], [False, False, True]])
    state.qc[0, 0] = np.nan
    masked = wr.State(state.nc, state.nr, np.ma.masked_invalid(state.qc), state.qr)
    under_mask = state.nc[hidden]
    for out in None, blank((2, 3)), masked:
        for ours, theirs in zip(call(masked, density, out=out), expected, strict=True):
            assert_array_equal(ours.mask, hidden)
            assert_array_equal(ours.compressed(), theirs[~hidden])
    assert_array_equal(state.nc[hidden], under_mask)


def test_out_may_overlap_the_inputs_in_any_way(call, random_states):
    original = np.array(list(random_states(1000)))
    expected = call(wr.State(*original))
    for order in (0, 1, 2, 3), (1, 0, 3, 2), (3, 0, 1, 2):
        for arrays in original.copy(), [row.copy() for row in original]:
            assert_same(
                call(wr.State(*arrays), out=wr.State(*(arrays[i] for i in order))), expected
            )
    for memory in np.zeros((4, 1001)), np.frombuffer(bytearray(4 * 8008)).reshape(4, -1):
        memory[:, :-1] = original
        assert_same(call(wr.State(*memory[:, :-1]), out=wr.State(*memory[:, 1:])), expected)
    out = wr.State(*(np.ones(1000) for _ in range(4)))
    assert_same(call(wr.State(*original), out.qr, out=out), expected)


def test_out_may_be_the_transpose_of_the_state(call, random_states):
    state = random_states((30, 30))
    expected = call(state)
    assert_same(call(state, out=wr.State(*(a.T for a in state))), expected)


@pytest.mark.parametrize("layout", ["c", "fortran", "unpickled", "rows"])
def test_contiguous_arrays_are_not_copied(call, random_states, layout):
    state, out = (
        wr.State(*(np.array(list(s)) if layout == "rows" else map(LAYOUTS[layout], s)))
        for s in (random_states((200, 100)), blank((200, 100)))
    )
    density = np.ones_like(state.qc)
    tracemalloc.start()
    call(state, out=out)
    call(state, density, out=out, cloud_fraction=density)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < state.qc.nbytes / 4


def test_a_bad_out_is_refused(call, random_states):
    state, shared, frozen, whole = random_states(3), np.empty(10), blank(3), blank(3)
    frozen.qc.flags.writeable = False
    whole.nr = np.zeros(3, int)
    for out, message in [
        (blank(4), r"out has shape \(4,\); it must have \(3,\)"),
        (tuple(blank(3)), "out is a tuple"),
        (frozen, "out.qc is read-only"),
        (whole, "out.nr holds int"),
        (wr.State(*[np.empty(3)] * 4), "share memory"),
        (wr.State(*(shared[i : i + 3] for i in (0, 2, 4, 6))), "share memory"),
    ]:
        with pytest.raises(ValueError, match=message):
            call(state, out=out)


CELL = wr.State(1e8, 1e4, [1e-3, 2e-3], 1e-4)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: wr.State([1, 2], 1, [1, 2, 3], 1), r"nc \(2,\), nr \(\), qc \(3,\)"),
        (lambda: wr.State(None, 1, 1, 1), "nc is None"),
        (lambda: wr.State(1, "1", 1, 1), "nr is '1'"),
        (lambda: wr.State(1, 1, 1j, 1), "qc is 1j"),
        (lambda: wr.State(1, 1, 1, [[1], [1, 2]]), "qr is not an array"),
        (lambda: wr.State(np.ones((10**5, 1)), np.ones(10**5), 0, 0), "10,000,000,000 cells"),
        (lambda: MODEL.tendencies(wr.State(*[np.broadcast_to(0.0, 10**10)] * 4)), "the limit"),
        (lambda: MODEL.tendencies((1, 2, 3, 4)), "state is a tuple"),
        (lambda: MODEL.tendencies(CELL, [1.0, 1.0, 1.0]), r"density \(3,\)"),
        (lambda: MODEL.tendencies(CELL, 0.0), "density.* is 0"),
        (lambda: MODEL.tendencies(CELL, np.nan), "density is NaN"),
        (lambda: MODEL.tendencies(CELL, [1.0, 1200.0]), "at index 1, density.* is 1200"),
        (lambda: MODEL.step(CELL, -1.0), "dt is -1.0; it must be from 0"),
        (lambda: MODEL.step(CELL, np.nan), "dt is nan"),
        (lambda: MODEL.step(CELL, [1.0, 2.0]), "dt is .* a single number"),
        (lambda: MODEL.step(CELL, 1.0, cloud_fraction=50.0), "cloud_fraction is 50"),
        (lambda: MODEL.step(CELL, 1.0, perturbation=np.zeros((2, 3))), "perturbation"),
    ],
)
def test_bad_input_is_named(action, message):
    with pytest.raises(ValueError, match=message):
        action()


def test_schemes_and_states_survive_pickling_and_copying(scheme, random_states):
    state = random_states(20)
    expected = scheme.step(state, 60.0)
    for clone in lambda x: pickle.loads(pickle.dumps(x)), copy.copy, copy.deepcopy:
        assert clone(scheme) == scheme
        assert_same(clone(scheme).step(clone(state), 60.0), expected)


def test_a_scheme_keeps_its_settings_to_itself():
    mu = np.array([0.4, 0.3])
    scheme = wr.Stochastic(mu_1m=mu, max_rain_radius=1e-4)
    expected = scheme.step(CELL, 600.0)
    mu[:] = 0
    assert_same(pickle.loads(pickle.dumps(scheme)).step(CELL, 600.0), expected)
    assert scheme != wr.Stochastic(mu_1m=mu, max_rain_radius=1e-4)
    with pytest.raises(AttributeError, match="cannot be changed"):
        scheme.mu_1m = 0.1
    with pytest.raises(AttributeError, match="cannot be changed"):
        del scheme.mu_1m


@pytest.mark.parametrize("kind", [xr.Dataset, list])
def test_a_method_that_takes_no_dataset_never_asks_for_one(kind):
    with pytest.raises(ValueError, match=rf"state is a {kind.__name__}; it must be a State here$"):
        wr.Calibrated().parameters(kind())
