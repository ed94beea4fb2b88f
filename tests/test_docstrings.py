"""Every public name is described, with its arguments and result, and the examples run."""

import doctest
import inspect
import re
import sys
from functools import cached_property

import pytest

import warmrain as wr
from warmrain._base import native
from warmrain._bulk.cells import TERMS
from warmrain._bulk.register import SCHEMES
from warmrain._studies.calibration import procedure
from warmrain._studies.calibration.training import Effort

EXPORTS = {
    name: getattr(module, name)
    for module in (wr, wr.kernels)
    for name in module.__all__
    if name != "__version__"
}
WITH_EXAMPLES = {
    *("State", "Cloud", "RainShaft", "Bott", *(scheme.__name__ for scheme in SCHEMES.values())),
    *("Scheme.tendencies", "Scheme.step", "FallMethods.step_column", "simulate", "reference"),
    *("calibrate", "read_spectrum", "nu_from_diameter_gamma", "nu_from_lognormal"),
    *("Golovin", "LongGolovin", "Hall", "Turbulent", "Custom", "fall_speed", "JumpProcess"),
}


def is_ours(value):
    return getattr(value, "__module__", "").startswith("warmrain")


def members(cls):
    """Its public methods and properties, by the class that defines them."""
    return {
        f"{base.__name__}.{name}": getattr(cls, name)
        for base in filter(is_ours, cls.__mro__)
        for name, value in vars(base).items()
        if (not name.startswith("_") or name == "__call__")
        and (inspect.isroutine(value) or isinstance(value, property | cached_property))
    }


def fields(cls):
    """The annotation of each public attribute."""
    found = {k: v for base in cls.__mro__ for k, v in inspect.get_annotations(base).items()}
    return {name: value for name, value in found.items() if not name.startswith("_")}


def public_names():
    """The exports, their members, and the classes that those return or hold, and so on."""
    classes = {
        name: value
        for module in [m for name, m in sys.modules.items() if name.startswith("warmrain.")]
        for name, value in vars(module).items()
        if inspect.isclass(value) and is_ours(value)
    }
    found, pending = {}, dict(EXPORTS)
    while pending:
        name, value = pending.popitem()
        found[name] = value
        if inspect.isclass(value):
            more, given = members(value), fields(value)
        else:
            more, given = {}, getattr(value, "__annotations__", {}).get("return")
        more |= {word: classes[word] for word in re.findall(r"\w+", str(given)) if word in classes}
        pending |= {name: value for name, value in more.items() if name not in found}
    return dict(sorted(found.items()))


PUBLIC = public_names()
CLASSES = [name for name, value in PUBLIC.items() if inspect.isclass(value)]
FUNCTIONS = [name for name, f in PUBLIC.items() if inspect.isfunction(f) or inspect.ismethod(f)]


def section(value, title):
    text = inspect.cleandoc(value.__doc__ or "")
    found = re.search(rf"^{title}:\n((?:    .*\n?)+)", text, re.M)
    return found[1] if found else ""


def entries(value, *titles):
    """The description of each name in these sections."""
    text = "".join(section(value, title) + "\n" for title in titles)
    found = re.findall(r"^    (\S[^:]*): (\S.*(?:\n {8}.*)*)", text, re.M)
    return {name.lstrip("*"): words for names, words in found for name in names.split(", ")}


def parameters(value):
    return set(inspect.signature(value).parameters) - {"self"}


def test_the_search_reaches_members_and_results():
    results = {"SpectrumSeries.state", "ErrorEstimate", "ShaftError", "Region", "Calibrated.load"}
    assert results | {"Population.equivalent_nu", "Moments.rain_radius"} <= PUBLIC.keys()


def test_every_public_name_has_its_own_docstring():
    lacking = [
        name
        for name, value in PUBLIC.items()
        if not value.__doc__
        or value.__doc__ == type(value).__doc__
        or value.__doc__.startswith(f"{name}(")  # as a dataclass makes up
    ]
    assert lacking == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_its_arguments_and_result(name):
    function = described = PUBLIC[name]
    # It may point to another that has the same arguments.
    if pointer := re.search(r"with (?:the|its) arguments.*", function.__doc__):
        other = re.findall(r"`([\w.]+)`", function.__doc__.splitlines()[0])[-1]
        described = PUBLIC[other if "." in other else f"{name.partition('.')[0]}.{other}"]
    assert entries(described, "Args").keys() == parameters(function)
    if function.__annotations__["return"] not in (None, "None"):
        assert section(described if pointer and "results" in pointer[0] else function, "Returns")


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_describes_its_arguments_and_attributes(name):
    cls = PUBLIC[name]
    if "__init__" in vars(cls) and not hasattr(cls, "__dataclass_fields__"):
        assert entries(cls, "Args").keys() == parameters(cls)
        assert section(cls, "Raises")
    shown = [cls, *(base for base in cls.__mro__ if base.__name__ in EXPORTS)]
    described = {field for base in shown for field in entries(base, "Args", "Attributes")}
    assert fields(cls).keys() <= described
    assert entries(cls, "Attributes").keys() <= fields(cls).keys()


@pytest.mark.parametrize("name", SCHEMES)
def test_a_scheme_gives_each_setting_with_the_default_and_units_of_fortran(name):
    rules = native.rules(name)
    settings = entries(wr.Scheme, "Keyword Args") | entries(SCHEMES[name], "Keyword Args")
    assert settings.keys() == rules.keys() - parameters(SCHEMES[name])
    for setting, words in settings.items():
        rule = rules[setting]
        if rule.form == "switch":
            assert words.endswith(f"{bool(rule.default)}."), setting
        elif rule.form == "number":
            default, units = re.search(r"(-?\d[\d.e-]*?)(?: \[(.*)\])?\.(?:\s|$)", words).groups("")
            assert (float(default), units) == (pytest.approx(rule.default, abs=0), rule.units)


def test_the_terms_of_the_host_are_listed():
    assert set(re.findall(r"^\s*- `(\w+)`", wr.Scheme.__doc__, re.M)) == {"density", *TERMS}


@pytest.mark.parametrize(
    "name", sorted(WITH_EXAMPLES | {n for n, v in PUBLIC.items() if ">>>" in (v.__doc__ or "")})
)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tiny_fit = Effort(rounds=0.01, steps=0, checks=2)  # to the local rates alone, so it is poor
    monkeypatch.setattr(procedure, "warn", lambda _: None)
    monkeypatch.setattr(procedure, "effort_for", lambda _: tiny_fit)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, None)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted
    assert not failed
