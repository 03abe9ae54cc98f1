"""Complex numbers in a program, and a state that is made of them and of real ones.

Integer C holds such a number in two halves of a word. An error is in counts and has 15 bits, and
a factor has 13 fractional bits.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, TypeVar

from prs_edge.predictor.fixed_point import Program, Value, concat

ONE = 1 << 13  # as a factor
_Record = TypeVar("_Record")


@dataclass(frozen=True)
class Pair:
    """A complex vector. Its arithmetic is exact, so a result must be rounded to be a pair again."""

    re: Value
    im: Value

    @classmethod
    def real(cls, re: Value) -> "Pair":
        return cls(re, re * 0)

    def each(self, function: Callable[..., Value], *others: "Pair") -> "Pair":
        """`function` of the real parts, and of the imaginary ones."""
        pairs = (self, *others)
        return Pair(function(*(z.re for z in pairs)), function(*(z.im for z in pairs)))

    def __add__(self, other: "Pair") -> "Pair":
        return self.each(Value.__add__, other)

    def __sub__(self, other: "Pair") -> "Pair":
        return self.each(Value.__sub__, other)

    def __mul__(self, z: "Pair | Value | float") -> "Pair":
        if not isinstance(z, Pair):
            return self.each(lambda part: part * z)
        return Pair(self.re * z.re - self.im * z.im, self.re * z.im + self.im * z.re)

    def __rshift__(self, bits: int) -> "Pair":
        return self.each(lambda part: part >> bits)

    def __getitem__(self, places: int | slice) -> "Pair":
        return self.each(lambda part: part[places])

    @property
    def conjugate(self) -> "Pair":
        return Pair(self.re, -self.im)

    @property
    def power(self) -> Value:
        return self.re * self.re + self.im * self.im

    @property
    def bounded(self) -> "Pair":
        """Saturated to the range of an error."""
        return self.each(lambda part: part.saturated(15))

    @property
    def phase(self) -> "Pair":
        """The factor of size 1 with this phase, however small the number is."""
        scale = (-((self.power - 1).at_least(0).log() >> 1)).exp(28)
        return self.unless(is_zero := self.power < 1, Pair.real(is_zero)) * scale >> 15

    def rounded(self, bits: int) -> "Pair":
        return self.each(lambda part: part.rounded(bits))

    def weighed(self, factor: "Pair") -> "Pair":
        return (factor * self).rounded(13).bounded

    def unless(self, truth: Value, other: "Pair") -> "Pair":
        return other.each(truth.either, self)

    def joined(self, *others: "Pair") -> "Pair":
        return self.each(lambda *parts: concat(parts), *others)


class StateReader:
    """Hands out a state as dataclasses of Values and Pairs, and counts its numbers and pairs."""

    def __init__(self, state: Value | None = None) -> None:
        self.state = state or Program(False, (1 << 16,)).input(0)
        self.size = self.pairs = 0

    def __call__(self, kind: type[_Record], **given: Any) -> _Record:
        """`given` has the size of each field that is not 1, and any field that was read already."""
        found = {}
        for each in fields(kind):  # type: ignore[arg-type]
            size = given.get(each.name, 1)
            if not isinstance(size, int):
                found[each.name] = size
            elif each.type is Pair:
                found[each.name] = Pair(self._take(size), self._take(size))
                self.pairs += size
            else:
                found[each.name] = self._take(size)
        return kind(**found)

    def _take(self, size: int) -> Value:
        self.size += size
        return self.state[self.size - size : self.size]


def state_parts(record: Any) -> list[Value]:
    """The Values of what a StateReader gave, in the order that it read them."""
    if isinstance(record, Value):
        return [record]
    assert is_dataclass(record)
    return [part for each in fields(record) for part in state_parts(getattr(record, each.name))]
