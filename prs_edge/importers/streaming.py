"""The streaming form of a model that starts from zero state on each window.

Two vectors are twins if they do the same work on different samples. Wherever the newest sample's
work reads an older vector, the streaming form reads that vector's newest twin from an earlier step.
For a recurrent layer that is the carried state, whether the file has it as one node or unrolled.
"""

from collections import defaultdict

from prs_edge.importers.vectors import SAMPLE, STATE, TracedStep, Vector
from prs_edge.predictor.operations import Op


def streaming_form(step: TracedStep) -> TracedStep | None:
    """None if no work would be carried from one step to the next."""
    record, needed = step.record, step.needed()
    if any(vector.op == STATE for vector in needed):
        return None
    newest_twin = _newest_twins(needed)
    rebuilt: dict[Vector, Vector] = {}
    follows: dict[Vector, Vector] = {}  # each state takes a twin, or the state before it in a line
    for vector in needed:
        record.layer = vector.layer
        if twin := newest_twin.get(vector):
            for steps in range(1, int(vector.age - twin.age) + 1):
                state = record.add(STATE, vector.size, twin=twin.number, steps=steps)
                follows[state] = rebuilt[vector] if steps > 1 else twin
                rebuilt[vector] = state
        else:
            operands = (rebuilt[x] for x in vector.operands)
            rebuilt[vector] = record.add(
                vector.op, vector.size, *operands, param=vector.param, **vector.settings
            )
    next_states = {state: rebuilt.get(source, source) for state, source in follows.items()}
    return TracedStep(record, rebuilt[step.forecast], next_states) if follows else None


def _newest_twins(vectors: list[Vector]) -> dict[Vector, Vector]:
    """For each vector that has a newer twin, and is worth keeping: the newest one."""
    kinds: dict[object, int] = {}
    kind_of: dict[Vector, int] = {}
    families = defaultdict(list)
    for vector in vectors:
        # An older operand counts only by its age and size, so the first steps match the later ones.
        operands = tuple(
            kind_of[x]
            if x.age == vector.age or x.op is Op.CONSTANT
            else (x.age - vector.age, x.size)
            for x in vector.operands
        )
        settings = () if vector.op == SAMPLE else tuple(vector.settings.items())
        work = (vector.op, vector.size, vector.param, settings, operands)
        kind_of[vector] = kinds.setdefault(work, len(kinds))
        if not _is_only_input(vector):
            families[kind_of[vector]].append(vector)
    twins: dict[Vector, Vector] = {}
    for *older, newest in families.values():
        if len({x.age for x in (*older, newest)}) > len(older):  # else we cannot tell them apart
            twins |= dict.fromkeys(older, newest)
    return twins


def _is_only_input(vector: Vector) -> bool:
    """The delay line holds these already."""
    moves = (SAMPLE, Op.CONSTANT, Op.SLICE, Op.CONCAT)
    return vector.op in moves and all(map(_is_only_input, vector.operands))
