"""Regenerates a release's pins in tests/release/stored: what it offered, computed and wrote.

It pins the release whose package is installed; tests/release/records.py lists their commits. Run it
in a git checkout, with the compilers, CMake, pkg-config and MPICH that `make test` sets up:

    git worktree add ../warmrain-release 1a56aff
    python3 -m venv ../release-venv
    ../release-venv/bin/pip install "../warmrain-release[test]"
    ../release-venv/bin/python tools/pin_release.py

It takes about a minute, and a few more if the release's fitted calibration is not yet stored. It
refuses a package whose modules are not those of the commit. Run it to pin more of a release, never
to make a failing test pass.
"""

import argparse
import io
import json
import pickle
import re
import runpy
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import warmrain as wr

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from release import behaviour, commands, interface, outputs, programs, samples  # noqa: E402
from release.records import (  # noqa: E402
    FIRST,
    RELEASES,
    STORED,
    archived,
    folder_of,
    is_array,
    pins,
    record,
    released,
    up_to,
)

RELEASE = wr.__version__
if RELEASE not in RELEASES:
    sys.exit(f"warmrain {RELEASE} is none of the releases {', '.join(RELEASES)}")
COMMIT, FOLDER, EARLIER = RELEASES[RELEASE], folder_of(RELEASE), up_to(RELEASE)[:-1]
CALIBRATION_VERSION = {"0.1.0": 1, "0.2.0": 2}[RELEASE]
EXAMPLE_INPUTS = {
    "0.1.0": ("case.toml", "efficiency.csv", "probe_spectrum.csv"),
    "0.2.0": ("shafts.toml", "probe_series.ict"),
}[RELEASE]
EXAMPLE_PROGRAMS = ("c_caller/rain_box.c", "les_host/les_host.f90")
# The schemes that are pinned in columns. They cover each law of fall speed except that of PUMAS,
# whose limits on the drop size the release lacks.
IN_COLUMNS = (
    *("sb2001", "sb2006", "sb2006-fixed-number", "kk2000-tuned", "kogan", "stochastic"),
    *("calibrated-file", "calibrated-2-turbulent", "calibrated-2-settings"),
)
# The manual states the accuracy for these kinds of scheme.
WITH_VARIANCE = ("kk2000", "kogan", "calibrated-2-turbulent")
POSITIONALS = {"run": " case.toml", "apply": " in.nc out.nc"}
# Spellings that the parser turns into one of its choices.
SPELLINGS = {"--scheme": ["sb2001", "sb2006", "kk2000"], "--kernel": ["Long-Golovin"]}
VALUES = {"--spectrum-edges-um": "2,5,8"}  # of flags that have a syntax of their own
UNPINNED_KEYS = re.compile(
    r"(warnings|notes)\["  # prose, which need not be there
    # A rival's errors in shafts have the calibrated scheme's keys, so one stands for all.
    r"|in_shafts\.\w+\.errors\.(?!calibrated)\w+\.\w+\.(?!rain_fallen\.median)"
)
LINE_WIDTH = 200


def export_sources(folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder)
    return folder


def require_released_package(sources: Path) -> None:
    """Later commits carry the same version number, so the modules themselves are compared."""

    def modules(package: Path) -> dict[Path, bytes]:
        return {path.relative_to(package): path.read_bytes() for path in package.rglob("*.py")}

    package = Path(wr.__file__).parent
    if modules(package) != modules(sources / "python/warmrain"):
        sys.exit(
            f"{package} is not the package of commit {COMMIT}; the top of {__file__} says more"
        )


def as_json(value: Any, indent: str = "") -> str:
    """JSON with as much on a line as fits, so that it is small and its changes can be read."""
    line = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    if len(line) <= LINE_WIDTH or not isinstance(value, dict | list):
        return line
    inner = indent + " "
    if isinstance(value, dict):
        items = [f"{json.dumps(key)}: {as_json(item, inner)}" for key, item in value.items()]
    elif all(isinstance(item, float) for item in value):
        return line
    else:
        items = [as_json(item, inner) for item in value]
    return f"{line[0]}\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}{line[-1]}"


def store(name: str, value: Any) -> None:
    (FOLDER / f"{name}.json").write_text(as_json(value) + "\n", "utf-8")


def additions(now: Any, *earlier: Any) -> Any:
    """The part of a record that no earlier record has; empty if there is none."""
    if not earlier:
        return now
    if isinstance(now, list) and all(isinstance(item, dict) for item in now):
        items = [additions(*versions) for versions in zip(now, *earlier, strict=True)]
        return items if any(items) else {}
    if not isinstance(now, dict) or is_array(now):
        return {}
    added = {}
    for key, item in now.items():
        before = [then[key] for then in earlier if then and key in then]
        if (new := additions(item, *before)) or not before:
            added[key] = new
    return {"<class>": now["<class>"], **added} if added and "<class>" in now else added


def store_additions(name: str, now: dict[str, Any]) -> None:
    store(name, additions(now, *(released(name, release) for release in EARLIER)))


def unlisted(now: list[Any], earlier: Iterable[list[Any]]) -> list[Any]:
    known = [item for items in earlier for item in items]
    return [item for item in now if item not in known]


def store_archive(name: str, members: dict[str, bytes]) -> None:
    """The members have no date or owner, so that equal contents give equal archives."""
    with tarfile.open(FOLDER / f"{name}.tar.xz", "w:xz") as archive:
        for member, data in sorted(members.items()):
            entry = tarfile.TarInfo(member)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))


def store_inputs(sources: Path) -> None:
    for name in EXAMPLE_INPUTS:
        shutil.copyfile(sources / "examples" / name, FOLDER / name)
    fitted = samples.calibration_file("golovin", CALIBRATION_VERSION)
    if not fitted.exists():
        wr.calibrate(wr.kernels.Golovin(), nu=2.0, progress=False).save(fitted)
    # This one covers a range of nu and of dissipation rates.
    ranged = wr.Calibrated(wr.kernels.Turbulent(0.04), nu=1.0)
    ranged.save(samples.calibration_file("turbulent", CALIBRATION_VERSION), force=True)
    if RELEASE == FIRST:
        store_model_output()


def store_model_output() -> None:
    fields = {
        "qc": ([[0.4, 1.2, 0.0], [0.8, np.nan, 1.5]], "g/kg"),
        "qr": ([[0.0, 0.05, 0.3], [0.01, 0.1, 0.2]], "g m-3"),
        "nc": ([[200.0, 80.0, 0.0], [120.0, 90.0, 60.0]], "cm-3"),
        "nr": ([[0.0, 2e4, 1e3], [5e3, 1e4, 4e2]], "kg-1"),
        "pressure": ([[950.0] * 3, [850.0] * 3], "hPa"),
        "temperature": ([[288.0] * 3, [282.0] * 3], "K"),
        "cover": ([[1.0, 0.5, 0.3], [0.8, 1.0, 0.9]], "1"),
    }
    model = xr.Dataset(
        {name: (("z", "x"), values, {"units": units}) for name, (values, units) in fields.items()},
        {"z": ("z", [500.0, 1500.0], {"units": "m"}), "x": ("x", [0.0, 1e2, 2e2], {"units": "m"})},
    )
    model.to_netcdf(STORED / "model.nc", format="NETCDF3_CLASSIC")


def store_interface() -> None:
    before = [released("interface", release) for release in EARLIER]
    names = {
        module: unlisted(exported, (then["names"].get(module, []) for then in before))
        for module, exported in interface.names().items()
    }
    subclasses = unlisted(interface.subclasses(), (then["subclasses"] for then in before))
    signatures = {
        path: arguments
        for path, arguments in interface.signatures().items()
        if all(then["signatures"].get(path) != arguments for then in before)
    }
    store("interface", {"names": names, "subclasses": subclasses, "signatures": signatures})


def store_objects() -> None:
    made = {name: make() for name, make in (samples.PINNED | samples.SHIPPED).items()}
    classes = {kind for sample in made.values() for kind in type(sample).__mro__}
    for path, defined in interface.definitions().items():
        if isinstance(defined, type) and defined not in {*classes, wr.WarmrainWarning}:
            sys.exit(f"tests/release/samples.py has no {path}")
    if RELEASE != FIRST:
        made["definitions"] = interface.definitions()
    store_archive("pickles", {f"{name}.pickle": pickle.dumps(made[name]) for name in made})
    answers = {name: behaviour.behaviour(made[name]) for name in samples.PINNED}
    store_additions("behaviour", record(answers))
    store_additions("functions", record(behaviour.functions()))


def store_converged_results() -> None:
    """Pin the exact answers that steps and averages approximate.

    A later release may then use another method, whose errors differ.
    """
    stepped = pins("steps", EARLIER)
    steps = {
        name: behaviour.converged_steps(make)
        for name, make in samples.SCHEMES.items()
        if name not in stepped
    }
    if RELEASE == FIRST:
        store("steps", record(steps))
        return
    store("steps", record({name: {"after": found["after"]} for name, found in steps.items()}))
    short_steps = round(behaviour.COLUMN_STEP)  # of 1 s
    columns = {name: behaviour.columns(samples.SCHEMES[name](), short_steps) for name in IN_COLUMNS}
    store_additions("columns", record(columns))
    means = {
        name: {"rates": behaviour.rates_averaged_over_variance(samples.SCHEMES[name]())}
        for name in WITH_VARIANCE
    }
    store_additions("variance", record(means))


def command_lines(command: str, parser: argparse.ArgumentParser) -> Iterator[str]:
    """The shortest line, and one more for each flag and each of its choices."""
    shortest = command + POSITIONALS.get(command, "")
    yield shortest
    for action in parser._actions:
        for flag in action.option_strings if action.dest != "help" else []:
            if action.choices:
                values = [*action.choices, *SPELLINGS.get(flag, [])]
            elif action.nargs == 0:
                values = [""]
            else:
                value = {int: "2", float: "0.5", None: "text"}.get(action.type, "name=value")
                value = VALUES.get(flag, value)
                values = [value, f"{value} {value}"] if action.nargs == "+" else [value]
            yield from (f"{shortest} {flag} {value}".strip() for value in values)


def store_commands(scratch: Path) -> None:
    parsers = commands.parse(["region"])._actions[-1].choices
    known = pins("flags", EARLIER)
    flags = {
        name: unlisted(list(command_lines(name, parser)), known.get(name, []))
        for name, parser in parsers.items()
    }
    store("flags", {name: lines for name, lines in flags.items() if lines})
    printed = {}
    for name, line in commands.JSON_COMMANDS.items():
        with commands.workspace(scratch / name):
            status, document = commands.run(line)
        before = pins("printed", EARLIER).get(name, [])
        keys = [k for k in commands.keys(document) if not UNPINNED_KEYS.search(k)]
        keys = unlisted(sorted(_leaves(keys)), (then["keys"] for then in before))
        printed[name] = {"status": status, "keys": keys}
        if name in commands.WITH_PINNED_VALUES:
            document.pop("warmrain_version", None)
            values = (then["values"] for then in before if "values" in then)
            printed[name]["values"] = additions(record(document), *values)
    store("printed", {name: found for name, found in printed.items() if found["keys"]})


def _leaves(keys: list[str]) -> list[str]:
    """The paths that no other one implies."""
    return [k for k in keys if not any(o.startswith((f"{k}.", f"{k}[", f"{k}:")) for o in keys)]


def store_outputs(scratch: Path) -> None:
    with commands.workspace(scratch):
        out = outputs.write_outputs()
        # A case's first run stands for the others, whose results are in its summary.
        files = [*out.glob("*.*"), *out.glob("*/summary.*"), *out.glob("*/run-0001.*")]
        paths = {path.relative_to(out).as_posix(): path.resolve() for path in sorted(files)}
    known = {name: data for each in EARLIER for name, data in archived("outputs", each).items()}
    new = {name: path.read_bytes() for name, path in paths.items() if name not in known}
    store_archive("outputs", new)
    added = {}
    for name, data in known.items():
        now = record(outputs.contents(paths[name]))
        paths[name].write_bytes(data)
        before = record(outputs.contents(paths[name])), *pins("outputs", EARLIER).get(name, [])
        added[name] = additions(now, *before)
    if EARLIER:
        store("outputs", {name: found for name, found in added.items() if found})


def freeze_programs(sources: Path, prefix: Path) -> list[str]:
    """Copy the new examples, manual's programs and installed files; name the single programs."""
    installed = prefix / "include/warmrain.h", *prefix.glob("share/warmrain/ccpp/*.meta")
    examples = [sources / "examples" / name for name in EXAMPLE_PROGRAMS]
    texts = {path.name: path.read_text() for path in (*installed, *examples) if path.exists()}
    manual = "".join(
        (sources / page).read_text("utf-8") for page in ("README.md", "docs/coupling.md")
    )
    for language, text in re.findall(r"(?s)```(fortran|c)\n(.*?)```", manual):
        if language == "c" or text.startswith("program"):
            texts["host.c" if language == "c" else f"{text.split()[1]}.f90"] = text
    known = [path.read_text() for each in EARLIER for path in programs.frozen(each).glob("*.*")]
    new = [name for name, text in texts.items() if text not in known]
    programs.frozen(RELEASE).mkdir(exist_ok=True)
    for name in new:
        (programs.frozen(RELEASE) / name).write_text(texts[name])
    return [name for name in new if name.endswith((".c", ".f90"))]


def require_hosts_to_use_every_name(sources: Path) -> None:
    (module,) = sources.glob("fortran/src/**/warmrain.f90")
    header = programs.frozen(RELEASE) / "warmrain.h"
    declared = {
        "every_name.*": re.findall(r"(warmrain_\w+) =>", module.read_text()),
        "every_function.c": re.findall(
            r"(warmrain_\w+)\(|(WARMRAIN_\w+) =? ?-?\d", header.read_text()
        ),
    }
    for host, names in declared.items():
        paths = [path for each in up_to(RELEASE) for path in programs.hosts(each).glob(host)]
        used = {word for path in paths for word in re.findall(r"\w+", path.read_text())}
        if unused := sorted({"".join(name) for name in names} - used):
            sys.exit(f"no {host} in tests/fortran/release_hosts uses {', '.join(unused)}")


def store_programs(sources: Path, scratch: Path) -> None:
    """What the programs print with the released library, which its own tests' builder builds."""
    builds = sources / "tests/fortran" / ("conftest.py" if RELEASE == FIRST else "builds.py")
    helpers = runpy.run_path(str(builds))
    scratch.mkdir()
    library = helpers["Library"]("double", scratch)
    names = freeze_programs(sources, library.prefix)
    require_hosts_to_use_every_name(sources)
    builder = programs.Builder(RELEASE, library, helpers["Shell"], scratch)
    examples = {name: programs.numbers(builder.example(name)) for name in names}
    printed: dict[str, Any]
    if RELEASE == FIRST:
        shutil.copytree(
            sources / "examples/mpi_host", builder.frozen / "mpi_host", dirs_exist_ok=True
        )
        on_mpi = builder.mpi_host("calibrated", "seifert_beheng_2001")
        printed = {
            "examples": examples,
            "mpi_host": {scheme: programs.numbers(text) for scheme, text in on_mpi.items()},
        }
    else:  # their numbers come from the shipped calibrations
        printed = {"counts": {name: len(numbers) for name, numbers in examples.items()}}
    for host in (builder.every_name, builder.every_function, builder.ccpp):
        printed[host.__name__] = programs.labelled(host())
    store("programs", printed)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        sources = export_sources(scratch / "sources")
        require_released_package(sources)
        FOLDER.mkdir(exist_ok=True)
        store_inputs(sources)
        store_interface()
        store_objects()
        store_converged_results()
        store_commands(scratch / "commands")
        store_outputs(scratch / "outputs")
        store_programs(sources, scratch / "programs")


if __name__ == "__main__":
    main()
