"""Where each value of a step lives. Scratch is reused, and a slice only points into its source."""

from dataclasses import dataclass, replace

from prs_edge.predictor.graph import OUTPUT, Graph, Node, next_name
from prs_edge.predictor.model import Model


@dataclass(frozen=True)
class Memory:
    """The scratch array that holds each computed value, and the size of each array."""

    homes: dict[str, str]
    scratch: dict[str, int]


def lowered(model: Model) -> Model:
    """The model with two more kinds of node, which keep the kernels simple.

    fill   spreads one number over a vector, before an operation that takes one number for all
    save   copies a value to the state, or to the caller's `out`, that the node's output names
    """
    graph, nodes = model.graph, []
    sizes, frac_bits = dict(graph.sizes), dict(model.frac_bits)
    for node in graph.nodes:
        if node.op in ("add", "sub", "mul") and sizes[node.inputs[1]] < sizes[node.output]:
            filled = f"{node.output}_operand"
            sizes[filled] = sizes[node.output]
            if model.is_quantized:
                frac_bits[filled] = frac_bits[node.inputs[1]]
            nodes.append(Node("fill", filled, node.inputs[1:], node.layer))
            node = replace(node, inputs=(node.inputs[0], filled))
        nodes.append(node)

    # A state is saved at the end of the last layer that needs its old value or makes its new one.
    owner = _owners(nodes)
    for state in graph.states:
        at = max(
            index
            for index, node in enumerate(nodes)
            if node.output == next_name(state) or state in (owner.get(x, x) for x in node.inputs)
        )
        layer = nodes[at].layer
        while at < len(nodes) and nodes[at].layer == layer:
            at += 1
        nodes.insert(at, Node("save", state, (next_name(state),), layer))
    nodes.append(Node("save", "out", (OUTPUT,), nodes[-1].layer))
    sizes["out"] = sizes[OUTPUT]
    return replace(model, graph=replace(graph, nodes=nodes, sizes=sizes), frac_bits=frac_bits)


def plan_memory(graph: Graph) -> Memory:
    """Scratch for a lowered graph. No result shares memory with an operand of its node."""
    owner = _owners(graph.nodes)
    born, last_read = {}, {}
    for index, node in enumerate(graph.nodes):
        if node.op not in ("slice", "constant", "save"):
            born[node.output] = last_read[node.output] = index
        last_read |= {owner.get(name, name): index for name in node.inputs}

    def overlap(a: str, b: str) -> bool:
        return born[a] <= last_read[b] and born[b] <= last_read[a]

    # The largest values choose first, so that small ones fit into their arrays.
    tenants: list[list[str]] = []
    for name in sorted(born, key=lambda name: -graph.sizes[name]):
        free = [others for others in tenants if not any(overlap(name, x) for x in others)]
        if free:
            free[0].append(name)
        else:
            tenants.append([name])
    return Memory(
        homes={name: f"scratch{k}" for k, names in enumerate(tenants) for name in names},
        scratch={f"scratch{k}": graph.sizes[names[0]] for k, names in enumerate(tenants)},
    )


def _owners(nodes: list[Node]) -> dict[str, str]:
    """For each slice, the value whose memory it points into."""
    owner: dict[str, str] = {}
    for node in nodes:
        if node.op == "slice":
            owner[node.output] = owner.get(node.inputs[0], node.inputs[0])
    return owner
