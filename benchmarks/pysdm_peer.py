"""The optional peer: PySDM's super-droplets in a box, with the Long-Golovin kernel."""

import os

import numpy as np

import warmrain as wr
from baselines import THRESHOLD_MASS
from fields import Array
from measure import UnavailableError

BOX_VOLUME = 1e6  # [m3]
OUTPUT_STEPS = 30


class SuperDroplets:
    """Steps of 1 s on one thread, for a cloud that is exponential in mass."""

    def __init__(self, cloud: wr.Cloud, count: int) -> None:
        os.environ["NUMBA_NUM_THREADS"] = "1"
        try:
            from PySDM import Formulae
            from PySDM.backends import CPU
        except ImportError:
            raise UnavailableError("PySDM is optional; pip install 'PySDM>=3'") from None
        self._backend = CPU(Formulae(seed=2016))
        self._cloud, self._count = cloud, count
        self.rain_fraction(OUTPUT_STEPS)  # compiles, which is not to be timed

    def rain_fraction(self, steps: int) -> Array:
        """The rain's share of the water every OUTPUT_STEPS steps."""
        from PySDM import Particulator
        from PySDM.dynamics import Coalescence
        from PySDM.dynamics.collisions.collision_kernels import Long1974
        from PySDM.environments import Box
        from PySDM.initialisation.sampling.spectral_sampling import Logarithmic
        from PySDM.initialisation.spectra import Exponential

        mean = 4 / 3 * np.pi * self._cloud.radius**3
        spectrum = Exponential(norm_factor=self._cloud.number * BOX_VOLUME, scale=mean)
        sampling = Logarithmic(spectrum, size_range=(1e-3 * mean, 20 * mean))
        volume, multiplicity = sampling.sample_deterministic(self._count)
        box = Particulator(
            self._count,
            environment=Box(dt=1.0, dv=BOX_VOLUME, backend=self._backend),
            attributes={"volume": volume, "multiplicity": multiplicity},
            dynamics=[Coalescence(collision_kernel=Long1974(r_thres=40e-6), adaptive=False)],
        )
        fractions = []
        for output in range(steps // OUTPUT_STEPS + 1):
            box.advance(OUTPUT_STEPS if output else 0)
            mass = 1000 * box.attributes["volume"].to_ndarray()
            water = mass * box.attributes["multiplicity"].to_ndarray()
            fractions.append(water[mass >= THRESHOLD_MASS].sum() / water.sum())
        return np.array(fractions)
