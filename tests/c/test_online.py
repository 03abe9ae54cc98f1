"""`online` has the guarantees of the other predictors, and the same bits in every integer form."""

from functools import cache

import numpy as np
import pytest

from prs_edge.runtime.forecaster import forecast_all
from prs_edge.runtime.in_numpy import NumpyRuntime
from tests.c.models import ONLINE, both_formats, hard_inputs, model_of, write_c
from tests.c.targets import HERE, HOSTED, TARGETS
from tests.models import ENGINES, compiled, fading
from tests.needs import SANITIZERS


@cache
def hard_case(shape):
    """Stretches of extremes, after a full-scale tone that drives the coefficients to their ends."""
    model = model_of(shape, "quant")
    tone = 32767 * np.cos(0.3 * np.arange(150)[:, None] - [0, np.pi / 2][: model.card.spec.values])
    inputs, reference = np.vstack([tone.astype("i2"), hard_inputs(model, 480)]), NumpyRuntime(model)
    return inputs, reference.run_values(reference.reset_streams(1), inputs[:, None])[0][:, 0]


@pytest.mark.long
@pytest.mark.parametrize(
    ("target", "shape"),
    [
        *((TARGETS[name], "online-longest") for name in ("avx2", "neon", "cortex-m4", "rv32")),
        (TARGETS["vnni"], "online-uneven"),
        (HOSTED["avx2"].using(SANITIZERS, "clang"), "online-uneven"),
        *((HOSTED["portable"].using(SANITIZERS, "clang"), shape) for shape in ONLINE),
    ],
)
def test_the_c_gives_the_bits_of_the_reference_and_never_overflows(tmp_path, target, shape):
    inputs, expected = hard_case(shape)
    target.build(write_c(tmp_path, model_of(shape, "quant")), "prs.c", HERE / "stream.c")
    np.testing.assert_array_equal(target.stream(tmp_path, inputs), expected)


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
    assert np.median(np.abs(reference - expected)) < 0.02
