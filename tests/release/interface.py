"""The public Python names, and the arguments of everything that can be called."""

import functools
import inspect
from inspect import Parameter

from release import samples
from release.records import offers

import warmrain as wr
import warmrain.cli

MODULES = {"warmrain": wr, "kernels": wr.kernels, "cli": warmrain.cli}
_VARIADIC = {Parameter.VAR_POSITIONAL: "*", Parameter.VAR_KEYWORD: "**"}
_SPECIAL_METHODS = ("__call__", "__iter__", "__add__")


@functools.cache
def handed_out():
    """Objects whose classes users are handed but cannot import."""
    found = {"intersection": samples.REGIONS["intersection"]()}
    return found | {"series": samples.series()} if offers("0.2.0") else found


def arguments(function):
    """Each argument in order, as [name, kind, repr of its default or None]."""
    return [
        [
            _VARIADIC.get(each.kind, each.name),  # a caller never writes the name of **options
            each.kind.name,
            None if each.default is Parameter.empty else repr(each.default),
        ]
        for each in inspect.signature(function).parameters.values()
    ]


def names():
    return {label: sorted(module.__all__) for label, module in MODULES.items()}


def signatures():
    """The arguments of each function, class and method, by the path that `resolve` takes."""
    found = {}
    for path, value in _exports().items():
        if inspect.isclass(value) and not issubclass(value, Warning):
            found |= {path: value, **_methods(path, value)}
        elif inspect.isfunction(value):
            found[path] = value
    for label, value in handed_out().items():
        found |= _methods(label, value)
    return {path: arguments(value) for path, value in found.items()}


def subclasses():
    """Each pair of public classes of which the first derives from the second."""
    classes = {path: value for path, value in _exports().items() if inspect.isclass(value)}
    return [
        [child, parent]
        for child in classes
        for parent in classes
        if child != parent and issubclass(classes[child], classes[parent])
    ]


def definitions():
    """The public functions and classes, which a pickle names by the modules that define them."""
    exports = _exports().items()
    return {
        path: each for path, each in exports if inspect.isclass(each) or inspect.isfunction(each)
    }


def resolve(path):
    root, *parts = path.split(".")
    value = (MODULES | handed_out())[root]
    for part in parts:
        value = getattr(value, part)
    return value


def _exports():
    return {
        f"{label}.{name}": getattr(MODULES[label], name)
        for label, exported in names().items()
        for name in exported
    }


def _methods(path, owner):
    members = inspect.getmembers(owner, lambda m: inspect.isfunction(m) or inspect.ismethod(m))
    return {
        f"{path}.{name}": member
        for name, member in members
        if not name.startswith("_") or name in _SPECIAL_METHODS
    }
