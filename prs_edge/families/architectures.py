"""A predictor's step, from its spec."""

from functools import lru_cache

from prs_edge import limits
from prs_edge.errors import InputError
from prs_edge.families.spec import Spec
from prs_edge.families.windows import guarded_input
from prs_edge.predictor.graph import Builder, Graph


def graph_of(spec: Spec) -> Graph:
    """A predictor's step, without weights: the one from its file, unless that is retired."""
    stored = spec.stored_graph
    return stored if stored and not stored.is_retired else build_graph(spec)


@lru_cache(maxsize=256)
def build_graph(spec: Spec) -> Graph:
    """The step that the fields of `spec` describe.

    Files of format 1 hold no graph, so what this gives for their specs must never change.
    """
    b = Builder(spec.values)
    spec.family.build(b, guarded_input(b, spec.input_limit), spec)
    weights = b.graph.weight_count
    if weights > limits.MAX_WEIGHTS:
        raise InputError(
            f"this predictor has {weights:,} weights and the limit is {limits.MAX_WEIGHTS:,}: "
            "use fewer --layers, --taps or --relays"
        )
    b.graph.check_complete()
    return b.graph
