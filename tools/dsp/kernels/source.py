"""Reads linear assembly: instructions in running order, on named registers, with no schedule.

    ; A comment above a kernel, or after an instruction, goes into the assembly.
    .kernel add(a.y, b.p, b.n) ADD=sadd2    one line for each variant of the body
        mvc b.n, ILC
    .loop 3                                 an SPLOOP that starts an iteration every 3 cycles
        ldndw *b.p++[1], a.p1:a.p0
        $ADD a.p0, a.p1, a.y0
    .endloop
    .both                                   each line once for each side s, whose other side is o
        add s.x, o.x, s.sum
    .endboth
    again:                                  a branch ends a block, and a label starts one

A name starts with its register file, a or b. Arguments alternate between them, as in the EABI, and
a result is left in the first. The return is added. In a loop, a store stays after the loads above
it; nothing else orders accesses. Two accesses share a cycle only if their pointers have one name
and they mark different banks, as `@0` to `@3` or as `@s`. So no kernel stalls on a bank.
"""

import re
from dataclasses import dataclass, field
from string import Template

LOAD_CYCLES = 5
NAME = re.compile(r"\b[ab]\.\w+")
# The units that can run each instruction, and the cycles until its result can be read.
_INSTRUCTIONS = {
    ("lsd", 1): "add sub and or xor mv sub2",
    ("ls", 1): "neg pack2 packh2 packhl2 packlh2 max2 min2",
    ("l", 1): "cmpgt cmplt norm ssub2",
    ("s", 1): "ext extu mvk mvkl mvkh mvklh sadd2 shl shr shr2 shru spack2 sshl",
    ("s", 4): "mvc",
    ("s", 6): "b",
    ("m", 2): "mpy mpyu mpyhl smpy smpyhl sshvr",
    ("m", 4): "cmpy cmpyr1 ddotp4 dotp2 mpy2 mvd smpy32",
    ("d", 1): "addah addad sth stw stnw stndw",
    ("d", LOAD_CYCLES): "ldh ldhu ldw lddw ldnw ldndw",
}
TIMING = {name: timing for timing, names in _INSTRUCTIONS.items() for name in names.split()}
_LINE = re.compile(r"(?:\[(!?[\w.]+)\])?\s*(\w+)\s+([^@;]+?)\s*(?:@(\w))?\s*(?:;\s*(.*))?")
_BOTH = re.compile(r"^\.both\n(.*?)^\.endboth\n", re.MULTILINE | re.DOTALL)
_KERNEL = re.compile(r"((?:^;.*\n)*)((?:^\.kernel .*\n)+)((?:(?!;|\.kernel).*\n)*)", re.MULTILINE)


@dataclass(frozen=True)
class Instruction:
    """`writes` has the cycles until each register can be read. The last three are an access's."""

    predicate: str
    name: str
    operands: str
    comment: str
    units: str
    side: str
    latency: int
    reads: tuple[str, ...]
    writes: dict[str, int]
    crossing: str = ""
    data_side: str = ""
    banks: str = ""
    array: str = ""


@dataclass
class Block:
    """Straight code, or with an `interval`, the body of a loop."""

    label: str = ""
    interval: int = 0
    follows_loop: bool = False
    instructions: list[Instruction] = field(default_factory=list)


@dataclass(frozen=True)
class Kernel:
    name: str
    arguments: list[str]
    comment: str
    blocks: list[Block]


def read_kernels(text: str) -> list[Kernel]:
    kernels = []
    for comment, heads, body in _KERNEL.findall(text):
        for name, arguments, settings in re.findall(r"\.kernel (\w+)\((.*)\)(.*)", heads):
            values = dict(setting.split("=") for setting in settings.split())
            blocks = _blocks(_BOTH.sub(_for_each_side, Template(body).substitute(values)) + "b B3")
            kernels.append(Kernel(name, NAME.findall(arguments), comment, blocks))
    return kernels


def _for_each_side(both: re.Match[str]) -> str:
    """Line by line, so that a line may read what the other side computed above it."""
    lines = both[1].splitlines(keepends=True)
    return "".join(
        re.sub(r"\bo\.", f"{other}.", re.sub(r"\bs\.", f"{side}.", line)).replace("@s", bank)
        for line in lines
        for side, other, bank in (("a", "b", "@0"), ("b", "a", "@1"))
    )


def _blocks(body: str) -> list[Block]:
    blocks = [Block()]
    for line in map(str.strip, body.splitlines()):
        if line.endswith(":"):
            blocks.append(Block(line[:-1]))
        elif line.startswith(".loop"):
            label = "" if blocks[-1].instructions else blocks.pop().label
            blocks.append(Block(label, int(line.split()[1])))
        elif line == ".endloop":
            blocks.append(Block(follows_loop=True))
        elif line and not line.startswith(";"):
            blocks[-1].instructions.append(instruction := _instruction(line))
            if instruction.name == "b":
                blocks.append(Block())
    return [block for block in blocks if block.instructions]


def _instruction(line: str) -> Instruction:
    found = _LINE.fullmatch(line)
    assert found, line
    predicate, name, text, banks, comment = (part or "" for part in found.groups())
    (units, latency), operands = TIMING[name], [part.strip() for part in text.split(",")]
    is_store = name.startswith("st")
    results = [] if is_store else NAME.findall(operands[-1])
    sources = NAME.findall(
        text if is_store or name in ("mvkh", "mvklh") else ",".join(operands[:-1])
    )
    writes, reads = dict.fromkeys(results, latency), (*NAME.findall(predicate), *sources)
    common = (predicate, name, text, comment)
    if is_store or name.startswith("ld"):
        data, address = operands if is_store else reversed(operands)
        base = NAME.findall(address)[0]
        writes |= {base: 1} if "++" in address or "--" in address else {}
        where = (data[0], banks, base[2:] if banks else "")
        return Instruction(*common, units, base[0], latency, reads, writes, "", *where)
    side = results[0][0] if results else "b"  # only .S2 reaches ILC and branches to a register
    if name == "add" and not NAME.match(text):
        units = "ls"  # .D would take the constant second
    if name == "mvk" and -16 <= int(operands[0], 0) < 16:
        units = "lsd"
    crossing = next((source for source in sources if source[0] != side), "")
    if name == "sub" and text.startswith(f"{crossing},"):
        units = "l"  # the one unit that takes either operand across
    return Instruction(*common, units, side, latency, reads, writes, crossing)
