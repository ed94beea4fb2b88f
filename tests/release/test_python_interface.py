"""Every released name is still there, and takes its released arguments."""

import pytest
from release.interface import arguments, names, resolve
from release.records import RELEASES, pins, released

import warmrain as wr

INTERFACE = pins("interface")
SIGNATURES = [
    pytest.param(path, then, id=f"{release}-{path}")
    for release in RELEASES
    for path, then in released("interface", release)["signatures"].items()
]
# A call may need to tell an argument that was left out from one that was given. The values that
# these then take are pinned with the attributes of the samples sb2001 and sb2006, and the columns.
LEFT_OUT = ("None", "Ellipsis")
MAY_DEFAULT_TO_LEFT_OUT = {
    "SeifertBeheng2001": ["nu"],
    "SeifertBeheng2006": ["nu"],
    "simulate": ["dt"],
    "fall_speeds": ["density"],
    "step_column": ["density", "axis", "top_first"],
    "sediment": ["density", "axis", "top_first"],
}


def test_names_are_still_exported():
    for added in INTERFACE["names"]:
        for module, exported in added.items():
            assert set(exported) <= set(names()[module])
            for name in exported:
                resolve(f"{module}.{name}")


def test_classes_keep_their_public_bases():
    assert issubclass(wr.WarmrainWarning, UserWarning)
    for added in INTERFACE["subclasses"]:
        for child, parent in added:
            assert issubclass(resolve(child), resolve(parent))


@pytest.mark.parametrize(("path", "then"), SIGNATURES)
def test_arguments_keep_their_order_kind_and_default(path, then):
    today = arguments(resolve(path))
    defaults = {name: default for name, _, default in then}
    for argument in today:
        name, _, default = argument
        may_be_left_out = name in MAY_DEFAULT_TO_LEFT_OUT.get(path.rpartition(".")[2], ())
        was_required = name in defaults and defaults[name] is None
        if was_required or (may_be_left_out and default in LEFT_OUT):
            argument[2] = defaults[name]
    assert [argument for argument in today if argument[0] in defaults] == then
    for name, kind, default in today:
        if name not in defaults and kind != "VAR_KEYWORD":
            assert kind == "KEYWORD_ONLY", f"the new argument {name} must be keyword-only"
            assert default is not None, f"the new argument {name} needs a default"
