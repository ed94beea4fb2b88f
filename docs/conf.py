"""The site. The Markdown pages are taken as they are, and four are filled in as they are read."""

import argparse
import inspect
import os
import re
from pathlib import Path
from typing import Any

import warmrain
from warmrain._bulk.polygons import Region
from warmrain._bulk.register import SCHEMES
from warmrain._runs.error_estimate import ErrorEstimate
from warmrain._runs.shaft_run import ShaftError
from warmrain._runs.updraught_run import UpdraughtError
from warmrain._spectra.series import SpectrumSeries
from warmrain.cli import _parser

project = "warmrain"
release = warmrain.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = f"warmrain {release}"
html_show_copyright = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]
myst_heading_anchors = 3
default_role = "code"
highlight_language = "text"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
add_module_names = False
napoleon_use_ivar = True
napoleon_attr_annotations = False
toc_object_entries_show_parents = "hide"

TOP = Path(__file__).parents[1]
# The sections of the Python reference, by the part of the package that defines a name.
SECTIONS = {
    "_base": "States, results and air",
    "_bulk": "Bulk schemes",
    "_spectra": "Clouds and spectra",
    "_probes": "Measured spectra",
    "_bin": "The bin solver",
    "_runs": "Runs",
    "_studies": "Calibration",
}
# These lead their sections.
FIRST = ["State", "ProcessRates", "Scheme", *(kind.__name__ for kind in SCHEMES.values())]
FIRST += ["Cloud", "simulate", "reference", "RainShaft", "Updraught", "Run", "ShaftRun"]
PUBLIC = [vars(module)[name] for module in (warmrain, warmrain.kernels) for name in module.__all__]
# Public calls return these, which are not exported.
RETURNED = SpectrumSeries, ErrorEstimate, ShaftError, UpdraughtError, Region


def from_top(name: str) -> str:
    """A page at the top of the checkout, with its links as they are from here."""
    text = (TOP / name).read_text("utf-8").replace("](CONTRIBUTING.md", "](docs/contributing.md")
    return re.sub(r"\]\((?!http|#)", "](../", text).replace("](../docs/", "](")


def front_page(_: str) -> str:
    """The README, whose table of pages is also the site's menu."""
    text = from_top("README.md")
    for caption, links in re.findall(r"(?m)^\| (.+) \| (\[.*) \|$", text.split("## Manual")[1]):
        entries = (f"{title} <{page}>" for title, page in re.findall(r"\[(.*?)\]\((.*?)\)", links))
        text += directive("toctree", ":hidden:", f":caption: {caption}", "", *entries)
    return text


def python_reference(text: str) -> str:
    by_part: dict[str, list[str]] = {part: [] for part in SECTIONS}
    for name in dict.fromkeys([*FIRST, *warmrain.__all__]):
        value = getattr(warmrain, name)
        if name != "__version__" and not inspect.ismodule(value):
            by_part[value.__module__.split(".")[1]].append(entry("warmrain", name, value))
    for part, title in SECTIONS.items():
        text += f"\n## {title}\n" + "".join(by_part[part])
    kernels = warmrain.kernels
    entries = (entry(kernels.__name__, name, getattr(kernels, name)) for name in kernels.__all__)
    text += (
        "\n## Kernels\n\nThese are in `warmrain.kernels`.\n"
        + "".join(entries)
        + "\n## What calls return\n"
    )
    return text + "".join(entry(kind.__module__, kind.__name__, kind) for kind in RETURNED)


def entry(module: str, name: str, value: Any) -> str:
    if inspect.isclass(value):
        # What it has from a public base is listed there.
        public = [base.__name__ for base in value.__mro__[1:] if base in PUBLIC]
        lines = (
            f".. autoclass:: {module}.{name}",
            "   :members:",
            "   :special-members: __call__",
            f"   :inherited-members: {', '.join([*public, 'BaseException', 'tuple', 'object'])}",
        )
    elif callable(value):
        lines = (f".. autofunction:: {module}.{name}",)
    else:
        lines = f".. py:data:: {module}.{name}", "", f"   `{value!r}`"
    return directive("eval-rst", *lines)


def command_line(text: str) -> str:
    os.environ["COLUMNS"] = "80"
    parser = _parser()
    (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    for command in parser, *commands.choices.values():
        text += f"\n## {command.prog}\n\n```text\n{command.format_help()}```\n"
    return text


def directive(name: str, *lines: str) -> str:
    return "\n".join(["", f"```{{{name}}}", *lines, "```", ""])


FILLED = {
    "index": front_page,
    "contributing": lambda _: from_top("CONTRIBUTING.md"),
    "python-reference": python_reference,
    "command-line": command_line,
}


def fill(_: Any, page: str, source: list[str]) -> None:
    if page in FILLED:
        source[0] = FILLED[page](source[0])


def setup(app: Any) -> None:
    app.connect("source-read", fill)
    app.connect("env-get-outdated", lambda *_: list(FILLED))
