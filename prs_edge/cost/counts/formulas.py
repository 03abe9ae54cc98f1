"""The paper's complexity formulas, as printed and for the network as it is built."""

from prs_edge.cost.counts import Count
from prs_edge.cost.work import step_work
from prs_edge.families.spec import Spec
from prs_edge.predictor.operations import ACTIVATIONS, GATES

# For each unit of a cell: rows of its matrices, gate operations, and activations.
_CELLS = {"rnn": (1, 0, 1), "gru": (3, 6, 3), "lstm": (4, 4, 5)}


def as_printed(spec: Spec) -> Count:
    """The paper feeds the first cell with the network's inputs, and counts only LSTM gates."""
    if not _has_formula(spec):
        return Count(None, None, None)
    is_lstm = all(layer.kind == "lstm" for layer in spec.layers)
    gates = sum(7 * layer.width - 3 for layer in spec.layers) if is_lstm else None
    return Count(_flops(spec, first_cell_inputs=_inputs(spec)), gates, None)


def as_built(spec: Spec) -> Count:
    """The first cell is fed by the dense layer. What has no formula is counted in its graph."""
    if not _has_formula(spec):
        calls = [part for call in step_work(spec, "float").calls for part in call.parts or [call]]
        return Count(
            sum(2 * call.values * call.columns for call in calls),
            sum(call.values for call in calls if call.kernel in GATES),
            sum(call.values for call in calls if call.kernel in ACTIVATIONS),
        )
    first, squashed = spec.layers[0].width, spec.values * spec.tanh_output
    macs, gates, activations = _front_end(spec)
    gates += squashed + sum(_CELLS[x.kind][1] * x.width for x in spec.layers)
    activations += first + squashed + sum(_CELLS[x.kind][2] * x.width for x in spec.layers)
    return Count(2 * macs + _flops(spec, first_cell_inputs=first), gates, activations)


def _front_end(spec: Spec) -> tuple[int, int, int]:
    """The multiply-adds, gate operations and activations of gain control and of the marks."""
    marks, values = spec.links * spec.bridges_gaps, spec.values * spec.gain_control
    return values * (values + marks), marks + values * (11 + spec.bridges_gaps), values


def _has_formula(spec: Spec) -> bool:
    return all(layer.kind in _CELLS for layer in spec.layers)


def _inputs(spec: Spec) -> int:
    return (spec.taps + 1) * spec.features_in


def _flops(spec: Spec, first_cell_inputs: int) -> int:
    widths = [layer.width for layer in spec.layers]
    cells = sum(
        _CELLS[layer.kind][0] * (inputs * layer.width + layer.width**2)
        for layer, inputs in zip(spec.layers, [first_cell_inputs, *widths], strict=False)
    )
    return 2 * (_inputs(spec) * widths[0] + widths[-1] * spec.values + cells)
