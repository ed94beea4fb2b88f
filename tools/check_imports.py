"""Checks that the Fortran's modules use each other one way, form no cycle, and build in order.

docs/architecture.md gives the layout. import-linter does the same for Python, from pyproject.toml.
"""

import re
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

# A row may import itself and the rows before it.
FORTRAN_ROWS = (
    *("src/base", "src/drops", "src/kernels", "src/cells", "src/bulk/schemes", "src/bulk/rates"),
    *("src/bulk/step", "src/bin", "src/column", "src/drivers", "src/interface", "bindings"),
)

_USE = re.compile(
    r"(?:^|;)\s*use\b\s*(?:,\s*non_intrinsic\s*)?(?:::)?\s*(\w+)", re.IGNORECASE | re.MULTILINE
)
_MODULE = re.compile(r"^\s*module\s+(\w+)\s*$", re.IGNORECASE | re.MULTILINE)
_INCLUDE = re.compile(r"^\s*#?include\s+[\"']([\w./]+\.inc)[\"']", re.IGNORECASE | re.MULTILINE)

Graph = dict[str, set[str]]


def fortran_faults(folder: Path) -> Iterator[str]:
    paths = sorted(folder.rglob("*.[fF]90"))
    code = {path.relative_to(folder).as_posix(): _fortran_code(path) for path in paths}
    homes = {module: file for file, text in code.items() for module in _MODULE.findall(text)}
    graph = {
        file: {homes[used] for used in _USE.findall(text) if used in homes} - {file}
        for file, text in code.items()
    }
    rows = {
        file: next((row for row in FORTRAN_ROWS if file.startswith(f"{row}/")), file)
        for file in code
    }
    yield from _against_the_rows(graph, rows, FORTRAN_ROWS)
    yield from _cycle(graph)
    yield from _out_of_build_order(graph, folder / "src/meson.build")


def _fortran_code(path: Path) -> str:
    """In lower case, with its included files, and without comments or continuations."""
    text = path.read_text(encoding="utf-8")
    text = _INCLUDE.sub(lambda found: _fortran_code(path.parent / found[1]), text)
    return re.sub(r"&\s*\n\s*&?", "", re.sub(r"!.*", "", text)).lower()


def _against_the_rows(graph: Graph, rows: dict[str, str], order: tuple[str, ...]) -> Iterator[str]:
    for name, targets in graph.items():
        if rows[name] not in order:
            yield f"{name} is in no row of the layout; move it into one of {', '.join(order)}"
            continue
        later = order[order.index(rows[name]) + 1 :]
        for target in sorted(targets):
            if rows[target] in later:
                yield f"{name} imports {target}, but {rows[target]} comes after {rows[name]}"


def _cycle(graph: Graph) -> Iterator[str]:
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        yield "a cycle: " + " imports ".join(reversed(error.args[1]))


def _out_of_build_order(graph: Graph, build_list: Path) -> Iterator[str]:
    """A host that vendors the sources compiles them in the listed order."""
    names = re.findall(r"'(\S+\.[fF]90)'", re.sub(r"#.*", "", build_list.read_text("utf-8")))
    listed = [f"src/{name}" for name in names]
    for file in sorted({*listed, *(file for file in graph if file.startswith("src/"))}):
        if file not in graph:
            yield f"src/meson.build lists {file}, which does not exist"
        elif listed.count(file) != 1:
            yield f"src/meson.build lists {file} {listed.count(file)} times; it must do so once"
        else:
            for used in sorted(graph[file].intersection(listed[listed.index(file) :])):
                yield f"src/meson.build lists {file} before {used}, which it uses"


def main(root: Path = ROOT) -> int:
    faults = list(fortran_faults(root / "fortran"))
    print("\n".join(faults) or "Imports point one way.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:2])))
