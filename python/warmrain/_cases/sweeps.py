"""One entry of a case file, and the choices that its sweeps stand for."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._bulk.register import canonical
from .._files.text import fold
from .keys import COLUMNS, UNBOUNDED, Key, Keys
from .sections import Section, suggest

MAX_RUNS = 10_000
MAX_MODES = 20

_RANGE_KEYS = ("start", "stop", "count", "log")
_TYPE_KEY_PREFIXES = {  # the beginnings of the keys that show a cloud's type; the first wins
    "mixture": "mode",
    "spectrum": "file spectrum",
    "lognormal": "sigma",
    "updraught": "speed period broadening fixedlevels",
    "shaft": "depth renewal rainabove levels",
}


@dataclass(frozen=True)
class Entry:
    """A cloud, scheme or kernel as written, with the list of values that each key takes."""

    section: Section
    type: str
    name: str
    keys: Keys
    values: dict[str, list[Any]]
    modes: tuple[Entry, ...]

    @property
    def count(self) -> int:
        return math.prod([*map(len, self.values.values()), *(mode.count for mode in self.modes)])

    def choices(self) -> list[Choice]:
        return [
            Choice(self, dict(zip(self.values, values, strict=True)), modes)
            for values in itertools.product(*self.values.values())
            for modes in itertools.product(*(mode.choices() for mode in self.modes))
        ]


@dataclass(frozen=True, eq=False)
class Choice:
    """An entry with one value for each key, in the file's units."""

    entry: Entry
    settings: dict[str, Any]
    modes: tuple[Choice, ...]

    @property
    def label(self) -> str:
        swept = ", ".join(f"{key}={_show(value)}" for key, value in self.swept().items())
        return f"{self.entry.name} ({swept})" if swept else self.entry.name

    def swept(self) -> dict[str, Any]:
        """The settings that differ among the entry's choices."""
        swept = {k: v for k, v in self.settings.items() if len(self.entry.values[k]) > 1}
        for index, mode in enumerate(self.modes, start=1):
            swept |= {f"mode{index}_{key}": value for key, value in mode.swept().items()}
        return swept

    def arguments(self) -> dict[str, Any]:
        """The settings as Python's keyword arguments, in SI units."""
        arguments = {}
        for name, value in self.settings.items():
            key = self.entry.keys[name]
            if key.kind == "path":
                value = self.entry.section.locate(value)
            elif key.kind == "numbers":
                value = tuple(number / key.per_si for number in value)
            elif key.per_si != 1:
                value = value / key.per_si
            arguments[key.argument or name] = value
        return arguments

    def describe(self) -> dict[str, Any]:
        modes = {"modes": [mode.describe() for mode in self.modes]} if self.modes else {}
        return {"name": self.entry.name, "type": self.entry.type, **self.settings, **modes}

    @contextmanager
    def errors_at_entry(self) -> Iterator[None]:
        """Add this entry's place in the file to the message of any error in the block."""
        try:
            yield
        except (ValueError, OSError) as error:
            raise self.entry.section.error(None, f"{self.label}: {error}") from None


def read_entry(section: Section, types: dict[str, Keys], outer_keys: tuple[str, ...]) -> Entry:
    """Check an entry's keys and values. `outer_keys` belong at the top of the file."""
    kind = _type_of(section, types)
    keys = types[kind]
    section = section.allow(["type", "name", *keys, *["modes"] * (kind == "mixture")], outer_keys)
    values = {}
    for name, key in keys.items():
        if name in section.values:
            values[name] = _sweep(section, name, key)
        elif key.required:
            raise section.error(None, f"{name} is missing; type {kind} needs it")
    modes = section.entries("modes")
    if kind == "mixture" and not 1 <= len(modes) <= MAX_MODES:
        raise section.error("modes", f"there are {len(modes)} modes; give 1 to {MAX_MODES}")
    simple = {name: keys for name, keys in types.items() if name not in ("mixture", *COLUMNS)}
    name = section.text("name", section.values.get("name", kind))
    parts = tuple(read_entry(mode, simple, outer_keys) for mode in modes)
    return Entry(section, kind, name, keys, values, parts)


def _type_of(section: Section, types: dict[str, Keys]) -> str:
    written = section.peek("type")
    if written is not None:
        return section.word("type", canonical(section.text("type", written)), types)
    if "gamma" not in types:
        name = section.peek("name")
        advice = suggest(canonical(name) if isinstance(name, str) else "?", types)
        raise section.error(None, f"type is missing; {advice}")
    # A cloud's keys show its type, even if one is misspelled.
    given = set(map(fold, section.values))
    for kind, prefixes in _TYPE_KEY_PREFIXES.items():
        if kind in types and any(key.startswith(tuple(prefixes.split())) for key in given):
            return kind
    return "gamma"


def _sweep(section: Section, name: str, key: Key) -> list[Any]:
    given = section.values[name]
    if isinstance(given, dict) and key.kind in ("number", "numbers", "whole"):
        given = _range(section.child(name), key)
    if key.kind == "numbers":
        if not isinstance(given, list) or len(given) < 2:
            raise section.invalid_value(name, given, "a list of two or more numbers")
        return [tuple(section.number(name, value, key.low, key.high) for value in given)]
    if given == [] or (isinstance(given, list) and key.kind == "text"):
        raise section.invalid_value(
            name, given, "one text" if given else "a value or a list of values"
        )
    return [_value(section, name, key, v) for v in (given if isinstance(given, list) else [given])]


def _value(section: Section, name: str, key: Key, value: Any) -> Any:
    if key.kind == "word" or (isinstance(value, str) and fold(value) in key.words):
        return section.word(name, value, key.words)
    if key.kind == "number":
        return section.number(name, value, key.low, key.high)
    if key.kind == "whole":
        return section.whole(name, value, key.low, key.high)
    return section.switch(name, value) if key.kind == "switch" else section.text(name, value)


def _range(section: Section, key: Key) -> list[float]:
    section = section.allow(_RANGE_KEYS)
    for name in _RANGE_KEYS[:3]:
        if name not in section.values:
            raise section.error(None, f"{name} is missing; a range has start, stop and count")
    limits = key.low, min(key.high, UNBOUNDED)
    start, stop = (section.number(n, section.values[n], *limits) for n in _RANGE_KEYS[:2])
    count = section.whole("count", section.values["count"], 2, MAX_RUNS)
    log = section.switch("log", section.values.get("log", False))
    if log and min(start, stop) <= 0:
        raise section.error("log", "with log = true, start and stop must be above 0")
    points = (np.geomspace if log else np.linspace)(start, stop, count)
    return [float(f"{point:.14g}") for point in points]  # 0.3, not 0.30000000000000004


def _show(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.8g}" if isinstance(value, float) else str(value)
