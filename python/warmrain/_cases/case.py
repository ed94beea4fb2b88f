"""Reads a case file: clouds x schemes x kernels."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from .._base.output import StrPath
from .keys import CLOUD_KEYS, COLUMNS, KERNEL_KEYS, SCHEME_KEYS, TAKES_A_KERNEL, TIME_STEP, Keys
from .sections import Section, read_toml
from .sweeps import MAX_RUNS, Choice, Entry, read_entry

FORMAT_VERSION = 1

_TOP_KEYS = (
    *("format_version", "title", "duration_s", "dt_s", "density_kg_m3"),
    *("clouds", "schemes", "kernels", "output"),
)
_OUTPUT_KEYS = ("folder", "format", "interval_s")


@dataclass(frozen=True)
class Combination:
    """One run. The kernel is None for a scheme that brings its own."""

    cloud: Choice
    scheme: Choice
    kernel: Choice | None

    @property
    def kind(self) -> str:
        """Where the run takes place: "box", "shaft" or "updraught"."""
        return self.cloud.entry.type if self.cloud.entry.type in COLUMNS else "box"

    @property
    def parts(self) -> dict[str, Choice | None]:
        return {"cloud": self.cloud, "scheme": self.scheme, "kernel": self.kernel}


@dataclass(frozen=True)
class Case:
    """What a case file asks for, in SI units. `interval` is None for output at every step.

    `dt` and `density` are None unless the file gives them.
    """

    title: str | None
    duration: float
    dt: float | None
    density: float | None
    combinations: list[Combination]
    folder: Path
    format: str
    interval: float | None


def read_case(path: StrPath) -> Case:
    """Check the keys, the values and the size of the sweep, without opening any other file."""
    top = read_toml(path)
    _require_known_version(top)
    top = top.allow(_TOP_KEYS)
    output = top.child("output").allow(_OUTPUT_KEYS, _TOP_KEYS)
    title, interval = top.values.get("title"), output.values.get("interval_s")
    dt, density = top.values.get("dt_s"), top.values.get("density_kg_m3")
    folder = output.values.get("folder", f"{Path(path).stem}-results")
    return Case(
        title=None if title in (None, "") else top.text("title", title),
        duration=top.number("duration_s", top.values.get("duration_s", 2700), 1e-6, 1e7),
        dt=None if dt is None else top.number("dt_s", dt, TIME_STEP.low, TIME_STEP.high),
        density=None if density is None else top.number("density_kg_m3", density, 1e-6, 100),
        combinations=_combinations(top),
        folder=output.locate(output.text("folder", folder)),
        format=output.word("format", output.values.get("format", "csv"), ("csv", "netcdf")),
        interval=None if interval is None else output.number("interval_s", interval, 1e-9, 1e7),
    )


def _require_known_version(top: Section) -> None:
    """Refuse a newer format. This comes first, since a newer file may have unknown keys."""
    version = top.peek("format_version")
    if version is not None and top.whole("format_version", version, 1, 1e9) > FORMAT_VERSION:
        raise top.error(
            "format_version",
            f"format_version is {version}, and this warmrain reads up to {FORMAT_VERSION}; "
            "upgrade warmrain",
        )


def _combinations(top: Section) -> list[Combination]:
    default_kernel = Section(top.source, {"type": "long_golovin"})
    clouds = _entries(top, "clouds", CLOUD_KEYS)
    schemes = _entries(top, "schemes", SCHEME_KEYS)
    kernels = [read_entry(default_kernel, KERNEL_KEYS, _TOP_KEYS)]
    if "kernels" in top.values:
        kernels = _entries(top, "kernels", KERNEL_KEYS)
    if "kernels" in top.values and not any(map(_takes_a_kernel, schemes)):
        raise top.error(
            "kernels",
            "no scheme here takes a kernel; remove the kernels, or add one of "
            + ", ".join(TAKES_A_KERNEL),
        )
    kernel_count = sum(kernel.count for kernel in kernels)
    runs = sum(cloud.count for cloud in clouds) * sum(
        scheme.count * (kernel_count if _takes_a_kernel(scheme) else 1) for scheme in schemes
    )
    if runs > MAX_RUNS:
        shown = f"{runs:,}" if runs < 10**15 else "over 1e15"
        raise top.error(
            None, f"the case has {shown} runs; the limit is {MAX_RUNS:,}, so shorten its sweeps"
        )
    scheme_choices, kernel_choices = _choices(schemes), _choices(kernels)
    return [
        Combination(cloud, scheme, kernel)
        for cloud in _choices(clouds)
        for scheme in scheme_choices
        for kernel in (kernel_choices if _takes_a_kernel(scheme.entry) else [None])
    ]


def _entries(top: Section, key: str, types: dict[str, Keys]) -> list[Entry]:
    sections = top.entries(key)
    if not sections:
        raise top.error(key, f"there are no {key}; add a [[{key}]] table")
    entries, count = [], 0
    for section in sections:
        if count > MAX_RUNS:  # a short line can stand for a long sweep, so read no further
            raise top.error(
                key, f"there are over {MAX_RUNS:,} {key}; the limit is {MAX_RUNS:,} runs"
            )
        entries.append(read_entry(section, types, _TOP_KEYS))
        count += entries[-1].count
    return entries


def _takes_a_kernel(scheme: Entry) -> bool:
    return scheme.type in TAKES_A_KERNEL and "file" not in scheme.values


def _choices(entries: list[Entry]) -> list[Choice]:
    """Every choice. Entries that share a name are told apart by their positions."""
    names = Counter(entry.name for entry in entries)
    named = (
        replace(entry, name=f"{entry.name} {position}") if names[entry.name] > 1 else entry
        for position, entry in enumerate(entries, start=1)
    )
    return [choice for entry in named for choice in entry.choices()]
