"""What a view is made of. A view turns a result into blocks; the terminal and the page show them.

Every string is plain text, and is escaped where it is shown.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Text:
    """A paragraph. `tone` is plain, good, warn, bad, note (small print) or code."""

    text: str
    tone: str = "plain"


@dataclass(frozen=True)
class Table:
    """Rows of formatted cells. Columns of numbers are set flush right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def is_numeric(self, column: int) -> bool:
        cells = [row[column] for row in self.rows if row[column]]
        numbers = sum(cell.lstrip("+-−<>≤≥±~ ")[:1].isdigit() for cell in cells)
        return column > 0 and 2 * numbers >= len(cells)


@dataclass(frozen=True)
class Plot:
    """`draw` fills an empty figure, and is called only where pictures are shown."""

    caption: str
    draw: Callable[["Figure"], None]
    size_inches: tuple[float, float] = (9.0, 3.8)


Block = Heading | Text | Table | Plot
