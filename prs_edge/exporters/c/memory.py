"""Where each value of a step lives. Scratch is reused, and a slice only points into its source."""

from dataclasses import dataclass, replace

from prs_edge.models.model import Model
from prs_edge.predictor.graph import INPUT, LOST, OUTPUT, Graph, Node, next_name
from prs_edge.predictor.operations import Element, Group, Op
from prs_edge.predictor.ports import Port
from prs_edge.runtime.stand_in import POINTS

LEVEL, WATCH = "level", "watch"  # members, as in `Recent`


@dataclass(frozen=True)
class MemoryPlan:
    """The arrays of scratch, the one that holds each computed value, and the state's members."""

    scratch: list[Port]
    homes: dict[str, str]
    members: list[Port]
    scratch_bytes: int
    state_bytes: int


def member_of(extra: str) -> str:
    """Where the state keeps an extra output for its accessor."""
    return f"latest_{extra}"


def updated_states(graph: Graph) -> dict[str, str]:
    """For each next value that a kernel writes over its state: that state."""
    return {
        next_name(name): name
        for node in graph.nodes
        if node.op.is_in(Group.UPDATES_STATE)
        for name in node.inputs
        if name in graph.states and next_name(name) in node.outputs
    }


def lowered(model: Model) -> Model:
    """The model with the nodes of Group.C_ONLY, which keep the kernels simple.

    Its states are the members of the C struct. Beside the graph's own, they are its extra
    outputs, and LOST if it reads that, or otherwise what a stand-in for a lost estimate needs.
    """
    graph, nodes = model.graph, []
    sizes, elements, frac_bits = dict(graph.sizes), dict(graph.elements), dict(model.frac_bits)
    for node in graph.nodes:
        if node.op.is_in(Group.BROADCASTS) and sizes[node.inputs[1]] < sizes[node.output]:
            filled = f"{node.output}_operand"
            sizes[filled], elements[filled] = sizes[node.output], Element.SAMPLE
            if model.is_quantized:
                frac_bits[filled] = frac_bits[node.inputs[1]]
            nodes.append(Node(Op.FILL, (filled,), node.inputs[1:], node.layer))
            node = replace(node, inputs=(node.inputs[0], filled))
        nodes.append(node)

    kept = {member_of(name): name for name in graph.extras}
    for_losses = [] if graph.handles_loss else [*POINTS, LEVEL, WATCH]
    if clash := {*for_losses, "in", "out", *kept} & sizes.keys():
        raise NotImplementedError(f"the C has its own use for the names {sorted(clash)}")
    for name, value in kept.items():
        nodes.append(Node(Op.SAVE, (name,), (value,), nodes[-1].layer))
        sizes[name], elements[name] = sizes[value], Element.SAMPLE

    # A state is saved at the end of the last layer that needs its old value or makes its new one.
    owner, updated = _owners(nodes), updated_states(graph)
    for state in graph.states:
        at = max(
            index
            for index, node in enumerate(nodes)
            if next_name(state) in node.outputs or state in (owner.get(x, x) for x in node.inputs)
        )
        if next_name(state) in updated:
            if next_name(state) not in nodes[at].outputs:
                raise NotImplementedError(f"{state} is read after it has been written over")
            continue
        if elements[state] is Element.WIDE:
            raise NotImplementedError(f"{state} is wide, so its operation must update it in place")
        layer = nodes[at].layer
        while at < len(nodes) and nodes[at].layer == layer:
            at += 1
        nodes.insert(at, Node(Op.SAVE, (state,), (next_name(state),), layer))

    earlier, newest, expected = POINTS
    saves = {} if graph.handles_loss else {earlier: newest, newest: INPUT, expected: OUTPUT}
    states = [*graph.states, *kept, *(for_losses or [LOST])]
    if for_losses:
        sizes |= {LEVEL: sizes[INPUT], WATCH: 1}
        elements |= {LEVEL: Element.WIDE, WATCH: Element.SAMPLE}
    for name, value in (saves | {"out": OUTPUT}).items():  # last, as `out` may be `in`
        nodes.append(Node(Op.SAVE, (name,), (value,), nodes[-1].layer))
        sizes[name], elements[name] = sizes[OUTPUT], Element.SAMPLE
    graph = replace(graph, nodes=nodes, sizes=sizes, elements=elements, states=states)
    return replace(model, graph=graph, frac_bits=frac_bits)


def plan_memory(graph: Graph, number_format: str) -> MemoryPlan:
    """Scratch for a lowered graph. No result shares memory with an operand of its node."""
    owner, updated = _owners(graph.nodes), updated_states(graph)
    born: dict[str, int] = {}
    last_read: dict[str, int] = {}
    for index, node in enumerate(graph.nodes):
        if not (node.op.is_in(Group.IN_PLACE) or node.op is Op.SAVE):
            results = {name: index for name in node.outputs if name not in updated}
            born |= results
            last_read |= results
        last_read |= {owner.get(name, name): index for name in node.inputs}

    def clash(a: str, b: str) -> bool:
        overlap = born[a] <= last_read[b] and born[b] <= last_read[a]
        return overlap or graph.elements[a] is not graph.elements[b]

    # The largest values choose first, so that small ones fit into their arrays.
    tenants: list[list[str]] = []
    for name in sorted(born, key=lambda name: -graph.sizes[name]):
        free = (others for others in tenants if not any(clash(name, x) for x in reversed(others)))
        if others := next(free, None):
            others.append(name)
        else:
            tenants.append([name])
    scratch = [
        Port(f"scratch{k}", graph.sizes[largest], graph.elements[largest])
        for k, (largest, *_) in enumerate(tenants)
    ]
    homes = {
        name: home.name for home, names in zip(scratch, tenants, strict=True) for name in names
    }

    def width(array: Port) -> int:
        return array.element.dtype(number_format).itemsize

    # Wide members come first, so that the struct needs padding only at its end.
    sizes = {name: graph.sizes[name] for name in graph.states}
    for node in graph.nodes:
        if node.op.rule.state and number_format == "quant":  # a pair takes one word, not two
            sizes[node.inputs[-1]] -= node.op.rule.state(**node.settings).pairs
    members = [Port(name, size, graph.elements[name]) for name, size in sizes.items()]
    members.sort(key=width, reverse=True)
    scratch_bytes, state_bytes = (sum(width(x) * x.size for x in xs) for xs in (scratch, members))
    state_bytes += -state_bytes % width(members[0])
    return MemoryPlan(scratch, homes, members, scratch_bytes, state_bytes)


def _owners(nodes: list[Node]) -> dict[str, str]:
    """For each slice, the value whose memory it points into."""
    owner: dict[str, str] = {}
    for node in nodes:
        if node.op is Op.SLICE:
            owner[node.output] = owner.get(node.inputs[0], node.inputs[0])
    return owner
