"""An ONNX export in ONNX Runtime."""

from pathlib import Path

import onnxruntime

from prs_edge.models.checksum import checked_card
from prs_edge.runtime.base import NamedRuntime
from prs_edge.types import Array


class OnnxRuntime(NamedRuntime):
    engine = "ONNX Runtime"

    def __init__(self, content: bytes, path: Path) -> None:
        super().__init__(checked_card(content, path))
        self._file = content, path
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1  # a step is too small to share out
        self.session = onnxruntime.InferenceSession(content, options, ["CPUExecutionProvider"])
        self._outputs = self.graph.outputs

    def __reduce__(self) -> tuple[object, ...]:
        """A session cannot be pickled, so another process opens its own."""
        return type(self), self._file

    def invoke(self, inputs: dict[str, Array]) -> dict[str, Array]:
        return dict(zip(self._outputs, self.session.run(self._outputs, inputs), strict=True))
