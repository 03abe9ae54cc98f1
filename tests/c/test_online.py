"""`online` and `robust` have the others' guarantees, and the same bits in every integer form."""

from functools import cache

import numpy as np
import pytest

from prs_edge.exporters.c.step import kernel_calls
from prs_edge.predictor.graph import BOUND, OUTPUT, STATUS
from prs_edge.predictor.online import FLAGS
from prs_edge.predictor.operations import Op
from prs_edge.runtime.forecaster import forecast_all
from prs_edge.runtime.in_numpy import NumpyRuntime
from tests.c.models import ONLINE, both_formats, hard_inputs, model_of, write_c
from tests.c.targets import HERE, HOSTED, TARGETS, run
from tests.models import ENGINES, compiled, fading
from tests.needs import SANITIZERS, need
from tools.dsp.emulated import BOARDS


@cache
def hard_case(shape):
    """Records for outputs.c, and what NumPy makes of them.

    A full-scale tone drives the coefficients to their ends. A quiet one with outliers and phase
    jumps follows, and then stretches of extremes.
    """
    model, rng = model_of(shape, "quant"), np.random.default_rng(5)
    time = np.arange(600)[:, None]
    phase = 0.3 * time + 2 * (time // 170) - [0, np.pi / 2][: model.card.spec.values]
    size = np.select([time < 100, time % 47 == 0], [32767, -3000], 2000)
    inputs = np.vstack([(size * np.cos(phase)).astype("i2"), hard_inputs(model, 240)])
    lost = rng.random((len(inputs), 1)) < 0.05
    lost[300:306] = True
    reference = NumpyRuntime(model)
    found, _ = reference.run_ports(reference.reset(1), inputs[:, None], lost)
    expected = np.hstack([found[name][:, 0] for name in (OUTPUT, BOUND, *STATUS)])
    return np.hstack([lost.astype("i2"), inputs]), expected


def assert_gives_the_reference(folder, target, shape):
    records, expected = hard_case(shape)
    target.build(write_c(folder, model_of(shape, "quant")), "prs.c", HERE / "outputs.c")
    records.tofile(folder / "in.bin")
    target.run(folder)
    np.testing.assert_array_equal(np.fromfile(folder / "out.bin", "i2"), expected.ravel())


@pytest.mark.long
@pytest.mark.parametrize(
    ("target", "shape"),
    [
        *((TARGETS[name], "robust-small") for name in TARGETS if name != "c66x"),
        *((TARGETS[name], "online-longest") for name in ("avx2", "cortex-m4", "cortex-m55")),
        (TARGETS["cortex-m4"].using("-O0"), "online-uneven"),
        (TARGETS["cortex-m55"].using("-O0"), "online-uneven"),
        (HOSTED["avx2"].using(SANITIZERS, "clang"), "online-uneven"),
        *((HOSTED["portable"].using(SANITIZERS, "clang"), shape) for shape in ONLINE),
    ],
)
def test_the_c_gives_the_bits_of_the_reference_and_never_overflows(tmp_path, target, shape):
    assert_gives_the_reference(tmp_path, target, shape)


@pytest.mark.long
def test_the_hard_case_raises_and_lowers_every_flag():
    flags = hard_case("robust-small")[1][:, -len(FLAGS) :]
    assert [set(column) for column in flags.T.tolist()] == [{0, 1}] * len(FLAGS)


@both_formats
def test_the_structs_are_as_large_as_what_python_reserves(tmp_path, number_format):
    need("cc")
    model = model_of("robust-small", number_format)
    tail, horizon = next(call.sizes for call in kernel_calls(model) if call.node.op is Op.ONLINE)
    (tmp_path / "sizes.c").write_text(f"""
        #include "prs.c"
        _Static_assert(sizeof ((prs_state *)0)->online_memory == sizeof(online_memory) +
            sizeof(lattice) + 2 * {tail} * sizeof(pair) + {horizon} * sizeof(promise), "online");
        _Static_assert(sizeof ((prs_state *)0)->findings_memory == sizeof(findings_memory) +
            {horizon} * sizeof(proposal), "findings");
        """)
    run("cc", "-fsyntax-only", "sizes.c", cwd=write_c(tmp_path, model))


@pytest.mark.long
@pytest.mark.parametrize("target", ["cortex-m4", "cortex-m55"])
def test_a_step_calls_no_library(tmp_path, target):
    board = BOARDS[target]
    need(board.compiler, "nm")
    run(*board.command, "-c", "prs.c", cwd=write_c(tmp_path, model_of("robust-small", "quant")))
    assert run("nm", "-u", "prs.o", cwd=tmp_path).stdout == ""


@both_formats
def test_nothing_overflows_while_extremes_come_and_pilots_are_lost(tmp_path, number_format):
    (tmp_path / "main.c").write_text("""
        #include <math.h>
        #include <stdlib.h>
        #include "prs.h"
        int main(void) {
            prs_state state;
            prs_sample x[2] = {0, 0}, y[2];
            int kind = 0, lost = 0, size = 1;
            prs_reset(&state);
            for (int t = 0; t < 30000; t++) {
                if (rand() % 100 == 0)
                    kind = rand() % 4, lost = rand() % 5, size = 1 << rand() % 16;
                for (int i = 0; i < 2; i++) {
                    const int noise = rand() % (2 * size) - size;
                    const int choices[] = {noise, -size, t & 1 ? -size : size - 1, 0};
                    x[i] = (prs_sample)choices[kind];
                }
                if (rand() % 4 < lost)
                    prs_skip(&state, y);
                else
                    prs_step(&state, x, y);
                if (!(fabs((double)y[0]) + fabs((double)y[1]) <= 65536))
                    return 1;
            }
        }\n""")
    target = HOSTED["portable"].using(SANITIZERS, "clang")
    target.build(write_c(tmp_path, model_of("online-longest", number_format)), "prs.c", "main.c")
    target.run(tmp_path)


@pytest.mark.long
@both_formats
@pytest.mark.parametrize("target", ["avx2", "c674x", "cortex-m4"])
def test_the_self_test_passes(tmp_path, target, number_format):
    model = model_of("online-longest", number_format)
    TARGETS[target].build(write_c(tmp_path, model), "prs.c", "selftest.c")
    assert "self-test: PASS" in TARGETS[target].run(tmp_path).stdout


@pytest.mark.parametrize("shape", ["online-uneven", "online-shortest"])
def test_every_runtime_agrees(rng, shape):
    csi = fading(120, 3) + 0.03 * rng.standard_normal((120, 3))
    lost = rng.random(csi.shape) < 0.1
    real, integer = (model_of(shape, number_format) for number_format in ("float", "quant"))
    expected, reference = (forecast_all(NumpyRuntime(m), csi, lost) for m in (real, integer))
    for engine in (ENGINES["onnx"], ENGINES["tflite"], compiled):
        assert forecast_all(engine(real), csi, lost) == pytest.approx(expected, abs=5e-3)
    for engine in (ENGINES["onnx"], compiled):
        np.testing.assert_array_equal(forecast_all(engine(integer), csi, lost), reference)
    # The integers learn in steps that are powers of 2, so only the accuracy stays the same.
    horizon, truth = real.card.spec.horizon, csi if real.card.spec.reads.has_phase else abs(csi)
    ours, theirs = (np.median(abs(x[:-horizon] - truth[horizon:])) for x in (reference, expected))
    assert ours == pytest.approx(theirs, rel=0.1)
