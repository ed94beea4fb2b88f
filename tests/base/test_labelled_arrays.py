"""A DataArray gives what its plain values give, unless its labels contradict that."""

import copy
import pickle
import re

import numpy as np
import pint
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import warmrain as wr

SCHEME = wr.Calibrated(wr.kernels.Turbulent(0.01))
RAMP = np.array([0.5, 0.75, 1.0])
MOMENTS = {"nc": 1e8, "nr": 1e4, "qc": 1e-3, "qr": 1e-4}
COLUMN = wr.State(*(value * RAMP for value in MOMENTS.values()))
REGION = wr.ValidityRegion()
UNITS = pint.UnitRegistry()


def labelled(values, dims="z", units=None, **coords):
    return xr.DataArray(values, coords, dims, attrs={} if units is None else {"units": units})


def with_moment(name):
    return lambda value: [*wr.State(**MOMENTS | {name: value})]


def with_term(name):
    return lambda value: [*SCHEME.step(COLUMN, 60.0, **{name: value})]


def with_profile(name):
    return lambda value: [*SCHEME.step_column(COLUMN, 60.0, **{"thickness": 50.0, name: value})[1]]


def in_shaft(value):
    return wr.simulate(SCHEME, wr.RainShaft(), 10.0, levels=3, nu=1.0, dissipation=value).qr


TERMS = [
    ("density", 1.0, "kg m-3", "g cm-3"),
    ("cloud_fraction", 0.8, "1", "%"),
    ("precipitation_fraction", 0.9, "1", "percent"),
    ("relative_variance", 0.5, "1", "g2 kg-2"),
    ("nu", 1.0, "1", "m2 s-1"),
    ("dissipation", 0.02, "m2 s-3", "cm2 s-3"),
]
ARGUMENTS = [
    ("nc", 1e8, "kg-1", "m-3", with_moment("nc")),
    ("nr", 1e4, "kg-1", "cm-3", with_moment("nr")),
    ("qc", 1e-3, "kg kg-1", "kg m-3", with_moment("qc")),
    ("qr", 1e-4, "kg kg-1", "g/kg", with_moment("qr")),
    *((*term, with_term(term[0])) for term in TERMS),
    *((*term, with_profile(term[0])) for term in [*TERMS, ("thickness", 50.0, "m", "km")]),
    ("dissipation", 0.02, "m2 s-3", "cm2 s-3", in_shaft),
    ("x", 1e-9, "kg", "g", lambda v: wr.kernels.Hall()(v, 1e-11)),
    ("y", 1e-9, "kg", "m", lambda v: wr.kernels.Hall()(1e-11, v)),
    ("radius", 1e-4, "m", "mm", wr.kernels.fall_speed),
    ("radius", 1e-5, "m", "µm", lambda v: wr.nu_from_diameter_gamma(8, v)),
    ("sigma", 2.5, "1", "um", lambda v: wr.nu_from_lognormal(v, 1e-5)),
    ("radii", 1e-5, "m", "um", lambda v: wr.Spectrum(v, 1e7 * RAMP).lwc),
    ("concentrations", 1e7, "1/m3", "m-4", lambda v: wr.Spectrum(1e-5 * RAMP, v).lwc),
    ("widths", 1e-6, "m", "um", lambda v: wr.Spectrum(1e-5 * RAMP, 1e7 * RAMP, v).nu),
    ("mass", 1e-9, "kg", "g", lambda v: wr.kernels.Tabulated(v, np.ones((3, 3))).mass),
    ("radius", 1e-4, "m", "um", lambda v: wr.kernels.PairTable(v, RAMP, np.ones((3, 3))).radius),
    ("strength", 1e-3, "1", "%", REGION.pair),
    ("mu_4nc", 0.2, "1", "%", lambda v: [*wr.Stochastic(mu_4nc=v).tendencies(COLUMN)]),
]


UPSIDE_DOWN = pytest.mark.filterwarnings("ignore:.*the density rises towards it")


@UPSIDE_DOWN
@pytest.mark.parametrize(("name", "size", "si", "other", "call"), ARGUMENTS)
def test_an_array_must_be_in_its_si_unit(name, size, si, other, call):
    values = size * RAMP
    for units in (None, "", si):
        assert_array_equal(call(labelled(values, units=units)), call(values))
    with pytest.warns(
        wr.WarmrainWarning, match=f"^{name} has units '{other}', .*'{re.escape(si)}'"
    ):
        assert_array_equal(call(labelled(values, units=other)), call(values))


@pytest.mark.parametrize(
    ("call", "size", "accepted", "warned_of"),
    [
        (
            with_moment("qc"),
            1e-3,
            ["kg/kg", "kg kg**-1", "kg kg^{-1}", "Kg/Kg", "kg.kg-1", "1", 1, b"kg/kg", "g/g"],
            ["g kg-1", "1e-3", "0.1", "%", "kg", "kg/kg/s", "10-3 kg/kg", b"g/kg", "ppm"],
        ),
        (
            with_moment("nc"),
            1e8,
            ["1/kg", "#/kg", "  kg(-1)", "# kg-1", "kg⁻¹", "/kg", "number per kg of dry air"],
            ["1", "kg", "g-1", "/mg", "1e6/kg", "#/m3", "kg/kg"],
        ),
        (with_term("density"), 1.0, ["kg/m3", "kg/m^3", "kg m⁻³"], ["kg m3", "g/m3", "m3/kg"]),
        (
            with_term("cloud_fraction"),
            1.0,
            ["fraction", "(0 - 1)", "-", "0..1", "[0,1]", "frac"],
            ["%", "oktas", "0-100"],
        ),
        (
            with_profile("thickness"),
            50.0,
            ["meters", "metre", "gpm", "m AGL"],
            ["mm", "kilometers", "Pa", "1"],
        ),
    ],
)
def test_spellings(call, size, accepted, warned_of):
    for units in accepted:
        assert_array_equal(call(labelled(size * RAMP, units=units)), call(size * RAMP))
    for units in warned_of:
        with pytest.warns(wr.WarmrainWarning, match="has units"):
            call(labelled(size * RAMP, units=units))


@pytest.mark.parametrize(
    "water",
    [
        xr.Variable("z", RAMP, {"Units": "g/kg"}),
        labelled(RAMP, units="g/kg").chunk(),
        labelled(0.5, (), "g/kg"),
        [labelled(RAMP, units="g/kg")] * 2,
    ],
)
def test_a_unit_is_found_wherever_it_is_kept(water):
    with pytest.warns(wr.WarmrainWarning, match=r"^qc .*g/kg.*'kg kg-1'"):
        wr.State(1e8, 0, water, 0)


def test_a_quantity_in_another_unit_is_refused():
    for water in UNITS.Quantity(RAMP, "g/kg"), labelled(UNITS.Quantity(RAMP, "g/kg")):
        with pytest.raises(ValueError, match=r"^qc .*gram / kilogram.*'kg kg-1'"):
            wr.State(1e8, 0, water, 0)


def test_a_thickness_from_the_interfaces_is_paired_by_position():
    thickness = labelled(50.0 * np.arange(4), "zw", "m").diff("zw")
    state = wr.State(1e8, 0, labelled(1e-3 * RAMP), 0)
    with pytest.warns(
        wr.WarmrainWarning, match="thickness has the dimension 'zw' where qc has 'z'"
    ):
        fallen = SCHEME.step_column(state, 60.0, thickness)[1]
    assert_array_equal([*fallen], [*SCHEME.step_column(state, 60.0, 50.0)[1]])


def test_a_quantity_in_si_within_a_data_array():
    call = with_term("density")
    assert_array_equal(call(labelled(UNITS.Quantity(RAMP, "kg/m^3"))), call(RAMP))


def test_a_moment_that_is_assigned_later_is_checked():
    state = copy.copy(COLUMN)
    state.qr = labelled(0.01 * RAMP, units="g/kg")
    with pytest.warns(wr.WarmrainWarning, match="qr has units 'g/kg'"):
        SCHEME.tendencies(state)


def test_the_unit_of_a_kernels_values():
    values = labelled(np.ones((3, 3)), ("a", "b"), "cm3 s-1")
    with pytest.warns(wr.WarmrainWarning, match=r"values has units 'cm3 s-1'.*'m3 s-1'"):
        wr.kernels.Tabulated(RAMP, values)
    with pytest.warns(wr.WarmrainWarning, match=r"result has units 'cm3 s-1'.*'m3 s-1'"):
        wr.kernels.Custom(lambda x, y: labelled(x + y, ("a", "b"), "cm3 s-1"))


@pytest.mark.parametrize(
    ("call", "units", "message"),
    [
        (lambda v: SCHEME.step(COLUMN, v), "min", "dt has units 'min'; .* in s$"),
        (lambda v: wr.Cloud(lwc=v), "g m-3", "lwc .* has units 'g m-3'; .* in kg/m3$"),
        (wr.Air, "hPa", "pressure .* has units 'hPa'; .* in Pa$"),
    ],
)
def test_a_single_number_takes_no_unit(call, units, message):
    with pytest.raises(ValueError, match=message):
        call(labelled(1.0, (), units))


SQUARE = labelled(np.outer(RAMP, [0.8, 0.9, 1.0]), ("z", "x"), z=[100.0, 200.0, 300.0])
PROFILE = SQUARE.isel(x=0, drop=True)
FIELD = wr.State(*(value * SQUARE for value in MOMENTS.values()))
PLAIN = wr.State(*FIELD)
MISFITS = {
    "transposed": (SQUARE.T, "dimension"),
    "profile on another axis": (PROFILE, "dimension"),
    "reversed": (SQUARE[::-1], "'z' .* runs the other way"),
}
DOUBTFUL = {
    "other name": (SQUARE.rename(x="y"), "has the dimension '[xy]' where"),
    "shifted": (SQUARE.assign_coords(z=SQUARE.z + 100), "'z' .* differs"),
}
PAIRS = {
    "moments": lambda a, b: [*wr.State(1e8 * a, 0, 1e-3 * b, 0)],
    "state and term": lambda a, b: [*SCHEME.step(wr.State(1e8 * a, 0, 1e-3, 0), 60.0, b)],
    "two terms": lambda a, b: [*SCHEME.tendencies(PLAIN, a, cloud_fraction=b)],
    "boxes": lambda a, b: wr.simulate(SCHEME, wr.State(1e8 * a, 0, 1e-3, 0), 2.0, nu=b).qr,
    "masses": lambda a, b: wr.kernels.Hall()(1e-9 * a, 1e-11 * b),
    "nu": lambda a, b: wr.nu_from_diameter_gamma(8 * a, 1e-5 * b),
    "pair": lambda a, b: REGION.pair(1e-3 * a, 41e-6 + 5e-6 * b),
    "matching pair": wr.SeifertBehengRegion().matching_pair,
    "two mu": lambda a, b: [*wr.Stochastic(mu_1m=0.4 * a, mu_4nc=0.2 * b).tendencies(PLAIN)],
    "mu and term": lambda a, b: [*unpickled(wr.Stochastic(mu_4nc=0.2 * a)).tendencies(PLAIN, b)],
}


def unpickled(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("call", PAIRS.values(), ids=PAIRS)
class TestArraysGivenTogether:
    def test_those_that_line_up_give_what_their_values_give(self, call):
        rounded = SQUARE.assign_coords(z=SQUARE.z + 1e-5)
        unnamed = xr.DataArray(RAMP)
        for other in (SQUARE, SQUARE[0], SQUARE[:1], SQUARE.drop_vars("z"), rounded, unnamed):
            assert_array_equal(call(SQUARE, other), call(SQUARE.values, other.values))

    @pytest.mark.parametrize(("other", "message"), DOUBTFUL.values(), ids=DOUBTFUL)
    def test_those_that_may_be_meant_draw_a_warning(self, call, other, message):
        with pytest.warns(wr.WarmrainWarning, match=message):
            assert_array_equal(call(SQUARE, other), call(SQUARE.values, other.values))

    @pytest.mark.parametrize(("other", "message"), MISFITS.values(), ids=MISFITS)
    def test_others_are_refused(self, call, other, message):
        with pytest.raises(ValueError, match=message):
            call(SQUARE, other)


@pytest.mark.parametrize(
    "later",
    [
        unpickled,
        copy.deepcopy,
        lambda state: SCHEME.step(state, 1.0),
        lambda state: SCHEME.sediment(state, 1.0, 50.0, axis=0)[0],
    ],
)
def test_a_state_keeps_its_dimensions(later):
    with pytest.raises(
        ValueError, match=r"density has the dimension 'x' on axis -2, but nc has it"
    ):
        SCHEME.tendencies(later(FIELD), SQUARE.T)


def test_an_out_must_line_up():
    out = wr.State(*(SQUARE.T.copy() for _ in MOMENTS))
    with pytest.raises(ValueError, match="out has the dimension 'x'"):
        SCHEME.tendencies(FIELD, out=out)


@UPSIDE_DOWN
def test_a_profile_must_lie_on_the_levels():
    found = SCHEME.step_column(FIELD, 60.0, 50 * PROFILE, density=SQUARE, axis=0)
    expected = SCHEME.step_column(PLAIN, 60.0, 50 * PROFILE.values, density=SQUARE.values, axis=0)
    assert_array_equal([*found[0]], [*expected[0]])
    for thickness, axis in (SQUARE[0], 0), (PROFILE, 1), (PROFILE[::-1], 0):
        with pytest.raises(ValueError, match=r"thickness (has the dimension|runs the other way)"):
            SCHEME.step_column(FIELD, 60.0, thickness, axis=axis)
        with pytest.raises(ValueError, match="thickness"):
            SCHEME.step_column(PLAIN, 60.0, thickness, density=SQUARE, axis=axis)


@pytest.mark.parametrize(("positive", "top_first"), [("up", False), ("down", True)])
def test_levels_that_contradict_their_coordinate_draw_a_warning(positive, top_first):
    water = 1e-3 * SQUARE.assign_coords(z=SQUARE.z.assign_attrs(positive=positive))
    state = wr.State(1e8, 0, water, 0)
    SCHEME.sediment(state, 1.0, 50.0, axis=0, top_first=top_first)
    for wrong in {"axis": 0, "top_first": not top_first}, {"top_first": top_first}:
        with pytest.warns(wr.WarmrainWarning, match=f"calls for axis=-2 and top_first={top_first}"):
            SCHEME.sediment(state, 1.0, 50.0, **wrong)


def test_a_coordinate_that_is_no_index_must_not_be_reversed():
    water = labelled(1e-3 * RAMP, "level", height=("level", [1.0, 2.0, 3.0]))
    with pytest.raises(ValueError, match="'height' of qr runs the other way"):
        wr.State(1e8, 1e4, water, water[::-1])


def test_a_perturbation_has_one_more_dimension():
    jumps = SQUARE * labelled(RAMP, "parameter")
    found = SCHEME.tendencies(FIELD, perturbation=jumps)
    assert_array_equal([*found], [*SCHEME.tendencies(PLAIN, perturbation=jumps.values)])
    swapped, ids = jumps.transpose("x", "z", ...), SQUARE.astype(int)
    with pytest.raises(ValueError, match="perturbation has the dimension 'x'"):
        SCHEME.tendencies(FIELD, perturbation=swapped)
    with pytest.raises(ValueError, match="perturbation has the dimension 'x'"):
        wr.JumpProcess(0.5, 900.0).advance(swapped, ids, 1, 60.0)


def test_a_spectrum_and_a_table_must_line_up():
    with pytest.raises(ValueError, match="concentrations runs the other way"):
        wr.Spectrum(1e-5 * PROFILE, 1e7 * PROFILE[::-1])
    table = labelled(SQUARE.values, ("radius", "ratio"), radius=1e-4 * RAMP, ratio=RAMP)
    assert_array_equal(wr.kernels.PairTable(table.radius, table.ratio, table).values, table)
    for radius, values in (table.radius, table.T), (table.radius, table[::-1]), (RAMP, table.T):
        with pytest.raises(ValueError, match="values"):
            wr.kernels.PairTable(radius, RAMP, values)


def test_a_pickle_without_dimensions_opens():
    state = wr.State.__new__(wr.State)
    state.nc, state.nr, state.qc, state.qr = COLUMN
    assert_array_equal([*SCHEME.step(unpickled(state), 60.0)], [*SCHEME.step(COLUMN, 60.0)])
