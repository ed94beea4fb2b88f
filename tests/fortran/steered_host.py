"""Steers programs/bulk_driver.f90, a Fortran host with traps on and a small stack."""

import os
import re
import select
import subprocess
from typing import NamedTuple

import numpy as np
import pytest
from third_moments import X40, C, drop_mass

from warmrain._bulk.register import SCHEMES

MOMENTS = ("nc", "nr", "qc", "qr")
THIRD_MOMENTS = ("tail", "zr")
AIR = ("temperature", "pressure", "relative_humidity")
# A job's first word is its routine. The rest tells random_columns which terms to give it.
EVAPORATING_JOBS = ("step_column in dry air", "sediment in dry air, without fractions")
COLUMN_JOBS = ("step_column", "sediment", *EVAPORATING_JOBS)
RESULTS = {  # of the jobs that leave the moments as they are
    "tendencies": [f"d{name}" for name in MOMENTS],
    "fall_speeds": [f"{name}_speed" for name in MOMENTS],
    "evaporation": ["dnr", "dqr"],
    "dbz": ["reflectivity"],
    "effective_radius": ["radius"],
}
THIRD_RESULTS = {  # likewise, in Result.third; None where the job has none
    "tendencies": ["dtail", "dzr"],
    "fall_speeds": ["tail_speed", "zr_speed"],
    "evaporation": [None, "dzr"],
    "dbz": [None, None],
    "effective_radius": [None, None],
}
SHAPE_JOBS = ("condense", "dbz", "effective_radius")  # of the host's terms, these take only nu
JOBS = ("tendencies", "step", "fall_speeds", *COLUMN_JOBS, "evaporation", *SHAPE_JOBS)
MU = ("mu_1n", "mu_1m", "mu_4nc")
PERTURBATION = ("perturbation_1", "perturbation_2", "perturbation_3")
VARIANTS = {  # name: scheme, kernel, per-cell arguments. Each gets every host test.
    **{name: (name, "none", ()) for name in SCHEMES},
    "stochastic-hall-mu": ("stochastic", "hall", MU),
    "stochastic-turbulent": ("stochastic", "turbulent", ("dissipation",)),
    "calibrated-hall": ("calibrated", "hall", ()),
    "calibrated-turbulent-perturbed": ("calibrated", "turbulent", ("dissipation", *PERTURBATION)),
}
TYPICAL = {"nc": 1e8, "nr": 1e4, "qc": 1e-3, "qr": 1e-4, "density": 1.0}
PER_CELL = dict(
    zip(
        ("dissipation", *PERTURBATION, *MU), (0.08, 0.3, -0.4, 0.5, 0.4999, 0.499, 0.3), strict=True
    )
)
LETTERS = {  # the optional arrays, in the order that bulk_driver reads them
    **{name: name[0] for name in ("cloud_fraction", *PER_CELL, "thickness", "nu")},
    "precipitation_fraction": "a",
    "relative_variance": "v",
    **dict.fromkeys(AIR, "A"),
    "water": "w",
    "droplets": "D",
    "broadening": "b",
}
SWITCHES = {"per_volume": "V", "top_first": "T"}
STACK_KIB = 256


class Result(NamedTuple):
    moments: np.ndarray  # nc, nr, qc, qr, or the job's RESULTS, along the first axis
    processes: np.ndarray
    third: np.ndarray  # tail and zr, or their rates or speeds; empty with four moments
    third_processes: np.ndarray
    fluxes: np.ndarray  # of every moment, from the column routines with `budget`
    evaporated: np.ndarray  # from those in dry air: the water, and with `rates` the drops' rate
    fallen: np.ndarray  # (moment, column), from the column routines
    status: int
    cell: int
    message: str

    @property
    def bits(self):
        return [x.tobytes() for x in self if isinstance(x, np.ndarray)]


def usual_third_moments(nc, nr, qc, qr):
    """Of gamma droplets with nu = 1 and of exponential rain. They are 0 in a cell that is bad."""
    nc, nr, qc, qr = (np.where(np.isfinite(x), np.float64(x), 0).clip(0) for x in (nc, nr, qc, qr))
    xc = np.minimum(qc / np.maximum(nc, 1e-20), X40)
    xr = np.minimum(qr / np.maximum(nr, 1e-20), drop_mass(1.5e-3))
    return {"tail": 7.5 * qc * (xc / X40) ** 3, "zr": 20 * C * qr * xr}


class Host:
    """A running bulk_driver, with one scheme and a small stack. Arrays are (level, column)."""

    def __init__(self, library, variant, folder, settings):
        self.library, self.variant, self.folder = library, variant, folder
        self.scheme, self.kernel, self.per_cell = VARIANTS[variant]
        self.settings = settings
        self.has_nu = self.scheme == "calibrated" or self.scheme.startswith("seifert")
        self.has_third_moments = SCHEMES[self.scheme]._has_third_moments
        self.real = library.real
        self.eps = float(np.finfo(self.real).eps)
        self._process = None

    def step(self, dt, **arguments):
        return self.call("step", dt=dt, **arguments)

    def tendencies(self, **arguments):
        return self.call("tendencies", **arguments)

    def call(
        self, job, dt=0, chunk=None, stride=1, threads=1, steps=1, rates=True, ok=True, **given
    ):
        """The switch `budget` asks a column for its rates and fluxes. `tail=None` omits zr too."""
        job = job.split()[0]
        budget = given.pop("budget", False) and job in COLUMN_JOBS
        per_cell = () if job in SHAPE_JOBS else self.per_cell
        fields = {**TYPICAL, **{name: PER_CELL[name] for name in per_cell}, **given}
        switches = "".join(letter for name, letter in SWITCHES.items() if fields.pop(name, False))
        if self.has_third_moments:
            fields = usual_third_moments(*(self.real(fields[name]) for name in MOMENTS)) | fields
        if fields.get("tail", 0) is None:
            del fields["tail"], fields["zr"]
        third = 2 * ("tail" in fields)
        names = sorted(fields, key=[*MOMENTS, *THIRD_MOMENTS, "density", *LETTERS].index)
        evaporation = "e" + "l" * rates if job in COLUMN_JOBS and AIR[0] in fields else ""
        rates = budget or (rates and job.endswith(("tendencies", "step")))
        arrays = np.broadcast_arrays(*(np.atleast_1d(fields[name]) for name in names))
        shape = arrays[0].shape
        with open(self.folder / "cells", "wb") as file:
            for name, array in zip(names, arrays, strict=True):
                file.write(array.astype(float if name.startswith("mu") else self.real).tobytes())
        letters = "x" + "r" * rates + "f" * budget + "3" * bool(third) + evaporation + switches
        letters += "".join({LETTERS[name] for name in names if name in LETTERS})
        levels = shape[0] if len(shape) == 2 else 0
        assert levels or set(letters) <= set("xr3cdpm"), "flat calls take the released arguments"
        sizes = f"{shape[-1]} {levels} {chunk or shape[-1] + 1} {stride} {threads} {steps}"
        status, cell, message = self._ask(f"{job} {letters} {sizes} {dt}")
        assert not ok or status == 0, message
        values = np.fromfile(self.folder / "results", self.real)
        rows = [4, third, 10 * rates, 10 * (rates and third > 0), (4 + third) * budget]
        rows.append(len(evaporation))
        *parts, fallen = np.split(values, np.cumsum(rows) * arrays[0].size)
        moments, thirds, processes, *rest = (
            part.reshape(count, *shape) for part, count in zip(parts, rows, strict=True)
        )
        fallen = fallen.reshape(4 + third, fallen.size // (4 + third))
        for name in ("cells", "results"):
            (self.folder / name).unlink()
        moments = moments[: len(RESULTS.get(job, MOMENTS))]
        return Result(moments, processes, thirds, *rest, fallen, status, cell, message)

    def _ask(self, request):
        if self._process is None:
            program = self.library.compile("bulk_driver.f90", flags=["-fopenmp"])
            command = [*self.library.shell.launcher(program), program, self.scheme, self.kernel]
            limited = f'ulimit -s {STACK_KIB} && exec "$@"'
            settings = [str(word) for setting in self.settings.items() for word in setting]
            self._process = subprocess.Popen(
                ["sh", "-c", limited, "sh", *command, *settings],
                cwd=self.folder,
                env={**os.environ, "OMP_STACKSIZE": f"{STACK_KIB}K", "OMP_WAIT_POLICY": "passive"},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
            )
        print(request, file=self._process.stdin, flush=True)
        answered = select.select([self._process.stdout], [], [], 300)[0]
        if not answered:
            self._process.kill()
        line = self._process.stdout.readline()
        reply = re.fullmatch(r"(-?\d+) (\d+) ?(.*)\n", line)
        if not reply:
            printed = line + self.stop() or "It printed nothing, as when its stack overflows."
            pytest.fail(f"the host died or hung on '{request}':\n{printed}", pytrace=False)
        return int(reply[1]), int(reply[2]), reply[3]

    def stop(self):
        """End the process; the next call starts a new one."""
        process, self._process = self._process, None
        return process.communicate()[0] if process else ""
