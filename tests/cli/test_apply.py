"""warmrain apply, against the NumPy path."""

import contextlib
import json
import re
import signal
import sys
import tracemalloc
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import tqdm
import xarray as xr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK, NetCDF4ArrayWrapper

import warmrain as wr
from warmrain._datasets import streaming
from warmrain.cli import main

DIMS = ("step", "z", "x")
UNITS = {"nc": "kg-1", "nr": "kg-1", "qc": "kg kg-1", "qr": "kg kg-1", "rho": "kg m-3"}
TYPICAL = {"nc": 1e8, "nr": 1e4, "qc": 1e-3, "qr": 1e-4, "rho": 1.0}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(streaming, "_CELLS_READ", 60)
    monkeypatch.setattr(streaming, "_CELLS_COMPUTED", 25)


def write_input(shape=(2, 5, 11), file_format="NETCDF4", **storage):
    random = np.random.default_rng(3)
    fields = {k: (v * random.uniform(0.5, 1.3, shape)).astype("f4") for k, v in TYPICAL.items()}
    with netCDF4.Dataset("in.nc", "w", format=file_format) as file:
        for dim, size in zip(DIMS, shape, strict=True):
            file.createDimension(dim, size)
        for name, values in fields.items():
            variable = file.createVariable(name, "f4", DIMS, fill_value=-999.0, **storage)
            variable.units = UNITS[name]
            variable[:] = values
    density = fields.pop("rho")
    return wr.State(**fields), density


def change_input(name, index, value):
    with netCDF4.Dataset("in.nc", "a") as file:
        file[name][index] = value


def apply(*options):
    return main(["apply", "in.nc", "out.nc", *options])


def assert_written(prefix, rates):
    with xr.open_dataset("out.nc") as written:
        names = [name for name in written if name.startswith(prefix)]
        assert len(names) == 8
        for name in names:
            process, moment = name.removeprefix(f"{prefix}_").rsplit("_", 1)
            expected = getattr(getattr(rates, process), moment)
            np.testing.assert_array_equal(written[name], np.ma.filled(expected, np.nan))


def test_the_hosts_terms_come_from_variables_or_flags(capsys):
    state, density = write_input()
    nu = np.random.default_rng(4).uniform(-0.8, 4, density.shape)
    with netCDF4.Dataset("in.nc", "a") as file:
        file.createVariable("shape", "f8", DIMS)[:] = nu
    flags = "--scheme calibrated --scheme kk2000 --kernel hall --follow-density --variable nu=shape"
    terms = {"cloud_fraction": 0.5, "precipitation_fraction": 0.8, "relative_variance": 0.4}
    flags += "".join(f" --{name.replace('_', '-')} {value}" for name, value in terms.items())
    assert apply(*flags.split(), "--json") == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["nu"], printed["inputs"]["nu"]) == ({}, "shape [1]")
    following = wr.Calibrated(wr.kernels.Hall(), follow_density=True)
    assert_written("calibrated", following.process_rates(state, density, nu=nu, **terms))
    rival = wr.KhairoutdinovKogan2000().process_rates(state, density, **terms)
    assert_written("khairoutdinov_kogan_2000", rival)

    change_input("shape", (1, 2, 3), -1)
    assert apply(*flags.split(), "--force") == 2
    assert "the nu, is -1 at (step 1, z 2, x 3)" in capsys.readouterr().err
    assert_written("khairoutdinov_kogan_2000", rival)


def locked():
    """By its parts, since in xarray 2025.7 the lock itself always says that it is held."""
    return all(lock.locked() for lock in NETCDF4_PYTHON_LOCK.locks)


def files():
    return sorted(path.name for path in Path().iterdir())


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"shape": (1, 1, 67)},
        {"shape": (0, 5, 11)},
        {"file_format": "NETCDF3_CLASSIC"},
        {"zlib": True, "chunksizes": (2, 2, 3)},
        {"zlib": True, "chunksizes": (1, 5, 11)},
        {"zlib": True, "chunksizes": (2, 5, 11)},
    ],
)
def test_any_layout_gives_the_numpy_numbers(small_blocks, layout):
    state, density = write_input(**layout)
    assert apply() == 0
    assert_written("calibrated", wr.Calibrated().process_rates(state, density))


@pytest.mark.parametrize("file_format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_labels_and_a_projection_are_carried_over(file_format):
    write_input((2, 1, 3))
    given = xr.load_dataset("in.nc").assign_coords(x=["a", "bb", "c"], member=3)
    given["crs"] = (), 0, {"grid_mapping_name": "latitude_longitude"}
    given.qc.attrs["grid_mapping"] = "crs"
    given.to_netcdf("in.nc", format=file_format)
    assert apply() == 0
    written = xr.load_dataset("out.nc").reset_coords()
    assert (list(written.x.values), written.member) == (["a", "bb", "c"], 3)
    assert written[written.air_density.grid_mapping].grid_mapping_name == "latitude_longitude"


def test_memory_does_not_grow_with_the_file(monkeypatch):
    monkeypatch.setattr(streaming, "_CELLS_COMPUTED", 2**14)
    peaks = []
    for levels in (1, 2, 10):  # the first run pays for the imports
        write_input((1, levels, 2**14))
        tracemalloc.start()
        assert apply("--force", "--scheme", "kk2000") == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


def test_several_schemes_with_their_options_and_a_hole(capsys):
    state, density = write_input()
    change_input("rho", (1, 2, 3), -999.0)
    density = np.ma.array(density)
    density[1, 2, 3] = np.ma.masked
    chosen = ["--scheme", "stochastic", "--scheme", "SB2001", "--kernel", "hall", "--nu", "2"]
    assert apply(*chosen, "--json") == 0
    printed = capsys.readouterr()
    report = json.loads(printed.out)
    assert (report["cells"], report["missing_cells"]) == (110, 1)
    assert report["inputs"]["density"] == "rho [kg m-3]"
    assert not printed.err  # which is no terminal
    closure = wr.Stochastic(kernel=wr.kernels.Hall())
    assert_written("stochastic", closure.process_rates(state, density))
    assert_written("seifert_beheng_2001", wr.SeifertBeheng2001(2).process_rates(state, density))
    with xr.open_dataset("out.nc") as written:
        assert list(written) == report["variables"]
        np.testing.assert_array_equal(written.air_density, density.filled(np.nan))
        assert json.loads(written.warmrain_settings)["schemes"]["seifert_beheng_2001"]["nu"] == 2


def test_the_nu_that_was_assumed_is_printed(capsys):
    write_input()
    chosen = ["--scheme", "calibrated", "--scheme", "sb2006", "--scheme", "kk2000", "--force"]
    assert apply(*chosen) == 0
    line = "assumed nu = 0 for calibrated, nu = 1 for seifert_beheng_2006; if .* pass --nu\n"
    assert re.search(line, capsys.readouterr().out)
    assert apply(*chosen, "--nu", "2", "--json") == 0
    assert json.loads(capsys.readouterr().out)["nu"] == {"calibrated": 2, "seifert_beheng_2006": 2}
    assert apply("--scheme", "kk2000", "--force") == 0
    assert "nu =" not in capsys.readouterr().out


def test_a_saved_calibration():
    state, density = write_input()
    scheme = wr.Calibrated(wr.kernels.Hall(), nu=1.0)
    scheme.save("mine.txt")
    assert apply("--calibration", "mine.txt", "--nu", "1") == 0
    assert_written("calibrated", scheme.process_rates(state, density))


def test_reading_options(capsys):
    state, _ = write_input()
    options = ["--variable", "qr=qc", "--variable", "qc=qr", "--units", "qc=g/kg"]
    options += ["--density-kg-m3", "0.5", "--droplet-number-cm3", "80", "--no-progress"]
    assert apply("--scheme", "kk2000", *options) == 0
    swapped = wr.State(1.6e8, state.nr, state.qr, state.qc * 1e-3)
    rates = wr.KhairoutdinovKogan2000().process_rates(swapped, 0.5)
    assert_written("khairoutdinov_kogan_2000", rates)
    printed = capsys.readouterr()
    assert "qc [g/kg]" in printed.out
    assert not printed.err


def test_dissipation_goes_to_the_turbulent_scheme_alone():
    state, density = write_input()
    with netCDF4.Dataset("in.nc", "a") as file:
        file.createVariable("eps", "f8", ("z",)).units = "m2/s3"
        file["eps"][:] = profile = np.linspace(0, 0.1, 5)
    turbulent = ["--kernel", "turbulent", "--dissipation-m2-s3", "0.04"]
    chosen = ["--scheme", "stochastic", "--scheme", "sb2006"]
    assert apply(*chosen, *turbulent, "--variable", "dissipation=eps") == 0
    scheme = wr.Stochastic(kernel=wr.kernels.Turbulent(0.04))
    assert_written("stochastic", scheme.process_rates(state, density, dissipation=profile[:, None]))
    assert_written("seifert_beheng_2006", wr.SeifertBeheng2006().process_rates(state, density))


def test_an_existing_output_needs_force_and_survives_a_failure(small_blocks, capsys):
    write_input()
    Path("out.nc").write_text("precious")
    assert apply() == 2
    assert "--force" in capsys.readouterr().err
    change_input("qc", (1, 4, 10), 5.0)
    assert apply("--force") == 2
    assert "the block that starts at (step 1, z 4, x 0)" in capsys.readouterr().err
    assert (Path("out.nc").read_text(), files()) == ("precious", ["in.nc", "out.nc"])
    change_input("qc", (1, 4, 10), 0.0)
    assert apply("--force") == 0
    assert Path("out.nc").read_bytes().startswith(b"\x89HDF")


def test_an_interruption_leaves_nothing(small_blocks, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    write_input()
    monkeypatch.setattr(streaming, "_write_block", interrupt)
    assert (apply(), files()) == (130, ["in.nc"])


@pytest.mark.parametrize("block", [0, 5])
def test_an_interrupt_that_the_netcdf_library_swallows(small_blocks, monkeypatch, block):
    write_input()
    written, write_block = [], streaming._write_block

    def swallowing(*arguments):
        if len(written) == block:
            with contextlib.suppress(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)
        written.append(arguments[1])
        return write_block(*arguments)

    monkeypatch.setattr(streaming, "_write_block", swallowing)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert (apply(), files(), len(written)) == (130, ["in.nc"], block + 1)
    finally:
        assert signal.signal(signal.SIGINT, usual) is signal.default_int_handler
    assert not locked()


@pytest.mark.parametrize("options", [[], ["--no-progress"]])
def test_a_bar_on_a_terminal_counts_the_blocks(small_blocks, monkeypatch, options):
    write_input()
    shares = []
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(tqdm.tqdm, "update", lambda _, share: shares.append(share))
    assert apply(*options) == 0
    assert sum(shares) == pytest.approx(0 if options else 1)
    assert max(shares, default=0) < 0.2


def test_an_output_that_its_disk_cannot_hold_is_refused_at_once(capsys):
    with netCDF4.Dataset("in.nc", "w") as file:
        for dim in DIMS:
            file.createDimension(dim, 10**5)
        for name, units in UNITS.items():
            file.createVariable(name, "f4", DIMS, chunksizes=(1, 1, 100)).units = units
    assert (apply(), files()) == (2, ["in.nc"])
    assert "out.nc would take 72,000,000.000 GB" in capsys.readouterr().err


@pytest.mark.parametrize("damaged", ["in.nc", "rho.nc"])
def test_a_heap_that_would_hang_the_library_is_refused(capsys, damaged):
    write_input()
    content = bytearray(Path("in.nc").read_bytes())
    Path("rho.nc").write_bytes(content)
    content[content.index(b"GCOL") + 25] = 8  # the first object now ends among the free zeros
    Path(damaged).write_bytes(content)
    assert apply("--profile", "rho.nc") == 2
    assert f"{damaged} is damaged in its header" in capsys.readouterr().err


def test_the_netcdf_library_is_used_under_xarrays_lock(monkeypatch):
    write_input()
    given = xr.load_dataset("in.nc").assign_coords(z=np.arange(5.0))
    given.drop_vars("rho").to_netcdf("in.nc")
    given.rho.isel(step=0, x=0).to_netcdf("rho.nc")
    held = set()

    def watch(owner, name):
        def watched(*arguments, **options):
            held.add((name, locked()))
            return usual(*arguments, **options)

        usual = getattr(owner, name)
        monkeypatch.setattr(owner, name, watched)

    uses = {
        "acquire": xr.backends.CachingFileManager,
        "close": xr.backends.CachingFileManager,
        "get_array": NetCDF4ArrayWrapper,
        "set_chunk_cache": netCDF4,
        "start_file": streaming,
        "_write_block": streaming,
    }
    for name, owner in uses.items():
        watch(owner, name)
    assert apply("--profile", "rho.nc") == 0
    assert held == {(name, True) for name in uses}
    assert not locked()


def test_never_onto_the_profile():
    write_input()
    Path("out.nc").write_text("z density\n0 1\n")
    assert apply("--force", "--profile", "out.nc") == 2
    assert Path("out.nc").read_text() == "z density\n0 1\n"


@pytest.mark.parametrize("link", [None, Path.symlink_to, Path.hardlink_to])
def test_never_onto_its_own_input(capsys, link):
    write_input()
    before = Path("in.nc").read_bytes()
    if link:
        link(Path("out.nc"), "in.nc")
    assert main(["apply", "in.nc", "out.nc" if link else "./in.nc", "--force"]) == 2
    assert "is the input" in capsys.readouterr().err
    assert Path("in.nc").read_bytes() == before


def test_counts_cover_the_whole_file(small_blocks, capsys):
    state, density = write_input()
    given = xr.load_dataset("in.nc").assign_attrs(MP_PHYSICS=3).rename(qc="QCLOUD", qr="QRAIN")
    warm = np.broadcast_to(np.arange(11) >= 3, state.shape)
    given["temperature"] = DIMS, np.where(warm, 280.0, 260.0), {"units": "K"}
    given["cover"] = "z", [0, 0.5, 0.5, 0.5, 0]
    given.nc.attrs["cell_methods"] = "time: mean"
    given.to_netcdf("in.nc")
    assert apply("--variable", "cloud_fraction=cover", "--json", "--no-progress") == 0
    printed = capsys.readouterr()
    report = json.loads(printed.out)
    counts = [report[f"{kind}_cells"] for kind in ("missing", "frozen", "cloudless")]
    assert (report["model"], counts) == ("WRF", [30, 30, 32])
    assert len(report["warnings"]) == 3
    assert printed.err.splitlines() == [f"warning: {text}" for text in report["warnings"]]
    assert json.loads(xr.load_dataset("out.nc").warmrain_warnings) == report["warnings"]
    cover = np.array([1, 0.5, 0.5, 0.5, 1])[:, None]
    rates = wr.Calibrated().process_rates(state, np.ma.array(density, mask=~warm), cover)
    assert_written("calibrated", rates)


def test_a_field_is_judged_whole(small_blocks, capsys):
    state, _ = write_input()
    change_input("nc", (0, slice(2)), 50.0)  # one block
    assert apply("--no-progress") == 0
    assert not capsys.readouterr().err
    change_input("nc", ..., state.nc / 1e6)
    assert apply("--no-progress", "--force") == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert "cm-3 labelled m-3" in line


def test_no_rain():
    state, density = write_input()
    xr.load_dataset("in.nc").drop_vars(["qr", "nr"]).to_netcdf("in.nc")
    assert apply("--no-rain") == 0
    dry = wr.State(state.nc, 0.0, state.qc, 0.0)
    assert_written("calibrated", wr.Calibrated().process_rates(dry, density))


def test_a_fault_in_many_blocks_is_one_warning(small_blocks, capsys):
    write_input()
    change_input("qr", (..., 0), np.inf)
    assert apply("--no-progress") == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert "is infinite in 10 cells" in line


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--scheme triple_moment", "triple_moment needs tail and zr"),
        ("--variable qc=absent", "no such variable"),
        ("--variable qc=qc --variable qc=qr", "both qc and qr"),
        ("--units nc=m", "nc has the units 'm'"),
        ("--density-kg-m3 1200", "density"),
        ("--droplet-number-cm3 1e8", "--droplet-number-cm3"),
        ("--rain-intercept-m4 -1", "rain_intercept"),
        ("--scheme kk2000 --nu 1", "--nu is for"),
        ("--scheme kk2000 --variable nu=rho", "--variable nu is for"),
        ("--nu 1 --variable nu=rho", "not both"),
        ("--scheme kk2000 --follow-density", "--follow-density is for"),
        ("--kernel hall --pressure-hpa 700 --temperature-k 270", "--follow-density takes"),
        ("--relative-variance -1", "relative_variance"),
        ("--scheme kk2000 --kernel hall", "--kernel is for"),
        ("--scheme kk2000 --calibration mine", "--calibration needs"),
        ("--calibration mine --kernel hall", "brings its own"),
        ("--calibration absent", "absent"),
        ("--calibration in.nc", "in.nc: "),
        ("--variable dissipation=qc", "--kernel turbulent"),
        ("--no-rain --rain-intercept-m4 8e6", "contradicts"),
        ("--group thermo", "no group 'thermo'"),
        ("--profile absent", "no file absent"),
    ],
)
def test_bad_options_end_in_one_line(capsys, options, cause):
    write_input()
    assert apply(*options.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert files() == ["in.nc"]


@pytest.mark.parametrize(
    ("file_format", "kept", "cause"),
    [
        ("NETCDF4", None, "no file"),
        ("NETCDF4", 0, "cannot be read as NetCDF"),
        ("NETCDF4", 3000, "cannot be read as NetCDF"),
        ("NETCDF3_CLASSIC", 1500, "cut off"),
        ("NETCDF3_CLASSIC", -4, "cut off"),
    ],
)
def test_a_missing_or_damaged_input(capsys, file_format, kept, cause):
    if kept is not None:
        write_input(file_format=file_format)
        Path("in.nc").write_bytes(Path("in.nc").read_bytes()[:kept])
    assert apply() == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_a_prescribed_droplet_number_is_that_in_the_cloud():
    state, _ = write_input()
    flags = "--scheme kk2000 --droplet-number-cm3 60 --cloud-fraction 0.25"
    assert apply(*flags.split()) == 0
    written = xr.load_dataset("out.nc").khairoutdinov_kogan_2000_autoconversion_qr
    np.testing.assert_allclose(written, 0.25 * 1350 * (4 * state.qc) ** 2.47 * 60**-1.79, rtol=1e-4)
