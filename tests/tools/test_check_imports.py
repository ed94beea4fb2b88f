"""The import checks pass the project, and fail a small one for each kind of fault."""

import os
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

TOP = Path(__file__).parents[2]
SCRIPT = TOP / "tools/check_imports.py"
SETTINGS = (TOP / "pyproject.toml").read_text()
LAYERS = tomllib.loads(SETTINGS)["tool"]["importlinter"]["contracts"][0]["layers"]
LINT = "import sys; from importlinter import cli; sys.exit(cli.lint_imports(no_cache=True))"
TOOL = runpy.run_path(str(SCRIPT))
PYTHON, FORTRAN = "python/warmrain/", "fortran/src/"
SOUND = {
    "pyproject.toml": SETTINGS,
    **{f"{PYTHON}{layer}/__init__.py": "" for layer in LAYERS},
    f"{PYTHON}__init__.py": "from ._runs.run import Run",
    f"{PYTHON}_base/state.py": "import numpy",
    f"{PYTHON}_runs/export.py": "from .._base import state",
    f"{PYTHON}_runs/run.py": "from . import export",
    f"{FORTRAN}base/kinds.F90": "module kinds\n  ! use fall\n  use, intrinsic :: iso_c_binding",
    f"{FORTRAN}bin/grid.f90": "module grid\n  use kinds, only: dp",
    f"{FORTRAN}bin/flux.f90": "module flux\n  use grid",
    f"{FORTRAN}column/fall.f90": "module fall\n  use grid",
    f"{FORTRAN}meson.build": "'base/kinds.F90', 'bin/grid.f90', 'bin/flux.f90', 'column/fall.f90'",
}
DOWNWARDS = "warmrain._base.state -> warmrain._runs.run"
INTO_COLUMN = "src/bin/flux.f90 imports src/column/fall.f90, but src/column comes after src/bin"
LAZY = "def convenience():\n    from .._runs import run"


@pytest.fixture
def project(tmp_path):
    def write(changes):
        for name, text in (SOUND | changes).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text + "\n")
        return tmp_path

    return write


@pytest.fixture
def faults(project, capsys):
    def faults(changes):
        assert TOOL["main"](project(changes)) == 1
        return capsys.readouterr().out

    return faults


def python_faults(root):
    """What import-linter says, on one line; nothing if it passes."""
    environment = os.environ | {"PYTHONPATH": "python"}
    command = [sys.executable, "-c", LINT]
    done = subprocess.run(command, cwd=root, env=environment, capture_output=True, text=True)
    return " ".join((done.stdout + done.stderr).split()) if done.returncode else ""


def test_the_project_and_the_sound_sample_pass(project):
    assert python_faults(TOP) == python_faults(project({})) == ""
    assert TOOL["main"]() == TOOL["main"](project({})) == 0


def test_the_script_ends_with_a_failing_status(project):
    command = [
        sys.executable,
        SCRIPT,
        project({f"{FORTRAN}bin/flux.f90": "module flux\n use fall"}),
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, INTO_COLUMN in done.stdout) == (1, True)


@pytest.mark.parametrize(
    "source",
    [
        "from .._runs.run import Run",
        "import warmrain._runs.run",
        "from warmrain._runs import run as later",
        "if TYPE_CHECKING:\n    from .._runs.run import Run",
        LAZY,
    ],
)
def test_a_python_import_against_the_rows(project, source):
    assert DOWNWARDS in python_faults(project({f"{PYTHON}_base/state.py": source}))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"_runs/export.py": "def f():\n    from .run import Run"}, "no cycle BROKEN"),
        ({"_runs/export.py": "from .. import Run"}, "warmrain._runs.export -> warmrain "),
        ({"_runs/export.py": "from .. import _probes"}, "_runs.export -> warmrain._probes"),
        ({"_loose.py": ""}, "not listed as layers: - warmrain._loose"),
    ],
)
def test_other_python_faults(project, changes, words):
    assert words in python_faults(project({PYTHON + name: text for name, text in changes.items()}))


def test_a_lazy_import_is_allowed_only_while_it_is_listed_and_used(project):
    listed = {"pyproject.toml": SETTINGS.replace("imports = [", f'imports = ["{DOWNWARDS}",')}
    assert not python_faults(project(listed | {f"{PYTHON}_base/state.py": LAZY}))
    assert "No matches for ignored import" in python_faults(project(listed))


@pytest.mark.parametrize(
    "source",
    [
        "use fall, only: speed",
        "USE, non_intrinsic :: Fall",
        "use grid; use fall",
        "use & ! of the column\n  fall",
        "contains\n  subroutine late()\n    use :: fall",
        'include "hidden.inc"',
    ],
)
def test_a_fortran_use_against_the_rows(faults, source):
    changes = {"bin/flux.f90": f"module flux\n  {source}", "bin/hidden.inc": "use fall"}
    assert INTO_COLUMN in faults({FORTRAN + name: text for name, text in changes.items()})


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("bin/grid.f90", "module grid\n  use flux", "a cycle: src/bin/"),
        ("bulk/loose.f90", "module loose", "src/bulk/loose.f90 is in no row"),
        ("bin/new.f90", "module new", "lists src/bin/new.f90 0 times"),
        ("meson.build", "'bin/grid.f90', 'base/kinds.F90'", "grid.f90 before src/base/kinds.F90"),
        ("meson.build", "'bin/gone.f90'", "src/bin/gone.f90, which does not exist"),
    ],
)
def test_other_fortran_faults(faults, name, text, words):
    assert words in faults({FORTRAN + name: text})
