"""The host's terms and the column routines, for every scheme in every build, with traps on.

Arrays are (level, column), from the ground up.
"""

import runpy

import numpy as np
import pytest
from fortran.steered_host import AIR, COLUMN_JOBS, EVAPORATING_JOBS, JOBS, MOMENTS, RESULTS
from numpy.testing import assert_allclose, assert_array_equal

from warmrain._bulk.register import SCHEMES

BAD_ARGUMENT, NOT_FINITE, OUT_OF_RANGE = 1, 4, 5
DT = 20
IMPOSSIBLE = {
    "nu": [-1, -3],
    "relative_variance": [-0.1],
    "precipitation_fraction": [1.5, -0.5],
    "thickness": [0, -100],
    "qr": [1],
    "tail": [1e3],
    "zr": [1],
    "temperature": [15, 400],
    "pressure": [900],
    "relative_humidity": [80],
    "water": [0.5],
    "droplets": [-1],
    "broadening": [2],
}
CORNERS = {
    **dict.fromkeys(("nc", "nr"), (-1, 0, 1e-30, 1, 1e8, 1e16)),
    **dict.fromkeys(("qc", "qr"), (-1e-12, 0, 1e-29, 1e-12, 1e-3, 0.1)),
    **dict.fromkeys(("cloud_fraction", "precipitation_fraction"), (0, 1)),
    # 1e-42 is subnormal in single precision, and 1e-310 in double.
    "tail": (-100, -1e-42, 0, 1e-310, 1e-42, 1e-12, 1e-6, 100),
    "zr": (-1e-3, -1e-42, 0, 1e-310, 1e-42, 1e-22, 1e-16, 1e-3),
    "density": (1e-20, 1, 100),
    "relative_variance": (0, 1e-30, 1e6),
    "nu": (-0.99999, 1e6),
    "thickness": (1e-6, 100, 1e9),
    "temperature": (150, 288, 350),
    "pressure": (2e3, 2e5),
    "relative_humidity": (-0.01, 0, 0.999999, 1, 1.5),
    "water": (-0.1, -1e-30, 0, 1e-30, 1e-3, 0.1),
    "droplets": (0, 1e-30, 1e16),
    "broadening": (0, 1),
}
LAWS = {"seifert": 1, "pumas": 2, "khairoutdinov_kogan": 3, "kogan": 4}
SETTINGS = [
    ("calibrated-hall", {"follow_density": 1, "breakup": 1, "evaporative_cooling": 0}),
    ("calibrated", {"speeds": 1, "evaporation_law": LAWS["khairoutdinov_kogan"]}),
    ("khairoutdinov_kogan_2000", {"k_rr": 8, "breakup": 1, "autoconversion_water_exponent": 3.19}),
    ("triple_moment", {"follow_density": 1, "breakup": 1}),
]


def sound(host, job, dt, cells, **more):
    """A call that is finite, makes nothing negative, and keeps water."""
    result = host.call(job, dt, ok=False, **cells, **more)
    assert result.status <= 0, result.message
    given = {name: host.real(values).astype(float) for name, values in cells.items()}
    old, new = np.array([given[name] for name in MOMENTS]), result.moments.astype(float)
    for values in (new, result.third, result.third_processes, result.fluxes):
        assert np.isfinite(values).all()
    if host.has_third_moments and job not in RESULTS:
        assert (result.third >= 0).all()
        assert (result.third[0] <= new[2].clip(0) * (1 + 10 * host.eps)).all()
        assert not result.third[1, new[3] <= 0].any()
    if job == "tendencies":
        assert_array_equal(new[2], -new[3])
        assert (result.processes >= 0).all()
    elif job in ("fall_speeds", "effective_radius"):
        assert (new >= 0).all()
    elif job == "evaporation":
        assert (new <= 0).all()
        assert not new[:, (old[3] <= 0) | (given["relative_humidity"] >= 1)].any()
    elif job == "dbz":
        assert (new >= -99).all()
    elif job == "condense":
        assert (new >= np.minimum(old, 0)).all()
        assert_array_equal(new[1::2], old[1::2])
        water = np.maximum(given["water"], -old[2].clip(0))
        assert_allclose(new[2], old[2] + water, rtol=host.eps, atol=1e-30)
    else:
        assert (new >= np.minimum(old, 0)).all()
        gain, held, roundings = new[2:].sum(0) - old[2:].sum(0), abs(old[2:]).sum(0), 2
        if result.evaporated.size:
            assert (np.isfinite(result.evaporated) & (result.evaporated >= 0)).all()
            assert not result.evaporated[:, given["relative_humidity"] >= 1].any()
            gain += result.evaporated[0]
        if "thickness" in given:
            assert (np.isfinite(result.fallen) & (result.fallen >= 0)).all()
            air = np.maximum(given["density"] * given["thickness"], 1e-10)
            gain = (air * gain).sum(0) + result.fallen[2:4].astype(float).sum(0)
            held, roundings = (air * held).sum(0), 100
        assert (abs(gain) <= roundings * host.eps * held + 1e-30).all()
    return result


def test_any_split_and_either_order_give_the_same_bits(host, random_columns):
    for job in JOBS:
        cells = random_columns(host, job, 6, 5)
        more = {"per_volume": True, "budget": host.has_third_moments}
        whole = sound(host, job, DT, cells, **more)
        assert whole.moments.any()
        split = host.call(job, DT, chunk=2, threads=2, **more, **cells)
        assert split.bits == whole.bits, job
        flipped = {name: values[::-1] for name, values in cells.items()}
        down = host.call(job, DT, stride=2, top_first=True, per_volume=True, **flipped)
        assert_array_equal(down.moments[:, ::-1, ::2], whole.moments[..., ::2], job)
        assert_array_equal(down.third[:, ::-1, ::2], whole.third[..., ::2], job)
        assert_array_equal(down.fallen[:, ::2], whole.fallen[:, ::2], job)
        assert_array_equal(down.evaporated[:, ::-1, ::2], whole.evaporated[..., ::2], job)
        if job in EVAPORATING_JOBS:
            assert whole.evaporated.any(axis=(1, 2)).all()
            plain = host.call(job, DT, rates=False, **more, **cells)
            assert plain.bits == whole._replace(evaporated=whole.evaporated[:1]).bits, job


def test_numbers_per_volume(host, random_columns):
    """The densities are powers of two, so converting the numbers is exact."""
    density = np.array([[2.0], [1.0], [0.5]]) + np.zeros(2)
    for job in JOBS:
        cells = random_columns(host, job, 3, 2) | {"density": density}
        per_mass = host.call(job, DT, **cells)
        cells |= {name: cells[name] * density for name in {"nc", "nr", "droplets"} & cells.keys()}
        per_volume = host.call(job, DT, per_volume=True, **cells)
        for name, values in zip(RESULTS.get(job, MOMENTS), per_mass.moments, strict=True):
            if name in ("nc", "nr", "dnc", "dnr"):
                values *= density
        per_mass.evaporated[1:] *= density
        if per_mass.processes.size:
            per_mass.processes[[2, 3, 4, 5, 6, 7, 9]] *= density
        assert per_volume.bits == per_mass.bits, job


@pytest.mark.parametrize("variant", SCHEMES)
def test_a_fixed_droplet_number(library, variant, hosts, random_columns):
    host = hosts(library, variant, fixed_droplet_number=1)
    for job in ("step", "condense", *COLUMN_JOBS):
        cells = random_columns(host, job, 4, 2)
        result = sound(host, job, DT, cells, per_volume=True)
        assert_array_equal(result.moments[0], host.real(cells["nc"]), job)
        assert (result.moments[2] != host.real(cells["qc"])).any()
    assert not host.tendencies().moments[0].any()
    host.stop()


def test_a_bad_value_is_named_and_the_rest_is_done(host, random_columns):
    for job in JOBS:
        cells = random_columns(host, job, 3, 2)
        cells["density"] = np.sort(cells["density"], axis=0)[::-1]  # so as not to be upside down
        clean = host.call(job, 1, **cells)
        left = np.zeros((3, 2), bool)
        left[slice(None) if job in COLUMN_JOBS else 2, 1] = True
        for name in IMPOSSIBLE.keys() & cells.keys():
            for value in (*IMPOSSIBLE[name], np.nan):
                spoilt = cells | {name: cells[name].copy()}
                spoilt[name][2, 1] = value
                result = host.call(job, 1, ok=False, **spoilt)
                assert result.status == (NOT_FINITE if np.isnan(value) else OUT_OF_RANGE)
                assert result.cell == 6
                assert result.message.startswith(f"column 2, level 3: {name} ")
                assert_array_equal(result.moments[:, ~left], clean.moments[:, ~left])
                kept = host.real([spoilt[moment][left] for moment in MOMENTS])
                assert_array_equal(result.moments[:, left], np.nan if job in RESULTS else kept)
                assert_array_equal(result.third[:, ~left], clean.third[:, ~left])
                assert_array_equal(result.evaporated, clean.evaporated * [1, 0])
                if job in COLUMN_JOBS:
                    assert_array_equal(result.fallen, clean.fallen * [1, 0])


def test_awkward_columns_over_a_climate_step(host):
    """Clear; mass without number; a debt; traces; and a downpour over a thin layer."""
    cells = {
        "nc": [[0, 0, 1e8, 1e8, 0], [0, 0, 1e8, 1e8, 1e8]],
        "nr": [[0, 0, -1, 1e4, 0], [0, 0, 1e4, 1e-10, 1]],
        "qc": [[0, 0, 1e-4, 1e-25, 0], [0, 1e-3, -1e-12, 1e-8, 2e-3]],
        "qr": [[0, 0, -1e-12, 1e-20, 0], [0, 1e-4, 0, 1e-15, 5e-3]],
        "thickness": [[100, 100, 100, 100, 0.01], [500] * 5],
        "density": [[1.2] * 5, [1.0] * 5],
    }
    for job in ("step_column", "sediment"):
        result = sound(host, job, 1800, cells)
        assert not result.moments[..., 0].any()
        assert not result.fallen[:, 0].any()
        assert result.fallen[3, 4] > 0.9 * 5e-3 * 500


@pytest.mark.parametrize("law", LAWS)
def test_awkward_air_over_long_steps(library, hosts, law):
    """A trace, a shower and a downpour, over a thin layer. The air above them holds no water."""
    host = hosts(library, "kogan_2013", evaporation_law=LAWS[law], step_tolerance=0.1)
    moistened = runpy.run_path(str(library.shell.root / "tools/column_accuracy.py"))["moistened"]
    airs = [(288, 9e4, 0), (288, 9e4, 0.99), (288, 9e4, 1), (288, 9e4, 1.5)]
    airs += [(150, 2e3, 0), (350, 2e5, 0), (350, 2e3, 0.5)]
    air = np.repeat(airs, 3, axis=0).T
    above = np.resize([(100, 1e-9, 0), (3000, 1e-9, 1.5)], air.T.shape).T
    cells = dict(zip(AIR, np.stack([air, air, above], axis=1), strict=True))
    qr = np.outer([0, 1, 0], np.tile([1e-20, 1e-4, 0.1], len(airs)))
    cells |= {"nc": 0 * qr, "nr": 3e9 * qr, "qc": 0 * qr, "qr": qr, "density": 1 + 0 * qr}
    cells["thickness"] = np.array([[1], [500], [500]]) + 0 * qr
    dries = (air[2] < 1) & (qr[1] > 1e-10)
    for job, dt in [("step_column", 1800), ("sediment", 1e6)]:
        for cover in (None, 0, 1):
            fraction = {} if cover is None else {"cloud_fraction": cover + 0 * qr}
            evaporated = sound(host, job, dt, cells | fraction).evaporated[0]
            assert not evaporated[2].any()
            if cover == 1:
                assert not evaporated.any()
                continue
            assert (evaporated[1, dries] > 0).all()
            before = dict(zip(AIR, air[:, :6], strict=True))
            humidity = moistened(before, evaporated[:2, :6].astype(float))["relative_humidity"]
            assert 0.999 < humidity.max() < 1 + 1e-5
    host.stop()


def test_any_third_moments_in_ordinary_cells(library, hosts, random_columns):
    """Below its least value, or above its greatest, it makes no difference how far."""
    host = hosts(library, "triple_moment")
    tail, zr = np.meshgrid(CORNERS["tail"], CORNERS["zr"])
    nearer = {"tail": np.where(tail < 1e-40, 0, tail.clip(max=1))}
    nearer["zr"] = np.where(zr < 1e-40, 0, zr.clip(max=1e-6))
    for job in JOBS:
        cells = random_columns(host, job, *tail.shape)
        result = sound(host, job, DT, cells | {"tail": tail, "zr": zr}, budget=True)
        expected = host.call(job, DT, ok=False, **cells | nearer)
        assert_array_equal(result.moments, expected.moments, job)
        assert_array_equal(result.third, expected.third, job)


def test_a_host_with_the_wrong_moments_is_refused(library, hosts, random_columns):
    six, four = hosts(library, "triple_moment"), hosts(library, "kogan_2013")
    for job in JOBS:
        cells = random_columns(six, job, 3, 2)
        for result, advice in [
            (six.call(job, DT, ok=False, **cells | {"tail": None}), "needs both tail and zr"),
            (four.call(job, DT, ok=False, **cells), "use triple_moment"),
        ]:
            assert result.status == BAD_ARGUMENT, job
            assert advice in result.message, job
            if job not in RESULTS:
                assert_array_equal(result.moments, six.real([cells[name] for name in MOMENTS]))


def try_corners(host, random_columns):
    random = np.random.default_rng(1976)
    for job in JOBS:
        shape = (3, 40 if job in COLUMN_JOBS else 100)
        names = CORNERS.keys() & random_columns(host, job, 1, 1).keys()
        cells = {name: random.choice(CORNERS[name], shape) for name in sorted(names)}
        if job == "condense":  # water without droplets to take it is an error
            cells["droplets"][(cells["nc"] <= 0) & (cells["water"] > 0)] = 1
        sound(host, job, 3600, cells)
    host.stop()


@pytest.mark.parametrize("variant", [*SCHEMES, "calibrated-turbulent-perturbed"])
def test_corners_of_the_accepted_ranges(library, variant, hosts, random_columns):
    """With long sub-steps, which are quick and strain the arithmetic most."""
    try_corners(hosts(library, variant, step_tolerance=1e6), random_columns)


@pytest.mark.parametrize(("variant", "settings"), SETTINGS)
def test_settings_that_add_a_process_or_a_law(library, variant, settings, hosts, random_columns):
    host = hosts(library, variant, **settings)
    for job in JOBS:
        cells = random_columns(host, job, 4, 3)
        assert sound(host, job, DT, cells).bits == host.call(job, DT, chunk=1, **cells).bits
    host.stop()
    try_corners(hosts(library, variant, step_tolerance=1e6, **settings), random_columns)


def test_a_column_taller_than_a_block_on_a_small_stack(library, hosts):
    """Uniform rain leaves at the speed that fall_speeds gives, until the top's clearing arrives."""
    host = hosts(library, "calibrated")
    cells = {"nc": 0, "nr": 1e4, "qc": 0, "qr": 1e-4, "density": 1}
    cells = {name: np.full((20_000, 1), value) for name, value in cells.items()}
    speeds = host.call("fall_speeds", **cells).moments[:, 0, 0]
    thickness = {"thickness": 100 * cells["density"]}
    result = sound(host, "sediment", 1, cells | thickness)
    assert_allclose(result.fallen[:, 0], speeds * [0, 1e4, 0, 1e-4], rtol=1e-3)

    # It evaporates at the rates that evaporation gives, until it has shrunk and moistened the air.
    cells |= {name: x * cells["density"] for name, x in zip(AIR, (288, 9e4, 0.8), strict=True)}
    dnr, dqr = host.call("evaporation", **cells).moments
    result = sound(host, "sediment", 0.1, cells | thickness)
    assert_allclose(result.evaporated, [-0.1 * dqr, -dnr], rtol=2e-3)


@pytest.mark.parametrize(
    "builds",
    [("single", "double"), ("checked-single", "double"), ("flang-single", "flang-double")],
    ids="-".join,
)
def test_single_agrees_with_double(installed, hosts, variant, builds, random_columns):
    single, double = (hosts(installed(name), variant) for name in builds)
    for job in (*RESULTS, "condense", "step_column", *EVAPORATING_JOBS):
        cells = random_columns(double, job, 6, 5)
        got, expected = single.call(job, DT, **cells), double.call(job, DT, **cells)
        arrays = ([*each.moments, *each.third, *each.evaporated] for each in (got, expected))
        for ours, theirs in zip(*arrays, strict=True):
            assert_allclose(ours, theirs, rtol=0.01, atol=1e-4 * abs(theirs).max())
        assert_allclose(got.fallen[2:4], expected.fallen[2:4], rtol=0.01, atol=1e-8)
