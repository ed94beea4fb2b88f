"""The columns that hosts pass to `step_column`, by (column, level) from the ground up."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import warmrain as wr
from fields import Array, drop_mass, mixed_states

COLUMNS = 360  # in a call
METHOD = (
    "The LES columns are drawn like the cloudy ones of that run, on 90 layers of 40 m; their cost "
    "is for each cell with cloud or over 1e-12 kg/kg of rain. The GCM columns are 15 layers of "
    "100 m from a shaft of 1.5 g/m³ and 15 µm, at 0 to 80 minutes."
)
_LES_LEVELS, _LES_LAYER, _LES_DROPLETS = 90, 40.0, 3e7  # [m], [m-3]
_GCM_LEVELS, _GCM_LAYER = 15, 100.0  # [m]


@dataclass(frozen=True)
class Columns:
    """`terms` are the keywords of `step_column`, and the cost is shared among `cells`."""

    state: wr.State
    dt: float  # [s]
    terms: dict[str, Any]
    cells: int

    def given(self, **terms: Any) -> "Columns":
        return replace(self, terms=self.terms | terms)

    def in_dry_air(self) -> "Columns":
        """With air of 80 % humidity outside the cloud, or of 99 % in a cell that is all cloud."""
        height = (np.arange(self.state.shape[1]) + 0.5) * self.terms["thickness"]
        temperature = np.broadcast_to(298 - 6.5e-3 * height, self.state.shape).copy()
        is_cloud = (self.state.qc > 0) & ("cloud_fraction" not in self.terms)
        return self.given(
            temperature=temperature,
            pressure=287 * temperature * self.terms["density"],
            relative_humidity=np.where(is_cloud, 0.99, 0.8),
        )


def les_columns(file: Path | None = None) -> Columns:
    """Drawn, or repeated from an archive of rico_qc, rico_qr, rico_nr [m-3] and rico_density."""
    density = np.geomspace(1.17, 0.83, _LES_LEVELS)
    if file is None:
        qc, qr, radius = _drawn_cumulus()
        nr = np.maximum(qr, 0) / drop_mass(radius)
    else:
        with np.load(file) as archive:
            density = archive["rico_density"].astype(float)
            fields = [archive[f"rico_{name}"].astype(float) for name in ("qc", "qr", "nr")]
        qc, qr, nr = (np.resize(field, (COLUMNS, density.size)) for field in fields)
        nr /= density
    terms = {"thickness": _LES_LAYER, "density": density, "nu": 1580 * density * qc - 0.28}
    counted = int(np.count_nonzero((qc > 0) | (qr > 1e-12)))
    return Columns(wr.State(_LES_DROPLETS / density, nr, qc, qr), 4.0, terms, counted)


def _drawn_cumulus() -> tuple[Array, Array, Array]:
    """The cloud water, the rain water and its mean radius. Advection leaves traces of each sign."""
    random, level = np.random.default_rng(2016), np.arange(_LES_LEVELS)

    def each_column(low: float, high: float) -> Array:
        return low * (high / low) ** random.random((COLUMNS, 1))

    def noise(spread: float) -> Array:
        return random.lognormal(0, spread, (COLUMNS, _LES_LEVELS))

    base = each_column(13, 33)
    top = base + each_column(11, 32)
    up = (level - base) / (top - base)
    qc = each_column(1.3e-4, 1.2e-3) * np.sin(np.pi * np.clip(up, 0, 1) ** 1.5) * noise(0.2)
    qc *= (up > 0) & (up < 1) & (random.random(qc.shape) < 0.85)
    below, above = np.maximum(top - 10 - level, 0), np.maximum(level - top - 2, 0)
    qr = each_column(1e-7, 7e-4) * np.exp(-below / each_column(1.5, 12) - 2.5 * above) * noise(0.1)
    qr = np.where(qr > 1e-14, qr, random.choice([0, 1e-14, -1e-14], qr.shape, p=[0.6, 0.25, 0.15]))
    radius = (40e-6 + 150e-6 * np.abs(qr / 1e-3) ** 0.3) * each_column(0.8, 1.6) * noise(0.02)
    return qc, qr, radius


def traces_of_rain() -> Columns:
    """The LES grid, with 1e-15 kg/kg of rain in every cell."""
    les = les_columns()
    state = wr.State(les.state.nc, 1e-15 / drop_mass(np.array(40e-6)), 0 * les.state.qc, 1e-15)
    return replace(les, state=state, cells=state.qc.size).given(nu=0 * state.qc - 0.28)


def gcm_columns(scheme: wr.Scheme, is_partial: bool = False) -> Columns:
    """The scheme's own shaft. If it `is_partial`, it fills part of each cell and has variance."""
    shaft = wr.RainShaft(_GCM_LEVELS * _GCM_LAYER, 1.5e-3, 15e-6, nu=1.0)
    run = wr.simulate(scheme, shaft, 4800.0, 20.0, levels=_GCM_LEVELS)
    cloud, rain = (0.8, 0.9) if is_partial else (1.0, 1.0)
    third = {} if run.tail is None else {"tail": cloud * run.tail, "zr": rain * run.zr}
    state = wr.State(cloud * run.nc, rain * run.nr, cloud * run.qc, rain * run.qr, **third)
    everywhere = np.ones(state.shape)
    density = everywhere * np.linspace(1.08, 0.93, _GCM_LEVELS)
    columns = Columns(state, 300.0, {"thickness": _GCM_LAYER, "density": density}, state.qc.size)
    if not is_partial:
        return columns
    return columns.given(
        cloud_fraction=cloud * everywhere,
        precipitation_fraction=rain * everywhere,
        relative_variance=0.5 * everywhere,
        nu=everywhere * np.linspace(0.5, 1.5, _GCM_LEVELS),
    )


def random_columns(usual: Columns) -> Columns:
    """The same grid, with every cell drawn on its own."""
    drawn = (moment.reshape(usual.state.shape) for moment in mixed_states(usual.state.qc.size))
    return replace(usual, state=wr.State(*drawn), cells=usual.state.qc.size)
