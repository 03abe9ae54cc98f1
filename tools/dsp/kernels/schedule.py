"""Gives each instruction of a block a cycle and a unit. A loop gets a modulo schedule.

The rules go to a SAT solver, with one length after another until it finds a schedule. It gives up
on a length after a fixed number of conflicts, so every machine finds the same one.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from pysat.formula import IDPool
from pysat.solvers import Cadical153

from prs_edge.types import Array
from tools.dsp.kernels.source import LOAD_CYCLES, Block, Instruction

_LONGEST = 48  # cycles that SPLOOP can hold
_MOST_CONFLICTS = 3000
_UNRELATED = -(10**6)


@dataclass(frozen=True)
class Placed:
    cycle: int
    unit: str
    instruction: Instruction


def schedule(block: Block) -> tuple[list[Placed], int]:
    """The instructions, and the cycles after which all their results have landed."""
    gaps = _least_gaps(block)
    latencies = np.array([instruction.latency for instruction in block.instructions])
    # Right after SPKERNEL, a read across could stall. TI's compiler also keeps a write of ILC away
    # from there, and its listings call that a workaround for the hardware.
    waits = [
        block.follows_loop and (i.name == "mvc" or i.crossing != "") for i in block.instructions
    ]
    first, tails = (gaps + np.c_[waits]).max(axis=0), (gaps + latencies).max(axis=1)
    # The body of an SPLOOP must be longer than its interval.
    for length in range(max(tails.max(), block.interval + 1), _LONGEST + 1):
        if block.instructions[-1].name == "b":  # it lands just as the block ends
            first[-1] = length - latencies[-1]
        windows = [range(a, length - tail + 1) for a, tail in zip(first, tails, strict=True)]
        if placed := _solve(block, windows):
            return placed, length
    raise RuntimeError("no schedule was found: lengthen the interval, or move work across")


def _solve(block: Block, windows: list[range]) -> list[Placed]:
    variable = IDPool().id
    clauses: list[list[int]] = []
    options = [
        (i, Placed(cycle, unit, instruction))
        for i, instruction in enumerate(block.instructions)
        for cycle in windows[i]
        for unit in instruction.units
    ]
    clauses.append([true := variable("true")])

    def chosen(i: int, placed: Placed) -> int:
        return int(variable((i, placed.cycle, placed.unit)))

    def not_before(i: int, cycle: int) -> int:
        if windows[i].start < cycle < windows[i].stop:
            return int(variable((i, cycle)))
        return int(true if cycle <= windows[i].start else -true)

    for i, window in enumerate(windows):
        clauses.append([chosen(i, placed) for j, placed in options if j == i])
        clauses += [[-not_before(i, cycle + 1), not_before(i, cycle)] for cycle in window]
    for i, j, gap in _dependences(block):
        clauses += [[-not_before(i, cycle), not_before(j, cycle + gap)] for cycle in windows[i]]

    users: dict[Hashable, dict[int, None]] = defaultdict(dict)
    for i, placed in options:
        implied = [not_before(i, placed.cycle), -not_before(i, placed.cycle + 1)]
        period, array = block.interval or _LONGEST + 1, placed.instruction.array
        claims: list[tuple[Hashable, Hashable]] = [(r, i) for r in _resources(placed, period)]
        if placed.instruction.data_side:  # the banks of two arrays could be the same
            claims.append((("memory", placed.cycle % period), array or i))
        for resource, owner in claims:
            users[resource][variable((resource, owner))] = None
            implied.append(variable((resource, owner)))
        clauses += [[-chosen(i, placed), consequence] for consequence in implied]
    clauses += [[-a, -b] for rivals in users.values() for a, b in combinations(rivals, 2)]

    with Cadical153(bootstrap_with=clauses) as solver:
        solver.conf_budget(_MOST_CONFLICTS)
        model = set(solver.get_model() if solver.solve_limited() else ())
    return list({i: placed for i, placed in options if chosen(i, placed) in model}.values())


def _resources(placed: Placed, period: int) -> Iterator[tuple[str, str, int]]:
    """What the instruction has to itself, and in which cycle of the period."""
    i, slot = placed.instruction, placed.cycle % period
    yield placed.unit, i.side, slot
    if placed.unit == "m":  # only here do results of two latencies meet
        yield "write port", i.side, (placed.cycle + i.latency) % period
    if i.crossing:
        yield "cross path", i.side, slot
    if i.data_side:
        yield "data path", i.data_side, slot
        yield "banks", i.banks, slot


def _least_gaps(block: Block) -> Array:
    """[i, j] is the least that j's cycle, less i's, can be."""
    gaps = np.full((len(block.instructions),) * 2, _UNRELATED)
    np.fill_diagonal(gaps, 0)
    for i, j, gap in _dependences(block):
        gaps[i, j] = max(gaps[i, j], gap)
    for k, instruction in enumerate(block.instructions):
        if gaps[k, k] > 0:
            raise RuntimeError(f"a value lives longer than the interval, at {instruction.operands}")
        gaps = np.maximum(gaps, gaps[:, k, None] + gaps[k])
    return gaps


def _dependences(block: Block) -> Iterator[tuple[int, int, int]]:
    """(i, j, gap): j issues `gap` cycles after i, or later. The next iteration is counted in."""
    count = len(block.instructions)
    for i, j, gap in _register_dependences(block):
        yield i % count, j % count, gap - block.interval * (j // count - i // count)
    for (i, load), (j, store) in combinations(enumerate(block.instructions), 2):
        if block.interval and load.name.startswith("ld") and store.name.startswith("st"):
            yield i, j, 1


def _register_dependences(block: Block) -> Iterator[tuple[int, int, int]]:
    writer: dict[str, tuple[int, int]] = {}
    readers: dict[str, list[int]] = defaultdict(list)
    for j, instruction in enumerate(block.instructions * (2 if block.interval else 1)):
        for name in instruction.reads:
            if name in writer:
                i, latency = writer[name]
                # A result that is read across at once would stall the core, unless it was loaded.
                yield i, j, latency + (name == instruction.crossing and latency != LOAD_CYCLES)
            readers[name].append(j)
        for name, latency in instruction.writes.items():
            # An interrupt lands results early. Only SPLOOP, which first drains, lets a register be
            # read while its next value is in flight.
            early = latency - 1 if block.interval else 0
            yield from ((i, j, -early) for i in readers.pop(name, ()))
            if name in writer:
                yield writer[name][0], j, writer[name][1] - early
            writer[name] = j, latency
