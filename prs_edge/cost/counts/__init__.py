"""Operations a step: by the paper's formulas, by fvcore, and by walking the ONNX file."""

from typing import NamedTuple


class Count(NamedTuple):
    """`flops` are those of matrix products, 2 to a MAC. The others are one to a value."""

    flops: int | None
    gates: int | None
    activations: int | None
