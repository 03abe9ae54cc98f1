"""From the recorded vectors that a forecast needs to a graph and its weights."""

from dataclasses import replace

import numpy as np

from prs_edge import limits
from prs_edge.errors import InputError
from prs_edge.families.spec import Spec
from prs_edge.families.windows import delay_line, guarded_input
from prs_edge.importers.vectors import SAMPLE, STATE, TracedStep, Vector
from prs_edge.predictor.graph import OUTPUT, Builder, Node, next_name
from prs_edge.predictor.operations import Op
from prs_edge.types import Array


def lowered(step: TracedStep, spec: Spec) -> tuple[Spec, dict[str, Array]]:
    """`spec` with the step as its graph and with only the taps that it reads, and the weights."""
    vectors = step.needed()
    ages = [int(vector.age) for vector in vectors if vector.op == SAMPLE]
    if not ages:
        raise InputError("the model's forecast does not depend on its input")
    spec = replace(spec, taps=max(ages))
    writer = _Writer(step, spec, vectors)
    try:
        writer.write()
    except ValueError as error:
        raise InputError(f"the model is too large: {error}") from error
    graph = writer.b.graph
    if graph.weight_count > limits.MAX_WEIGHTS:
        raise InputError(f"the model is over the limit of {limits.MAX_WEIGHTS:,} weights")
    if len(graph.nodes) > limits.MAX_NODES:
        raise InputError(
            f"one window takes {len(graph.nodes):,} operations, and the limit is "
            f"{limits.MAX_NODES:,}: use a shorter window, or export the model with its states as "
            "inputs and outputs"
        )
    return spec.with_graph(graph), writer.weights


class _Writer:
    def __init__(self, step: TracedStep, spec: Spec, vectors: list[Vector]) -> None:
        self.step, self.spec, self.vectors = step, spec, vectors
        self.b = Builder(spec.values)
        self.newest = guarded_input(self.b, spec.input_limit)
        self.window = delay_line(self.b, self.newest, spec.taps)
        self.weights: dict[str, Array] = {}
        self.names: dict[Vector, str] = {}
        self.params: dict[str, str] = {}

    def write(self) -> None:
        b, results = self.b, [(self.step.forecast, OUTPUT)]
        for number, state in enumerate(x for x in self.vectors if x.op == STATE):
            b.layer = state.layer
            self.names[state] = b.state(f"state{number}", state.size)
            results.append((self.step.next_states[state], next_name(self.names[state])))
        wanted = dict(results)
        for vector in self.vectors:
            if vector.op not in (STATE, SAMPLE, Op.CONSTANT) and not self._in_window(vector):
                self._compute(vector, None if vector.op is Op.SLICE else wanted.get(vector))
        for vector, name in results:
            if name not in b.graph.sizes:
                # A copy, as a state may be written over before it is read.
                self._add(Op.CONCAT, name, (self._name(vector),))

    def _compute(self, vector: Vector, name: str | None) -> None:
        op, settings, param = Op(vector.op), dict(vector.settings), ""
        self.b.layer = vector.layer
        operands = tuple(
            self._constant(x)
            if at and x.op is Op.CONSTANT and op is not Op.CONCAT
            else self._name(x)
            for at, x in enumerate(vector.operands)
        )
        if op is Op.DENSE:
            settings["rows"], param = vector.size, self._matrix(vector.param, *self._arrays(vector))
        elif op is Op.SLICE:
            settings["size"] = vector.size
        self.names[vector] = self._add(op, name or self._fresh(op), operands, param, **settings)

    def _name(self, vector: Vector) -> str:
        """Samples and constants enter the graph where they are first read."""
        if vector in self.names:
            return self.names[vector]
        if vector.op is Op.CONSTANT:
            # A constant has no batch axis, so one that is joined comes from a matrix of zeros.
            (values,) = self._arrays(vector)
            param = self._matrix(vector.param, np.zeros((vector.size, 1), np.float32), values)
            one = self._add(Op.SLICE, self._fresh("first"), (self.newest,), start=0, size=1)
            name = self._add(Op.DENSE, self._fresh("filled"), (one,), param, rows=vector.size)
        else:
            oldest = vector.operands[0] if vector.operands else vector
            start, name = (self.spec.taps - int(oldest.age)) * self.spec.values, self.window
            if vector.size < self.b.size(name):
                fresh = self._fresh("samples")
                name = self._add(Op.SLICE, fresh, (name,), start=start, size=vector.size)
        self.names[vector] = name
        return name

    def _in_window(self, vector: Vector) -> bool:
        """Whether it joins samples as the delay line holds them."""
        ages = [x.age for x in vector.operands]
        is_samples = vector.op is Op.CONCAT and all(x.op == SAMPLE for x in vector.operands)
        return is_samples and bool((np.diff(ages) == -1).all())

    def _constant(self, vector: Vector) -> str:
        if vector.param not in self.params:
            name = self.params[vector.param] = self._fresh("constant")
            self._add(Op.CONSTANT, name, (), name, size=vector.size)
            (self.weights[name],) = self._arrays(vector)
        return self.params[vector.param]

    def _matrix(self, key: str, weight: Array, bias: Array) -> str:
        param = self.params.setdefault(f"matrix {key}", f"{self.b.layer}_matrix{len(self.params)}")
        self.weights |= {f"{param}.weight": weight, f"{param}.bias": bias}
        return param

    def _arrays(self, vector: Vector) -> tuple[Array, ...]:
        return self.step.record.arrays[vector.param]

    def _fresh(self, kind: str) -> str:
        return f"{self.b.layer}_{kind}{len(self.b.graph.nodes)}"

    def _add(
        self, op: Op, name: str, operands: tuple[str, ...], param: str = "", **settings: float
    ) -> str:
        self.b.graph.add(Node(op, (name,), operands, self.b.layer, param, settings))
        return name
