"""The C6000 assembly: stepped against the reference, and read by GNU as where that is built."""

import ctypes
import re
import subprocess
import sys
from string import Template

import numpy as np
import pytest

from prs_edge.exporters.c import c_files
from prs_edge.exporters.c.amalgamation import all_kernels
from prs_edge.exporters.c.c6000 import ASSEMBLY_TEMPLATE, TABLES
from prs_edge.exporters.c.weights import pack_matrix
from prs_edge.quantize import arithmetic
from prs_edge.quantize.arithmetic import saturate, shift_round
from tests.c.models import model_of
from tests.c.stepped import passes_selftest
from tools.dsp.gnu_as import assemble_with_gnu, binutils_latencies
from tools.dsp.kernels.listing import assembly_template
from tools.dsp.stepper import READ, WRITTEN, Core, latencies

pytestmark = pytest.mark.needs("cc")
needs_gnu_as = pytest.mark.needs("as from `make check-dsp`")
ASSEMBLY = Template(ASSEMBLY_TEMPLATE.read_text()).substitute(prefix="prs")
SIZES = (1, 2, 3, 4, 5, 7, 8, 25, 75)
EVERY_SAMPLE = np.arange(-32768, 32768)


class Bench:
    """Calls kernels on arrays that are aligned no better than C has them, with junk around them."""

    def __init__(self, core, interrupt_period):
        self.core, self.interrupt_period = core, interrupt_period
        self.rng = np.random.default_rng(interrupt_period)

    def place(self, values, dtype=np.int16, aligned=False):
        values = np.ravel(values)
        address, memory = self.core.array(len(values) + 16, np.dtype(dtype))
        memory[:] = self.rng.integers(-128, 128, len(memory)) * 255
        start = 8 if aligned else 4 + self.rng.integers(4)
        memory[start : start + len(values)] = values
        return address + int(start) * memory.itemsize, memory[start : start + len(values)]

    def samples(self, n):
        """Random, with the ends of the range among them."""
        ends = self.rng.choice([-32768, -32767, -1, 0, 1, 32767], n)
        return np.where(self.rng.random(n) < 0.3, ends, self.rng.integers(-32768, 32768, n))

    def call(self, kernel, *arguments):
        self.core.touched[:] = 0
        tally = self.core.call(
            f"prs_c6000_{kernel}", *arguments, interrupt_period=self.interrupt_period
        )
        assert tally.bank_stalls == 0  # so its time does not depend on where its data lie
        return self.core.returned

    def bytes_with(self, mark):
        return set(np.flatnonzero(self.core.touched & mark).tolist())

    def wrote_only(self, address, size):
        return self.bytes_with(WRITTEN) == set(range(address, address + size))


@pytest.fixture(scope="module", params=[0, 1, 3], ids=lambda period: f"interrupt period {period}")
def core_and_period(request):
    return Core(ASSEMBLY), request.param


@pytest.fixture
def bench(core_and_period):
    return Bench(*core_and_period)


@pytest.fixture(scope="module")
def portable(tmp_path_factory):
    """The plain C kernels, which other tests hold to the reference."""
    library = tmp_path_factory.mktemp("portable") / "kernels.so"
    flags = ["-DPRS_PORTABLE", "-DWEIGHT_COUNT=0", "-Dstatic=", "-Dinline=", "-shared", "-fPIC"]
    command = ["cc", *flags, "-xc", "-", "-o", library]
    subprocess.run(command, input=all_kernels("quant"), text=True, check=True)
    return ctypes.CDLL(str(library))


def fours(n):
    return -(-n // 4)


@pytest.mark.parametrize("name", ["tanh", "sigmoid"])
def test_activations_of_every_sample(bench, name):
    table = TABLES[f"c6000_{name}_pieces"]
    middle = bench.place(table, np.int32, aligned=True)[0] + 4 * len(table)
    for x in (bench.rng.permutation(EVERY_SAMPLE), *map(bench.samples, SIZES)):
        y_at, y = bench.place(x * 0)
        bench.call(name, y_at, bench.place(x)[0], middle, fours(len(x)))
        assert (y == getattr(arithmetic, name)(x)).all()
        assert bench.wrote_only(y_at, 8 * fours(len(x)))


def test_rectifiers_of_every_sample(bench):
    (y_at, y), (x_at, _) = bench.place(EVERY_SAMPLE * 0), bench.place(EVERY_SAMPLE)
    for kernel, slope in (("relu", 0), *(("leaky_relu", n) for n in (0, 328, 16384, 32767))):
        bench.call(kernel, y_at, x_at, fours(len(y)), slope)
        leaked = shift_round(EVERY_SAMPLE * slope, 15)
        assert (y == np.where(EVERY_SAMPLE < 0, leaked, EVERY_SAMPLE)).all()


@pytest.mark.parametrize("n", [1, 4, 75])
def test_gates(bench, n):
    p, q = bench.samples(n), bench.samples(n)
    p[0], q[0], q[-1] = -32768, -32768, 16384  # the largest product, and a tie where p is odd
    (y_at, y), (p_at, _), (q_at, _) = map(bench.place, (p * 0, p, q))
    operands = {at + k for at in (p_at, q_at) for k in range(8 * fours(n))}
    runs = [("add", (), p + q), ("subtract", (), p - q)]
    runs += [("multiply", (s, 1 << s >> 1), shift_round(p * q, s)) for s in (0, 1, 15, 18, 30)]
    for kernel, settings, exact in runs:
        bench.call(kernel, y_at, p_at, q_at, fours(n), *settings)
        assert (y == saturate(exact)).all()
        assert bench.wrote_only(y_at, 8 * fours(n))
        assert bench.bytes_with(READ) == operands
    bench.call("fill", y_at, -5, fours(n))
    assert (y == -5).all()
    assert bench.wrote_only(y_at, 8 * fours(n))


@pytest.mark.parametrize("n", [4, 7, 25])
def test_a_copy_stops_exactly(bench, n):
    (y_at, y), (x_at, x) = bench.place([0] * n), bench.place(bench.samples(n))
    bench.call("copy", y_at, x_at, n // 4, 2 * (n - 4))
    assert (y == x).all()
    assert bench.wrote_only(y_at, 2 * n)
    assert bench.bytes_with(READ) == set(range(x_at, x_at + 2 * n))


@pytest.mark.parametrize("rows", [1, 2, 5, 9, 13, 16, 25, 96])
def test_products(bench, rows):
    for columns, shift in ((1, 0), (2, 1), (7, 7), (50, 9), (101, 14), (64, 31)):
        w, x = bench.rng.integers(-127, 128, (rows, columns)), bench.samples(columns)
        w[0] = np.where(x < 0, -127, 127)  # full scale
        bias = bench.rng.integers(-(2**20), 2**20, rows)
        bias[-1] -= (w[-1] @ x + bias[-1]) % (1 << min(shift, 14))  # a tie, if it holds the half
        w_at, _ = bench.place(pack_matrix(w.astype(np.int8)), np.int8, aligned=True)
        bias_at, _ = bench.place(np.pad(bias, (0, -rows % 16)), np.int32, aligned=True)
        (y_at, y), (x_at, _) = bench.place([0] * rows), bench.place(x)
        if rows > 2:
            bench.call("panels", y_at, x_at, w_at, -(-columns // 2), bias_at, rows, shift)
        else:
            gap = 4 * fours(columns) * (rows - 1)
            bench.call("two_rows", y_at, x_at, w_at, fours(columns), bias_at, gap, shift)
        assert (y == saturate((w @ x + bias) >> shift)).all()
        assert bench.wrote_only(y_at, 8 * fours(rows) if rows > 2 else 4)
        assert not bench.bytes_with(READ) & {x_at - 1, x_at + 8 * fours(columns)}


@pytest.mark.parametrize("n", [1, 2, 25])
def test_softmax(bench, n):
    for frac_bits in arithmetic.SOFTMAX_INPUT_BITS:
        for x in (bench.samples(n), bench.samples(n) >> 12 - frac_bits):
            y_at, y = bench.place(x * 0)
            total = bench.call("softmax_powers", y_at, bench.place(x)[0], frac_bits, n)
            bench.call("softmax_shares", y_at, n, bench.call("quotient", 32768, total, 16))
            assert (y == arithmetic.softmax(x, frac_bits)).all()
            assert bench.wrote_only(y_at, 2 * n)


def test_quotients(bench):
    sizes = [1, 2, 3, 2**30 - 1, 2**30, *(2 ** bench.rng.uniform(0, 30, 20)).astype(int).tolist()]
    for b in sizes:
        for a, bits in ((0, 0), (b, 22), (b - 1, 15), (b // 2, 14), (b // 3, 22)):
            assert bench.call("quotient", a, b, bits + 1) == (a << bits) // b


@pytest.mark.parametrize(("tail", "quieter"), [(4, 0), (48, 6), (80, 14)])
def test_lattices(bench, portable, tail, quieter):
    def pairs(n, low=-(2**14), high=2**14 - 1):
        """Of all sizes, with the ends of the range among them."""
        parts = np.clip(bench.samples(2 * n) >> bench.rng.integers(quieter + 1), low, high)
        return parts.astype(np.int16).view(np.int32)

    def check(name, *arguments, theirs=None):
        """`theirs` is the C's call, if that differs. Arrays are (array, offset) or whole."""
        arguments = [x if isinstance(x, tuple | int) else (x, 0) for x in arguments]
        arrays = {id(x[0]): x[0] for x in arguments if isinstance(x, tuple)}
        places = {key: bench.place(array, np.int32) for key, array in arrays.items()}
        got = bench.call(
            name, *(x if isinstance(x, int) else places[id(x[0])][0] + 4 * x[1] for x in arguments)
        )
        theirs = theirs or [x if isinstance(x, int) else x[0][x[1] :] for x in arguments]
        wanted = getattr(portable, name)(*(getattr(x, "ctypes", x) for x in theirs))
        assert all((places[key][1] == array).all() for key, array in arrays.items()), name
        return got == wanted % 2**32

    for pace, haste, energy_pace in [(2, 16384, 2), (9, 32767, 7), (31, 23170, 31)]:
        k, b, errors = pairs(tail + 16, -32767, 32767), pairs(tail + 17), pairs(tail + 17)
        x, u, lesson = *pairs(2).tolist(), int(k[0])
        energies = bench.rng.integers(2**30 >> 2 * quieter, size=18, dtype=np.int32)
        lattice = np.hstack([energies, k[:16], b[:16]])
        learning = errors, x, pace, haste, energy_pace
        assert check("head_learn", (lattice, 2), *learning, theirs=(lattice, *learning))
        assert check("head_filter", errors, k, (errors, 1), x)
        assert check("stages_forecast", k, b, tail // 2, theirs=(k, b, tail))
        k = pairs(tail)
        theirs = errors, k, b, tail, x, lesson
        check("tail_learn", (errors, 1), k, b, tail // 2, x, lesson, theirs=theirs)
        check("blend", errors, errors, b, x, u)
        check(
            "keep_pairs", errors, b, tail // 2, -(pace % 2), theirs=(errors, b, tail, -(pace % 2))
        )
        trends = bench.rng.integers(-(2**19), 2**19, 16, dtype=np.int32)
        assert check("follow_trends", trends, b, errors, haste // 2 >> quieter)


@pytest.mark.skipif(sys.platform != "linux", reason="it finds the constants by GNU ld's symbols")
@pytest.mark.parametrize("name", ["mixed", "bank", "stateless", "robust-small"])
def test_the_self_test_passes_with_the_assembly(name, tmp_path):
    files = c_files(model_of(name, "quant"))
    assert passes_selftest(files, tmp_path)
    if name == "stateless":
        wrong = files["prs_c6000.asm"].replace("SHR      .S1", "SHL      .S1")
        (tmp_path / "wrong").mkdir()
        assert not passes_selftest(files | {"prs_c6000.asm": wrong}, tmp_path / "wrong")


def test_the_shipped_assembly_is_what_its_sources_give():
    assert ASSEMBLY_TEMPLATE.read_text() == assembly_template(), "run python -m tools.dsp.kernels"


@pytest.mark.parametrize("case", ["mixed", "wiener"])
def test_a_folder_has_the_kernels_that_its_c_calls_under_its_prefix(case):
    files = c_files(model_of(case, "quant"), "up")
    defined = set(re.findall(r"^up_c6000_(\w+):", files["up_c6000.asm"], re.MULTILINE))
    assert defined == set(re.findall(r"PUBLIC\(c6000_(\w+)", files["up.c"]))
    assert ("tanh" in defined) == (case != "wiener")
    assert "up_c6000.asm" not in c_files(model_of(case, "float"), "up")


def test_another_processor_is_refused(tmp_path):
    for name, text in c_files(model_of("wiener", "quant")).items():
        (tmp_path / name).write_text(text)
    command = [
        "cc",
        "-fsyntax-only",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-DPRS_C6000_ASSEMBLY",
        "prs.c",
    ]
    refused = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert "needs a C674x or a C66x" in refused.stderr


@needs_gnu_as
def test_gnu_as_takes_it_and_refuses_a_wrong_unit():
    assemble_with_gnu(ASSEMBLY)
    with pytest.raises(RuntimeError, match="not supported on this functional unit"):
        assemble_with_gnu(ASSEMBLY.replace("DDOTP4   .M1", "DDOTP4   .L1"))


@needs_gnu_as
def test_the_latencies_are_those_of_binutils():
    theirs = binutils_latencies()
    ours = latencies()
    ours["ldw"] = ours.pop("ld")
    for name in ("nop", "b", "st", "mvc", "sploop", "spkernel"):  # they write no general register
        del ours[name]
    assert len(ours) > 65
    assert {name: theirs[name.removesuffix("_pair")] for name in ours} == {
        name: {n} for name, n in ours.items()
    }
