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


def unstacked(y):
    return wr.State(*y[:4], **dict(zip(("tail", "zr"), y[4:], strict=False)))


def held_possible(y):
    """The stacked moments, with any third ones possible within the default limits of size."""
    if len(y) == 4:
        return y
    nc, nr, qc, qr = np.maximum(y[:4], 0)
    xc = np.clip(qc / np.maximum(nc, 1e-20), drop_mass(1e-6), X40)
    xr = np.clip(qr / np.maximum(nr, 1e-20), drop_mass(20e-6), drop_mass(1.5e-3))
    tail = np.clip(y[4], qc * (xc / X40) ** 3, qc)
    zr = np.clip(y[5], C * qr * xr, C * qr * drop_mass(5e-3))
    return np.array([*y[:4], tail, zr])


def assert_possible(state):
    np.testing.assert_allclose(stacked(state), held_possible(stacked(state)), rtol=1e-12)
