"""The parts with which every graph begins: the guarded input, and delay lines."""

from prs_edge.predictor.graph import INPUT, Builder, next_name

PARTS = ("real", "imag")


def guarded_input(b: Builder, limit: float) -> str:
    """The newest estimate, with NaN as 0 and within the input limit."""
    return b.clip("newest", b.apply("finite", "finite", INPUT), limit)


def delay_line(b: Builder, newest: str, taps: int, prefix: str = "") -> str:
    """The delay line and the newest estimate, oldest first."""
    if taps == 0:
        return newest
    size = b.size(newest)
    window = b.concat(f"{prefix}window", b.state(f"{prefix}delay", taps * size), newest)
    b.slice(next_name(f"{prefix}delay"), window, size, taps * size)
    return window


def part_windows(b: Builder, newest: str, taps: int) -> dict[str, str]:
    """A window for each of PARTS. The same real taps on both rotate with the input."""
    return {
        part: delay_line(b, b.slice(part, newest, index, 1), taps, f"{part}_")
        for index, part in enumerate(PARTS)
    }
