"""The fields of cells that the bulk rows work on."""

import numpy as np
from numpy.typing import NDArray

import warmrain as wr
from warmrain._base.state import MOMENTS

Array = NDArray[np.float64]

IN_CACHE = 12_000  # cells in a call, 768 kB; a power of two would put all arrays in one cache set
LEVELS, CLOUD_DEPTH = 80, 8
MIXED_STATES = (
    "Every cell is cloudy, at density 1, and drawn on its own: water log-uniform over 0.05–3 g/m³ "
    "and droplet radius uniform over 5–20 µm. A fifth of the cells hold no rain. In the rest its "
    "share of the water is log-uniform over 0.001–0.95 and its radius log-uniform over 50–1000 µm."
)


def mixed_states(cells: int) -> wr.State:
    """As MIXED_STATES says."""
    random = np.random.default_rng(2016)

    def log_uniform(low: float, high: float) -> Array:
        return np.exp(random.uniform(np.log(low), np.log(high), cells))

    water = log_uniform(0.05e-3, 3e-3)
    qr = water * log_uniform(1e-3, 0.95) * (random.random(cells) > 0.2)
    qc = water - qr
    nc = qc / drop_mass(random.uniform(5e-6, 20e-6, cells))
    return wr.State(nc=nc, nr=qr / drop_mass(log_uniform(50e-6, 1e-3)), qc=qc, qr=qr)


def cloud_mask(columns: int, depth: int = CLOUD_DEPTH) -> NDArray[np.bool_]:
    """Columns end to end, each with one cloud layer, of this many levels at a random height."""
    base = np.random.default_rng(2016).integers(0, LEVELS // 2, (columns, 1))
    level = np.arange(LEVELS)
    return ((level >= base) & (level < base + depth)).ravel()


def blank(cells: int) -> wr.State:
    """A state for results, already written to once, so that page faults are not timed."""
    return wr.State(*(np.full(cells, np.nan) for _ in MOMENTS))


def drop_mass(radius: Array) -> Array:
    return 4000 / 3 * np.pi * radius**3
