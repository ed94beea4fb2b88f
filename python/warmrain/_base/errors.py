"""The package's warning, and the error for a missing extra."""

import importlib
import sys
import warnings
from types import FrameType, ModuleType


class WarmrainWarning(UserWarning):
    """The result was computed, but something about it needs the user's attention."""


def warn(message: str) -> None:
    """Issue a warning that is attributed to the first calling line outside this package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "warmrain":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, WarmrainWarning, stacklevel=level)


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}, from the '{extra}' extra, warmrain[{extra}]: "
            f'run pip install ".[{extra}]" in the warmrain checkout'
        ) from error
