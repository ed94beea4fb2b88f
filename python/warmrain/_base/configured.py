"""The base of schemes, kernels and solvers: immutable objects, defined by their arguments."""

from typing import Any

import numpy as np


class Configured:
    """Shows, compares, describes and pickles itself by the keyword arguments that built it."""

    _arguments: dict[str, Any]

    def _configure(self, **arguments: Any) -> None:
        self.__dict__.update(arguments, _arguments=arguments)

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"a {type(self).__name__} cannot be changed; make a new one")
        self.__dict__[name] = value

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot be changed; make a new one")

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self._arguments)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Configured)
            and type(other) is type(self)
            and self._arguments.keys() == other._arguments.keys()
            and all(np.array_equal(v, other._arguments[k]) for k, v in self._arguments.items())
        )

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        shown = (f"{k}={_brief(v)}" for k, v in self._arguments.items() if v is not None)
        return f"{type(self).__name__}({', '.join(shown)})"


def _rebuild(cls: type[Configured], arguments: dict[str, Any]) -> Configured:
    return cls(**arguments)


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"<array {value.shape}>"
    if isinstance(value, str) and "\n" in value:
        return "<text>"
    return repr(value)


def describe(value: Any) -> Any:
    """An object's type and arguments as plain lists, dicts and numbers, ready for JSON."""
    if isinstance(value, Configured):
        return {"type": type(value).__name__, **describe(value._arguments)}
    if isinstance(value, dict):
        return {name: describe(item) for name, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.tolist() if value.size <= 1000 else _brief(value)
    return value if isinstance(value, bool | int | float | str) else repr(value)


def frozen_copy(array: np.ndarray[Any, Any]) -> np.ndarray[Any, Any]:
    """A read-only copy, which later changes to the original do not affect."""
    copy = array.copy()
    copy.flags.writeable = False
    return copy
