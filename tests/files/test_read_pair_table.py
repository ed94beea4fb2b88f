"""Tables of collision efficiency and of turbulent enhancement."""

import itertools
from pathlib import Path

import numpy as np
import published
import pytest

import warmrain as wr
from warmrain._files.pair_table import read_pair_table

ROOT = Path(__file__).parents[2]
GRID = "collector_radius_um,radius_ratio,efficiency\n10,0.5,0.1\n10,1,0.2\n20,0.5,0.3\n20,1,0.4\n"


def mass(radius):
    return 4 / 3 * np.pi * 1000 * radius**3


@pytest.fixture
def read(tmp_path):
    def read(text, name="efficiency", encoding="utf-8"):
        (tmp_path / "table.csv").write_text(text, encoding=encoding)
        return wr.kernels.PairTable(**read_pair_table(tmp_path / "table.csv", name))

    return read


def test_the_example_sets_the_kernel():
    kernel = wr.kernels.Hall(ROOT / "examples" / "efficiency.csv")
    swept = np.pi * 60e-6**2 * (wr.kernels.fall_speed(40e-6) - wr.kernels.fall_speed(20e-6))
    assert kernel(mass(40e-6), mass(20e-6)) / swept == pytest.approx(0.8)


def test_halls_table_gives_the_built_in_kernel(tmp_path):
    points = itertools.product(published.HALL_RADII, published.HALL_RATIOS)
    rows = np.column_stack([list(points), published.HALL_EFFICIENCIES.ravel()])
    np.savetxt(tmp_path / "hall.csv", rows, "%g", ",", header=GRID.split()[0], comments="")
    x = mass(np.geomspace(2e-6, 1e-3, 40))
    from_file = wr.kernels.Hall(tmp_path / "hall.csv")
    np.testing.assert_allclose(from_file(x, x[:, None]), wr.kernels.Hall()(x, x[:, None]))


def test_wang_and_grabowskis_table_multiplies_the_turbulent_kernel(tmp_path):
    path, header = tmp_path / "wang.csv", "dissipation_cm2_s3,collector_radius_um,radius_ratio"
    np.savetxt(path, published.ENHANCEMENTS, "%g", ",", header=f"{header},enhancement", comments="")
    enhanced, plain = wr.kernels.Turbulent(0.01, enhancement=path), wr.kernels.Turbulent(0.01)
    np.testing.assert_allclose(enhanced.enhancement.dissipation, [0.01, 0.04])
    pair = mass(10e-6), mass(5e-6)
    assert enhanced(*pair) / plain(*pair) == pytest.approx(1.045)


@pytest.mark.parametrize("seed", range(10))
def test_shuffled_rows_in_other_units_round_trip(read, seed):
    rng = np.random.default_rng(seed)
    radius, ratio, eps = (np.sort(rng.uniform(0, top, rng.integers(1, 5))) for top in (1e-3, 1, 1))
    values = rng.uniform(0, 20, (radius.size, ratio.size, eps.size))
    points = itertools.product(radius * 2e6, ratio, eps * 1e4)
    rows = rng.permutation([[v, *point] for v, point in zip(values.flat, points, strict=True)])
    lines = ["Title", "ENHANCEMENT;Collector diameter (µm);r/R;Dissipation [cm²/s³]"]
    lines += [";".join(map(repr, row)).replace(".", ",") for row in rows.tolist()]
    table = read("\n".join(lines), "enhancement", rng.choice(["latin-1", "utf-16"]))
    np.testing.assert_array_equal(table.values, values)
    for actual, expected in (table.radius, radius), (table.ratio, ratio), (table.dissipation, eps):
        np.testing.assert_allclose(actual, expected, rtol=1e-11)


POINT = "collector_radius_um = 20, radius_ratio = 0.5"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("20,0.5,0.3\n", "", f"{POINT} is missing"),
        ("20,1,", "20,0.50,", f"line 5: the point {POINT} repeats line 4"),
        *((",0.3", f",{bad}", f"line 4: .* at {POINT}") for bad in ("-1", "nan", "1e999", "")),
        ("20,1,", "20,50,", "line 5: .*'50'; it must be from 0 to 1"),
        ("_um", "", "has no known unit"),
        ("_um", "_m", "line 2: .*heading's unit"),
        ("efficiency", "enhancement", "the column efficiency is missing"),
        ("efficiency", "efficiency (%)", "the column efficiency is missing"),
        ("efficiency", "efficiency,E", "both give the efficiency"),
        ("efficiency", "efficiency,dissipation_m2_s3", "is for an enhancement table"),
    ],
)
def test_refusal_names_the_point_or_the_column(read, old, new, message):
    with pytest.raises(ValueError, match=rf"table\.csv.*{message}"):
        read(GRID.replace(old, new))


def test_dissipation_needs_its_unit(read):
    with pytest.raises(ValueError, match="'dissipation' has no known unit"):
        read("dissipation,radius_um,ratio,enhancement\n1,10,0.5,2\n", "enhancement")
