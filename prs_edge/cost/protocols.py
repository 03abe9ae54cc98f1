"""How many steps of a predictor one node runs in a frame."""

import math

from prs_edge.families.spec import Spec

PROTOCOLS = {"df": "DF relay", "af": "AF relay", "central": "central node"}


def steps_per_frame(spec: Spec, protocol: str, relays: int = 8) -> int:
    """A DF relay forecasts one link, an AF relay both its hops, and a central node K links.

    A centralized predictor serves `spec.links` links in one step.
    """
    return {"df": 1, "af": 2, "central": math.ceil(relays / spec.links)}[protocol]
