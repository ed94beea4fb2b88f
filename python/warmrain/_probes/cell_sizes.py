"""The CellSizes of NCAR's Research Aviation Facility (NCAR-RAF netCDF Conventions 2.1).

They are lower edges, one more than the bins. Before 2022 they are upper edges, with a dummy bin 0.
"""

import numpy as np

from .._files.cf_decoding import Attributes, numbers_in, text_in
from .._files.headings import Size
from .probe import Sizes
from .probe_bins import GIVE_EDGES
from .prose import find_measure, find_role, find_unit, plain


class CellSizes:
    """The sizes in a variable's attributes, and the range of its bins that are `valid`.

    Only a NetCDF file is bound `by_convention` to diameters, in µm unless it says otherwise.
    """

    def __init__(self, attribute: Attributes, bins: int, by_convention: bool) -> None:
        self._values, self._bins = np.array(numbers_in(attribute("CellSizes"))), bins
        texts = ("CellSizeNote", "CellSizeUnits", "HistogramNote")
        note, unit, histogram_note = (plain(text_in(attribute(name))) for name in texts)
        self._measure = find_measure(f"{note} {unit}") or ("diameter" if by_convention else None)
        self._unit = find_unit(unit or note) or (1e-6 if by_convention and not unit else None)
        self._role = find_role(note)
        may_have_dummy = (by_convention or "zeroth" in histogram_note) and self._values.size == bins
        self._has_dummy = may_have_dummy and self._role in ("upper", "edge", None)
        first = min(numbers_in(attribute("FirstBin")), default=0)
        last = min(numbers_in(attribute("LastBin")), default=bins - 1)
        self._in_order = 0 <= first <= last and max(first, self._has_dummy) < bins
        start, stop = (int(first), int(min(last + 1, bins))) if self._in_order else (0, bins)
        self.valid = range(max(start, self._has_dummy), max(stop, self._has_dummy + 1))

    def sizes(self) -> Sizes:
        values, role = self._values, self._role
        if not self._in_order:
            raise ValueError(f"has a FirstBin and LastBin that name none of its bins; {GIVE_EDGES}")
        if self._has_dummy:
            values, role = np.append(0.0, values), "edge"
        elif values.size == self._bins + 1 and role in ("lower", "edge", None):
            role = "edge"
        elif values.size == self._bins > self.valid.stop and role == "lower":
            values, role = np.append(values, np.nan), "edge"
        elif values.size != self._bins or role != "centre":
            raise ValueError(
                f"has {self._bins} bins and {values.size} CellSizes, which with its CellSizeNote "
                f"do not define them; {GIVE_EDGES}"
            )
        return [(Size(role, self._measure, self._unit), values)]
