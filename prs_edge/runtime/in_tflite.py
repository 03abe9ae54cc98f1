"""A TFLite export in LiteRT, or in its forerunner tflite-runtime where only that is installed."""

from pathlib import Path

from prs_edge.errors import InputError
from prs_edge.models.checksum import checked_card
from prs_edge.predictor.graph import INPUT
from prs_edge.runtime.base import NamedRuntime
from prs_edge.types import Array

try:
    from ai_edge_litert import interpreter as lite

    _ENGINE = "LiteRT"
except ImportError:
    try:
        from tflite_runtime import interpreter as lite
    except ImportError as error:
        raise InputError("running TFLite files needs LiteRT: pip install ai-edge-litert") from error
    _ENGINE = "tflite-runtime"


class TfliteRuntime(NamedRuntime):
    engine = _ENGINE

    def __init__(self, content: bytes, path: Path) -> None:
        super().__init__(checked_card(content, path))
        self._file = content, path
        # The built-in kernels alone: a delegate would take over some operators and not others.
        kernels = lite.OpResolverType.BUILTIN_WITHOUT_DEFAULT_DELEGATES
        self.interpreter = lite.Interpreter(
            model_content=content, num_threads=1, experimental_op_resolver_type=kernels
        )
        self._inputs = {x["name"]: x["index"] for x in self.interpreter.get_input_details()}
        self._outputs = {x["name"]: x["index"] for x in self.interpreter.get_output_details()}
        self._batch = 0

    def __reduce__(self) -> tuple[object, ...]:
        """An interpreter cannot be pickled, so another process opens its own."""
        return type(self), self._file

    def invoke(self, inputs: dict[str, Array]) -> dict[str, Array]:
        interpreter = self.interpreter
        if len(inputs[INPUT]) != self._batch:
            for name, index in self._inputs.items():
                interpreter.resize_tensor_input(index, inputs[name].shape)
            interpreter.allocate_tensors()
            self._batch = len(inputs[INPUT])
        for name, index in self._inputs.items():
            interpreter.set_tensor(index, inputs[name])
        interpreter.invoke()
        return {name: interpreter.get_tensor(index) for name, index in self._outputs.items()}
