"""Compare two schemes' rain production on a section laid out as WRF writes it.

For a real file, start from xr.open_dataset("wrfout_d01", chunks={}). Needs the xarray extra.
"""

import numpy as np
import xarray as xr

import warmrain as wr

height = xr.DataArray(np.arange(600.0, 1800.0, 200.0), dims="bottom_top")  # [m]
cloudiness = xr.DataArray(np.linspace(0.2, 1.0, 40), dims="west_east")
qc = 1.2e-6 * (height - 500.0) * cloudiness
everywhere = xr.ones_like(qc)

section = xr.Dataset(
    {
        "QCLOUD": qc.assign_attrs(units="kg kg-1"),
        "QRAIN": (0.05 * qc).assign_attrs(units="kg kg-1"),
        "QNRAIN": (2e4 * everywhere).assign_attrs(units="  kg(-1)"),
        "PB": (1e5 * np.exp(-height / 8400.0) * everywhere).assign_attrs(units="Pa"),
        "P": (150.0 * everywhere).assign_attrs(units="Pa"),
        "T": (-2.0 * everywhere).assign_attrs(units="K"),  # potential temperature less 300 K
    },
    coords={"height": height},
).chunk(west_east=10)

profiles = {}
for name, scheme in {"calibrated": wr.Calibrated(), "kk2000": wr.KhairoutdinovKogan2000()}.items():
    rates = scheme.tendencies(section, droplet_number=100e6)  # lazy; this run has no QNCLOUD
    profiles[name] = rates.qr.mean("west_east") * 1000 * 3600

print("Mean rain production [g/kg per hour]")
print(xr.Dataset(profiles).to_dataframe().set_index("height").round(2))
