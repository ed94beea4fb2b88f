"""The `warmrain` command. Its modules are not part of the Python interface."""

import argparse
import importlib
import io
import os
import signal
import sys
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from .._base.errors import WarmrainWarning
from .._base.progress import print_above_bar
from .._base.version import __version__

__all__ = ["main"]

# Each is a module with a one-line docstring, add_arguments(parser) and run(args) -> exit status.
# Its DESCRIPTION and EXAMPLES are printed as they are written, so their lines fit 80 columns.
_COMMANDS = (
    "compare",
    "shaft",
    "updraught",
    "reproduce",
    "region",
    "run",
    "calibrate",
    "score",
    "apply",
)
_DESCRIPTION = """\
How fast does a warm cloud turn into rain? Run two-moment bulk schemes for
collision and coalescence, judge them against a converged bin solver, and apply
them to model output.

Each command has its own --help. An option's name ends in its units, as in
--radius-um. Bad input ends with one line and the exit status 2.
"""
_EXAMPLES = """\
# When does a cloud of 14 um droplets rain, by the bin solver and by schemes?
warmrain compare --radius-um 14
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}; see {self.prog} --help\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command; bad input ends with one line on standard error and status 2."""
    name = "warmrain"
    with warnings.catch_warnings():
        warnings.simplefilter("default", WarmrainWarning)
        warnings.showwarning = _show_warning
        try:
            try:
                args = _parser().parse_args(argv)
                name = f"warmrain {args.command}"
                return int(args.run(args))
            finally:
                _flush_output()
        except BrokenPipeError:
            return 141
        except (ValueError, OSError, ImportError, MemoryError) as error:
            reason = " ".join(str(error).split()) or "out of memory"
            print(f"{name}: error: {reason}", file=sys.stderr)
            return 2
        except KeyboardInterrupt:
            print(f"{name}: interrupted", file=sys.stderr)
            return 130


def _flush_output() -> None:
    """Flush now, so that a closed pipe or a full disk is reported once, and not again at exit."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise type(error)(f"the standard output could not be written: {error.strerror}") from None


def _run_as_program() -> NoReturn:
    """The console script. A termination unwinds like Ctrl-C, so partial files are removed."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        signal.signal(signal.SIGHUP, signal.default_int_handler)  # but not under nohup
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # an ASCII locale has no µ
    sys.exit(main())


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="warmrain", **_help(_DESCRIPTION, _EXAMPLES))
    parser.add_argument("--version", action="version", version=f"warmrain {__version__}")
    commands = parser.add_subparsers(
        title="commands", dest="command", required=True, metavar="COMMAND"
    )
    for name in _COMMANDS:
        module = importlib.import_module(f"{__name__}.{name}")
        about = _help(module.DESCRIPTION, module.EXAMPLES)
        command = commands.add_parser(name, help=module.__doc__, allow_abbrev=False, **about)
        module.add_arguments(command)
        command.add_argument("--json", action="store_true", help="print JSON instead of a table")
        command.set_defaults(run=module.run)
    return parser


def _help(description: str, examples: str) -> dict[str, Any]:
    return {
        "description": description,
        "epilog": "examples:\n" + textwrap.indent(examples, "  "),
        "formatter_class": argparse.RawDescriptionHelpFormatter,
    }


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print_above_bar(f"warning: {message}")
