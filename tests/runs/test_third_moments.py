"""`tail` and `zr` in runs: where they start, and how they are kept and saved."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

import warmrain as wr
from warmrain._base.state import moments_of

SCHEME, BINS = wr.TripleMoment(), wr.Bott(wr.kernels.Hall(), "cubic", 8)
SHOWER = wr.Cloud(1e-3, 18e-6, 1) + wr.Cloud(1e-4, 200e-6, 2)
NAMES = "nc", "nr", "qc", "qr", "tail", "zr"


def at(run, index):
    return [getattr(run, name)[index] for name in NAMES]


def test_bins_start_with_the_moments_of_their_spectrum():
    run = wr.simulate(BINS, SHOWER, 0, density=0.8)
    assert_allclose(at(run, 0), moments_of(SHOWER.state(0.8, third_moments=True)), rtol=0.01)
    assert run.zr[0] * 0.8 == pytest.approx(run.reflectivity[0], rel=1e-3)
    assert run.at_conversion(0.01).tail is None  # so any four-moment scheme steps it


def test_a_pickle_from_before_the_third_moments_loads():
    for model in wr.Calibrated(nu=1), BINS:
        run = wr.simulate(model, SHOWER, 0)
        tail = vars(run).pop("tail")
        del vars(run)["zr"]
        assert pickle.loads(pickle.dumps(run)).tail == tail


@pytest.mark.parametrize("method", ["ab3", "host"])
def test_boxes_follow_the_steps_of_the_scheme(method):
    run = wr.simulate(SCHEME, [SHOWER, wr.CLEAN], 60, 1, density=0.8, method=method)
    for box, cloud in enumerate([SHOWER, wr.CLEAN]):
        state = cloud.state(0.8, third_moments=True)
        assert_allclose(at(run, (0, box)), moments_of(state), rtol=1e-12)
        for _ in range(60):
            state = SCHEME.step(state, 1, 0.8)
        assert_allclose(at(run, (-1, box)), moments_of(state), rtol=0.02)
    assert run.at_conversion(0.01).zr[0] == run.zr[0, 0]


def test_a_state_must_have_the_moments_of_its_scheme():
    with pytest.raises(ValueError, match="with_third_moments"):
        wr.simulate(SCHEME, SHOWER.state(), 10)
    with pytest.raises(ValueError, match="tail"):
        wr.simulate(wr.Calibrated(), SHOWER.state(third_moments=True), 10)


def test_a_thick_layer_starts_with_its_mean_tail():
    def tail(height):
        cloud = wr.Cloud(2e-3 * height, 20e-6 * height ** (1 / 3), 0.5)
        return float(cloud.state(1.2, third_moments=True).tail)

    run = wr.simulate(SCHEME, wr.RainShaft(500, 2e-3, 20e-6, 0.5), 0, density=1.2, levels=2)
    assert_allclose(run.tail[0], [2 * quad(tail, 0, 0.5)[0], 2 * quad(tail, 0.5, 1)[0]], rtol=1e-3)


def test_rain_from_above_brings_its_reflectivity():
    """For a moment nothing leaves the layer, so the scheme holds what the bins hold."""
    shaft = wr.RainShaft(1000, 0, renewal_time=math.inf, rain_above=wr.Cloud(2e-5, 400e-6))
    bulk, bins = (wr.simulate(model, shaft, 0.1, 0.1, levels=1) for model in (SCHEME, BINS))
    assert_allclose(at(bulk, -1), at(bins, -1), rtol=0.01)


@pytest.mark.parametrize("fixed", [False, True])
def test_an_updraught_keeps_its_water_and_narrows_its_droplets(fixed):
    def run(broadening):
        case = wr.Updraught(nu=2, broadening=broadening, fixed_levels=fixed)
        return wr.simulate(SCHEME, case, 1500, 100, levels=40)

    kept, narrowed = run(1), run(0.5)
    found = kept.summary()
    assert sum(found.values()) + kept.cloud_fallen[-1] == pytest.approx(kept.cloud_renewed[-1])
    assert 0 < narrowed.tail[3].sum() < kept.tail[3].sum()
    assert kept.zr[-1].any()


@pytest.mark.parametrize("cloud", [SHOWER, wr.RainShaft(), wr.Updraught()])
@pytest.mark.parametrize("model", [SCHEME, wr.Bott(flux="cubic"), wr.Kogan2013()])
def test_a_run_saves_the_third_moments_if_it_has_them(model, cloud, tmp_path):
    run = wr.simulate(model, cloud, 100, 5, **{} if cloud is SHOWER else {"levels": 8})
    run.to_csv(tmp_path / "run.csv")
    header, *rows = (r for r in (tmp_path / "run.csv").read_text().splitlines() if r[0] != "#")
    dataset = run.to_xarray()
    if isinstance(model, wr.Kogan2013):
        assert (run.tail, run.zr, "tail" in header, "zr" in dataset) == (None, None, False, False)
        return
    assert header.endswith(",tail_kg_kg,zr_m6_kg")
    saved = np.loadtxt(rows, delimiter=",")[:, -2:].T
    for name, column in zip(("tail", "zr"), saved, strict=True):
        assert (column == getattr(run, name).ravel()).all()
        assert (dataset[name] == getattr(run, name)).all()
