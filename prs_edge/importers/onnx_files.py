"""Reading a stranger's ONNX file: within size limits, from its own folder, and with no pickle."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import onnx
from google.protobuf.message import DecodeError

from prs_edge import limits
from prs_edge.errors import InputError
from prs_edge.models.checksum import CARD_KEY

_PICKLE_SUFFIXES = (".pt", ".pth", ".pt2", ".ckpt", ".pkl", ".pickle")
_PICKLE_STARTS = (b"PK\x03\x04", b"\x80")
_MOST_NODES = 5 * limits.MAX_NODES
_OLDEST_OPSET = 11
_HOW_TO_EXPORT = """\
    model = YourModel()
    model.load_state_dict(torch.load({name!r}, weights_only=True))
    example = torch.zeros(1, 16, 2)  # one input of your model's shape
    torch.onnx.export(model.eval(), (example,), "model.onnx", dynamo=False)"""


def read_onnx(path: Path) -> onnx.ModelProto:
    """The model, with any weights that lie in files beside it."""
    if not path.is_file():
        raise InputError(f"{path} is not a file: give the ONNX file of your model")
    with path.open("rb") as file:
        content = file.read(limits.MAX_MODEL_BYTES + 1)
    if path.suffix.lower() in _PICKLE_SUFFIXES or content.startswith(_PICKLE_STARTS):
        raise InputError(
            f"{path} looks like a PyTorch checkpoint. Loading one can run code, so it is not "
            "opened. Pass the module to prs_edge.import_model, or make an ONNX file of it:\n\n"
            + _HOW_TO_EXPORT.format(name=path.name)
        )
    return parse_onnx(content, path)


def parse_onnx(content: bytes, path: Path) -> onnx.ModelProto:
    room = limits.MAX_MODEL_BYTES - len(content)
    if room < 0:
        raise InputError(f"{path} is over the limit of {limits.MAX_MODEL_BYTES >> 20} MB")
    try:
        model = onnx.load_from_string(content)
    except DecodeError as error:
        raise InputError(f"{path} is not an ONNX file, or is cut short") from error
    opsets = [x.version for x in model.opset_import if x.domain in ("", "ai.onnx")]
    if not (model.graph.node and opsets):
        raise InputError(f"{path} is not an ONNX file, or is cut short")
    if any(entry.key == CARD_KEY for entry in model.metadata_props):
        raise InputError(f"{path} is an export of prs-edge, which every command takes as it is")
    if opsets[0] < _OLDEST_OPSET:
        raise InputError(
            f"{path} has opset {opsets[0]}: export it again with opset {_OLDEST_OPSET} or later"
        )
    graphs = list(_graphs(model.graph))
    if sum(len(graph.node) for graph in graphs) > _MOST_NODES:
        raise InputError(f"{path} is over the limit of {_MOST_NODES:,} nodes")
    if model.functions or model.training_info or any(map(_has_sparse, graphs)):
        raise InputError(f"{path} has functions, sparse weights or training steps: export it plain")
    tensors = [tensor for graph in graphs for tensor in _tensors(graph)]
    if sum(math.prod(map(abs, tensor.dims)) for tensor in tensors) > limits.MAX_WEIGHTS:
        raise InputError(f"{path} is over the limit of {limits.MAX_WEIGHTS:,} weights")
    for tensor in tensors:
        if tensor.data_location == onnx.TensorProto.EXTERNAL:
            room -= _read_external(tensor, path, room)
    try:
        onnx.checker.check_model(model)
        kinds = {onnx.numpy_helper.to_array(tensor).dtype.kind for tensor in tensors}
    except (onnx.checker.ValidationError, ValueError, TypeError, KeyError) as error:
        raise InputError(f"{path} is not valid ONNX: {quoted(error, 300)}") from error
    if not kinds <= set("biuf"):
        raise InputError(
            f"{path} has weights that are not plain real numbers: export it in float32"
        )
    return model


def check_size(shape: Sequence[int]) -> None:
    """Refuse a tensor before it is made."""
    if math.prod(shape) > limits.MAX_WEIGHTS:
        raise InputError(
            f"the model has a tensor of shape {tuple(shape)}, which is over the limit of "
            f"{limits.MAX_WEIGHTS:,} numbers"
        )


def quoted(text: object, most: int = 80) -> str:
    """Words from a file, short and with no control characters."""
    return repr(str(text)[:most])


def _read_external(tensor: onnx.TensorProto, path: Path, room: int) -> int:
    """Move a tensor's bytes into it, and return how many they are."""
    entries, folder = {x.key: x.value for x in tensor.external_data}, path.parent.resolve()
    location = str(entries.get("location", ""))
    where = f"{path} keeps the weights {quoted(tensor.name)} in {quoted(location)}"
    try:
        source = (folder / location).resolve()
        if not source.is_relative_to(folder):
            raise InputError(f"{where}, which is outside its folder and is not opened")
        if not source.is_file():
            raise InputError(f"{where}, which is not there: keep the two files together")
        start = int(entries.get("offset", 0))
        length = int(entries.get("length", source.stat().st_size - start))
    except InputError:
        raise
    except (ValueError, RuntimeError) as error:
        raise InputError(f"{where}, at no valid place") from error
    if min(start, length) < 0 or start + length > source.stat().st_size:
        raise InputError(f"{where}, which is cut short")
    if length > room:
        raise InputError(f"{path} is over the limit of {limits.MAX_MODEL_BYTES >> 20} MB")
    with source.open("rb") as file:
        file.seek(start)
        tensor.raw_data = file.read(length)
    tensor.data_location = onnx.TensorProto.DEFAULT
    del tensor.external_data[:]
    return length


def _graphs(graph: onnx.GraphProto) -> Iterator[onnx.GraphProto]:
    yield graph
    for attribute in _attributes(graph):
        for inner in (*[attribute.g] * attribute.HasField("g"), *attribute.graphs):
            yield from _graphs(inner)


def _tensors(graph: onnx.GraphProto) -> Iterator[onnx.TensorProto]:
    yield from graph.initializer
    for attribute in _attributes(graph):
        yield from (*[attribute.t] * attribute.HasField("t"), *attribute.tensors)


def _has_sparse(graph: onnx.GraphProto) -> bool:
    sparse = (x.HasField("sparse_tensor") or x.sparse_tensors for x in _attributes(graph))
    return bool(graph.sparse_initializer) or any(sparse)


def _attributes(graph: onnx.GraphProto) -> Iterator[onnx.AttributeProto]:
    return (attribute for node in graph.node for attribute in node.attribute)
