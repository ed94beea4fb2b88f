"""Checks that imports point one way and form no cycle, in Python and in Fortran.

docs/architecture.md gives the layout. Imports inside functions and under TYPE_CHECKING count too.
"""

import ast
import re
import sys
from collections.abc import Collection, Iterator
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

# A row may import itself and the rows before it.
PYTHON_ROWS = (
    *("_base", "_tables", "kernels", "_spectra", "_bulk", "_bin", "_runs", "_datasets"),
    *("_studies", "_cases", "_old_pickles", "__init__", "cli", "__main__"),
)
FORTRAN_ROWS = (
    *("src/base", "src/drops", "src/kernels", "src/cells", "src/bulk/schemes", "src/bulk/rates"),
    *("src/bulk/step", "src/bin", "src/column", "src/drivers", "src/interface", "bindings"),
)
MOST_TOP_MODULES = 8
# Imports inside a function that may go against the rows, as (importer, imported), each with its
# reason. A dispatch that the later row registers with is usually better.
LAZY_IMPORTS: set[tuple[str, str]] = set()

_USE = re.compile(
    r"(?:^|;)\s*use\b\s*(?:,\s*non_intrinsic\s*)?(?:::)?\s*(\w+)", re.IGNORECASE | re.MULTILINE
)
_MODULE = re.compile(r"^\s*module\s+(\w+)\s*$", re.IGNORECASE | re.MULTILINE)
_INCLUDE = re.compile(r"^\s*#?include\s+[\"']([\w./]+\.inc)[\"']", re.IGNORECASE | re.MULTILINE)

Graph = dict[str, set[str]]


def python_faults(package: Path, lazy: Collection[tuple[str, str]] = ()) -> Iterator[str]:
    files = {_module_name(path, package): path for path in sorted(package.rglob("*.py"))}
    rows = {
        name: path.relative_to(package).parts[0].removesuffix(".py") for name, path in files.items()
    }
    graph: Graph = {name: set() for name in files}
    unused = set(lazy)
    for name, path in files.items():
        for target, in_function in _python_imports(name, path, files):
            if in_function and (name, target) in lazy:
                unused.discard((name, target))
            else:
                graph[name].add(target)
    yield from _against_the_rows(graph, rows, PYTHON_ROWS)
    yield from _cycle(graph)
    for importer, target in sorted(unused):
        yield f"{importer} has no lazy import of {target}; remove it from LAZY_IMPORTS"
    if (count := len(list(package.glob("*.py")))) > MOST_TOP_MODULES:
        yield f"the package has {count} modules at its top; the limit is {MOST_TOP_MODULES}"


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


def _module_name(path: Path, package: Path) -> str:
    parts = path.relative_to(package.parent).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


def _python_imports(name: str, path: Path, modules: Collection[str]) -> Iterator[tuple[str, bool]]:
    """Each of the package's modules that this one runs, and whether it does so in a function."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    package = name if path.stem == "__init__" else name.rpartition(".")[0]
    functions = [n for n in ast.walk(tree) if isinstance(n, ast.FunctionDef | ast.AsyncFunctionDef)]
    in_functions = {node for function in functions for node in ast.walk(function)}
    for node in ast.walk(tree):
        for target in _named_by(node, package, modules):
            if target in modules and target != name:
                yield target, node in in_functions
            # The packages around it run too, unless the importer is itself within them.
            while (target := target.rpartition(".")[0]) in modules:
                if not f"{name}.".startswith(f"{target}."):
                    yield target, node in in_functions


def _named_by(node: ast.AST, package: str, modules: Collection[str]) -> list[str]:
    match node:
        case ast.Import(names=names):
            return [alias.name for alias in names]
        case ast.ImportFrom(module=module, names=names, level=level):
            source = resolve_name("." * level + (module or ""), package)
            members = (f"{source}.{alias.name}" for alias in names)
            return [member if member in modules else source for member in members]
        case ast.Call(func=function, args=[ast.Constant(value=str(name)), *_]):
            if ast.unparse(function).endswith(("import_module", "__import__")):
                return [resolve_name(name, package)]
    return []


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
    faults = [*python_faults(root / "python/warmrain", LAZY_IMPORTS)]
    faults += fortran_faults(root / "fortran")
    print("\n".join(faults) or "Imports point one way.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:2])))
