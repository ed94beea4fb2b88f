"""The folder that holds the results of a case. It appears whole or not at all."""

import csv
import math
import os
import re
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._base.output import require_writable_folder

_RESULT = re.compile(r"summary\.(?:csv|json)|run-\d{4,}\.(?:csv|nc)")
_DESKTOP_FILES = (".DS_Store", "Thumbs.db")
# Text that a spreadsheet would take as a formula. A cell begins at the start of the text, or at a
# semicolon in countries where that separates cells.
_FORMULA_START = re.compile(r"(^|;)(?=[\s\"]*[-=+@\uff0b\uff0d\uff1d\uff20])")


def run_file_name(number: int, output_format: str) -> str:
    """Runs are numbered, so that no text from a case file becomes part of a path."""
    return f"run-{number:04d}.{'nc' if output_format == 'netcdf' else 'csv'}"


def require_replaceable(folder: Path, force: bool) -> None:
    """Refuse a folder that holds anything, unless forced and it holds only earlier results."""
    if not os.path.lexists(folder):
        require_writable_folder(folder.parent)
        return
    if not folder.is_dir():
        raise NotADirectoryError(f"{folder} is not a folder; choose another with --output")
    if folder.resolve() == Path.cwd():
        raise FileExistsError(f"{folder} is the current folder; the results need one of their own")
    contents = sorted(path for path in folder.iterdir() if path.name not in _DESKTOP_FILES)
    for path in contents:
        if not (_RESULT.fullmatch(path.name) and path.is_file()):
            raise FileExistsError(
                f"{folder} holds {path.name!r}, which is not a result, so even --force will not "
                "replace it; choose another folder with --output"
            )
    if contents and not force:
        raise FileExistsError(f"{folder} exists; to replace its results, pass --force")
    require_writable_folder(folder.resolve().parent)


@contextmanager
def whole_folder(folder: Path, force: bool) -> Iterator[Path]:
    """Yield a new folder, which takes the place of `folder` if no error is raised."""
    require_replaceable(folder, force)
    target, token = folder.resolve(), secrets.token_hex(4)
    partial, old = target.with_name(f".partial-{token}"), target.with_name(f".replaced-{token}")
    try:
        partial.mkdir()
    except OSError as error:
        raise OSError(f"{folder} cannot be written: {error.strerror}") from None
    try:
        yield partial
        require_replaceable(folder, force)
        if target.exists():
            target.rename(old)
        partial.rename(target)
    except OSError as error:  # the user never sees the partial folder, so name the final one
        raise type(error)(str(error).replace(str(partial), str(folder))) from error
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        shutil.rmtree(partial, ignore_errors=True)
        shutil.rmtree(old, ignore_errors=True)


def write_summary(path: Path, rows: Sequence[dict[str, Any]]) -> None:
    """A CSV file with a column for every key. Its byte-order mark tells Excel that it is UTF-8."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return _FORMULA_START.sub(r"\1'", value)
    return None if isinstance(value, float) and math.isnan(value) else value
