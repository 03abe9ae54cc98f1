"""The C674x stepper, on programs whose results and cycles are worked out by hand."""

import numpy as np
import pytest

from tools.dsp.stepper import Core

pytestmark = pytest.mark.needs("cc")
RETURN = "\nret .s2 B3\nnop 5"  # 6 cycles


def run(body, words=(0,) * 8, **options):
    """A4 points at the words."""
    core = Core(f".text\nf:\n{body}{RETURN}")
    address, memory = core.array(len(words), np.dtype(np.int32))
    memory[:] = words
    return core.call("f", address, **options), memory.tolist()


@pytest.mark.parametrize(
    ("instruction", "latency", "result"),
    [
        ("ldw .d1t1 *+A4(4), A5", 5, 9),
        ("mpy .m1 A6, A6, A5", 2, 49),
        ("mpy32 .m1 A6, A6, A5", 4, 49),
    ],
)
def test_a_result_lands_after_its_delay_slots(instruction, latency, result):
    def stored_after(cycles):
        waits = "nop 1\n" * (cycles - 1)
        return run(
            f"mvk .s1 7, A6\n|| mvk .l1 0, A5\n{instruction}\n{waits}stw .d1t1 A5, *A4\nnop 4",
            [1, 9],
        )[1][0]

    assert (stored_after(latency - 1), stored_after(latency)) == (0, result)


def test_a_packet_reads_before_it_writes():
    swap = "mvk .s1 1, A5\n|| mvk .l1 2, A6\nmv .s1 A5, A6\n|| mv .l1 A6, A5\n"
    tally, memory = run(swap + "stw .d1t1 A5, *A4++[1]\nstw .d1t1 A6, *A4", [0, 0])
    assert (tally.cycles, memory) == (4 + 6, [2, 1])


def test_a_branch_runs_five_more_cycles_and_cuts_a_nop_short():
    body = "b .s1 .L1\nmvk .s1 3, A5\nnop 9\nmvk .s1 4, A5\n.L1:\nstw .d1t1 A5, *A4"
    tally, memory = run(body, [0])
    assert (tally.cycles, memory) == (6 + 1 + 6, [3])


def test_a_software_pipelined_loop_overlaps_its_iterations():
    body = """mvk .s1 4, A0
        || add .l2x 16, A4, B4
        nop 1
        mvc .s2x A0, ILC
        nop 3
        sploop 2
        ldw .d1t1 *A4++[1], A5
        nop 4
        spkernel 2, 0
        || stw .d2t1 A5, *B4++[1]"""
    tally, memory = run(body, [1, 2, 3, 4, 0, 0, 0, 0, 0])
    assert memory == [1, 2, 3, 4, 1, 2, 3, 4, 0]
    assert tally.cycles == 7 + (3 * 2 + 6) + 6


def test_stalls_are_counted():
    assert run("mvk .s1 1, A5\nadd .l2x 1, A5, B5")[0] == (2 + 6 + 1, 1, 0, 0)
    both = "mv .l2x A4, B4\nldw .d1t1 *A4, A5\n|| ldw .d2t2 *+B4({}), B5"
    assert [run(both.format(offset), [0] * 9)[0].bank_stalls for offset in (4, 32)] == [0, 1]


@pytest.mark.parametrize(("words_before", "stalls"), [(6, 0), (7, 1), (8, 0)])
def test_a_branch_stalls_if_its_target_spans_two_fetch_packets(words_before, stalls):
    padding = "nop 1\n" * (words_before - 1)
    target = ".L1:\nmvk .s1 1, A5\n|| mvk .l1 2, A6"
    assert run(f"bnop .s1 .L1, 5\n{padding}{target}")[0] == (6 + 1 + 6 + stalls, 0, 0, stalls)
    assert run(f"nop 1\n{padding}{target}")[0].fetch_stalls == 0


def test_an_interrupt_breaks_code_that_reads_a_register_with_a_result_in_flight():
    body = "mvk .s1 7, A5\n{}ldw .d1t1 *+A4(4), A5\nstw .d1t1 A5, *A4\nnop 3\n.L1:"
    assert run(body.format(""), [0, 9])[1][0] == 7
    assert run(body.format(""), [0, 9], interrupt_period=1)[1][0] == 9
    assert run(body.format("b .s1 .L1\n"), [0, 9], interrupt_period=1)[1][0] == 7


@pytest.mark.parametrize(
    ("instruction", "a", "b", "result"),
    [
        ("ddotp4 .m1 A6, A7, A9:A8", 0xFFFE0003, 0x807F02FF, [-3 - 4, 381 + 256]),
        ("mpy2 .m1 A6, A7, A9:A8", 0x8000FFFE, 0x80000003, [-6, 2**30]),
        ("mpy32 .m1 A6, A7, A9:A8", -(2**30), 13, [-(2**30), -4]),
        ("dmv .s1 A6, A7, A9:A8", 1, 2, [2, 1]),
        ("spack2 .s1 A6, A7, A8", 40000, -40000, [0x7FFF8000]),
        ("packh2 .s1 A6, A7, A8", 0x11112222, 0x33334444, [0x11113333]),
        ("sadd2 .s1 A6, A7, A8", 0x7FFF8000, 0x0001FFFF, [0x7FFF8000]),
        ("ssub2 .l1 A6, A7, A8", 0x00000005, 0x80000007, [0x7FFFFFFE]),
        ("smpyhl .m1 A6, A7, A8", 0x80000000, 0x8000, [2**31 - 1]),
        ("sshvr .m1 A6, A7, A8", -5, 1, [-3]),
        ("sshl .s1 A6, A7, A8", -5, 30, [-(2**31)]),
        ("smpy32 .m1 A6, A7, A8", -(2**30), 5, [-3]),
        ("cmpy .m1 A6, A7, A9:A8", 0x0002FFFD, 0x00050007, [14 - 15, 10 + 21]),
        ("cmpyr1 .m1 A6, A7, A8", 0x40000000, 0x0003FFFD, [0x0002FFFF]),
        ("lmbd .l1 A6, A7, A8", 1, 0x00012345, [15]),
        ("norm .l1 A6, A8", -256, 0, [23]),
    ],
)
def test_packed_and_saturating_instructions(instruction, a, b, result):
    body = f"lddw .d1t1 *A4, A7:A6\nnop 4\n{instruction}\nnop 3\nstdw .d1t1 A9:A8, *A4"
    assert run(body, np.array([a, b]).astype(np.int32))[1][: len(result)] == result


def loop(interval=2, body="nop 1", delay="1, 0", count=2, wait=3):
    start = f"mvk .s2 {count}, B0\nmvc .s2 B0, ILC\nnop {wait}\nsploop {interval}"
    return f"{start}\n{body}\nspkernel {delay}"


def test_a_loop_at_its_limits_runs():
    assert run(loop(14, "nop 1\n" * 47, "3, 0"))[0].cycles == 6 + (2 + 3) * 14 + 6


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ("ldw .d1t1 *+A4(2), A5", "not aligned"),
        ("mv .l1 A4, A5\n|| mv .l1 A4, A6", "one unit"),
        ("mpy .m1 A4, A4, A5\nmv .l1 A4, A5", "one register"),
        ("mv .l1x B4, A5\n|| mv .s1x B5, A6", "one cross path"),
        ("mv .l2x A4, B4\nldw .d1t1 *A4, A5\n|| ldw .d2t1 *B4, A6", "one load and store path"),
        ("mv .l2x A4, B4\nldnw .d1t1 *A4, A5\n|| stw .d2t2 B5, *B4", "one load and store path"),
        ("mpy2 .m1 A4, A4, A7:A6\nnop 1\nmpy .m1 A4, A4, A5", "write port"),
        ("add .l1 A4, A4, A5\n|| add .s1 A4, A4, A6\n|| mv .d1 A4, A7", "more than four times"),
        (loop(body="mv .l1 A4, A5\nnop 1\nmv .l1 A4, A6"), "one unit"),
        (loop(interval=15), "from 1 to 14"),
        (loop(14, "nop 1\n" * 48, "3, 0"), "longer than 48"),
        (loop(interval=9, delay="4, 0"), "six bits"),
        (loop(wait=2), "after ILC"),
        (loop(body="[B1] b .s1 f"), "a branch is inside"),
        (loop(count=0), "no iterations"),
        (loop(body="nop 4"), "overlaps later code"),
        ("mvk .s1 1, A10", "EABI"),
        ("callp .s2 (tanhf), B3", "library"),
        ("rcpdp .s1 A5:A4, A7:A6", "rcpdp"),
    ],
)
def test_what_cannot_be_stepped_is_an_error(body, fault):
    with pytest.raises(RuntimeError, match=fault):
        run(body)
