"""The definitions of `tail` and `zr`, apart from the library's, for the tests of them."""

import numpy as np

import warmrain as wr

C = (6 / (np.pi * 1000)) ** 2  # a drop's D**6 over its mass squared


def drop_mass(radius):
    return 4000 / 3 * np.pi * radius**3


X40 = drop_mass(40e-6)


def stacked(state):
    return np.array([*state] if state.tail is None else [*state, state.tail, state.zr])


def replaced(state, **third):
    return wr.State(*(np.array(m) for m in state), **{"tail": state.tail, "zr": state.zr} | third)


def assert_possible(state):
    """With the mean masses within the default limits of size."""
    qc, qr = np.maximum(state.qc, 0), np.maximum(state.qr, 0)
    xc = np.clip(qc / np.maximum(state.nc, 1e-20), drop_mass(1e-6), X40)
    xr = np.clip(qr / np.maximum(state.nr, 1e-20), drop_mass(20e-6), drop_mass(1.5e-3))
    for moment, least, most in (
        (state.tail, qc * (xc / X40) ** 3, qc),
        (state.zr, C * qr * xr, C * qr * drop_mass(5e-3)),
    ):
        assert np.all(moment >= least * (1 - 1e-12))
        assert np.all(moment <= most * (1 + 1e-12))
