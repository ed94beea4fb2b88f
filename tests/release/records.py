"""What each release gave, as JSON, and whether today's values still hold it.

The other modules here that are not tests say what to observe. tools/pin_release.py runs them with
a released package to fill `stored/`, and the tests run them with today's. So they use released
public names only, and ask `offers` before they use those of a later release. Today's package may
add keys and attributes, but not drop or change one.

A release's JSON holds only what the earlier ones lack.
"""

import functools
import json
import re
import tarfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import warmrain as wr

RELEASES = {"0.1.0": "8674203", "0.2.0": "1a56aff"}  # the commit of each
FIRST = "0.1.0"
STORED = Path(__file__).parent / "stored"
_ROUNDING = 1e-12  # of an array's largest value: the far tail of a spectrum is noise
_MOST_VALUES = 16  # kept of an array
_MOST_CHARACTERS = 80  # kept of a text


class Tolerance(NamedTuple):
    """A number may move by the larger of the two."""

    relative: float
    absolute: float = 0.0


EXACT = Tolerance(1e-4)
ANY_NUMBER = Tolerance(0.0, np.inf)


def offers(release):
    """Whether the imported package is this release or a later one."""

    def parts(version):
        return [int(part) for part in re.findall(r"\d+", version)[:3]]

    return parts(wr.__version__) >= parts(release)


def folder_of(release):
    return STORED if release == FIRST else STORED / release


def up_to(release):
    """The releases before this one, and itself."""
    return list(RELEASES)[: list(RELEASES).index(release) + 1]


@functools.cache
def released(name, release=FIRST):
    """What one release added to the pins of this name."""
    path = folder_of(release) / f"{name}.json"
    return json.loads(path.read_text("utf-8")) if path.exists() else {}


def pins(name, releases=RELEASES):
    """For each key among the pins of this name, a list of what the releases added to it."""
    found = {}
    for release in releases:
        for key, value in released(name, release).items():
            found.setdefault(key, []).append(value)
    return found


@functools.cache
def archived(name, release=FIRST):
    """The bytes of each file in an archive."""
    with tarfile.open(folder_of(release) / f"{name}.tar.xz") as archive:
        return {member.name: archive.extractfile(member).read() for member in archive}


def public_class(value):
    """The exported name of the value's class; None if it has none."""
    name = type(value).__name__
    return name if type(value) is _exported(name) else None


def record(value):
    """Plain JSON for a value.

    An array stands as {shape: evenly spaced values}, an object as its public attributes.
    """
    if value is None or isinstance(value, bool | int):
        return value
    if isinstance(value, str):
        return value[:_MOST_CHARACTERS]
    if isinstance(value, dict):
        return {key: record(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [record(item) for item in value]
    if isinstance(value, float | np.generic | np.ndarray):
        values = [float(f"{number:.6g}") for number in _thinned(value)]
        return {_shape_key(value): values} if np.ndim(value) else values[0]
    members = {name: getattr(value, name) for name in dir(value) if not name.startswith("_")}
    attributes = {name: item for name, item in members.items() if not _is_method(item)}
    return {"<class>": public_class(value), "<attributes>": record(attributes)}


def differences(today, then, limits, where="", tolerance=EXACT):
    """A line for each part of the record `then` that the live value `today` does not hold.

    `limits` gives the tolerance of all that is under a key or attribute, by a pattern of its name.
    """

    def of_part(name, today, then, where):
        found = (limit for pattern, limit in limits.items() if re.fullmatch(pattern, name))
        return differences(today, then, limits, where, next(found, tolerance))

    if isinstance(then, dict) and "<class>" in then:
        if then["<class>"] and type(today) is not _exported(then["<class>"]):
            yield f"{where} is a {type(today).__name__}, and was a {then['<class>']}"
            return
        for name, item in then["<attributes>"].items():
            if hasattr(today, name):
                yield from of_part(name, getattr(today, name), item, f"{where}.{name}")
            else:
                yield f"{where}.{name} is gone"
    elif is_array(then):
        ((shape, values),) = then.items()
        if not isinstance(today, np.ndarray) or _shape_key(today) != shape:
            yield f"{where} is {today!r:.80}, and was an array of shape {shape}"
        elif not _close(_thinned(today), values, tolerance):
            yield f"{where} holds {_thinned(today).tolist()}, and held {values}"
    elif isinstance(then, dict) and isinstance(today, dict):
        for key, item in then.items():
            if key in today:
                yield from of_part(key, today[key], item, f"{where}[{key!r}]")
            else:
                yield f"{where}[{key!r}] is gone"
    elif isinstance(then, list) and isinstance(today, list | tuple) and len(today) == len(then):
        for index, pair in enumerate(zip(today, then, strict=True)):
            yield from differences(*pair, limits, f"{where}[{index}]", tolerance)
    elif not _same_scalar(today, then, tolerance):
        yield f"{where} is {today!r:.200}, and was {then!r:.200}"


def assert_holds(today, *records, limits=None):
    assert records, "nothing is pinned"
    found = [line for then in records for line in differences(today, then, limits or {})]
    assert not found, "\n".join(["This breaks the release:", *found])


def is_array(then):
    """Whether a record stands for an array."""
    return isinstance(then, dict) and any(key.startswith("(") for key in then)


def _exported(name):
    return getattr(wr, name, None) or getattr(wr.kernels, name, None)


def _is_method(member):
    return hasattr(member, "__self__")


def _shape_key(array):
    return str(array.shape)


def _thinned(array):
    flat = np.asarray(array, float).ravel()
    return flat[np.linspace(0, flat.size - 1, min(flat.size, _MOST_VALUES)).round().astype(int)]


def _close(today, then, tolerance):
    size = np.abs(np.nan_to_num(then, posinf=0, neginf=0))
    floor = max(_ROUNDING * np.max(size, initial=0), tolerance.absolute)
    with np.errstate(invalid="ignore"):
        is_near = np.abs(np.subtract(today, then)) <= np.maximum(tolerance.relative * size, floor)
    return np.all(is_near | np.equal(today, then) | np.isnan(today) & np.isnan(then))


def _same_scalar(today, then, tolerance):
    if isinstance(then, float):
        is_number = np.ndim(today) == 0 and np.asarray(today).dtype.kind in "biuf"
        return is_number and _close(float(today), then, tolerance)
    if isinstance(then, str):
        return isinstance(today, str) and today[:_MOST_CHARACTERS] == then
    return np.isscalar(today) and today == then if isinstance(then, int) else today is then
