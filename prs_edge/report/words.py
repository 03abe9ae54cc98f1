"""Names and number formats that views share."""

from collections.abc import Iterable

WAYS = {
    "plain": "plain C with libm",
    "library": "DSPLIB and MATHLIB",
    "generated": "our C under GCC",
    "assembly": "our C6000 assembly",
    "intrinsics": "our TI intrinsics",
}


def number(value: float) -> str:
    """Three figures, and no exponent for anything large."""
    return f"{value:,.0f}" if value >= 99.95 else f"{value:.3g}"


def percent(share: float) -> str:
    return f"{100 * share:,.0f} %" if share >= 0.0995 else f"{100 * share:.2g} %"


def whole(value: float | None) -> str:
    return "–" if value is None else f"{value:,.0f}"


def listed(parts: Iterable[str]) -> str:
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last
