"""A case file reaches every setting of every scheme and kernel."""

import re
from pathlib import Path

import pytest

import warmrain as wr
from warmrain._base import native
from warmrain._bulk.register import SCHEMES
from warmrain._cases.case import read_case
from warmrain._cases.keys import CLOUD_KEYS, KERNEL_KEYS, SCHEME_KEYS
from warmrain._cases.runner import CaseRunner
from warmrain.kernels import _KERNELS

# In the release's order, which numbers the runs of a sweep over several of them.
RELEASED = {
    "calibrated": "nu file dissipation_m2_s3 dt_s method",
    "stochastic": "mu_1n mu_1m mu_4nc size_ratio dt_s method",
    "seifert_beheng_2001": "nu size_ratio dt_s method",
    "seifert_beheng_2006": "nu dt_s method",
    "khairoutdinov_kogan_2000": "autoconversion_scale accretion_scale newborn_radius_um dt_s",
    "bott": "flux bins_per_doubling bins first_radius_um smoothing log_courant dt_s",
    "long_golovin": "threshold_radius_um k_c_m3_kg2_s k_r_m3_kg_s",
    "golovin": "b_m3_kg_s",
    "turbulent": "dissipation_m2_s3 rms_speed_m_s efficiency enhancement",
}
KEYS = SCHEME_KEYS | KERNEL_KEYS


@pytest.fixture
def model(tmp_path):
    """The scheme or solver that a case makes of these entries."""

    def model(scheme, kernel=None):
        text = f'clouds = ["clean"]\nschemes = [{{{scheme}}}]\n'
        (tmp_path / "case.toml").write_text(text + (f"kernels = [{{{kernel}}}]" if kernel else ""))
        case = read_case(tmp_path / "case.toml")
        return CaseRunner(case)._model_of(case.combinations[0])

    return model


@pytest.mark.parametrize("name", SCHEMES | _KERNELS)
def test_every_setting_arrives_in_si(model, name):
    rules, written, expected = native.rules(name), [f'type = "{name}"'], {}
    for key, about in KEYS[name].items():
        if key in ("speeds", "evaporation_law"):
            expected[key] = "own" if name == "triple_moment" else "kogan"
            written.append(f'{key} = "{expected[key]}"')
        elif rule := rules.get(about.argument):
            switch = rule.form == "switch"
            value = expected[about.argument] = (
                not rule.default if switch else 0.9 * rule.default or 0.5
            )
            per_si = {"um": 1e6, "hpa": 1e-2}.get(key.rpartition("_")[2])
            written.append(f"{key} = {str(value * per_si if per_si else value).lower()}")
    entry = ", ".join(written)
    made = model(entry) if name in SCHEMES else model('type = "bott"', entry).kernel
    arguments = made._arguments | (made.air._arguments if hasattr(made, "air") else {})
    assert {setting: arguments[setting] for setting in rules} == pytest.approx(expected)


def test_keys_carry_their_units(model):
    keys = "k_br_per_m = 800, equilibrium_diameter_um = 1100, reference_density_kg_m3 = 1.1"
    assert model('type = "sb2006", kappa_rr_per_cbrt_kg = 50') == wr.SeifertBeheng2006(kappa_rr=50)
    assert model(f'type = "sb2006", threshold_mass_kg = 3e-10, {keys}') == wr.SeifertBeheng2006(
        threshold_mass=3e-10, k_br=800, equilibrium_diameter=1.1e-3, reference_density=1.1
    )


def test_the_air_needs_both_keys_and_a_calibration_must_follow_it(model):
    thin = 'type = "hall", pressure_hpa = 700, temperature_k = 273'
    assert model('type = "bott"', thin).kernel == wr.kernels.Hall(air=wr.Air(7e4, 273))
    following = model('type = "calibrated", follow_density = true', thin)
    assert following == wr.Calibrated(wr.kernels.Hall(), follow_density=True)
    with pytest.raises(ValueError, match="follow_density"):
        model('type = "calibrated"', thin)
    with pytest.raises(ValueError, match="both pressure_hpa and temperature_k"):
        model('type = "bott"', 'type = "hall", pressure_hpa = 700')


def test_the_solver_takes_its_threshold(model):
    made = model('type = "bott", threshold_radius_um = 30, threshold_on_edge = true')
    assert made == wr.Bott(threshold_radius=30e-6, threshold_on_edge=True)


def test_a_range_is_in_the_keys_units_and_includes_its_ends(model):
    ends = "min_cloud_radius_um = 0.1, max_rain_radius_um = 1e6, newborn_radius_um = 200"
    assert model(f'type = "kk2000", {ends}').max_rain_radius == 1
    with pytest.raises(
        ValueError, match=r"newborn_radius_um is 2.5e-05; it must be from 10 to 200"
    ):
        model('type = "kk2000", newborn_radius_um = 25e-6')


@pytest.mark.parametrize("name", RELEASED)
def test_released_keys_keep_their_order(name):
    released = RELEASED[name].split()
    assert [key for key in KEYS[name] if key in released] == released


def test_the_manual_lists_every_type_and_key():
    manual = (Path(__file__).parents[2] / "docs/formats.md").read_text("utf-8")
    types = KEYS | CLOUD_KEYS
    names = {*types, *(key for keys in types.values() for key in keys)}
    assert not names - set(re.findall(r"`(\w+)`", manual))
