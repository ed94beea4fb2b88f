"""Python's registers agree with Fortran's, and a registered scheme is exported."""

import inspect
import pickle

import numpy as np
import pytest

import warmrain as wr
from warmrain._base import native
from warmrain._bulk.cells import TERMS
from warmrain._bulk.register import SCHEMES, canonical, make_scheme, schemes_taking
from warmrain.kernels import _KERNELS


def test_both_languages_register_the_same_names():
    assert SCHEMES.keys() == {row[0] for row in native.rows(native.register.schemes())}
    assert _KERNELS.keys() == {row[0] for row in native.rows(native.register.kernels())}


@pytest.mark.parametrize("name", SCHEMES)
def test_a_scheme_is_exported_and_answers_to_its_names(name):
    kind = SCHEMES[name]
    assert getattr(wr, kind.__name__) is kind
    assert wr.__all__.count(kind.__name__) == 1
    assert pickle.loads(pickle.dumps(kind())) == kind()
    for spelling in kind.__name__, name.upper().replace("_", "-"), kind._short_name or name:
        assert canonical(spelling) == name


@pytest.mark.parametrize("name", SCHEMES | _KERNELS)
def test_the_defaults_in_a_signature_are_those_of_fortran(name):
    rules = native.rules(name)
    for argument in inspect.signature((SCHEMES | _KERNELS)[name]).parameters.values():
        if argument.name in rules and argument.default not in (None, argument.empty):
            assert argument.default == rules[argument.name].default


@pytest.mark.parametrize("name", SCHEMES)
def test_a_scheme_gets_what_it_takes_of_an_offer(name):
    scheme = make_scheme(name, kernel=wr.kernels.Hall(), nu=2.0, calibration=None)
    assert (getattr(scheme, "kernel", None) == wr.kernels.Hall()) == (
        name in schemes_taking("kernel")
    )
    assert (getattr(scheme, "nu", None) == 2) == (name in schemes_taking("nu"))


def test_a_rule_has_its_default_range_units_and_form():
    rules = native.rules("seifert_beheng_2006")
    assert rules["k_rr"] == (7.12, 0, 1e4, "m3 kg-1 s-1", "number")
    assert rules["breakup"] == (1, 0, 1, "", "switch")
    assert not native.rules("kessler")


def test_the_hosts_terms_are_those_that_the_scheme_takes():
    def takes(scheme, name):
        value = [0, 0, 0] if name == "perturbation" else 0.01
        try:
            scheme.tendencies(wr.State(1e8, 0, 1e-3, 0), **{name: value})
        except ValueError as error:
            return f"{name} needs" not in str(error)
        return True

    def taken(scheme):
        return {name for name in TERMS if takes(scheme, name)}

    always = taken(wr.SeifertBeheng2001())
    assert always >= {"nu", "cloud_fraction"}
    assert taken(wr.Calibrated()) - always == {"perturbation"}
    assert taken(wr.Stochastic(kernel=wr.kernels.Turbulent(0.01))) - always == {"dissipation"}


@pytest.mark.parametrize("name", SCHEMES)
def test_an_unknown_setting_lists_every_right_one(name):
    with pytest.raises(ValueError, match="unknown setting 'colour'") as refusal:
        SCHEMES[name](colour=1.0)
    assert str(refusal.value).partition("choose from:")[2].split() == list(native.rules(name))


@pytest.mark.parametrize(
    "make",
    [
        lambda: wr.SeifertBeheng2001(k_c=True),
        lambda: wr.SeifertBeheng2006(k_c=np.True_),
        lambda: wr.kernels.LongGolovin(k_c=True),
    ],
)
def test_only_a_switch_takes_true(make):
    with pytest.raises(ValueError, match=r"k_c is .*True.*; it must be a single number"):
        make()


def test_a_switch_takes_either_kind_of_bool():
    state = wr.State(1e8, 1e2, 1e-3, 1e-4)
    for on in True, np.True_, False, np.False_:
        assert (wr.SeifertBeheng2006(breakup=on).process_rates(state).breakup.nr > 0) == on
