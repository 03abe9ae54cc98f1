"""From C674x assembly, GCC's or ours, to the instructions and memory that c674x.c steps."""

import re
from ast import literal_eval
from collections import Counter
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field

NONE = -1
REGISTERS = 64
FETCH_PACKET_WORDS = 8
_ZERO = REGISTERS  # the first constant, which stands for an operand that is not there
_NOWHERE = -2  # for a symbol of a library: to use it is a fault
_DATA_START = 64  # so that no object is at the null address
_WIDTHS = {".byte": 1, ".short": 2, ".half": 2, ".long": 4, ".word": 4}
_IGNORED = (".file", ".type", ".size", ".global", ".ident", ".c6xabi_attribute", ".local")
_SYNONYMS = {"mvkl": "mvk", "addk": "add", "addab": "add", "subab": "sub"}
_UPDATE_IN_PLACE = ("addk", "mvkh", "mvklh")
_WRITE_A_PAIR = ("dmv", "mpy2", "mpy32_pair", "ddotp4", "cmpy")
_CROSS_PATH_BIT, _DATA_PATH_BIT = 8, 10  # in `resources`, after the eight units
_INSTRUCTION = re.compile(r"(\|\|)?\s*(?:\[(!?)(\w+)\])?\s*(\w+)\s*(\.[lsdmLSDM][12]\w*)?\s*(.*)")
_ACCESS = re.compile(r"(ld|st)(n?)(b|h|w|dw)(u?)")
_ADDRESS = re.compile(r"\*([+-]{0,2})(\w+)([+-]{0,2})(?:([\[(])(.+)[\])])?")


@dataclass
class Instruction:
    """The fields of `instruction` in c674x.c, in its order."""

    op: int
    a: int = _ZERO
    b: int = _ZERO
    c: int = _ZERO
    result: int = 0
    predicate: int = NONE
    if_zero: int = 0
    resources: int = 0
    crossing: int = NONE
    bytes: int = 0
    is_signed: int = 0
    alignment: int = 1
    scale: int = 0
    before: int = 0
    modifies: int = 0
    packet_cycles: int = 0
    spans: int = 0


@dataclass
class Program:
    """A label of code stands for the index of an instruction, and one of data for an address."""

    rows: list[tuple[int, ...]] = field(default_factory=list)
    constants: list[int] = field(default_factory=lambda: [0])
    data: bytearray = field(default_factory=lambda: bytearray(_DATA_START))
    labels: dict[str, int] = field(default_factory=dict)
    function_bytes: Counter[str] = field(default_factory=Counter)


def assemble(texts: Sequence[str], operations: list[str]) -> Program:
    """Link the texts of some files. The code of each starts a fetch packet, as GNU as has it.

    `operations` are the stepper's, by number. Anything else is an error, never skipped.
    """
    program = Program()
    files: list[list[list[str]]] = []
    for text in texts:
        before = sum(len(_expanded(line)) for file in files for packet in file for line in packet)
        files.append(_read(text, program, before))
    for packets in files:
        word = 0
        for packet in packets:
            parts = [part for line in packet for part in _expanded(line)]
            after = len(program.rows) + len(parts)
            decoded = [_decode(part, program, operations, after) for part in parts]
            decoded[0][0].spans = word % FETCH_PACKET_WORDS + len(packet) > FETCH_PACKET_WORDS
            decoded[-1][0].packet_cycles = max(cycles for _, cycles in decoded)
            program.rows += [astuple(instruction) for instruction, _ in decoded]
            word += len(packet)
    return program


def register(name: str) -> int:
    """A0 to A31 are 0 to 31, and B0 to B31 follow. A pair such as A5:A4 is its even register."""
    found = re.fullmatch(r"(?:[AB]\d+:)?([AB])(\d+)", name.upper())
    return NONE if found is None else 32 * (found[1] == "B") + int(found[2])


def _read(text: str, program: Program, count: int) -> list[list[str]]:
    """Lay out the data, note the labels, and give the code, from row `count`, as packets."""
    packets: list[list[str]] = []
    in_code, function = True, ""
    for raw in text.splitlines():
        line = raw.strip() if '"' in raw else raw.partition(";")[0].strip()
        word, _, rest = line.replace("\t", " ").partition(" ")
        if not line or word in _IGNORED:
            continue
        if line.endswith(":"):
            program.labels[line[:-1]] = count if in_code else len(program.data)
            function = line[:-1] if in_code and not line.startswith(".") else function
        elif word in (".text", ".data", ".section"):
            in_code = ".text" in line
        elif word.startswith("."):
            program.data += b"" if in_code else _data(word, rest.strip(), len(program.data))
        else:
            if not line.startswith("||"):
                packets.append([])
            packets[-1].append(line)
            count += len(_expanded(line))
            program.function_bytes[function] += 4
    return packets


def _data(directive: str, argument: str, address: int) -> bytes:
    if directive in _WIDTHS:
        width = _WIDTHS[directive]
        return (int(argument, 0) % (1 << 8 * width)).to_bytes(width, "little")
    if directive in (".ascii", ".string"):
        return bytes(literal_eval(f"b{argument}")) + bytes(directive == ".string")
    if directive == ".zero":
        return bytes(int(argument))
    if directive == ".align":
        return bytes(-address % 2 ** int(argument))
    raise NotImplementedError(f"the directive {directive}")


def _expanded(line: str) -> list[str]:
    """A call does two things, and is stepped as two instructions."""
    if found := re.search(r"\bcallp\s+(\S+)\s+(\S+), (\w+)", line):
        return [f"b {found[1]} {found[2]}", f"addkpc NEXT, {found[3]}, 5"]
    return [line]


def _decode(
    line: str, program: Program, operations: list[str], after: int
) -> tuple[Instruction, int]:
    """The instruction, and the cycles for which it holds its packet."""

    def operand(text: str) -> int:
        if (index := register(text)) != NONE:
            return index
        names = program.labels | {"NEXT": after}
        terms = re.findall(r"([+-]?)([\w.$]+)", text)
        values = [(sign, names[t] if t in names else _number(t)) for sign, t in terms]
        program.constants.append(sum(-n if sign == "-" else n for sign, n in values) % 2**32)
        return REGISTERS + len(program.constants) - 1

    found = _INSTRUCTION.fullmatch(line)
    assert found, line
    _, negated, predicate, name, unit, rest = found.groups()
    name, unit = name.lower(), (unit or "").lower()
    texts, cycles = [text.strip() for text in rest.split(",")], 1
    if name == "nop":
        return Instruction(operations.index("nop")), int(rest or 1)
    if name == "addkpc":
        name, texts, cycles = "mv", texts[:2], 1 + int(texts[2])
    if name == "bnop":
        name, cycles = "b", 1 + int(texts[1])
    if name in ("sploop", "spkernel"):
        made = Instruction(operations.index(name), *map(operand, texts))
    elif name in ("b", "call", "ret"):
        made = Instruction(operations.index("b"), operand(texts[0]))
    elif access := _ACCESS.fullmatch(name):
        is_load = access[1] == "ld"
        address, value = texts if is_load else reversed(texts)
        made = Instruction(operations.index(access[1]))
        made.result = register(value)
        made.c = _ZERO if is_load else made.result
        made.bytes = {"b": 1, "h": 2, "w": 4, "dw": 8}[access[3]]
        made.is_signed = made.bytes < 4 and not access[4]
        made.alignment = 1 if access[2] else made.bytes
        parts = _ADDRESS.fullmatch(address)
        assert parts, line
        before, base, later, bracket, offset = parts.groups()
        made.a, made.b = register(base), operand(offset or str(int(len(before + later) == 2)))
        made.scale = (1 if bracket == "(" else made.bytes) * (-1 if "-" in before + later else 1)
        made.before, made.modifies = not later, len(before + later) == 2
        # An access that is not aligned takes both data paths.
        made.resources = (3 if access[2] else 1 << made.result // 32) << _DATA_PATH_BIT
    else:
        sources = texts if name in _UPDATE_IN_PLACE else texts[:-1]
        name = "mpy32_pair" if name == "mpy32" and ":" in rest else _SYNONYMS.get(name, name)
        if name not in operations or rest.count(":") != (name in _WRITE_A_PAIR):
            raise NotImplementedError(f"the instruction in {line!r}")
        if name in ("ext", "extu", "clr", "set") and len(sources) != 3:
            raise NotImplementedError(f"the register form in {line!r}")
        made = Instruction(operations.index(name), *map(operand, sources))
        made.result = register(texts[-1])
    if unit:
        made.resources |= 1 << (2 * "lsdm".index(unit[1]) + int(unit[2]) - 1)
    if unit.endswith("x"):
        made.resources |= 1 << _CROSS_PATH_BIT + int(unit[2]) - 1
        far = [r for r in map(register, texts) if r != NONE and r // 32 != int(unit[2]) - 1]
        made.crossing = far[0] if far else NONE
    if predicate:
        made.predicate, made.if_zero = register(predicate), bool(negated)
    return made, cycles


def _number(text: str) -> int:
    return int(text, 0) if text[0].isdigit() else _NOWHERE
