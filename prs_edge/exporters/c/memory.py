"""Where each value of a step lives: in the state, in the caller's arrays, or in reused scratch."""

from dataclasses import dataclass, replace

from prs_edge.predictor.graph import INPUT, OUTPUT, Graph, Node, next_name
from prs_edge.predictor.model import Model


@dataclass(frozen=True)
class Memory:
    """`homes` names the C array that each computed value is written to.

    A slice has no home: it points into its source. `scratch` gives each scratch array's size, and
    `late_states` are copied from their next value when the step ends.
    """

    homes: dict[str, str]
    scratch: dict[str, int]
    late_states: list[str]


def without_broadcasts(model: Model) -> Model:
    """The model with a `fill` node before each use of one number for all, so kernels need not."""
    nodes, sizes, frac_bits = [], dict(model.graph.sizes), dict(model.frac_bits)
    for node in model.graph.nodes:
        if node.op in ("add", "sub", "mul") and sizes[node.inputs[1]] < sizes[node.output]:
            filled = f"{node.output}_operand"
            sizes[filled] = sizes[node.output]
            if model.is_quantized:
                frac_bits[filled] = frac_bits[node.inputs[1]]
            nodes.append(Node("fill", filled, node.inputs[1:], node.layer))
            node = replace(node, inputs=(node.inputs[0], filled))
        nodes.append(node)
    return replace(model, graph=replace(model.graph, nodes=nodes, sizes=sizes), frac_bits=frac_bits)


def plan_memory(graph: Graph) -> Memory:
    """No result shares memory with an operand of its node, and `out` may be `in`."""
    owner = {name: name for name in graph.sizes}
    last_read = dict.fromkeys(graph.sizes, -1)
    for index, node in enumerate(graph.nodes):
        if node.op == "slice":
            owner[node.output] = owner[node.inputs[0]]
        last_read |= {owner[name]: index for name in node.inputs}

    written_at = {
        node.output: index
        for index, node in enumerate(graph.nodes)
        if node.op not in ("slice", "constant")
    }
    homes, late_states = {}, []
    for state in graph.states:
        if last_read[state] < written_at.get(next_name(state), -1):
            homes[next_name(state)] = f"state->{state}"
        else:
            late_states.append(state)
            last_read[owner[next_name(state)]] = len(graph.nodes)
    if last_read[INPUT] < written_at[OUTPUT]:
        homes[OUTPUT] = "out"

    # The largest values choose first, so that small ones fit into their arrays.
    tenants: list[list[str]] = []
    for name in sorted(written_at, key=lambda name: -graph.sizes[name]):
        if name in homes:
            continue
        free = (
            others
            for others in tenants
            if all(
                last_read[other] < written_at[name] or last_read[name] < written_at[other]
                for other in others
            )
        )
        if (others := next(free, None)) is None:
            tenants.append(others := [])
        others.append(name)
    homes |= {name: f"scratch{k}" for k, names in enumerate(tenants) for name in names}
    scratch = {f"scratch{k}": graph.sizes[names[0]] for k, names in enumerate(tenants)}
    return Memory(homes, scratch, late_states)
