"""What a view is made of. A view turns a result into blocks; the terminal and the page show them.

A view opens with its answer, and folds the evidence under it. Every string is plain text, and is
escaped where it is shown.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Text:
    """A paragraph. `tone` is plain, good, warn, bad, note (small print) or code.

    `lead` is a word or two in bold before it, which names the question that it answers.
    """

    text: str
    tone: str = "plain"
    lead: str = ""


@dataclass(frozen=True)
class Table:
    """Rows of formatted cells. Columns of numbers are set flush right.

    `key` is the column that matters most. On a phone it stands next to the first. A table or a
    plot that `is_answer` belongs to the paragraphs with which a view opens.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    key: int = 1
    is_answer: bool = False

    def is_numeric(self, column: int) -> bool:
        cells = [row[column] for row in self.rows if row[column]]
        numbers = sum(cell.lstrip("+-−<>≤≥±~ ")[:1].isdigit() for cell in cells)
        return column > 0 and 2 * numbers >= len(cells)


@dataclass(frozen=True)
class Plot:
    """`draw` fills an empty figure, and is called only where pictures are shown.

    It gets its `panels` axes from `figures.panels`, which stacks them on a phone.
    """

    caption: str
    draw: Callable[["Figure"], None]
    size_inches: tuple[float, float] = (9.0, 3.8)
    panels: int = 1
    is_answer: bool = False


@dataclass(frozen=True)
class Fold:
    """A section of evidence. A page lists it in its contents, and opens it on a click.

    A terminal prints it only with --details, unless it `is_printed`.
    """

    title: str
    blocks: Sequence["Block"]
    is_printed: bool = False


@dataclass(frozen=True)
class TerminalOnly:
    """A line that makes no sense on a page, such as where the page is."""

    text: str


@dataclass(frozen=True)
class PageOnly:
    """Blocks for a page. They are made only when one is written, as some take a while."""

    make: Callable[[], Sequence["Block"]]


Block = Heading | Text | Table | Plot | Fold | TerminalOnly | PageOnly


def opening(blocks: Sequence[Block]) -> list[Block]:
    """The paragraphs with which a view starts, which are its answer."""
    return list(takewhile(lambda x: getattr(x, "is_answer", isinstance(x, Text)), blocks))
