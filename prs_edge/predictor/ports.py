"""What goes into a step and comes out of it, as every file and runtime has it."""

from typing import NamedTuple

from prs_edge.predictor.operations import Element


class Port(NamedTuple):
    """A named vector. Times `scale`, its numbers are in the units of the input.

    A state is only fed back, so nobody needs its scale, and it is given as 1.
    """

    name: str
    size: int
    element: Element
    scale: float = 1.0


class Ports(NamedTuple):
    """The ports of a graph's lists of the same names. A file binds them by name, or by index."""

    inputs: tuple[Port, ...]
    states: tuple[Port, ...]
    outputs: tuple[Port, ...]
    results: tuple[Port, ...]
    extras: tuple[Port, ...]
