"""What docs/firmware.md promises of the generated C, beyond its numbers."""

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from prs_edge.models.store import load_predictor
from prs_edge.quantize.calibration import quantize
from prs_edge.runtime.in_numpy import NumpyRuntime
from tests.c.models import both_formats, hard_inputs, model_of, write_c
from tests.c.targets import BOARD, HERE, PORTABLE, TARGETS, run
from tests.models import SHIPPED
from tests.needs import need

TWO_MODELS = """
#include "a/hop1.h"
#include "b/Hop2.h"
#include <cstdio>

int main()
{
    hop1_state first;
    Hop2_state second;
    hop1_sample a[HOP1_INPUTS] = {1000};
    Hop2_sample b[HOP2_INPUTS] = {1};
    hop1_reset(&first);
    Hop2_reset(&second);
    hop1_step(&first, a, a);
    Hop2_step(&second, b, b);
    std::printf("%d %.9g", a[0], b[0]);
    return hop1_checksum() != HOP1_CHECKSUM || Hop2_checksum() != HOP2_CHECKSUM;
}
"""


def symbols(folder, compiler, *flags):
    """The kind of each symbol of the model's object file, as nm spells it."""
    need(compiler, "nm")
    run(compiler, "-std=c99", "-O2", *flags, "-c", "prs.c", cwd=folder)
    lines = run("nm", "prs.o", cwd=folder).stdout.splitlines()
    return {line.split()[-1]: line.split()[-2] for line in lines}


@both_formats
@pytest.mark.parametrize("flags", ["-DPRS_PORTABLE", "-march=native"])
def test_no_library_no_mutable_global_and_only_prefixed_names(tmp_path, flags, number_format):
    found = symbols(write_c(tmp_path, model_of("bank", number_format)), "gcc", flags)
    assert {name for name, kind in found.items() if kind == "T"} == {
        "prs_reset",
        "prs_step",
        "prs_step_masked",
        "prs_skip",
        "prs_checksum",
        "prs_path",
    }
    assert set(found.values()) <= set("TtrU")
    needed = {name for name, kind in found.items() if kind == "U"}
    assert needed <= {"memcpy", "memset", "__stack_chk_fail"}


def test_quant_needs_no_floating_point_and_no_divider(tmp_path):
    """A Cortex-M0 has neither, so any use would be a call to the compiler's library."""
    flags = "-mcpu=cortex-m0", "-mthumb", "-ffreestanding"
    for number_format in ("quant", "float"):
        folder = write_c(tmp_path / number_format, model_of("bank", number_format))
        found = symbols(folder, "arm-none-eabi-gcc", *flags)
        needed = {symbol for symbol, kind in found.items() if kind == "U"} - {"memcpy", "memset"}
        assert bool(needed) == (number_format == "float"), needed


@pytest.mark.long
@both_formats
@pytest.mark.parametrize(
    ("name", "target"),
    [
        *product(["bank", "robust-small"], ["portable", "avx2", "neon", "cortex-m4", "cortex-m55"]),
        ("robust-small", "rv32"),
    ],
)
def test_the_same_instructions_run_whatever_the_data(tmp_path, name, target, number_format):
    """Between them, these two call every kernel."""
    model, target = model_of(name, number_format), TARGETS[target]
    if not target.emulator:
        emulator = "qemu-x86_64 -cpu max"
        target = replace(
            target.using("-static"), emulator=emulator, emulated="x86", features="sse2"
        )
    target.build(write_c(tmp_path, model), "prs.c", HERE / "stream.c")
    inputs, traces = hard_inputs(model, 240)[20 :: 40 if name == "bank" else 5], []
    for values in (inputs, np.zeros_like(inputs)):
        target.stream(tmp_path, values, "-d", "exec,nochain", "-D", "trace.log")
        blocks = re.findall(r"\[\w+/(\w+)/.*\] (\S*)", (tmp_path / "trace.log").read_text())
        trace, in_step = [], False
        for address, function in blocks:
            in_step = function == "prs_step" or (in_step and function != "main")
            trace += [(address, function)] * in_step
        traces.append(trace)
    assert len(traces[0]) > 100
    same = traces[0] == traces[1]
    assert same, next(pair for pair in zip(*traces, strict=False) if pair[0] != pair[1])


def test_two_models_link_into_one_cpp_program(tmp_path):
    need("gcc", "g++")
    quant, real = model_of("mixed", "quant"), model_of("stateless", "float")
    write_c(tmp_path / "a", quant, "hop1")
    write_c(tmp_path / "b", real, "Hop2")
    (tmp_path / "main.cpp").write_text(TWO_MODELS)
    run("gcc", "-c", "a/hop1.c", "b/Hop2.c", cwd=tmp_path)
    strict = "-Wall", "-Wextra", "-pedantic", "-Werror"
    run("g++", *strict, "main.cpp", "hop1.o", "Hop2.o", cwd=tmp_path)
    count, forecast = run("./a.out", cwd=tmp_path).stdout.split()
    first, reference = np.array([[[1000, 0, 0, 0, 0, 0]]], np.int16), NumpyRuntime(quant)
    assert int(count) == reference.run_values(reference.reset_streams(1), first)[0][0, 0, 0]
    weight, bias = (real.weights[f"filter_taps.{part}"].item() for part in ("weight", "bias"))
    assert float(forecast) == pytest.approx(weight + bias)


@both_formats
@pytest.mark.parametrize("target", TARGETS)
def test_the_self_test_passes_and_names_its_path(tmp_path, target, number_format):
    path = TARGETS[target].path
    path = "portable" if target.startswith("cortex") and number_format == "float" else path
    TARGETS[target].build(
        write_c(tmp_path, model_of("wiener", number_format)), "prs.c", "selftest.c"
    )
    report = TARGETS[target].run(tmp_path).stdout
    assert f"path: {path}\n" in report
    assert "self-test: PASS" in report
    assert ("cycles a step: 1000 " in report) == (path in ("C674x", "C66x"))


@pytest.mark.parametrize(
    ("number_format", "pattern", "change", "finding"),
    [
        ("quant", r"W\((-?\d+)", r"W(1 + \1", "weights: CHANGED"),
        ("float", r"ALIGNED = \{\s+", r"= {1.0000002f * ", "weights: CHANGED"),
        ("quant", r"    subtract\(", "add(", r"outputs: [1-9]"),
        ("float", r"    subtract\(", "add(", r"outputs: [1-9]"),
    ],
)
def test_the_self_test_fails_on_a_change(tmp_path, number_format, pattern, change, finding):
    source = write_c(tmp_path, model_of("mixed", number_format)) / "prs.c"
    source.write_text(re.sub(pattern, change, source.read_text(), count=1))
    PORTABLE.build(tmp_path, "prs.c", "selftest.c")
    done = PORTABLE.run(tmp_path, check=False)
    assert done.returncode == 1
    assert re.search(finding, done.stdout)
    assert "self-test: FAIL" in done.stdout


def test_the_readme_is_right(tmp_path):
    """Its command runs the self-test, and its example compiles and gives the state's size."""
    need("cc")
    readme = (write_c(tmp_path, model_of("mixed", "quant"), "link") / "README.md").read_text()
    assert "PASS" in run("sh", "-c", re.search(r"cc -O2 .*", readme)[0], cwd=tmp_path).stdout
    example = re.search(r"```c\n(.*?)```", readme, re.DOTALL)[1]
    (tmp_path / "example.c").write_text(example + "int main(void) { return (int)sizeof state; }\n")
    PORTABLE.build(tmp_path, "link.c", "example.c")
    assert f"{PORTABLE.run(tmp_path, check=False).returncode} bytes of state" in readme


def test_the_default_model_fits_16_kb_of_flash_and_1_kb_of_ram_on_a_cortex_m4(tmp_path):
    need("make", "emulated cortex-m4")
    folder = write_c(tmp_path / "quant", quantize(load_predictor(SHIPPED / "default")), "hop")
    settings = f"MODEL={folder}", "PREFIX=hop", f"BUILD={tmp_path}"
    report = run("make", "-s", "-C", BOARD, *settings, "selftest", "size").stdout
    size = {name: int(n) for name, n in re.findall(r"(\w+): (\d+) bytes", report)}
    assert "self-test: PASS" in report
    assert 10_300 < size["flash"] <= 16_000
    assert size["globals"] == 0
    assert size["stack"] > 200
    assert size["state"] + size["stack"] <= 1000
