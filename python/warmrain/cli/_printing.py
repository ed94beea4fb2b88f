"""Tables and JSON on standard output."""

import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

SUMMARY_COLUMNS = {  # for each entry of a column's summary: heading, units per SI unit, and format
    "rain_fallen": ("Rain [mm]", 1.0, "#.3g"),
    "rain_water_path": ("Rain path [g/m2]", 1e3, ".2f"),
    "cloud_water_path": ("Cloud path [g/m2]", 1e3, ".1f"),
    "rain_evaporated": ("Evaporated [mm]", 1.0, "#.3g"),
}


def table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    """Aligned columns: the first `text_columns` to the left, the rest to the right."""
    lines = [list(header), *map(list, rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(
        "  ".join(
            cell.ljust(width) if i < text_columns else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )


def cell(value: float | None, spec: str) -> str:
    """A number for a table; a dash if it is missing."""
    return "-" if value is None or not math.isfinite(value) else format(value, spec)


def percent(error: float) -> str:
    """The size of a relative error, to two digits or more."""
    return "never" if error > 1e7 else f"{100 * error:.{1 if error < 0.0995 else 0}f}"


def print_json(document: dict[str, Any]) -> None:
    """Print strict JSON, in which a number that is not finite is null."""
    print(json.dumps(_plain(document), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
