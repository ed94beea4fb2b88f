"""Runs `warmrain apply` on large files under a memory cap, and checks every number it writes.

Needs Linux, the xarray extra, and free disk of six times the size of one input.
"""

import argparse
import math
import os
import resource
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import netCDF4
import numpy as np

import warmrain as wr

FIELDS = {  # units, and a typical value
    "nc": ("kg-1", 1e8),
    "nr": ("kg-1", 1e4),
    "qc": ("kg kg-1", 1e-3),
    "qr": ("kg kg-1", 1e-4),
    "rho": ("kg m-3", 1.0),
}
FILL = -999.0
DIMS = ("step", "z", "y", "x")
ROW = 1000  # cells in x and in y


def layouts(levels):
    """For each, the file's shape, format and storage."""
    steps = levels // 4
    compressed = {"zlib": True, "complevel": 1}
    return {
        "many-steps": ((steps, 4, ROW, ROW), "NETCDF3_64BIT_OFFSET", {}),
        "one-step": ((1, levels, ROW, ROW), "NETCDF4", {}),
        "compressed": (
            (steps, 4, ROW, ROW),
            "NETCDF4",
            compressed | {"chunksizes": (1, 4, ROW, ROW)},
        ),
        "time-chunks": (
            (steps, 4, ROW, ROW),
            "NETCDF4",
            compressed | {"chunksizes": (steps, 1, 50, 50)},
        ),
    }


def write_input(path, shape, file_format, storage):
    random = np.random.default_rng(0)
    with netCDF4.Dataset(path, "w", format=file_format) as file:
        file.set_fill_off()
        for dim, size in zip(DIMS, shape, strict=True):
            file.createDimension(dim, size)
        for name, (units, _) in FIELDS.items():
            file.createVariable(name, "f4", DIMS, fill_value=FILL, **storage).units = units
        for name, (_, typical) in FIELDS.items():
            values = (random.random(shape, np.float32) + 0.5) * typical
            values.flat[random.integers(values.size, size=1000)] = FILL
            file[name][:] = values


def run_capped(source, target, cap):
    """The peak resident memory of the command [bytes], with its address space capped."""
    command = [sys.executable, "-m", "warmrain", "apply", source, target, "--no-progress"]
    # OpenBLAS, which is not used, would reserve address space for every core.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    process = subprocess.Popen(
        command,
        env=environment,
        stdout=subprocess.DEVNULL,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (cap, cap)),
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("warmrain apply failed under the cap")
    return usage.ru_maxrss * 1024


def count_differences(source, target):
    """How many written values are not, bit for bit, those of the NumPy path."""
    scheme, differences = wr.Calibrated(), 0
    with netCDF4.Dataset(source) as given, netCDF4.Dataset(target) as written:
        written.set_auto_mask(False)
        fields = {name: given[name][:] for name in FIELDS}
        names = [name for name in written.variables if name.startswith("calibrated_")]
        assert names
        for name in names:
            written[name].set_var_chunk_cache(2**28)
        for plane in np.ndindex(fields["qc"].shape[:2]):
            *moments, density = (field[plane] for field in fields.values())
            rates = scheme.process_rates(wr.State(*moments), density)
            for name in names:
                process, moment = name.removeprefix("calibrated_").rsplit("_", 1)
                expected = np.ma.filled(getattr(getattr(rates, process), moment), np.nan)
                actual = written[name][plane]
                differences += np.count_nonzero(actual.view("u8") != expected.view("u8"))
    return differences


def in_another_process(function, *arguments):
    """Keeps large arrays out of this process, whose peak memory a command would inherit."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size-gb", type=float, default=2.0, help="of the input, uncompressed")
    parser.add_argument("--cap-gb", type=float, default=1.0)
    parser.add_argument("--layout", choices=list(layouts(4)), action="append")
    parser.add_argument("--folder", help="for the temporary files")
    args = parser.parse_args()
    levels = 4 * math.ceil(args.size_gb * 1e9 / (4 * ROW**2 * 4 * len(FIELDS)))
    print("layout        input [GB]  output [GB]  peak resident [MB]  differing values")
    failed = False
    for name in args.layout or layouts(levels):
        with tempfile.TemporaryDirectory(dir=args.folder) as folder:
            source, target = Path(folder, "in.nc"), Path(folder, "out.nc")
            in_another_process(write_input, source, *layouts(levels)[name])
            peak = run_capped(source, target, int(args.cap_gb * 1e9))
            differences = in_another_process(count_differences, source, target)
            sizes = [path.stat().st_size / 1e9 for path in (source, target)]
        row = f"{name:12} {sizes[0]:11.2f} {sizes[1]:12.2f} {peak / 1e6:19.0f} {differences:17}"
        print(row, flush=True)
        failed |= differences > 0
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
