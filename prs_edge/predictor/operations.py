"""Every operation of a graph, declared once: its shapes, its meaning in NumPy and its cost.

Each back end has one table over `Op`, and tests/predictor/test_operations.py holds it to all of
them. docs/development.md lists the steps that add an operation.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Flag, StrEnum, auto
from typing import Any, Self

import numpy as np

from prs_edge import limits
from prs_edge.predictor import findings, online
from prs_edge.predictor.fixed_point import Primitive, Program
from prs_edge.predictor.lattice import HEAD
from prs_edge.predictor.pairs import StateReader
from prs_edge.types import Array


class Element(StrEnum):
    """The type of a value's numbers. In a float model all are float32."""

    SAMPLE = "sample"  # int16 when quantized
    WIDE = "wide"  # int32 when quantized

    def dtype(self, number_format: str) -> np.dtype[Any]:
        integer = np.int16 if self is Element.SAMPLE else np.int32
        return np.dtype(integer if number_format == "quant" else np.float32)


class Group(Flag):
    """What the back ends need to know of several operations at once."""

    NONE = 0
    GUARD = auto()  # left out in integers, which have no NaN and clip by saturating
    KEEPS_FORMAT = auto()  # its operands and results share one binary point
    BROADCASTS = auto()  # its second operand may be one number for all
    IN_PLACE = auto()  # its result is memory that exists already, so it takes no time
    UPDATES_STATE = auto()  # its C kernel reads a state and writes the next value over it
    C_ONLY = auto()  # the C generator adds it, and no stored graph or other back end has it
    RETIRED = auto()  # an old export runs its own copy of it, and we only read that export's ports


class Cost(StrEnum):
    """A cost class: the key under which a device profile times an operation."""

    DENSE = "dense"
    TANH = "tanh"
    SIGMOID = "sigmoid"
    SOFTMAX = "softmax"
    MUL = "mul"
    ADD = "add"
    MOVE = "move"
    FILL = "fill"
    GUARD = "guard"
    RELU = "relu"
    LEAKY_RELU = "leaky_relu"
    ONLINE = "online"
    FINDINGS = "findings"


GATES = (Cost.MUL, Cost.ADD)
ACTIVATIONS = (Cost.TANH, Cost.SIGMOID, Cost.SOFTMAX)

Part = tuple[Cost, int, int]  # a cost class, its results, and the columns of a matrix product
_SIZE, _HORIZON, _LIMIT = (1, limits.MAX_VALUE_SIZE), (1, online.MOST_HORIZON), (2.0**-80, 2.0**80)


@dataclass(frozen=True)
class Rule:
    """What an operation is. Each function also takes the node's settings, by keyword.

    meaning    from float32 operands (batch, size), then its weights: one result, or a tuple.
               Unless it updates a state, it also takes steps side by side, as (time, batch, size)
    sizes      from the operands' sizes: the size of each result. Raises if they do not fit
    settings   each setting's least and greatest value. Integer bounds make it an integer
    weights    from the operands' sizes: the shape of each array, by what it adds to `Node.param`
    operands   their elements, where not all are samples; `results` likewise
    parts      from the operands' sizes: the same work in the basic cost classes. An operation with
               a class of its own needs it, for the counts and for profiles that lack that class
    program    for one that is written in predictor/fixed_point.py: its Program, from whether that
               is in integers and the operands' sizes. `state` gives the layout of its state
    """

    meaning: Callable[..., Any]
    sizes: Callable[..., tuple[int, ...]]
    cost: Cost | None
    groups: Group = Group.NONE
    settings: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    weights: Callable[..., dict[str, tuple[int, ...]]] = lambda *_, **__: {}
    operands: tuple[Element, ...] = ()
    results: tuple[Element, ...] = ()
    parts: Callable[..., list[Part]] | None = None
    program: Callable[..., Program] | None = None
    state: Callable[..., StateReader] | None = None


def _same_size(x: int, **_: float) -> tuple[int]:
    return (x,)


def _paired_size(a: int, b: int) -> tuple[int]:
    if b not in (1, a):
        raise ValueError(f"its operands have {a} and {b} elements")
    return (a,)


def _slice_size(x: int, start: int, size: int) -> tuple[int]:
    if start + size > x:
        raise ValueError(f"it reaches past the {x} elements of its operand")
    return (size,)


def _softmax(x: Array) -> Array:
    powers = np.exp(x - x.max(axis=-1, keepdims=True))
    return np.asarray(powers / powers.sum(axis=-1, keepdims=True))


def _programmed(
    program: Callable[..., Program],
    state: Callable[..., StateReader],
    cost: Cost,
    operands: tuple[Element, ...],
    samples: int,
) -> Rule:
    """A part of `online`. Its results are so many vectors of `samples`, and then its next state."""

    def meaning(*inputs: Array, **settings: float) -> tuple[Array, ...]:
        return program(False, *(x.shape[1] for x in inputs), **settings).compute(*inputs)

    def sizes(*given: int, **settings: float) -> tuple[int, ...]:
        if settings["tail"] % 4:
            raise ValueError("its tail is no multiple of 4")
        if given[0] > 2 or given != (found := program(False, *given, **settings)).input_sizes:
            raise ValueError(f"its operands have {given} elements")
        return found.output_sizes

    def parts(*given: int, **settings: float) -> list[Part]:
        """A logarithm or an exponential counts as an activation."""
        count = program(False, *given, **settings).count
        return [
            (Cost.MUL, count(Primitive.MUL), 0),
            (Cost.ADD, count(Primitive.ADD, Primitive.SUB, Primitive.CUMSUM), 0),
            (Cost.TANH, count(Primitive.LOG, Primitive.EXP), 0),
        ]

    settings = {"tail": (4, online.MOST_STAGES - HEAD), "horizon": _HORIZON, "limit": _LIMIT}
    results = (*[Element.SAMPLE] * samples, Element.WIDE)
    return Rule(
        meaning,
        sizes,
        cost,
        Group.UPDATES_STATE,
        settings,
        operands=operands,
        results=results,
        parts=parts,
        program=program,
        state=state,
    )


class Op(StrEnum):
    """An operation on vectors, under the name that model files store."""

    rule: Rule

    def __new__(cls, name: str, rule: Rule | None = None) -> Self:
        assert rule is not None
        member = str.__new__(cls, name)
        member._value_, member.rule = name, rule
        return member

    def is_in(self, group: Group) -> bool:
        return bool(self.rule.groups & group)

    # fmt: off
    DENSE = "dense", Rule(
        lambda x, weight, bias, rows: x @ weight.T + bias,
        lambda x, rows: (rows,),
        Cost.DENSE,
        settings={"rows": _SIZE},
        weights=lambda x, rows: {".weight": (rows, x), ".bias": (rows,)},
    )
    CONSTANT = "constant", Rule(
        lambda stored, size: stored[None],
        lambda size: (size,),
        None,
        Group.IN_PLACE,
        settings={"size": _SIZE},
        weights=lambda size: {"": (size,)},
    )
    ADD = "add", Rule(np.add, _paired_size, Cost.ADD, Group.KEEPS_FORMAT | Group.BROADCASTS)
    SUB = "sub", Rule(np.subtract, _paired_size, Cost.ADD, Group.KEEPS_FORMAT | Group.BROADCASTS)
    MUL = "mul", Rule(np.multiply, _paired_size, Cost.MUL, Group.BROADCASTS)
    TANH = "tanh", Rule(np.tanh, _same_size, Cost.TANH)
    SIGMOID = "sigmoid", Rule(lambda x: 0.5 + 0.5 * np.tanh(0.5 * x), _same_size, Cost.SIGMOID)
    RELU = "relu", Rule(
        lambda x: np.maximum(x, 0),
        _same_size,
        Cost.RELU,
        Group.KEEPS_FORMAT,
        parts=lambda x: [(Cost.ADD, x, 0)],
    )
    LEAKY_RELU = "leaky_relu", Rule(
        lambda x, slope: np.maximum(x, slope * x),
        _same_size,
        Cost.LEAKY_RELU,
        Group.KEEPS_FORMAT,
        settings={"slope": (0.0, 0.999)},
        parts=lambda x, slope: [(Cost.MUL, x, 0)],
    )
    SOFTMAX = "softmax", Rule(_softmax, _same_size, Cost.SOFTMAX)
    CONCAT = "concat", Rule(
        lambda *parts: np.concatenate(parts, axis=-1),
        lambda first, *others: (first + sum(others),),
        Cost.MOVE,
        Group.KEEPS_FORMAT,
    )
    SLICE = "slice", Rule(
        lambda x, start, size: x[..., start : start + size],
        _slice_size,
        None,
        Group.KEEPS_FORMAT | Group.IN_PLACE,
        settings={"start": (0, limits.MAX_VALUE_SIZE), "size": _SIZE},
    )
    FINITE = "finite", Rule(
        lambda x: np.where(np.isnan(x), 0, x),
        _same_size,
        Cost.GUARD,
        Group.GUARD | Group.KEEPS_FORMAT,
    )
    CLIP = "clip", Rule(  # `limit` is a power of two, at which int16 saturates
        lambda x, limit: np.clip(x, -limit, limit),
        _same_size,
        Cost.GUARD,
        Group.GUARD | Group.KEEPS_FORMAT,
        settings={"limit": _LIMIT},
    )
    ONLINE = "guarded_online", _programmed(
        online.online_program,
        online.state_layout,
        Cost.ONLINE,
        operands=(Element.SAMPLE, Element.SAMPLE, Element.WIDE),
        samples=5,
    )
    FINDINGS = "findings", _programmed(
        findings.findings_program,
        findings.state_layout,
        Cost.FINDINGS,
        operands=(*[Element.SAMPLE] * 3, Element.WIDE, Element.WIDE),
        samples=3,
    )
    FIRST_ONLINE = "online", Rule(  # as files of format 2 have it
        lambda *_, **__: NotImplemented,
        lambda x, lost, state, **_: (x, state),
        None,
        Group.RETIRED,
        settings={"stages": (HEAD, online.MOST_STAGES), "horizon": _HORIZON, "limit": _LIMIT},
        operands=(Element.SAMPLE, Element.SAMPLE, Element.WIDE),
        results=(Element.SAMPLE, Element.WIDE),
    )
    FILL = "fill", Rule(  # spreads one number over a vector
        lambda x, size: np.repeat(x, size, axis=1),
        lambda x, size: (size,),
        Cost.FILL,
        Group.C_ONLY,
        settings={"size": _SIZE},
    )
    SAVE = "save", Rule(np.copy, _same_size, Cost.MOVE, Group.C_ONLY)  # to a state, or to `out`
    # fmt: on


STORED_OPS = tuple(op for op in Op if not op.is_in(Group.C_ONLY))
PROGRAMMED_OPS = tuple(op for op in Op if op.rule.program)
