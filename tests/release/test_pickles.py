"""The releases' pickles load, wherever their classes live today, and work as they did."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from release.behaviour import CELLS, behaviour
from release.interface import resolve
from release.records import FIRST, RELEASES, archived, assert_holds, pins, up_to
from release.samples import CLOUDS, KERNELS, PINNED, REGIONS, SCHEMES, SHIPPED, SOLVERS

COMPARABLE = [*SCHEMES, *KERNELS, *CLOUDS, *SOLVERS, *REGIONS, "air-settings", "shaft-settings"]
# Their last bits may differ.
ROUNDED = ("spectrum-file", "series-mean", "hall-file", "tabulated", "custom")
LOAD = "import pickle, sys; print(len([pickle.loads(x) for x in pickle.load(sys.stdin.buffer)]))"


def for_each_pickle(names):
    found = [
        (release, name)
        for release in RELEASES
        for name in names
        if f"{name}.pickle" in archived("pickles", release)
    ]
    return pytest.mark.parametrize(("release", "name"), found)


def unpickled(release, name):
    return pickle.loads(archived("pickles", release)[f"{name}.pickle"])


@for_each_pickle(pins("behaviour"))
def test_a_pickle_has_its_attributes_and_results(release, name):
    loaded, records = unpickled(release, name), pins("behaviour", up_to(release))[name]
    assert_holds(behaviour(loaded), *records)
    again = pickle.loads(pickle.dumps(loaded))
    assert_holds(again, *(then["self"] for then in records if "self" in then))


@for_each_pickle([name for name in COMPARABLE if name not in ROUNDED])
def test_a_pickle_equals_the_object_made_today(release, name):
    assert unpickled(release, name) in {PINNED[name]()}


@for_each_pickle(SHIPPED)
def test_a_pickle_without_a_calibration_takes_the_one_shipped_today(release, name):
    loaded, made = unpickled(release, name), SHIPPED[name]()
    assert loaded == made
    np.testing.assert_array_equal(list(loaded.tendencies(CELLS)), list(made.tendencies(CELLS)))


@for_each_pickle(["definitions"])
def test_functions_and_classes_are_found_by_their_old_modules(release, name):
    loaded = unpickled(release, name)
    assert loaded == {path: resolve(path) for path in loaded}


# tests/test_old_pickles.py does this for the first release.
@pytest.mark.parametrize("release", [release for release in RELEASES if release != FIRST])
def test_pickles_load_in_a_process_that_has_imported_nothing(release):
    stored = list(archived("pickles", release).values())
    command = [sys.executable, "-c", LOAD]
    done = subprocess.run(command, input=pickle.dumps(stored), capture_output=True)
    assert done.stdout.decode().strip() == str(len(stored)), done.stderr.decode()
