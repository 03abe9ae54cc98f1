"""The kinds of value that options take, and the ways in which people write them."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

from prs_edge.errors import InputError, check_choice, check_count, check_range

Span = float | str | tuple[float, float]
Numbers = float | str | Iterable[float]

# Units that convert into each other, each as a multiple of one of them.
_UNITS = (
    {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9},
    {"s": 1e6, "ms": 1e3, "µs": 1.0, "μs": 1.0, "us": 1.0, "ns": 1e-3},
    {"degrees": 1.0, "deg": 1.0, "°": 1.0, "rad": 180 / math.pi},
    {"km/h": 1.0, "kmh": 1.0, "kph": 1.0, "m/s": 3.6, "mph": 1.609344},
    {"share": 100.0, "%": 1.0},
)
_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:inf(?:inity)?|[\d_.]+(?:e[-+]?\d+)?))\s*(.*)", re.I)
_MOST_NUMBERS = 1201


class Kind(Protocol):
    """A kind of value. `metavar` stands for it in the help, and `limits` says what is allowed."""

    @property
    def metavar(self) -> str: ...

    @property
    def limits(self) -> str: ...

    def parse(self, flag: str, given: Any) -> Any:
        """The value that text or a Python object stands for. Parsing it again changes nothing."""


@dataclass(frozen=True)
class Number:
    """A number from `low` to `high` in `unit`. Text may name another unit, as in `1kHz` or `5%`."""

    low: float
    high: float
    unit: str = ""

    @property
    def metavar(self) -> str:
        return {"µs": "US", "km/h": "KMH", "bit/s/Hz": "BITS", "": "X"}.get(
            self.unit, self.unit.upper()
        )

    @property
    def limits(self) -> str:
        return f"{self.low:g} to {self.high:g} {self._unit_words}".strip()

    @property
    def _unit_words(self) -> str:
        return "(a share, such as 0.05 or 5%)" if self.unit == "share" else self.unit

    def parse(self, flag: str, given: Any) -> Any:
        value = self._read(given)
        if math.isnan(value):
            raise InputError(f"{flag} must be a number from {self.limits}, not {given!r}")
        return self._within(flag, value)

    def _within(self, flag: str, value: float) -> float:
        check_range(flag, value, self.low, self.high, self._unit_words)
        return value

    def _read(self, given: Any, implied_unit: str = "") -> float:
        """The number in our unit, or NaN."""
        if not isinstance(given, str):
            return float(given) if _is_number(given) else math.nan
        number, unit = _split(given)
        sizes = next((units for units in _UNITS if self.unit in units), {self.unit: 1.0})
        unit = (unit or implied_unit or self.unit).lower()
        size = next((size for name, size in sizes.items() if name.lower() == unit), math.nan)
        return number if size == sizes[self.unit] else number * size / sizes[self.unit]

    def _read_each(self, parts: list[Any]) -> list[float]:
        """A unit after the last number holds for all that have none, as in `1:2kHz`."""
        unit = _split(parts[-1])[1] if parts and isinstance(parts[-1], str) else ""
        return [self._read(part, unit) for part in parts]


class NumberOrRange(Number):
    """A number, or a range `low:high`, which becomes the tuple (low, high)."""

    def parse(self, flag: str, given: Any) -> float | tuple[float, float]:
        ends = self._read_each(given.split(":") if isinstance(given, str) else _listed(given))
        if len(ends) not in (1, 2) or not ends[0] <= ends[-1]:
            raise InputError(f"{flag} must be a number or a range low:high, not {given!r}")
        low, high = self._within(flag, ends[0]), self._within(flag, ends[-1])
        return low if len(ends) == 1 else (low, high)


class NumberList(Number):
    """One number, or a tuple from a list `0,-3,-6` or from a range `start:stop:step`."""

    def parse(self, flag: str, given: Any) -> float | tuple[float, ...]:
        if isinstance(given, str) and ":" in given:
            values = self._stepped(flag, given)
        else:
            values = self._read_each(given.split(",") if isinstance(given, str) else _listed(given))
        if not 0 < len(values) <= _MOST_NUMBERS or any(map(math.isnan, values)):
            raise InputError(
                f"{flag} must be a number, a list such as 0,-3 or a range such as 0:40:2, "
                f"of at most {_MOST_NUMBERS:,} values, not {given!r}"
            )
        found = tuple(self._within(flag, value) for value in values)
        is_one = len(found) == 1 and (isinstance(given, str) or _is_number(given))
        return found[0] if is_one else found

    def _stepped(self, flag: str, text: str) -> list[float]:
        parts = self._read_each(text.split(":"))
        if len(parts) > 3 or not all(map(math.isfinite, parts)) or parts[2:] == [0]:
            return []
        start, stop, step = [*parts, 1.0][:3]
        count = math.floor(min(max((stop - start) / step, -1), _MOST_NUMBERS) + 1e-9) + 1
        if len(parts) == 3 and stop > 0 and step > start and (stop < step or count < 2):
            advice = (
                f"{flag} {text} is read as start:stop:step. If you meant MATLAB's order, "
                f"start:step:stop, write {start:g}:{step:g}:{stop:g}"
            )
            if count < 1:
                raise InputError(advice)
            note(f"{advice}.")
        return [round(start + step * index, 9) for index in range(count)]


@dataclass(frozen=True)
class Whole:
    """A whole number from `low` to `high`, which may be written as `2e4`, `20k` or `20,000`."""

    low: int
    high: int
    metavar: str = "N"

    @property
    def limits(self) -> str:
        return f"{self.low:,} to {self.high:,}"

    def parse(self, flag: str, given: Any) -> int:
        value = given
        if isinstance(given, str):
            if re.fullmatch(r"[-+]?(\d{1,30}|\d{1,3}(,\d{3}){1,9})", given.strip()):
                value = int(given.replace(",", ""))
            else:
                number, unit = _split(given)
                value = round(number * {"": 1, "k": 1e3, "M": 1e6}.get(unit, math.nan), 9)
        if _is_number(value) and (isinstance(value, Integral) or float(value).is_integer()):
            given = int(value)
        check_count(flag, given, self.low, self.high)
        return int(given)


@dataclass(frozen=True)
class Choice:
    """One of `names`, in any case. `synonyms` maps other words to those names."""

    names: Collection[str]
    synonyms: Mapping[str, str] = field(default_factory=dict)
    metavar: str = "NAME"

    @property
    def limits(self) -> str:
        return ", ".join(self.names)

    def parse(self, flag: str, given: Any) -> str:
        word = str(given).strip().lower()
        word = self.synonyms.get(word, word)
        check_choice(flag, word if word in self.names else given, self.names)
        return word


@dataclass(frozen=True)
class Anything:
    """A value that is checked where it is used, such as a path or an object in its place."""

    metavar: str = "VALUE"
    limits: str = ""

    def parse(self, flag: str, given: Any) -> Any:
        return given


class Str(Anything):
    """Any text."""

    def parse(self, flag: str, given: Any) -> str:
        if not isinstance(given, str):
            raise InputError(f"{flag} must be text, not {given!r}")
        return given


@dataclass(frozen=True)
class Word(Str):
    """A word in any case, from a set that is known only where it is used."""

    metavar: str = "NAME"

    def parse(self, flag: str, given: Any) -> str:
        return super().parse(flag, given).strip().lower()


class File(Anything):
    """The path of a file or folder."""

    def parse(self, flag: str, given: Any) -> Path:
        if not isinstance(given, str | PathLike):
            raise InputError(f"{flag} must be a path, not {given!r}")
        return Path(given)


class FileOrObject(Anything):
    """A path or, in Python, what the file would hold: an array or a predictor."""

    def parse(self, flag: str, given: Any) -> Any:
        return Path(given) if isinstance(given, str) else given


class Switch(Anything):
    """On or off. Its flag takes no value."""

    def parse(self, flag: str, given: Any) -> bool:
        if given not in (True, False):
            raise InputError(f"{flag} must be True or False, not {given!r}")
        return bool(given)


def as_tuple(numbers: Numbers) -> tuple[float, ...]:
    """What NumberList parsed, as a tuple even if it is one number."""
    return tuple(map(float, _listed(numbers)))


def note(message: str) -> None:
    """Tell the user how an option was read."""
    from prs_edge.progress import say

    say(f"Note: {message}")


def _is_number(given: Any) -> bool:
    if getattr(given, "shape", None) == ():  # NumPy's scalars
        given = given.item()
    return isinstance(given, Real) and not isinstance(given, bool)


def _listed(given: Any) -> list[Any]:
    if hasattr(given, "ravel"):
        return list(given.ravel())
    return list(given) if isinstance(given, Iterable) else [given]


def _split(text: str) -> tuple[float, str]:
    """The number that `text` starts with, or NaN, and what follows it."""
    match = _NUMBER_AND_UNIT.fullmatch(text.strip())
    try:
        return (float(match[1]), match[2]) if match else (math.nan, "")
    except ValueError:
        return math.nan, ""
