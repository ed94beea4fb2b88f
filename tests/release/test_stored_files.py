"""The releases' input files give today what they gave then, in files of the same layout."""

import json

import pytest
import xarray as xr
from release import accuracy
from release.commands import keys, workspace
from release.outputs import columns, contents, write_outputs
from release.records import RELEASES, STORED, archived, assert_holds, pins, record

import warmrain as wr

# Each file is from the first release that wrote it; `ADDED` has what later ones added to it.
FILES = {name: data for release in RELEASES for name, data in archived("outputs", release).items()}
ADDED = pins("outputs")
# A prescribed droplet number is the number in the cloud, and the releases took it as the cell's
# mean. Khairoutdinov and Kogan's rates go as these powers of it.
POWERS_OF_DROPLET_NUMBER = {
    "autoconversion_qr": -1.79,
    "autoconversion_nr": -1.79,
    "autoconversion_nc": -0.79,
    "accretion_nc": 1.0,
}


def expected_contents(path):
    """What a released file holds, once a prescribed number is put in the cloud."""
    found = contents(path)
    if path.name == "apply-options.nc":
        cover = xr.load_dataset(STORED / "model.nc").cover.values
        for rate, power in POWERS_OF_DROPLET_NUMBER.items():
            found["variables"][f"khairoutdinov_kogan_2000_{rate}"]["values"] *= cover**power
    return found


@pytest.fixture(scope="module")
def then(tmp_path_factory):
    folder = tmp_path_factory.mktemp("then")
    for name, data in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(data)
    return folder


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    with workspace(tmp_path_factory.mktemp("today")):
        return write_outputs().resolve()


@pytest.mark.parametrize("name", FILES)
def test_an_output_holds_all_that_it_held(then, today, name):
    records = record(expected_contents(then / name)), *ADDED.get(name, ())
    limits = accuracy.COLUMN if "shaft" in name else None
    assert_holds(contents(today / name), *records, limits=limits)


@pytest.mark.parametrize("name", [name for name in FILES if name.endswith(".csv")])
def test_columns_keep_their_order(then, today, name):
    before, now = columns(then / name), columns(today / name)
    if name.endswith("summary.csv"):  # the swept keys come last, so new columns may precede them
        now = [column for column in now if column in before]
    assert now[: len(before)] == before


@pytest.mark.parametrize("name", [name for name in FILES if name.endswith(".json")])
def test_a_summary_keeps_its_keys(then, today, name):
    before, now = (keys(json.loads((folder / name).read_text())) for folder in (then, today))
    assert {key for key in before - now if ".warnings[]" not in key} == set()


def test_a_saved_run_is_input_for_a_scheme(then):
    run, scheme = xr.load_dataset(then / "run-boxes.nc"), wr.KhairoutdinovKogan2000()
    expected = scheme.tendencies(
        wr.State(run.nc.values, run.nr.values, run.qc.values, run.qr.values)
    )
    assert scheme.tendencies(run, density=1.0).qr.values == pytest.approx(expected.qr, rel=1e-12)
