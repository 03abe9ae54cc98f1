"""The user's model as it stands, in ONNX Runtime or PyTorch. An import is held to it."""

import copy
import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import onnx
import onnxruntime

from prs_edge.errors import InputError
from prs_edge.importers.layout import Shape
from prs_edge.importers.onnx_files import parse_onnx, quoted, read_onnx
from prs_edge.types import Array

Runner = Callable[[dict[str, Array]], dict[str, Array]]
_FLOATS = (onnx.TensorProto.FLOAT, onnx.TensorProto.DOUBLE)
_STATE_AFFIXES = r"(^|[_.])(in(put)?|out(put)?|next|new|prev|old)(?=$|[_.])|(?<=^[hc])_?[0n]$"


@dataclass(frozen=True)
class UserModel:
    """`run` takes and gives tensors under their names in `model`, and works in `engine`."""

    name: str
    model: onnx.ModelProto
    engine: str
    run: Runner

    @property
    def inputs(self) -> dict[str, Shape]:
        return {x.name: _shape(x) for x in _inputs(self.model.graph)}

    @property
    def outputs(self) -> list[str]:
        return [x.name for x in self.model.graph.output]


@dataclass(frozen=True)
class Roles:
    """Which input takes the estimates, which output has the forecast, and each state's output."""

    input: str
    output: str
    states: dict[str, str]


def from_file(path: Path) -> UserModel:
    model = _checked(read_onnx(path))
    types = {
        x.name: onnx.helper.tensor_dtype_to_np_dtype(x.type.tensor_type.elem_type)
        for x in model.graph.input
    }

    @cache
    def session() -> Any:
        """Not opened before our own reading has accepted every node."""
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, 4
        content = model.SerializeToString()
        return onnxruntime.InferenceSession(content, options, ["CPUExecutionProvider"])

    def run(feeds: dict[str, Array]) -> dict[str, Array]:
        results = session().run(None, {name: x.astype(types[name]) for name, x in feeds.items()})
        return {x.name: result for x, result in zip(model.graph.output, results, strict=True)}

    return UserModel(path.name, model, "ONNX Runtime", run)


def from_module(module: Any, example: Any) -> UserModel:
    """`example` is one input of the module, or a tuple of its arguments. It is left as it is."""
    import torch

    if not isinstance(module, torch.nn.Module):
        raise InputError(f"give an ONNX file or a torch.nn.Module, not a {type(module).__name__}")
    name = type(module).__name__
    if any(x.dtype != torch.float32 or not x.is_cpu for x in module.parameters()):
        module = copy.deepcopy(module).cpu().float()

    def filled(nested: Any, take: Callable[[Any], Any]) -> Any:
        nested = tuple(nested.values()) if isinstance(nested, dict) else nested
        is_nested = isinstance(nested, tuple | list)
        return tuple(filled(x, take) for x in nested) if is_nested else take(nested)

    def tensor(x: Any) -> Any:
        return torch.as_tensor(x).detach().cpu().float().clone()

    example = filled(example if isinstance(example, tuple | list) else (example,), tensor)
    names: list[str] = []
    filled(example, lambda _: names.append(f"input{len(names)}"))
    file = io.BytesIO()
    try:
        with _evaluating(module), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # what tracing may get wrong, the comparison finds
            torch.onnx.export(module, example, file, input_names=names, dynamo=False)  # type: ignore[arg-type]
    except Exception as error:  # from the user's own code
        shapes = filled(example, lambda x: list(x.shape))
        raise InputError(
            f"{name} could not be run and traced on inputs of shape {shapes}: {error!s:.300}. "
            "If that shape is wrong, give one input as `example`"
        ) from error
    model = _checked(parse_onnx(file.getvalue(), Path(name)))

    def run(feeds: dict[str, Array]) -> dict[str, Array]:
        order, results = iter(names), list[Any]()
        with _evaluating(module), torch.no_grad():
            arguments = filled(example, lambda unused: tensor(feeds.get(next(order), unused)))
            filled(module(*arguments), results.append)
        results = [x.numpy() for x in results if isinstance(x, torch.Tensor)]
        return {x.name: result for x, result in zip(model.graph.output, results, strict=True)}

    return UserModel(name, model, "PyTorch", run)


def roles_in(original: UserModel, output: str | None, states: Sequence[str]) -> Roles:
    """`states` are pairs such as `h_in=h_out`. Others are paired by name, or else by order."""
    inputs, outputs = list(original.inputs), original.outputs
    pairs = {given: taken for given, _, taken in (pair.partition("=") for pair in states)}
    if not (pairs.keys() < set(inputs) and set(pairs.values()) <= set(outputs)):
        raise InputError(
            f"--state is INPUT=OUTPUT, for an input other than the estimates. The inputs are "
            f"{listed(inputs)}, and the outputs are {listed(outputs)}"
        )
    if output is not None and output not in outputs:
        if not (output.isdecimal() and int(output[:9]) < len(outputs)):
            raise InputError(f"--output must be one of {listed(outputs)}, or its place from 0")
        output = outputs[int(output)]
    for name in inputs:
        free = [x for x in outputs if x not in (output, *pairs.values())]
        alike = [x for x in free if _stem(x) == _stem(name) != ""]
        if name not in pairs and len(alike) == 1 and len(pairs) + 1 < len(inputs):
            pairs[name] = alike[0]
    estimates, *others = (name for name in inputs if name not in pairs)
    free = [name for name in outputs if name not in pairs.values()]
    output = output or (free or outputs)[0]
    free = [name for name in free if name != output]
    if others and len(others) != len(free):
        raise InputError(
            f"{original.name} has the inputs {listed(inputs)}. Beside the estimates, each must be "
            "a state that an output gives back: pair them with --state INPUT=OUTPUT"
        )
    return Roles(estimates, output, pairs | dict(zip(others, free, strict=False)))


def listed(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:8])) + ", ..." * (len(names) > 8)


@contextmanager
def _evaluating(module: Any) -> Iterator[None]:
    modes = {each: each.training for each in module.modules()}
    module.eval()
    try:
        yield
    finally:
        for each, is_training in modes.items():
            each.training = is_training


def _checked(model: onnx.ModelProto) -> onnx.ModelProto:
    inputs = _inputs(model.graph)
    if not (inputs and model.graph.output):
        raise InputError("the model has no input, or no output")
    for given in inputs:
        if given.type.tensor_type.elem_type not in _FLOATS:
            raise InputError(
                f"the model's input {quoted(given.name)} is not float32. Give complex samples to "
                "the model as real and imaginary parts, and export it before any quantization"
            )
    return model


def _inputs(graph: onnx.GraphProto) -> list[onnx.ValueInfoProto]:
    stored = {tensor.name for tensor in graph.initializer}
    return [x for x in graph.input if x.name not in stored]


def _shape(value: onnx.ValueInfoProto) -> Shape:
    return [x.dim_value if x.dim_value > 0 else None for x in value.type.tensor_type.shape.dim]


def _stem(name: str) -> str:
    return re.sub(_STATE_AFFIXES, "", name.lower()).strip("_.")
