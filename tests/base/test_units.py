"""The grammar of units needs no Pint, and every reader gives a spelling the same meaning."""

import subprocess
import sys

import pytest

from warmrain._base.units import factor_to
from warmrain._datasets.units import conversion
from warmrain._probes.amounts import find_amount, parse_amount
from warmrain._probes.prose import plain


@pytest.mark.parametrize(
    ("unit", "per_m3"),
    [
        ("cm⁻³", 1e6),
        ("#/cc", 1e6),
        ("per cubic centimetre", 1e6),
        ("drops/litre", 1e3),
        ("dm**-3", 1e3),
        ("1/meter^3", 1),
    ],
)
def test_labels_models_probes_and_headings_agree(unit, per_m3):
    assert factor_to("m-3", unit) == conversion(unit, "number").scale == per_m3
    assert find_amount(plain(unit), "").volume == pytest.approx(1 / per_m3)
    assert parse_amount(f"concentration ({unit})").volume == pytest.approx(1 / per_m3)


@pytest.mark.parametrize(
    ("unit", "kind", "scale"),
    [("atm", "pressure", 101325), ("ft", "length", 0.3048), ("joules/kg", "height", 1)],
)
def test_pint_defines_the_units_that_the_grammar_lacks(unit, kind, scale):
    found = conversion(unit, kind)
    assert found.scale == pytest.approx(scale)
    assert factor_to(found.si, unit) is None


def test_a_label_is_checked_without_pint():
    program = (
        "import sys, numpy, warmrain\n"
        "class Labelled(numpy.ndarray): units = 'grams per kilogram'\n"
        "warmrain.State(1e8, 0, numpy.zeros(2).view(Labelled), 0)\n"
        "assert 'pint' not in sys.modules"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "qc has units 'grams per kilogram'" in done.stderr
