"""A refusal names its cause, and suggests only what could be right."""

import re

import pytest

import warmrain as wr

SCHEME = wr.SeifertBeheng2001()
CELLS, SURFACE = ("t", "z", "y", "x"), ("t", "y", "x")


def refusal(dataset, **options):
    with pytest.raises(ValueError, match="The variables are") as raised:
        SCHEME.tendencies(dataset, **options)
    return str(raised.value)


@pytest.mark.parametrize(
    ("lacking", "dims", "units", "description", "suggested"),
    [
        ("qr", CELLS, "g/kg", "Drizzle water", True),
        ("qr", CELLS, "1", "Mass fraction of rain", True),
        ("qr", CELLS, "kg/kg", "", True),
        ("qr", CELLS, "1", "", False),
        ("qr", CELLS, "1", "Precipitation fraction", False),
        ("qr", CELLS, "kg/kg", "Frozen precipitation", False),
        ("qr", CELLS, "kg/kg", "Specific humidity", False),
        ("qr", CELLS, "kg/kg", "In-cloud rain water", False),
        ("qr", SURFACE, "kg/kg", "Rain water", False),
        ("nc", CELLS, "cm-3", "Droplet concentration", True),
        ("nc", CELLS, "cm-3", "Cloud ice number", False),
        ("nc", SURFACE, "cm-3", "Droplet concentration at cloud top", False),
        ("density", CELLS, "kg m-3", "Density", True),
        ("density", CELLS, "kg m-3", "Density of graupel", False),
        ("density", SURFACE, "Pa", "Surface pressure", False),
        ("density", CELLS, "K", "Dew point temperature", False),
    ],
)
def test_what_is_suggested(plain, lacking, dims, units, description, suggested):
    field = plain.qc if dims == CELLS else plain.qc.isel(z=0)
    other = dims, field.values, {"units": units, "long_name": description}
    text = refusal(plain.drop_vars(lacking).assign(other=other))
    assert re.findall(r"perhaps '(\w+)'", text) == ["other"] * suggested


@pytest.mark.parametrize(
    ("attribute", "spelling"),
    [
        ("formula_terms", "formula_term"),
        ("formula_terms", "Formula-Terms"),
        ("standard_name", "standardname"),
    ],
)
def test_a_misspelt_attribute_of_hybrid_levels_is_named(cam, attribute, spelling):
    cam = cam.rename(hyam="a", hybm="b")
    cam.lev.attrs["formula_terms"] = "a: a b: b p0: P0 ps: PS"
    SCHEME.tendencies(cam)
    cam.lev.attrs[spelling] = cam.lev.attrs.pop(attribute)
    text = refusal(cam)
    assert f"its attribute {spelling} is not read; CF spells it {attribute}" in text
    assert "perhaps" not in text


def test_an_absent_or_unknown_term_of_hybrid_levels_is_named(cam):
    assert "name the absent PS" in refusal(cam.drop_vars("PS"))
    assert "hybrid levels lack PS" in refusal(cam.drop_vars(["PS", "lev"]))
    cam.lev.attrs["formula_terms"] = "a: hyam b: hybm psurf: PS"
    assert "has the formula_terms a, b, psurf" in refusal(cam.drop_vars("hyam"))


def test_misspelt_units_are_named(plain):
    plain.qc.attrs = {"Unit": "kg/kg"}
    assert "its attribute Unit is not read" in refusal(plain)
