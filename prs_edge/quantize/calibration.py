"""From a trained predictor to its integer model, by watching it run on training data."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from prs_edge.errors import InputError
from prs_edge.models.model import Model, Predictor
from prs_edge.predictor.features import to_values
from prs_edge.predictor.graph import DELAY_LINE, next_name
from prs_edge.predictor.operations import Op
from prs_edge.predictor.rounding import round_dense
from prs_edge.predictor.streaming import in_turn, side_by_side
from prs_edge.quantize.arithmetic import to_int16
from prs_edge.quantize.formats import choose_formats, needs_calibration
from prs_edge.quantize.reference import output_shift, run_step
from prs_edge.types import Array

_LOST_SHARE = 0.05  # so that a graph which handles lost pilots is watched doing it
_SHIFTING, _MOST_SHIFT, _MOST_ATTEMPTS = (Op.DENSE, Op.MUL), 30, 8
_STEPS_AT_ONCE, _MOST_WAITING_ROWS = 16, 40_000


def quantize(predictor: Predictor) -> Model:
    """The predictor with int8 weights and int16 values. Every scale is a power of two."""
    if not np.isfinite(predictor.calibration).all():
        raise InputError("the calibration data holds NaN or infinity: train on finite samples")
    exact = replace(predictor.model, weights=predictor.tuned_weights or predictor.weights)
    csi = predictor.calibration if needs_calibration(exact.graph) else predictor.calibration[:1]
    peaks, moments = observe(exact, csi)
    for _ in range(_MOST_ATTEMPTS):
        model = _rounded(exact, choose_formats(exact.graph, peaks), moments)
        shifts = {x.output: output_shift(model, x) for x in model.graph.nodes if x.op in _SHIFTING}
        if not (faults := {name: x for name, x in shifts.items() if not 0 <= x <= _MOST_SHIFT}):
            return model
        # Kernels shift only to the right, and not far: give the finer side a coarser format.
        for node in (node for node in model.graph.nodes if node.output in faults):
            shift = faults[node.output]
            finest = node.output if shift < 0 else max(node.inputs, key=model.frac_bits.__getitem__)
            excess = max(-shift, shift - _MOST_SHIFT)
            peaks[finest] = max(peaks[finest], model.scale(finest) * 2.0 ** (14 + excess))
    raise InputError(
        f"{next(iter(faults))} cannot be held in 16 bits, as its weights are far out of scale "
        "with its values: train again, with some pilot noise or fewer --taps"
    )


def observe(model: Model, csi: Array) -> tuple[dict[str, float], dict[str, Array]]:
    """Each value's largest size, and the second moments of each dense layer's input and a 1."""
    dense_nodes = [node for node in model.graph.nodes if node.op is Op.DENSE]
    peaks = dict.fromkeys(model.graph.sizes, 0.0)
    moments = {node.param: _Moments() for node in dense_nodes}
    for values in _steps(model, to_values(model.card.spec, csi)):
        peaks = {name: max(peak, float(np.abs(values[name]).max())) for name, peak in peaks.items()}
        for node in dense_nodes:
            moments[node.param].add(values[node.inputs[0]])
    return peaks, {param: each.mean() for param, each in moments.items()}


def _steps(model: Model, stream: Array) -> Iterator[dict[str, Array]]:
    """Every value of each step on `stream` (time, batch, values), or of several steps at once."""
    graph, spec, (time, batch, _) = model.graph, model.card.spec, stream.shape
    state = model.card.zero_state(batch)
    if graph.is_windowed:
        for part in np.array_split(stream, -(-time // _STEPS_AT_ONCE)):
            inputs = side_by_side(graph, state, part)
            rows = {name: x.reshape(len(part) * batch, -1) for name, x in inputs.items()}
            yield (values := run_step(model, rows))
            state = {DELAY_LINE: values[next_name(DELAY_LINE)][-batch:]}
        return
    rng = np.random.default_rng(0)
    lost = rng.random((time, batch, spec.links)) < _LOST_SHARE * graph.handles_loss
    arrived = np.where(lost.repeat(spec.values // spec.links, axis=2), 0, stream)
    for values, _ in in_turn(graph, partial(run_step, model), state, arrived, lost):
        yield values


class _Moments:
    """E[v vᵀ] of rows v with a 1 appended, in bounded memory."""

    def __init__(self) -> None:
        self.waiting: list[Array] = []
        self.total: Array | float = 0.0
        self.count = self.summed = 0

    def add(self, rows: Array) -> None:
        if self.count - self.summed > _MOST_WAITING_ROWS:
            self._sum()
        self.waiting.append(rows)
        self.count += len(rows)

    def mean(self) -> Array:
        self._sum()
        return np.asarray(self.total / self.count)

    def _sum(self) -> None:
        rows = np.concatenate(self.waiting)
        padded = np.column_stack([rows.astype(float), np.ones(len(rows))])
        self.waiting, self.total, self.summed = [], self.total + padded.T @ padded, self.count


def _rounded(exact: Model, formats: dict[str, int], moments: dict[str, Array]) -> Model:
    graph = exact.graph.without_guards()
    bits = {name: formats[name] for name in graph.sizes}
    weights: dict[str, Array] = {}
    for node in graph.nodes:
        weight, bias = f"{node.param}.weight", f"{node.param}.bias"
        if node.op is Op.CONSTANT:
            weights[node.param] = to_int16(exact.weights[node.param], 2.0 ** -bits[node.output])
        elif node.op is Op.DENSE and weight not in weights:
            weights[weight], weights[bias], bits[weight] = round_dense(
                exact.weights[weight].astype(float),
                exact.weights[bias].astype(float),
                moments[node.param],
                bits[node.inputs[0]],
                bits[node.output],
            )
            bits[bias] = bits[node.inputs[0]] + bits[weight]
    return Model(exact.card.with_scales(lambda name: 2.0 ** -bits[name]), graph, weights, bits)
