"""A model's weights as C arrays, in the order that kernels/layout.h describes."""

from dataclasses import dataclass

import numpy as np

from prs_edge.exporters.c.literals import indented, literal
from prs_edge.models.model import Model
from prs_edge.predictor.graph import Node
from prs_edge.quantize.reference import output_shift
from prs_edge.types import Array

PANEL_ROWS = 16
MAX_LOOSE_ROWS = 4


@dataclass(frozen=True)
class StoredArray:
    """A const array of the C type `kind`: weight, accumulator or sample.

    A matrix's loose rows are the last `loose` of its numbers.
    """

    kind: str
    name: str
    numbers: Array
    comment: str
    loose: int = 0

    @property
    def checksum(self) -> int:
        """The sum of the kernels' CHECKSUM_TERM, modulo 2 ** 32."""
        is_float = self.numbers.dtype.kind == "f"
        words = self.numbers.view(np.uint32) if is_float else self.numbers.astype(np.uint32)
        factors = np.arange(len(words), dtype=np.uint32) // 4 * 2 + 1
        return int((words * factors).sum(dtype=np.uint32))

    def definition(self) -> str:
        if self.numbers.dtype == np.int8:
            fours = self.numbers.reshape(-1, 4).tolist()
            in_panels = len(fours) - self.loose // 4
            items = [
                "{}({}, {}, {}, {}),".format("W" if at < in_panels else "LOOSE", *four)
                for at, four in enumerate(fours)
            ]
        else:
            items = [f"{literal(number)}," for number in self.numbers]
        lines = [" ".join(items[at : at + 4]) for at in range(0, len(items), 4)]
        return (
            f"/* {self.comment} */\n"
            f"static const {self.kind} {self.name}[ROOM({self.numbers.size})] ALIGNED = {{\n"
            f"{indented(lines)}\n}};"
        )


def stored_arrays(model: Model) -> list[StoredArray]:
    """Every array of the model, in the order of use. Shared weights are there once."""
    users = {node.param: node for node in model.graph.nodes if node.param}
    arrays = []
    for param, node in users.items():
        if node.op == "dense":
            arrays += _dense_arrays(model, node)
        else:
            arrays.append(StoredArray("sample", param, model.weights[param], "A constant"))
    return arrays


def pack_matrix(matrix: Array) -> Array:
    """A matrix (rows, columns) of int8 or float32 as one list: panels, then loose rows."""
    in_panels = len(matrix) - _loose_rows(len(matrix))
    group = 2 if matrix.dtype == np.int8 else 1
    padded = _padded(matrix[:in_panels], PANEL_ROWS, group)
    panels = padded.reshape(-1, PANEL_ROWS, padded.shape[1] // group, group).swapaxes(1, 2)
    return np.concatenate([panels.ravel(), _padded(matrix[in_panels:], 1, 4).ravel()])


def stored_sizes(rows: int, columns: int, is_quantized: bool) -> tuple[int, int]:
    """How many weights and biases the arrays of such a matrix hold, with their padding."""
    loose = _loose_rows(rows)
    in_panels = rows - loose + -(rows - loose) % PANEL_ROWS
    panel_columns = columns + columns % 2 * is_quantized
    return in_panels * panel_columns + loose * (columns + -columns % 4), in_panels + loose


def _dense_arrays(model: Model, node: Node) -> list[StoredArray]:
    matrix, bias = (model.weights[f"{node.param}.{part}"] for part in ("weight", "bias"))
    shape, bias_note = "{} rows of {} columns".format(*matrix.shape), "Their bias"
    if model.is_quantized:
        bias = bias + np.int32(1 << output_shift(model, node) >> 1)
        shape += f", times 2^{model.frac_bits[f'{node.param}.weight']}"
        bias_note += ", and half a count of the result for rounding"
    _, biases = stored_sizes(len(matrix), matrix.shape[1], model.is_quantized)
    bias = np.pad(bias, (0, biases - len(bias)))
    loose = _padded(matrix[: _loose_rows(len(matrix))], 1, 4).size
    return [
        StoredArray("weight", f"{node.param}_weights", pack_matrix(matrix), shape, loose),
        StoredArray("accumulator", f"{node.param}_bias", bias, bias_note),
    ]


def _loose_rows(rows: int) -> int:
    return rows % PANEL_ROWS if rows % PANEL_ROWS <= MAX_LOOSE_ROWS else 0


def _padded(matrix: Array, row_unit: int, column_unit: int) -> Array:
    rows, columns = matrix.shape
    return np.pad(matrix, ((0, -rows % row_unit), (0, -columns % column_unit)))
