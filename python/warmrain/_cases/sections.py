"""The sections of a TOML file, whose errors name the file, the line and the key."""

from __future__ import annotations

import difflib
import re
import tomllib
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._base.errors import warn
from .._base.output import StrPath
from .._files.text import Text, fold, read_text

MAX_BYTES = 1_000_000
MAX_TEXT_LENGTH = 1000
MAX_KEY_PARTS = 8  # tomllib's time and memory grow as the square of a dotted key's length
MAX_DIGITS = 100

_SYNTAX_HINTS = {
    "[\u2018\u2019\u201c\u201d\u201e]": "use straight quotes",
    r"\\": "write a path with forward slashes",
    r"=\s*[-+]?\d+,\d": "write decimals with a point, and a sweep in [brackets]",
    r"=\s*(?!true|false)(?i:true|false|yes|no)\b": "write true or false, in lower case",
    r"=\s*[-+]?(\.\d|\d+\.(?!\d))": "put a digit on both sides of a decimal point",
    r"=\s*[-+]?[\d.]+ *[^\W\deE_]": "leave the unit out, since the key's name gives it",
    r"=\s*(?!true|false)[^\W\d]": "put text in quotes",
    r"^[^=\[\"'\d]*$": "write key = value, or start a remark with #",
}
_QUOTED = re.compile(r"\"[^\"\n]*\"|'[^'\n]*'|#.*")
_STRING_OR_REMARK = re.compile(  # also matches unclosed strings, so no text is searched twice
    r'"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?|'
    r"'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#.*"
)
_TOO_LONG = {
    rf"(?:\.[\w \t-]++){{{MAX_KEY_PARTS}}}": (
        f"a dotted name has more parts than the limit of {MAX_KEY_PARTS}"
    ),
    rf"(?<!\w)\d\w{{{MAX_DIGITS}}}": f"a number has more digits than the limit of {MAX_DIGITS}",
}


@dataclass(frozen=True)
class Section:
    """A TOML table. `path` leads to it through keys and positions; `label` is for messages."""

    source: Text
    values: dict[str, Any]
    path: tuple[str | int, ...] = ()
    label: str = ""

    def error(self, key: str | None, problem: str) -> ValueError:
        line = self._line(key)
        place = (self.source.name, line and f"line {line}", self.label)
        return ValueError(f"{', '.join(part for part in place if part)}: {problem}")

    def invalid_value(self, key: str, value: Any, rule: str) -> ValueError:
        return self.error(key, f"{key} is {value!r:.60}; it must be {rule}")

    def allow(self, keys: Collection[str], outer_keys: Collection[str] = ()) -> Section:
        """The section with its keys spelled as in `keys`. Any other key is refused."""
        known = {fold(key): key for key in keys}
        values = {}
        for written, value in self.values.items():
            key = known.get(fold(written))
            if key is None:
                misplaced = fold(written) in map(fold, outer_keys)
                advice = (
                    "move it above the first [section]" if misplaced else suggest(written, keys)
                )
                raise self.error(written, f"unknown key {written!r:.60}; {advice}")
            if key in values:
                raise self.error(written, f"{key} is given twice; keep one")
            values[key] = value
        return Section(self.source, values, self.path, self.label)

    def peek(self, key: str) -> Any:
        """A key's value, however the key is spelled; None if it is absent."""
        return next((v for k, v in self.values.items() if fold(k) == fold(key)), None)

    def child(self, key: str) -> Section:
        values = self.values.get(key, {})
        if not isinstance(values, dict):
            raise self.invalid_value(key, values, f"a table, such as [{key}]")
        return Section(self.source, values, (*self.path, key), f"{self.label} {key}".strip())

    def entries(self, key: str) -> list[Section]:
        """The tables of a list. A bare word among them stands for a table with that `type`."""
        given = self.values.get(key, [])
        sections = []
        for index, entry in enumerate(given if isinstance(given, list) else [given]):
            if not isinstance(entry, dict | str):
                raise self.invalid_value(key, given, "a list of tables or of names")
            label = f"{self.label} {key.removesuffix('s')} {index + 1}".strip()
            values = {"type": entry} if isinstance(entry, str) else entry
            sections.append(Section(self.source, values, (*self.path, key, index), label))
        return sections

    def number(self, key: str, value: Any, low: float, high: float) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise self.invalid_value(
                key, value, "a number" + ", without quotes" * isinstance(value, str)
            )
        if not low <= value <= high:
            raise self.invalid_value(key, value, f"from {low:g} to {high:g}")
        return float(value)

    def whole(self, key: str, value: Any, low: float, high: float) -> int:
        if not self.number(key, value, low, high).is_integer():
            raise self.invalid_value(key, value, "a whole number")
        return int(value)

    def switch(self, key: str, value: Any) -> bool:
        if not isinstance(value, bool):
            raise self.invalid_value(key, value, "true or false, without quotes")
        return value

    def text(self, key: str, value: Any) -> str:
        if not isinstance(value, str) or not 0 < len(value.strip()) <= MAX_TEXT_LENGTH:
            raise self.invalid_value(
                key, value, f"text in quotes, of 1 to {MAX_TEXT_LENGTH} characters"
            )
        if any(unicodedata.category(character) == "Cc" for character in value):
            raise self.invalid_value(
                key, value, "free of control characters (in a path, write / for \\)"
            )
        if self.source.legacy and not value.replace("µ", "").isascii():
            warn(
                f"{self.source.name} is not UTF-8, so {key} was read as Windows-1252, {value!r}; "
                "if that is wrong, save the file as UTF-8"
            )
        return value.strip()

    def word(self, key: str, value: Any, words: Collection[str]) -> str:
        """One of `words`, whatever its case and punctuation."""
        known = {fold(word): word for word in words}
        text = self.text(key, value)
        if fold(text) not in known:
            raise self.error(key, f"unknown {key} {text!r:.60}; {suggest(text, words)}")
        return known[fold(text)]

    def locate(self, written: str) -> Path:
        """A path that the case file gives, which is relative to the file's own folder."""
        return Path(self.source.name).parent / written.replace("\\", "/")

    def _line(self, key: str | None) -> int | None:
        """The line number of a key, or else of the section. `tomllib` does not record either."""
        wanted = tuple(fold(part) if isinstance(part, str) else part for part in self.path)
        here: tuple[str | int, ...] = ()
        counts: dict[tuple[str | int, ...], int] = {}
        found = None
        for number, line in enumerate(self.source.content.split("\n"), start=1):
            if header := re.match(r"\s*(\[\[?)([\w. -]+)\]", line):
                here, parts = (), header[2].split(".")
                for depth, part in enumerate(parts, start=1):
                    here += (fold(part),)
                    if depth == len(parts) and header[1] == "[[":
                        counts[here] = counts.get(here, -1) + 1
                    here += (counts[here],) if here in counts else ()
                reached = here
            else:
                reached = (*here, fold(line.partition("=")[0]))
            if key and reached[: len(wanted) + 1] == (*wanted, fold(key)):
                return number
            if reached == wanted[: len(reached)]:
                found = number
        return found


def read_toml(path: StrPath) -> Section:
    source = read_text(path, MAX_BYTES)
    # Text pasted from a web page is often indented with no-break spaces.
    content = re.sub(f"({_QUOTED.pattern})|\u00a0", lambda m: m[1] or " ", source.content)
    _require_short_words(source.name, content)
    try:
        return Section(source, tomllib.loads(content))
    except RecursionError:
        raise ValueError(f"{source.name}: its lists or tables are nested too deeply") from None
    except ValueError as error:
        raise ValueError(f"{source.name} is not valid TOML: {_explain(error, content)}") from None


def _require_short_words(name: str, content: str) -> None:
    bare = _STRING_OR_REMARK.sub(lambda found: "s" + "\n" * found[0].count("\n"), content)
    for pattern, problem in _TOO_LONG.items():
        if found := re.search(pattern, bare):
            line = bare.count("\n", 0, found.start()) + 1
            raise ValueError(f"{name}, line {line}: {problem}")


def suggest(wrong: str, right: Collection[str]) -> str:
    """Advice for a wrong word: the nearest allowed word, and then the list of them."""
    known = {fold(word): word for word in right}
    nearest = [word for word in known if word.startswith(fold(wrong))]
    nearest += difflib.get_close_matches(fold(wrong)[:100], known, n=1)
    guess = f"did you mean {known[nearest[0]]}? " if nearest else ""
    return f"{guess}(allowed: {', '.join(right)})"


def _explain(error: ValueError, content: str) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = content.split("\n")[int(place[1]) - 1] if place else content.rstrip().split("\n")[-1]
    line = line.strip()[:200]
    bare = _QUOTED.sub(lambda quoted: "\\" if "\\" in quoted[0] else '""', line)
    hints = [f"; {hint}" for pattern, hint in _SYNTAX_HINTS.items() if re.search(pattern, bare)]
    return f"{error}, in {line[:80]!r}{hints[0] if hints else ''}"
