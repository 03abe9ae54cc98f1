"""A quantized model's step in NumPy: the integer truth that the other runtimes are held to."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from prs_edge.models.model import Model
from prs_edge.predictor.findings import FEATURE_BITS
from prs_edge.predictor.graph import Node
from prs_edge.predictor.operations import Op
from prs_edge.quantize import arithmetic
from prs_edge.quantize.arithmetic import (
    GATE_INPUT_BITS,
    GATE_OUTPUT_BITS,
    bits_to_hold,
    saturate,
    shift_round,
)
from prs_edge.types import Array


@dataclass(frozen=True)
class IntegerRule:
    """An operation in integers.

    compute    from int64 operands (batch, size), then its weights, then `settings`: the result, or
               a tuple of them. None for one that has a program, and for a guard, which
               the integer step leaves out
    settings   the integers that `compute` and the C kernel take last. By default the node's own
    formats    the fractional bits that it demands of any of its operands and results
    """

    compute: Callable[..., Any] | None
    settings: Callable[[Model, Node], tuple[int, ...]] = lambda _, node: tuple(
        int(node.settings[key]) for key in node.op.rule.settings
    )
    formats: Callable[[Node], dict[str, int]] = lambda _: {}


def output_shift(model: Model, node: Node) -> int:
    """The bits, 0 to 30, that a dense or mul node drops from its int32 result."""
    factors = (*node.inputs, *model.graph.weights_of(node))[:2]
    return sum(model.frac_bits[name] for name in factors) - model.frac_bits[node.output]


def _shift(model: Model, node: Node) -> tuple[int]:
    return (output_shift(model, node),)


def _dense(x: Array, weight: Array, bias: Array, shift: int) -> Array:
    # Exact, as the sums stay below 2 ** 31, and BLAS is far quicker than integer matmul.
    products = x.astype(float) @ weight.T.astype(float)
    return saturate(shift_round(products.astype(np.int64) + bias, shift))


def _gate_formats(node: Node) -> dict[str, int]:
    return {node.inputs[0]: GATE_INPUT_BITS, node.output: GATE_OUTPUT_BITS}


def _online_formats(node: Node) -> dict[str, int]:
    """A state holds numbers of several formats, which only the operation itself knows."""
    *sizes, flags, state = node.outputs
    bits = bits_to_hold(node.settings["limit"])
    return dict.fromkeys((node.inputs[0], *sizes), bits) | {flags: 0, state: 0}


def _findings_formats(node: Node) -> dict[str, int]:
    bits = FEATURE_BITS, bits_to_hold(node.settings["limit"]), FEATURE_BITS, 0
    return dict(zip((*node.inputs[1:3], *node.outputs), (*bits[:2], *bits), strict=True))


INTEGER_RULES: dict[Op, IntegerRule] = {
    Op.DENSE: IntegerRule(_dense, _shift),
    Op.CONSTANT: IntegerRule(lambda stored, size: stored[None].astype(np.int64)),
    Op.ADD: IntegerRule(lambda a, b: saturate(a + b)),
    Op.SUB: IntegerRule(lambda a, b: saturate(a - b)),
    Op.MUL: IntegerRule(lambda a, b, shift: saturate(shift_round(a * b, shift)), _shift),
    Op.TANH: IntegerRule(arithmetic.tanh, formats=_gate_formats),
    Op.SIGMOID: IntegerRule(arithmetic.sigmoid, formats=_gate_formats),
    Op.RELU: IntegerRule(Op.RELU.rule.meaning),
    Op.LEAKY_RELU: IntegerRule(
        lambda x, slope: np.maximum(x, shift_round(x * slope, 15)),
        lambda _, node: (round(node.settings["slope"] * 32768),),
    ),
    Op.SOFTMAX: IntegerRule(
        arithmetic.softmax,
        lambda model, node: (model.frac_bits[node.inputs[0]],),
        lambda node: {node.output: GATE_OUTPUT_BITS},
    ),
    Op.CONCAT: IntegerRule(Op.CONCAT.rule.meaning),
    Op.SLICE: IntegerRule(Op.SLICE.rule.meaning),
    Op.FINITE: IntegerRule(None),
    Op.CLIP: IntegerRule(
        None, formats=lambda node: {node.output: bits_to_hold(node.settings["limit"])}
    ),
    Op.ONLINE: IntegerRule(None, formats=_online_formats),
    Op.FINDINGS: IntegerRule(None, formats=_findings_formats),
}


def run_step(model: Model, inputs: dict[str, Array]) -> dict[str, Array]:
    """Every value (batch, size) of one step: float32, or for a quantized model held in int64."""
    if not model.is_quantized:
        return model.graph.run(Node.in_floats, model.weights, inputs)

    def in_integers(node: Node, *operands: Array) -> Any:
        if node.op.rule.program:
            return node.program(True, (x.shape[1] for x in operands)).compute(*operands)
        rule = INTEGER_RULES[node.op]
        assert rule.compute, "a quantized graph has no guards"
        return rule.compute(*operands, *rule.settings(model, node))

    wide = {name: x.astype(np.int64, copy=False) for name, x in inputs.items()}
    return model.graph.run(in_integers, model.weights, wide)
