"""The search for the networks' weights."""

import numpy as np

from ..._base.checks import Array

_MOMENTUM, _MEMORY = 0.9, 0.99  # the shares of the mean gradient, and of its squares, that are kept
_STEPS_PER_BASIS = 5
_WARM_UP = 30  # steps over which the learning rate rises


class Search:
    """Descends noisy gradients, with a learning rate that falls to zero over this many steps."""

    def __init__(self, matrices: list[Array], rate: float, steps: int) -> None:
        self.steps, self._rate, self._done = steps, rate, 0
        self._matrices, self._directions = matrices, [_Soap(m.shape) for m in matrices]

    def step(self, gradient: list[Array]) -> list[Array]:
        """The matrices after a step."""
        self._done += 1
        rate = self._rate * min(self._done / _WARM_UP, 1) * (1 - self._done / (self.steps + 1))
        self._matrices = [
            (matrix + rate * soap.direction(np.array(g, np.float64))).astype(matrix.dtype)
            for matrix, soap, g in zip(self._matrices, self._directions, gradient, strict=True)
        ]
        return self._matrices


class _Soap:
    """Adam's method, in the eigenvectors of the gradients' rows and columns (Vyas et al. 2024).

    Steps along those directions hardly interact, so it needs several times fewer than Adam.
    It searches for one matrix. optax has no such method.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._mean, self._square = np.zeros((2, *shape))
        self._products = [np.zeros((n, n)) for n in shape]
        self._bases = [np.eye(n) for n in shape]
        self._steps = 0

    def direction(self, gradient: Array) -> Array:
        """The next step, for a learning rate of 1."""
        for products, g in zip(self._products, (gradient, gradient.T), strict=True):
            products += (1 - _MEMORY) * (g @ g.T - products)
        if self._steps % _STEPS_PER_BASIS == 0:
            old, self._bases = self._bases, [np.linalg.eigh(p)[1] for p in self._products]
            left, right = ((new.T @ last) ** 2 for new, last in zip(self._bases, old, strict=True))
            self._square = left @ self._square @ right.T
        self._steps += 1
        left, right = self._bases
        self._mean += (1 - _MOMENTUM) * (gradient - self._mean)
        self._square += (1 - _MEMORY) * ((left.T @ gradient @ right) ** 2 - self._square)
        size = np.sqrt(self._square / (1 - _MEMORY**self._steps)) + 1e-8
        step: Array = -left @ ((left.T @ self._mean @ right) / size) @ right.T
        return step
