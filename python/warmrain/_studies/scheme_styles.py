"""Each registered scheme's colour, marker and dashes in the figures that show all of them."""

from typing import Any, Literal

from .._base.figures import BLACK, BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION
from .entrants import RIVALS

_OURS = {"calibrated": (VERMILION, "o", ()), "triple_moment": (BLACK, "X", ())}
# Of the rivals. The counts differ, so that each gets its own pair of colour and marker.
_COLOURS, _MARKERS = (PURPLE, GREEN, BLUE, ORANGE, SKY), "s^vDP<"
_DASHES = ((1, 1.4), (6, 1.5, 1, 1.5), (5, 2), (2.5, 1.5), (1, 1.4), (8, 2))


def scheme_style(name: str, kind: Literal["line", "points"]) -> dict[str, Any]:
    """Matplotlib's keywords for `plot`, or for `scatter`."""
    colour, marker, dashes = _OURS.get(name) or tuple(
        each[RIVALS.index(name) % len(each)] for each in (_COLOURS, _MARKERS, _DASHES)
    )
    if kind == "line":
        return {"color": colour, "linewidth": 1.8, "dashes": dashes}
    return {"color": colour, "marker": marker, "s": 14, "linewidths": 0}
