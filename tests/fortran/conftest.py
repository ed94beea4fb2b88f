"""Chooses the builds of the library, makes each once, and gives tests their hosts and cells."""

import functools
import os
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from fortran.builds import BUILDS, ROOT, Library, Shell
from fortran.steered_host import (
    COLUMN_JOBS,
    MOMENTS,
    PER_CELL,
    SHAPE_JOBS,
    THIRD_MOMENTS,
    VARIANTS,
    Host,
    usual_third_moments,
)

USUAL_BUILDS = {"double", "checked-single"}  # each costs about a minute
SLOW_UNDER_QEMU = {
    "test_corners_of_the_accepted_ranges",
    "test_every_corner_of_the_accepted_ranges",
    "test_restart_with_first_use_from_several_threads",
    "test_settings_that_add_a_process_or_a_law",
}


def chosen_builds():
    choice = os.environ.get("WARMRAIN_TEST_BUILDS", "")
    if choice not in ("", "all"):
        raise pytest.UsageError(f"WARMRAIN_TEST_BUILDS is {choice!r}; it must be all, or unset")
    return set(BUILDS) if choice else USUAL_BUILDS


def builds_of(item):
    """The builds that a test's parameters name, singly or in tuples."""
    if "installed" not in getattr(item, "fixturenames", ()) or not hasattr(item, "callspec"):
        return set()
    groups = (v if isinstance(v, tuple) else (v,) for v in item.callspec.params.values())
    return BUILDS.keys() & {name for group in groups for name in group if isinstance(name, str)}


def is_wanted(item):
    """Emulation is slow, so a host in single precision on ARM is only compared with ours."""
    builds = builds_of(item)
    if builds == {"aarch64-single"} and "hosts" in item.fixturenames:
        return False
    if builds == {"aarch64-double"} and item.originalname in SLOW_UNDER_QEMU:
        return False
    return builds <= chosen_builds()


def pytest_collection_modifyitems(config, items):
    config.hook.pytest_deselected(items=[item for item in items if not is_wanted(item)])
    items[:] = filter(is_wanted, items)


@pytest.fixture(scope="session")
def shell():
    return Shell


@pytest.fixture(scope="session")
def installed(request, tmp_path_factory):
    """installed(name) is that build. Those that the tests will need are made in advance."""
    builders = ThreadPoolExecutor(max_workers=2)

    @functools.cache
    def order(name):
        return builders.submit(Library, name, tmp_path_factory.mktemp(name))

    def library(name):
        assert name in chosen_builds(), f"a test that needs {name} must have it as a parameter"
        if isinstance(failure := order(name).exception(), AssertionError):
            pytest.fail(str(failure)[-3000:], pytrace=False)
        return order(name).result()

    for item in request.session.items:
        for name in builds_of(item):
            order(name)
    yield library
    builders.shutdown(cancel_futures=True)


@pytest.fixture(scope="session", params=BUILDS)
def library(request, installed):
    """Each build in turn."""
    return installed(request.param)


@pytest.fixture(scope="session")
def public_constants():
    """The status codes and the process columns, by their public names."""
    sources = ROOT / "fortran/src"
    interface = (sources / "interface/warmrain.f90").read_text()
    renames = re.findall(r"(\w+) => (\w+)", interface)
    third = {name: int(column) for name, column in re.findall(r":: (\w+) = (\d+)", interface)}

    def values(module):
        found = dict(re.findall(r":: (\w+) = (-?\d+)", (sources / module).read_text()))
        found.pop("message_length", None)
        return {public: int(found[own]) for public, own in renames if own in found}

    return values("base/warmrain_status.f90"), values("base/warmrain_processes.f90") | third


@pytest.fixture(scope="session")
def hosts(tmp_path_factory):
    """hosts(library, variant, **settings) is that host."""
    running = {}

    def host(library, variant, **settings):
        key = library, variant, *settings.items()
        if key not in running:
            running[key] = Host(library, variant, tmp_path_factory.mktemp("host"), settings)
        return running[key]

    yield host
    for each in running.values():
        each.stop()


@pytest.fixture(params=VARIANTS)
def variant(request):
    return request.param


@pytest.fixture
def host(library, variant, hosts):
    """Each scheme in each build."""
    return hosts(library, variant)


@pytest.fixture
def random_cells():
    """random_cells(host, *shape): wet, dry and slightly negative cells, with the host's options."""

    def cells(host, *shape):
        random = np.random.default_rng(2016)

        def spread(low, high):
            return np.exp(random.uniform(np.log(low), np.log(high), shape))

        def patchy():
            return random.choice([1, 0, -1e-9], shape, p=[0.8, 0.15, 0.05])

        cover = spread(0.05, 1)
        qc, qr = spread(2e-5, 4e-3) * cover, spread(1e-9, 2e-3) * cover
        fields = {
            "nc": qc / spread(5e-13, 6e-11),
            "nr": qr / spread(3e-10, 4e-6) * patchy(),
            "qc": qc * patchy(),
            "qr": qr * patchy(),
            "density": spread(0.4, 1.3),
            "cloud_fraction": cover,
        }
        for name in host.per_cell:
            low = 0.99999 if name in ("mu_1n", "mu_1m") else 0.01
            fields[name] = PER_CELL[name] * spread(low, 1)
        if host.has_third_moments:  # some are impossible, as after advection
            for name, usual in usual_third_moments(*(fields[name] for name in MOMENTS)).items():
                fields[name] = usual * spread(0.03, 10) * patchy()
        return fields

    return cells


@pytest.fixture
def random_columns(random_cells):
    """random_columns(host, job, levels, columns): such cells, with the terms that the job takes."""

    def columns(host, job, *shape):
        random = np.random.default_rng(2013)
        fields = random_cells(host, *shape)
        fields["precipitation_fraction"] = random.uniform(0.05, 1, shape)
        fields["relative_variance"] = random.uniform(-1, 2, shape).clip(0)
        if host.has_nu:
            fields["nu"] = random.uniform(-0.95, 6, shape)
        if job in COLUMN_JOBS:
            fields["thickness"] = random.uniform(30, 500, shape)
        if job == "evaporation" or "in dry air" in job:
            fields["temperature"] = random.uniform(265, 305, shape)
            fields["pressure"] = random.uniform(5e4, 1e5, shape)
            fields["relative_humidity"] = random.uniform(0.2, 1.1, shape)
        if "without fractions" in job:
            del fields["cloud_fraction"], fields["precipitation_fraction"]
        if job in SHAPE_JOBS:
            taken = (*MOMENTS, *THIRD_MOMENTS, "density", "nu")
            fields = {name: fields[name] for name in taken if name in fields}
        if job == "condense":
            fields["water"] = random.uniform(-5e-4, 5e-4, shape)
            fields["droplets"] = random.uniform(-5e7, 5e7, shape).clip(0)
            fields["broadening"] = random.uniform(0, 1, shape)
            if host.has_third_moments:
                fields["nu"] = random.uniform(-0.95, 6, shape)
        return fields

    return columns
