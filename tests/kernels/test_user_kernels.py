"""Kernels from a function, a table of masses, or a table of efficiencies."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from warmrain import kernels

X, Y = np.exp(np.random.default_rng(3).uniform(np.log(1e-14), np.log(1e-4), (2, 3000)))


def uniform_table(value, dissipation=None):
    shape = (2, 2) if dissipation is None else (2, 2, len(dissipation))
    return kernels.PairTable([1e-5, 1e-4], [0, 1], np.broadcast_to(value, shape), dissipation)


def test_a_linear_function_is_reproduced_exactly_even_beyond_the_table():
    custom = kernels.Custom(lambda x, y: 1.5 * (x + y))
    assert_allclose(custom(X, Y), 1.5 * (X + Y), rtol=1e-12)
    assert_allclose(custom(1e3, 1e-9), 1.5e3, rtol=1e-5)


def test_a_curved_function_is_interpolated_closely():
    def brownian(x, y):
        return 1e-15 * (np.cbrt(x) + np.cbrt(y)) * (1 / np.cbrt(x) + 1 / np.cbrt(y))

    assert_allclose(kernels.Custom(brownian)(X, Y), brownian(X, Y), rtol=2e-4)


def test_a_function_of_scalars_works_and_is_not_called_again():
    calls = [0]

    def scalar(x, y):
        calls[0] += 1
        return 1e-9 if x + y > 1e-9 else math.fabs(x + y)

    custom, tabulating = kernels.Custom(scalar), calls[0]
    assert_allclose(custom([1e-12, 1e-6], 1e-12), [2e-12, 1e-9], rtol=1e-12)
    assert calls[0] == tabulating


def test_a_kernel_that_vanishes_for_equal_drops_still_does_between_nodes():
    assert not kernels.Custom(lambda x, y: abs(x - y))(X, X).any()


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x, y: x + y - 1e-9, r"not negative, but K\(.* kg, .* kg\) is -"),
        (lambda x, y: x + 2 * y, r"symmetric, but K\(.*\) is .* and K\("),
        (lambda x, y: 1e-20 / abs(x - y), r"finite.* K\(.*\) is infinite"),
        (lambda x, y: np.sqrt(1e-6 - x - y), r"finite.* K\(.*\) is NaN"),
        (lambda x, y: math.log(x - y), "failed at x = "),
        (lambda x, y: None, "real numbers"),
        (1.5, "must be a function"),
    ],
)
def test_a_bad_function_is_refused_at_a_named_point(function, message):
    with pytest.raises(ValueError, match=message):
        kernels.Custom(function)


@pytest.mark.parametrize(
    ("mass", "values", "message"),
    [
        ([1e-9], [[1.0]], "2 to 4000"),
        ([1e-9, 2e-9], np.ones((2, 3)), "values has shape"),
        ([2e-9, 1e-9], np.ones((2, 2)), "mass"),
        ([1e-9, np.nan], np.ones((2, 2)), "mass"),
        ([1e-9, 2e-9], np.ma.masked_equal([[1.0, 0], [0, 1]], 0), "NaN"),
    ],
)
def test_a_bad_table_is_refused(mass, values, message):
    with pytest.raises(ValueError, match=message):
        kernels.Tabulated(mass, values)


def test_a_table_is_copied():
    values = np.full((2, 2), 1e-10)
    kernel = kernels.Tabulated([1e-12, 1e-9], values)
    values[:] = 0
    assert_allclose(pickle.loads(pickle.dumps(kernel))(1e-10, 1e-11), 1e-10)


def test_an_efficiency_replaces_halls():
    radius = np.cbrt(np.array([X, Y]) / (4000 / 3 * np.pi))
    speed = kernels.fall_speed(radius)
    swept = np.pi * radius.sum(axis=0) ** 2 * abs(speed[0] - speed[1])
    assert_allclose(kernels.Hall(uniform_table(0.5))(X, Y), swept / 2, rtol=1e-8)


@pytest.mark.parametrize(("dissipation", "factor"), [(0.005, 1.5), (0.025, 3), (0.1, 4)])
def test_an_enhancement_is_interpolated_in_dissipation(dissipation, factor):
    enhanced = kernels.Turbulent(dissipation, enhancement=uniform_table([2.0, 4.0], [0.01, 0.04]))
    assert_allclose(enhanced(X, Y), factor * kernels.Turbulent(dissipation)(X, Y), rtol=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kernels.Hall(uniform_table(-0.5)), "efficiency is -0.5 at radius"),
        (lambda: kernels.Hall(uniform_table(1.0, [0.01])), "dissipation axis"),
        (lambda: kernels.Hall(0.5), "PairTable"),
        (lambda: kernels.Hall(kernels.PairTable([10, 20], [1], [[1], [1]])), r"radius \[m\]"),
        (lambda: kernels.PairTable([1e-5], [0.5, 1], [[1.0]]), "values has shape"),
    ],
)
def test_a_bad_pair_table_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_kernels_survive_pickling():
    for kernel in (
        kernels.Golovin(2.0),
        kernels.LongGolovin(30e-6, k_r=5.0),
        kernels.Long(),
        kernels.Hall(uniform_table(0.5)),
        kernels.Turbulent(0.02, 1.0, enhancement=uniform_table(2.0)),
        kernels.Custom(lambda x, y: x + y),
    ):
        copy = pickle.loads(pickle.dumps(kernel))
        assert copy == kernel != kernels.Hall()
        assert_array_equal(copy(X, Y), kernel(X, Y))
