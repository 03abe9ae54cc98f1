"""Equations that are written once, and run in floats or in exact integers by any back end.

Arithmetic on a `Value` computes nothing. It adds instructions to a `Program`, which NumPy, PyTorch,
ONNX and TFLite each carry out from a table over `Primitive`. An integer program holds its numbers
in 64 bits. A float program has the same equations in the same units, without the rounding.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum, auto
from typing import Any, NamedTuple

import numpy as np

from prs_edge.types import Array

OCTAVE = 1 << 15  # a logarithm is to base 2, with 15 fractional bits
_STEEP = 2.0**60  # turns any float that matters into 0 or 1


class Primitive(IntEnum):
    """All take and give (batch, size). An operand of size 1 is spread over the other."""

    NUMBER = auto()  # its one setting
    ADD = auto()
    SUB = auto()
    MUL = auto()
    MIN = auto()
    MAX = auto()
    LOG = auto()  # in floats the natural one, and in integers the place of the highest 1
    EXP = auto()  # in floats the natural one, and in integers a power of 2
    SHIFT = auto()  # integers only: drop as many bits as its setting says, which rounds down
    CUMSUM = auto()
    SLICE = auto()  # its settings are the start and the size
    CONCAT = auto()


class Instruction(NamedTuple):
    """Operands are numbered: first the program's inputs, then the result of each instruction."""

    primitive: Primitive
    operands: tuple[int, ...]
    settings: tuple[Any, ...]
    size: int


@dataclass
class Program:
    """Instructions in running order. Each is there once, however often the equations ask for it."""

    is_integer: bool
    input_sizes: tuple[int, ...]
    instructions: dict[Instruction, int] = field(default_factory=dict)
    outputs: tuple[int, ...] = ()

    @property
    def output_sizes(self) -> tuple[int, ...]:
        sizes = {index: each.size for each, index in self.instructions.items()}
        return tuple(sizes[index] for index in self.outputs)

    def input(self, index: int) -> "Value":
        return Value(self, index, self.input_sizes[index])

    def add(self, instruction: Instruction) -> int:
        number = len(self.input_sizes) + len(self.instructions)
        return self.instructions.setdefault(instruction, number)

    def run(self, table: Mapping[Primitive, Callable[..., Any]], *inputs: Any) -> tuple[Any, ...]:
        """Carry it out with `table`, whose functions take operands and then settings."""
        values = list(inputs)
        for primitive, operands, settings, _ in self.instructions:
            if len(operands) == 2:  # most have two, and this way takes half the time
                values.append(table[primitive](values[operands[0]], values[operands[1]]))
            else:
                values.append(table[primitive](*[values[index] for index in operands], *settings))
        return tuple(values[index] for index in self.outputs)

    def compute(self, *inputs: Array) -> tuple[Array, ...]:
        """Carry it out in NumPy, on int64 or float32 arrays (batch, size)."""
        # With the batch innermost, every slice of a value is one stretch of memory.
        table = _INTEGERS if self.is_integer else _FLOATS
        return tuple(x.T for x in self.run(table, *(np.ascontiguousarray(x.T) for x in inputs)))

    def named(
        self, inputs: Sequence[str], outputs: Sequence[str], prefix: str
    ) -> Iterator[tuple[Instruction, str, list[str]]]:
        """For writing a file: each instruction, the name of its result, and its operands' names."""
        names = dict(enumerate(inputs)) | dict(zip(self.outputs, outputs, strict=True))
        for instruction, number in self.instructions.items():
            result = names.setdefault(number, f"{prefix}_{number}")
            yield instruction, result, [names[index] for index in instruction.operands]

    def count(self, *primitives: Primitive) -> int:
        """How many numbers these primitives give on the way to the outputs, for a batch of one."""
        needed, total = set(self.outputs), 0
        for each, index in reversed(self.instructions.items()):
            if index in needed:
                needed.update(each.operands)
                total += each.size * (each.primitive in primitives)
        return total


@dataclass(frozen=True)
class Value:
    """A vector in a program. A truth is a Value that is 1 or 0."""

    program: Program
    index: int
    size: int

    def __add__(self, other: "Value | float") -> "Value":
        return self._apply(Primitive.ADD, other)

    def __sub__(self, other: "Value | float") -> "Value":
        return self._apply(Primitive.SUB, other)

    def __rsub__(self, other: float) -> "Value":
        return self.number(other) - self

    def __mul__(self, other: "Value | float") -> "Value":
        return self._apply(Primitive.MUL, other)

    def __neg__(self) -> "Value":
        return 0 - self

    def __abs__(self) -> "Value":
        return self.at_least(-self)

    def __rshift__(self, bits: int) -> "Value":
        """Over 2 ** bits. Integers round down."""
        if self.program.is_integer:
            return self._apply(Primitive.SHIFT, settings=(bits,))
        return self * 2.0**-bits

    def __gt__(self, other: "Value | float") -> "Value":
        excess = self - other
        return (excess if self.program.is_integer else excess.between(0, 1) * _STEEP).between(0, 1)

    def __lt__(self, other: "Value | float") -> "Value":
        return (other if isinstance(other, Value) else self.number(other)) > self

    def __getitem__(self, part: int | slice) -> "Value":
        places = range(self.size)[part]
        start, size = (places, 1) if isinstance(places, int) else (places.start, len(places))
        instruction = Instruction(Primitive.SLICE, (self.index,), (start, size), size)
        return replace(self, index=self.program.add(instruction), size=size)

    def number(self, real: float) -> "Value":
        held = round(real) if self.program.is_integer else float(real)
        return Value(
            self.program, self.program.add(Instruction(Primitive.NUMBER, (), (held,), 1)), 1
        )

    def either(self, value: "Value | float", otherwise: "Value | float") -> "Value":
        """`value` where this truth holds."""
        return self * value + (1 - self) * otherwise

    def rounded(self, bits: int) -> "Value":
        """Over 2 ** bits. Integers round to the nearest."""
        return (self + (1 << bits - 1) if self.program.is_integer else self) >> bits

    def cumsum(self) -> "Value":
        return self._apply(Primitive.CUMSUM)

    def at_least(self, other: "Value | float") -> "Value":
        return self._apply(Primitive.MAX, other)

    def at_most(self, other: "Value | float") -> "Value":
        return self._apply(Primitive.MIN, other)

    def between(self, low: "Value | float", high: "Value | float") -> "Value":
        return self.at_least(low).at_most(high)

    def saturated(self, bits: int) -> "Value":
        """Within the range of so many bits with a sign."""
        return self.between(-(1 << bits - 1), (1 << bits - 1) - self.program.is_integer)

    def wrapped(self, bits: int) -> "Value":
        """What is left of an integer in so many bits with a sign. A float stays as it is."""
        return self - self.rounded(bits) * (1 << bits) if self.program.is_integer else self

    def top_bit(self) -> "Value":
        """Integers only: the place of the highest 1."""
        return self._apply(Primitive.LOG)

    def slowed(self, octaves: "Value") -> "Value":
        """Integers only: shifted right by from 0 to 31 bits."""
        return self * (31 - octaves)._apply(Primitive.EXP) >> 31

    def log(self, bits: int = 0) -> "Value":
        """The logarithm of one more than this, taken as a number with `bits` fractional bits."""
        count = self + 1
        if not self.program.is_integer:
            return count._apply(Primitive.LOG) * (OCTAVE / math.log(2)) - bits * OCTAVE
        whole = count.top_bit()
        f = (count * (31 - whole)._apply(Primitive.EXP) >> 16) - OCTAVE
        bow = f * (OCTAVE - f) >> 15
        return (whole - bits) * OCTAVE + f + (bow * (13791 - (f * 5124 >> 15)) >> 15)

    def exp(self, bits: int = 0) -> "Value":
        """The number that has this logarithm, with `bits` fractional bits. It is under 2 ** 31."""
        exponent = self + bits * OCTAVE
        if not self.program.is_integer:
            return (exponent * (math.log(2) / OCTAVE))._apply(Primitive.EXP)
        exponent = exponent.at_least(-OCTAVE)
        f = exponent - (exponent >> 15) * OCTAVE
        bow = f * (OCTAVE - f) >> 15
        mantissa = f + OCTAVE - (bow * ((f * 2593 >> 15) + 9964) >> 15)
        return mantissa * ((exponent >> 15) + 1)._apply(Primitive.EXP) >> 16

    def _apply(
        self, primitive: Primitive, *others: "Value | float", settings: tuple[int, ...] = ()
    ) -> "Value":
        values = [self, *(x if isinstance(x, Value) else self.number(x) for x in others)]
        operands, size = tuple(x.index for x in values), max(x.size for x in values)
        index = self.program.add(Instruction(primitive, operands, settings, size))
        return Value(self.program, index, size)


def concat(parts: Sequence[Value]) -> Value:
    """The parts end to end."""
    size = sum(part.size for part in parts)
    instruction = Instruction(Primitive.CONCAT, tuple(part.index for part in parts), (), size)
    return replace(parts[0], index=parts[0].program.add(instruction), size=size)


_FLOATS: dict[Primitive, Callable[..., Any]] = {
    Primitive.NUMBER: np.float32,
    Primitive.ADD: np.add,
    Primitive.SUB: np.subtract,
    Primitive.MUL: np.multiply,
    Primitive.MIN: np.minimum,
    Primitive.MAX: np.maximum,
    Primitive.LOG: np.log,
    Primitive.EXP: np.exp,
    Primitive.CUMSUM: lambda x: x.cumsum(axis=0),
    Primitive.SLICE: lambda x, start, size: x[start : start + size],
    Primitive.CONCAT: lambda *parts: np.concatenate(parts),
}
_INTEGERS: dict[Primitive, Callable[..., Any]] = _FLOATS | {
    Primitive.NUMBER: np.int64,
    Primitive.LOG: lambda x: np.frexp(x)[1].astype(np.int64) - 1,
    Primitive.EXP: lambda x: np.left_shift(1, x),
    Primitive.SHIFT: np.right_shift,
}
