"""How many steps of a predictor one node runs in a frame."""

import math

from prs_edge.families.spec import Spec

PROTOCOLS = {"df": "DF relay", "af": "AF relay", "central": "central node"}


def links_at(protocol: str, relays: int) -> int:
    """A DF relay forecasts one link, an AF relay both its hops, and a central node K links."""
    return {"df": 1, "af": 2, "central": relays}[protocol]


def steps_per_frame(spec: Spec, protocol: str, relays: int) -> int:
    """At a central node, a centralized predictor serves `spec.links` links in one step."""
    return math.ceil(links_at(protocol, relays) / (spec.links if protocol == "central" else 1))
