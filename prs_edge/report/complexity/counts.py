"""Formulas beside counts, and why they differ."""

from prs_edge.report.blocks import Block, Table, Text
from prs_edge.report.words import whole
from prs_edge.types import Result

_METHODS = {
    "paper": "The paper's formula, as printed",
    "network": "The predictor as built",
    "fvcore": "fvcore, on a traced step",
    "onnx": "A walk of the ONNX graph",
}
_KINDS = ("flops", "gates", "activations")


def view(result: Result) -> list[Block]:
    rows = [
        [title, *(whole(result[kind][by]) for kind in _KINDS), result["labels"][by]]
        for by, title in _METHODS.items()
    ]
    return [
        Table(["In a step, by", "Matrix FLOP", "Gate operations", "Activations", "Label"], rows),
        Text(" ".join(_explanations(result)), "note"),
    ]


def _explanations(result: Result) -> list[str]:
    flops, gates, predictor = result["flops"], result["gates"], result["predictor"]
    lines = ["A multiply-accumulate (MAC) is 2 FLOP, with the bias; fvcore's own figure is in MAC."]
    if flops["paper"] is None:
        ours = "our count" if flops["network"] else "the gate operations and activations"
        lines.append(f"The paper has no formula for this, so the peak is held against {ours}.")
    else:
        if gap := flops["paper"] - flops["network"]:
            lines.append(
                f"The printed formula is {abs(gap):,} FLOP too {'high' if gap > 0 else 'low'}: it "
                "feeds the first recurrent layer with the inputs, where the dense layer feeds it."
            )
        lines.append("The paper leaves out activations, each of which costs as much as many MAC.")
    if gates["paper"] is not None:
        lines.append(
            "It puts an LSTM's gates at 7n − 3 operations for n units and then neglects them; the "
            "cell has three products and one sum a unit."
        )
    if "gru" in predictor["layers"]:
        lines.append("Our GRU has six gate operations a unit, one more than floats would need.")
    if len({tuple(result[kind][by] for kind in _KINDS) for by in list(_METHODS)[1:]}) > 1:
        lines.append("The last three rows should agree, and do not: export the model again.")
    walked = result["onnx_file"] or "a fresh export of this shape"
    return [*lines, f"The ONNX graph is that of {walked}. Copies and range guards are not counted."]
