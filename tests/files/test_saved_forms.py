"""A table gives the same numbers however it was saved, or an error that names the cause."""

import itertools
import random

import numpy as np
import pytest

import warmrain as wr
from warmrain._files import layout, table

HEADER = "diameter_lower_um,diameter_upper_um,concentration_cm3"
BODY = "2,4,10.5\n4,8,120\n8,20,0.25\n"
CLEAN = f"{HEADER}\n{BODY}"
MICRO = CLEAN.replace("_um", " (µm)")
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "probe.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return wr.read_spectrum(path, **options)

    return read


SAME = {
    **{
        code: MICRO.encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1")
    },
    "greek mu": MICRO.replace("µ", "\N{GREEK SMALL LETTER MU}"),
    "decoded twice": MICRO.encode().decode("latin-1"),
    "two encodings": b"# caf\xe9\n" + MICRO.encode(),
    "upper case": MICRO.upper(),
    "crlf": CLEAN.replace("\n", "\r\n") + "\x1a",
    "cr": CLEAN.replace("\n", "\r"),
    "european": EUROPEAN,
    "sep line": "sep=;\n" + EUROPEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": MICRO.replace(",", "   "),
    "comma and space": MICRO.replace(",", ", "),
    "markdown": "".join(f"| {row.replace(',', ' | ')} |\n" for row in CLEAN.splitlines()),
    "quoted decimal commas": CLEAN.replace("10.5", '"10,5"').replace("0.25", '"0,25"'),
    "empty rows": "\n,,\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "trailing commas": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "title": "Diameter, concentration\nFlight,12\n35,1001\n\n" + CLEAN,
    "commented header": "# " + CLEAN.replace(",", " "),
    "commented row": CLEAN + "#20,30,99\n",
    "units row": "Lower diameter,Upper diameter,Concentration\nµm,µm,#/cm³\n" + BODY,
    "units twice": f"{HEADER}\num,um,cm-3\n{BODY}",
    "wrapped heading": CLEAN.replace("concentration_cm3", '"Concentration\n(cm-3)"'),
    "repeated header": CLEAN.replace("4,8", HEADER + "\n4,8"),
    "total and note": CLEAN + "Total,,130.75\nExported on 3 May\n",
    "other columns": f',{HEADER},note\n0,2,4,10.5,"a, b"\n1,4,8,120\n2,8,20,0.25,c\n',
    "fortran": CLEAN.replace("10.5", "+1.05D+01").replace("0.25", ".25"),
    "descending": f"{HEADER}\n8,20,0.25\n4,8,120\n2,4,10.5",
}


@pytest.mark.parametrize("form", SAME)
def test_same_spectrum(read, form):
    spectrum = read(SAME[form])
    np.testing.assert_allclose(spectrum.radii, [1.5e-6, 3e-6, 7e-6])
    np.testing.assert_allclose(spectrum.widths, [1e-6, 2e-6, 6e-6])
    np.testing.assert_allclose(spectrum.concentrations, [10.5e6, 120e6, 0.25e6])


REFUSED = [
    (b"", "is empty"),
    (b"PK\x03\x04....", "spreadsheet"),
    (CLEAN.encode("utf-16")[:-1], "cut off"),
    (CLEAN.replace("120", "1\x0020"), "line 3: .*control character"),
    (MICRO.replace("µ", "?"), "no column holds drop sizes"),
    (HEADER, "found no table"),
    (CLEAN.replace(".", ","), "line 2: the row has 4 cells"),
    (f"{HEADER},note\n2,4,10,5,ok\n", "line 2: the row has 5 cells"),
    (f"{HEADER},note\n2,4,7,\n4,8,1,200,\n", "line 3: the row has 5 cells"),
    ("radius_um n_cm3 flag\n2 4 0\n3 1\n", "line 3: the row has 2 cells"),
    (EUROPEAN.replace("0,25", "0.25"), "line 4: .*'0.25'.*line 2 has '10,5'"),
    (EUROPEAN.replace("120", "1.200"), "line 3: .*may mean 1.2 or 1200"),
    (f"{HEADER}\n2,4,n/a\n4,8,1\n", "line 2: .*'n/a'"),
    (CLEAN.replace("2,4", "#N/A,4"), "line 2: .*'#N/A'"),
    (CLEAN.replace("120", "10³"), "line 3: .*must be a number"),
    (CLEAN.replace("120", "1_20"), "line 3: .*must be a number"),
    (CLEAN + "20 um,30 um,5 cm-3\n", "line 5: .*'20 um'"),
    (f"{HEADER}\nLeg one\n{BODY}", "line 2: .*'Leg one'"),
    ("1,2,5\n" + CLEAN, "line 1: a row of numbers lies above the header"),
    ("x" * 30_000, "line 1: longer than the limit"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[m for _, m in REFUSED])
def test_refusal_names_the_file_and_the_cause(read, content, message):
    with pytest.raises(ValueError, match=rf"probe\.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("cell", "point", "comma"), [("1.234", 1.234, 1234), ("1,234", 1234, 1.234)]
)
def test_an_open_decimal_mark_is_asked_for(read, cell, point, comma):
    content = f"radius_um;concentration_m3\n5;{cell}\n"
    with pytest.raises(ValueError, match="--spectrum-decimal"):
        read(content)
    assert read(content, decimal="point").number == pytest.approx(point)
    assert read(content, decimal="comma").number == pytest.approx(comma)


@pytest.mark.parametrize("cell", ["1.234.567,5", "1,234,567.5", "1 234 567,5", "1'234'567.5"])
def test_thousands_separators(read, cell):
    assert read(f"radius_um;concentration_m3\n5;{cell}\n").number == pytest.approx(1234567.5)


def test_size_limits(read, monkeypatch):
    monkeypatch.setattr(layout, "MAX_ROWS", 2)
    with pytest.raises(ValueError, match="more rows than the limit of 2"):
        read(CLEAN)
    monkeypatch.setattr(table, "MAX_BYTES", len(CLEAN) - 1)
    with pytest.raises(ValueError, match="larger than the limit"):
        read(CLEAN)


def test_random_tables_survive_any_mix_of_forms(read):
    rng = random.Random(1)
    for _ in range(200):
        edges = list(itertools.accumulate(rng.uniform(0.1, 5) for _ in range(rng.randint(2, 9))))
        rows = [[*pair, 10 ** rng.uniform(-6, 2)] for pair in itertools.pairwise(edges)]
        mark, delimiter = rng.choice(".,"), rng.choice([",", ";", "\t", " ", "|", "; "])
        quote = '"' if mark == delimiter else rng.choice(["", '"'])
        case, order = rng.choice([str.upper, str.lower, str.title]), rng.sample(range(3), 3)
        cells = [case(rng.choice([CLEAN, MICRO])).splitlines()[0].split(",")]
        cells += [[repr(value).replace(".", mark) for value in row] for row in rows]
        lines = [delimiter.join(quote + row[i] + quote for i in order) for row in cells]
        lines.insert(rng.randrange(len(lines)), rng.choice(["", "# remark, 1, 2"]))
        lines.insert(0, rng.choice(["", "Flight 7, leg 2"]))
        text = rng.choice(["\n", "\r\n", "\r"]).join(lines)
        spectrum = read(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])))
        lower, upper, drops = np.transpose(rows)
        np.testing.assert_allclose(spectrum.radii, (lower + upper) / 4e6, rtol=1e-14)
        np.testing.assert_allclose(spectrum.concentrations, drops * 1e6, rtol=1e-14)


def test_damaged_files_give_a_spectrum_or_a_value_error(read):
    rng = random.Random(2)
    refusals = []
    for _ in range(600):
        content = bytearray(rng.choice([CLEAN, EUROPEAN, SAME["units row"]]).encode())
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(content))
            content[at : at + rng.randint(0, 6)] = [rng.choice(b'\n\t ,;."#-e09(\xb5\0')]
        try:
            assert read(bytes(content)).lwc > 0
        except ValueError as error:
            refusals.append(str(error))
    assert refusals
    assert all("probe.csv" in message for message in refusals)
