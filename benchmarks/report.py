"""The results as JSON, and that as a plain or Markdown table."""

import os
import platform
import re
import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

import build
import column_fields
import les_fields
import warmrain as wr
from fields import IN_CACHE, MIXED_STATES
from measure import Result, UnavailableError

Record = dict[str, Any]
_HEADINGS = ("Work", "Figure", "Median", "Quartiles", "Target", "Verdict", "Ours", "Baseline")


def machine() -> Record:
    cpuinfo = Path("/proc/cpuinfo")
    models = re.findall(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else []
    try:
        compiler = build.run(build.COMPILER, "--version").splitlines()[0]
    except UnavailableError as error:
        compiler = str(error)
    return {
        "processor": models[0] if models else platform.machine(),
        "cores": os.cpu_count(),
        "load_at_start": round(os.getloadavg()[0], 2),
        "system": platform.system(),
        "compiler": compiler,
        "baseline_flags": " ".join(build.BASELINE_FLAGS),
        "python": platform.python_version(),
        "numpy": np.__version__,
        "warmrain": wr.__version__,
        "extension": wr._base.native._core.__name__,
    }


def record(name: str, result: Result) -> Record:
    summary = {"median": result.median, "quartiles": result.quartiles}
    return {"name": name, "verdict": "met" if result.met else "missed"} | summary | asdict(result)


def render(report: Record, markdown: bool) -> str:
    measured = [row for row in report["results"] if "median" in row]
    table = [_HEADINGS, *map(_cells, measured)]
    if markdown:  # for the manual, which gives figures and no targets
        table = [row[:4] + row[6:] for row in table]
        table.insert(1, ("---",) * len(table[0]))
        lines = [f"| {' | '.join(row)} |" for row in table]
    else:
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
    notes = [
        f"- {row['work']}: {row['note']}."
        if "median" in row
        else f"- {row['name']}, {row['verdict']}: {row['note']}."
        for row in report["results"]
        if row["note"]
    ]
    setting = (
        "Measured on {processor} with {cores} cores (load {load_at_start} at the start), {system}, "
        "{compiler}, Python {python}, NumPy {numpy} and warmrain {warmrain} ({extension}). "
        "Baselines are built with `{baseline_flags}`."
    ).format(**report["machine"])
    method = f"{MIXED_STATES} A call in cache has {IN_CACHE} cells. {les_fields.METHOD}"
    method += f" {column_fields.METHOD}"
    if report["quick"]:
        method += " This is a quick run, with few rounds and small fields."
    paragraphs = lines, notes, textwrap.wrap(setting, 100), textwrap.wrap(method, 100)
    return "\n\n".join("\n".join(paragraph) for paragraph in paragraphs if paragraph)


def _cells(row: Record) -> tuple[str, ...]:
    target, (low, high) = row["target"], row["quartiles"]
    return (
        row["work"],
        row["figure"],
        f"{_short(row['median'])}{target['unit']}",
        f"{_short(low)}–{_short(high)}" if len(row["samples"]) > 1 else "",
        f"{target['sense']} {target['value']:g}{target['unit']}",
        row["verdict"],
        _duration(row["ours"], row["per"]),
        _duration(row["baseline"], row["per"]),
    )


def _duration(seconds: float | None, per: str) -> str:
    if seconds is None:
        return ""
    units = (1.0, "s"), (1e-3, "ms"), (1e-6, "µs")
    scale, unit = next((pair for pair in units if seconds >= pair[0]), (1e-9, "ns"))
    return f"{_short(seconds / scale)} {unit}/{per}"


def _short(value: float) -> str:
    return f"{value:.3g}" if value < 100 else f"{value:.0f}"
