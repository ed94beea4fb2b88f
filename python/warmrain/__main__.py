"""`python -m warmrain`."""

from .cli import _run_as_program

_run_as_program()
