"""A table of numbers in a text file. Every reader of tables goes through here."""

from collections.abc import Callable, Iterable

from .._base.checks import Array, Mask
from .._base.output import StrPath
from .layout import find_layout
from .numerals import NumberReader, Row, is_number
from .text import Text, read_text

MAX_BYTES = 20_000_000


class Table:
    """The cells of a file, which become numbers on request. Its errors say where the fault is."""

    def __init__(self, source: StrPath | Text, is_heading: Callable[[str], bool]) -> None:
        text = source if isinstance(source, Text) else read_text(source, MAX_BYTES)
        self.name = text.name
        self._delimiter, self._header, self.rows = find_layout(text, is_heading)
        self.headings = self._header.cells
        self.width = len(self.headings or self.rows[0].cells)

    def header_error(self, problem: str) -> ValueError:
        return self.row_error(self._header, problem)

    def row_error(self, row: Row, problem: str) -> ValueError:
        return ValueError(f"{self.name}, line {row.line}: {problem}")

    def cell_error(self, row: Row, column: int, problem: str) -> ValueError:
        cell = row.cells[column] if column < len(row.cells) else ""
        shown = f"{cell[:40]!r}" if cell else "empty"
        return self.row_error(row, f"{self.label(column)} is {shown}{problem}")

    def require(self, valid: Mask, column: int, rule: str) -> None:
        """Refuse the first row that is not `valid`."""
        if not valid.all():
            raise self.cell_error(self.rows[valid.argmin()], column, f"; {rule}")

    def label(self, column: int) -> str:
        heading = self.headings[column] if self.headings else ""
        return f"column {heading[:60]!r}" if heading else f"column {column + 1}"

    def listed_headings(self) -> str:
        if not self.headings:
            return "the table has no header"
        more = ", ..." if self.width > 8 else ""
        return f"the headings are {', '.join(repr(h[:40]) for h in self.headings[:8])}{more}"

    def numbers(
        self, columns: Iterable[int], decimal: str | None = None, remedy: str = ""
    ) -> dict[int, Array]:
        """The values in each column; NaN where a cell is empty.

        `decimal` is found from the cells unless given. `remedy` tells a user how to give it.
        """
        columns, width = list(columns), self.width
        self._require_aligned_rows(reads_last_column=self.width - 1 in columns)
        padded = [Row(line, cells + [""] * (width - len(cells))) for line, cells, _ in self.rows]
        reader = NumberReader(self._delimiter, decimal, self.cell_error, remedy)
        return dict(zip(columns, reader.read(padded, columns).T, strict=True))

    def _require_aligned_rows(self, reads_last_column: bool) -> None:
        """Refuse a row whose cells may have slipped into the wrong columns."""
        usual_commas = max(self.width - 1, min(row.commas for row in self.rows))
        for row in self.rows:
            _, cells, commas = row
            count, fix = len(cells), "give each column a heading"
            if self._delimiter == " ":  # one cell alone may be the last edge of a spectrum
                slipped = count not in (1, self.width)
                fix = "with spaces between the columns, each cell needs exactly one word or number"
            elif self._delimiter == ",":
                slipped = count > self.width
                if count == self.width and commas > usual_commas and not reads_last_column:
                    slipped, count = cells[-1].isdigit(), commas + 1
                fix += ", and put quotes around a cell that holds a comma"
            else:
                slipped = any(map(is_number, cells[self.width :]))
            if slipped:
                raise self.row_error(
                    row, f"the row has {count} cells and the table {self.width}; {fix}"
                )
