"""docs/coupling.md: its programs run, and its lists match the sources."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import warmrain as wr

ROOT = Path(__file__).parents[2]
GUIDE = (ROOT / "docs/coupling.md").read_text()


def blocks(language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", GUIDE)


def named(programs):
    return {found[1]: text for text in programs if (found := re.match(r"program (\w+)", text))}


def rain_fraction(printed):
    return float(re.search(r"rain fraction +([\d.]+)", printed)[1])


@pytest.fixture
def run_fortran(shell, tmp_path):
    def run(library, name):
        (tmp_path / "host.f90").write_text(named(blocks("fortran"))[name])
        found = library.pkg_config("--cflags", "--libs")
        shell.run(library.compiler, "host.f90", *found, "-o", "host", cwd=tmp_path)
        return shell.run("./host", cwd=tmp_path, **library.variables)

    return run


@pytest.mark.parametrize("name", sorted(named(blocks("fortran"))))
@pytest.mark.parametrize("build", ["double", "checked-single"])
def test_fortran_sample(installed, run_fortran, build, name):
    assert 0.05 < rain_fraction(run_fortran(installed(build), name)) < 1


@pytest.mark.parametrize("build", ["double", "single"])
def test_the_c_sample_repeats_the_first_call(installed, shell, run_fortran, tmp_path, build):
    (sample,) = blocks("c")
    (tmp_path / "host.c").write_text(sample)
    printed = shell.run(installed(build).compile_c(tmp_path / "host.c", tmp_path / "caller"))
    assert rain_fraction(printed) == rain_fraction(run_fortran(installed(build), "first_call"))


@pytest.mark.parametrize("build", ["double", "checked-single", "flang-double"])
def test_the_tutorials_host_prints_what_its_python_does(
    installed, shell, tmp_path, build, monkeypatch, capsys
):
    page, library = (ROOT / "docs/tutorial.md").read_text(), installed(build)
    *_, python, fortran, command = re.findall(r"(?s)```(?:python|fortran|sh)\n(.*?)```", page)
    (tmp_path / "out").mkdir()
    (tmp_path / "out/host.f90").write_text(fortran)
    wr.Calibrated(wr.kernels.Hall(), nu=1.0).save(tmp_path / "out/long.txt")  # in place of a fit
    command = command.replace("gfortran", str(library.compiler))
    flags = shlex.join(library.pkg_config("--cflags", "--libs"))
    command = command.replace("$(pkg-config --cflags --libs warmrain)", flags)
    printed = shell.run("sh", "-ec", command, cwd=tmp_path, **library.variables)
    monkeypatch.chdir(tmp_path)
    exec(python, {"np": np, "wr": wr})
    expected = capsys.readouterr().out
    if "single" in build:
        assert float(printed.split()[-2]) == pytest.approx(float(expected.split()[-2]), rel=1e-3)
    else:
        assert printed.strip() == expected.strip()


@pytest.mark.parametrize("build", ["double", "checked-single"])
def test_the_recipe_for_a_gcm(installed, shell, tmp_path, build):
    (call,) = (block for block in blocks("fortran") if "relvar" in block)
    (tmp_path / "gcm.f90").write_text(f"""program gcm
      use warmrain
      implicit none
      type(warmrain_scheme_t) :: scheme
      real(warmrain_wp), dimension(1, 3) :: rho = 0.9, pdel = 2000, nc = 3e7, nr = 0, qc = 4e-4, &
        qr = 0, cloud = 0.5, precip_frac = 0.7, relvar = 2, pgam = 5, radius = 15e-6
      real(warmrain_wp) :: dt = 1800, gravity = 10, rain(1), fog(1)
      character(len=warmrain_message_length) :: message
      integer :: status
      call warmrain_init_scheme(scheme, "calibrated", status, message)
      {call}
      print *, status, rain, fog
    end program""")
    status, rain, fog = map(
        float, shell.run(installed(build).compile(tmp_path / "gcm.f90")).split()
    )
    _, fallen = wr.Calibrated().step_column(
        wr.State(nc=3e7, nr=0.0, qc=[4e-4] * 3, qr=0.0),
        1800.0,
        2000 / 9,
        density=0.9,
        cloud_fraction=0.5,
        precipitation_fraction=0.7,
        relative_variance=0.5,
        nu=wr.nu_from_diameter_gamma(5, 15e-6),
    )
    assert (status, rain, fog) == pytest.approx((0, float(fallen.qr), float(fallen.qc)), rel=0.01)
    assert rain > 0.01


def test_the_readmes_sample(installed, shell, tmp_path):
    (sample,) = re.findall(r"(?s)```fortran\n(.*?)```", (ROOT / "README.md").read_text())
    (tmp_path / "host.f90").write_text(sample)
    library = installed("double")
    found = library.pkg_config("--cflags", "--libs")
    shell.run(library.compiler, "host.f90", *found, "-o", "host", cwd=tmp_path)
    status, qr = shell.run("./host", cwd=tmp_path, **library.variables).split()
    expected = wr.Calibrated().step(wr.State(6e7, 0, 1e-3, 0), 900, density=1.1).qr
    assert (int(status), float(qr)) == (0, pytest.approx(expected, rel=1e-5))


def test_status_codes_and_process_columns(public_constants):
    statuses, processes = public_constants
    rows = re.findall(r"(?m)^\| (-?\d+) \| `(warmrain_\w+)`", GUIDE)
    expected = {**statuses, **processes}
    del expected["warmrain_process_count"], expected["warmrain_third_process_count"]
    assert {name: int(number) for number, name in rows} == expected


def test_every_public_name_and_setting_is_described():
    sources = ROOT / "fortran/src"
    names = set(re.findall(r"(\w+) =>", (sources / "interface/warmrain.f90").read_text()))
    for source in sources.rglob("*.f90"):
        names |= set(re.findall(r'(?:rule_t|switch)\("(\w+)"', source.read_text()))
    pages = "routines", "physics", "calibration"
    manual = GUIDE + "".join((ROOT / f"docs/{page}.md").read_text() for page in pages)
    assert not names - set(re.findall(r"\w+", manual))


def test_the_vendoring_recipe(installed, shell, tmp_path):
    (recipe,) = (block for block in blocks("sh") if "-frecursive" in block)

    # Its flags are meson's, apart from those for warnings, paths, linkage and the instruction set.
    used = {word.split("=/")[0] for word in installed("double").commands()[0]}
    needed = {word for word in used if re.match("-[fnO]", word)}
    needed -= {"-fPIC", "-fno-semantic-interposition", "-fimplicit-none"}
    needed = {word for word in needed if not word.startswith("-fdiagnostics")}
    assert {word.split("=$")[0] for word in re.findall(r'(?<=[ "])-[fnO][^\s"]+', recipe)} == needed

    unoptimised = recipe.replace("-O3", "-fsyntax-only")
    shell.run("sh", "-ec", unoptimised, cwd=tmp_path, WARMRAIN=ROOT)
    assert (tmp_path / "warmrain.mod").exists()
