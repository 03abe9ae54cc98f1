"""The TFLite files on microcontrollers: TFLite Micro, driven as the manual says, and Arm's Vela."""

import re
import sys
from itertools import product

import numpy as np
import pytest

from prs_edge.exporters.tflite_file import tflite_bytes
from prs_edge.exporters.tflite_header import tflite_header
from prs_edge.quantize.calibration import quantize
from prs_edge.runtime.accuracy import nmse_db
from prs_edge.runtime.in_numpy import NumpyRuntime
from tests.c.targets import run
from tests.exports.models import IMPORTED, predictor_named
from tests.models import SPECS, fading, predictor_of
from tests.needs import need

MOST_ERROR_DB = {"float": -100, "quant": -42}
WITH_INTEGERS = ["default", "paper", "adaptive"]  # the shipped models with a quantized TFLite file
WRITES_THE_MODEL = """
#include "model.h"
#include <cstdio>
struct Resolver {
    int count = 0;
    void AddFullyConnected() { count++; }
    void AddConcatenation() { count++; }
    void AddSlice() { count++; }
} resolver;
int main()
{
    hop_tflite_add_operators(resolver);
    std::fwrite(hop_tflite_model, sizeof hop_tflite_model, 1, std::fopen("out.bin", "wb"));
    return resolver.count != HOP_TFLITE_OPERATORS || __alignof__(hop_tflite_model) != 16;
}
"""


def interpreter_of(content, arena_bytes):
    micro = pytest.importorskip("tflite_micro").runtime
    return micro.Interpreter.from_bytes(content, arena_size=arena_bytes)


def macros_of(header):
    return {name: int(n) for name, n in re.findall(r"#define PRS_TFLITE_(\w+) (\d+)\n", header)}


@pytest.mark.parametrize(
    ("name", "number_format"),
    [*product([*SPECS, *IMPORTED, *WITH_INTEGERS], MOST_ERROR_DB), ("online", "float")],
)
def test_the_plain_loop_is_right_in_an_arena_of_the_stated_size(name, number_format):
    predictor = predictor_named(name)
    model = quantize(predictor) if number_format == "quant" else predictor.model
    content, reference = tflite_bytes(model), NumpyRuntime(model)
    macros = macros_of(tflite_header(model, content))
    micro, states = interpreter_of(content, macros["ARENA_BYTES"]), range(1, macros["STATES"] + 1)
    csi = fading(200, model.card.spec.links)
    csi[50] = np.nan
    values, forecasts = reference.encode(csi), []

    for index, name in enumerate(model.graph.inputs):
        assert macros[f"INDEX_{name.upper()}"] == index
        details = micro.get_input_details(index)
        micro.set_input(np.zeros(details["shape"], details["dtype"]), index)
    for newest in values:
        micro.set_input(newest, macros["INDEX_CSI"])
        micro.invoke()
        for index in states:  # one by one, in the arena itself
            micro.set_input(micro.get_output(index), index)
        forecasts.append(micro.get_output(macros["INDEX_FORECAST"]))

    expected = reference.run_values(reference.reset_streams(1), values)[0][..., : values.shape[2]]
    assert (
        nmse_db(np.array(forecasts, float), expected.astype(float)) < MOST_ERROR_DB[number_format]
    )


def test_the_stated_arena_is_less_than_twice_what_is_needed():
    model = quantize(predictor_named("default"))
    content = tflite_bytes(model)
    with pytest.raises(RuntimeError, match="allocate"):
        interpreter_of(content, macros_of(tflite_header(model, content))["ARENA_BYTES"] // 2)


def test_the_header_holds_the_file_aligned_and_names_its_operators(tmp_path):
    need("g++")
    model = quantize(predictor_of("ar"))
    content = tflite_bytes(model)
    (tmp_path / "model.h").write_text(tflite_header(model, content, "hop"))
    (tmp_path / "main.cpp").write_text(WRITES_THE_MODEL)
    run("g++", "-std=c++11", "-Wall", "-Wextra", "-pedantic", "-Werror", "main.cpp", cwd=tmp_path)
    run("./a.out", cwd=tmp_path)
    assert (tmp_path / "out.bin").read_bytes() == content


@pytest.mark.parametrize("name", ["mixed", "front_end", "wiener", "residual_mlp", *WITH_INTEGERS])
def test_vela_puts_every_operator_on_an_ethos_u55(tmp_path, name):
    pytest.importorskip("ethosu.vela")
    (tmp_path / "model.tflite").write_bytes(tflite_bytes(quantize(predictor_named(name))))
    vela = sys.executable, "-m", "ethosu.vela", "--accelerator-config", "ethos-u55-128"
    report = run(*vela, "model.tflite", cwd=tmp_path).stdout
    assert "CPU operators = 0 " in report
    assert re.search(r"NPU operators = [1-9]", report)
