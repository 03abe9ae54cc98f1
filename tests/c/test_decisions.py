"""The header's way from an estimate to a decision, against the simulator's."""

from dataclasses import replace

import numpy as np
import pytest

from prs_edge.predictor.features import to_csi
from prs_edge.quantize.arithmetic import to_int16
from prs_edge.relay.network.protocol import Protocol
from prs_edge.relay.network.scenario import Scenario
from prs_edge.relay.network.selection import Gains, select
from tests.c.models import both_formats, model_of, write_c
from tests.c.targets import PORTABLE
from tests.needs import SANITIZERS

PROGRAM = """
#include <stdio.h>
#include "prs.h"
#define READ(x) fread(&x, sizeof x, 1, from)
#define WRITE(x) fwrite(&(double){(double)(x)}, sizeof(double), 1, to)
int main(void)
{
    FILE *from = fopen("in.bin", "rb"), *to = fopen("out.bin", "wb");
    %s
    return fclose(from) | fclose(to);
}
"""
CONVERSIONS = """
    struct { float real; int32_t fixed, frac_bits; } x;
    while (READ(x)) {
        WRITE(prs_from_float(x.real));
        WRITE(prs_from_fixed(x.fixed, x.frac_bits));
        WRITE(prs_from_q15((int16_t)x.fixed));
        WRITE(prs_to_float((int16_t)x.fixed));
    }
"""
DECISIONS = """
    prs_sample forecasts[8][PRS_VALUES_PER_LINK];
    uint8_t decoded[8];
    prs_power powers[8];
    while (READ(forecasts) && READ(decoded)) {
        for (int k = 0; k < 8; k++)
            powers[k] = prs_forecast_power(forecasts[k]);
        const int best = prs_best_relay(powers, decoded, 8);
        WRITE(best);
        WRITE(prs_best_relay(powers, NULL, 8));
        WRITE(best < 0 ? 0 : prs_timer(powers[best], PRS_UNIT_POWER, 10000, 30000));
    }
"""


def results(folder, model, body, records):
    """What the body writes for each record, as (values, records)."""
    (write_c(folder, model) / "main.c").write_text(PROGRAM % body)
    (folder / "in.bin").write_bytes(b"".join(records))
    PORTABLE.using(SANITIZERS).build(folder, "main.c")
    PORTABLE.run(folder)
    return np.fromfile(folder / "out.bin").reshape(len(records), -1).T


@pytest.mark.parametrize("shift", [-3, 11, 15, 27, None])
def test_conversions_round_and_saturate_as_the_host_does(tmp_path, rng, shift):
    model, scale = model_of("stateless", "float" if shift is None else "quant"), 1.0
    if shift is not None:
        scale = 2.0**-shift
        model = replace(model, card=replace(model.card, input_scale=scale, output_scale=scale))
    edges = [np.nan, np.inf, -np.inf, 3e28, -3e28, 0.49999997, -0.49999997, 32766.5, -32767.5]
    real = (np.r_[edges, rng.integers(-140_000, 140_000, 20_000) / 4] * scale).astype("f4")
    fixed = (rng.integers(-(2**31), 2**31, len(real)) >> rng.integers(0, 32, len(real))).astype(
        "i4"
    )
    fixed[:64] = [-(2**31), 2**31 - 1] * 32
    frac_bits = rng.integers(0, 32, len(real), "i4")
    records = [x.tobytes() for x in np.c_[real.view("i4"), fixed, frac_bits]]
    *inputs, output = results(tmp_path, model, CONVERSIONS, records)

    q15 = fixed.astype("i2")
    for got, x in zip(inputs, (real, fixed / 2.0**frac_bits, q15 / 32768), strict=True):
        np.testing.assert_array_equal(got, x.astype("f4") if shift is None else to_int16(x, scale))
    np.testing.assert_array_equal(output, q15 * scale)


@both_formats
@pytest.mark.parametrize("name", ["wiener", "stateless"], ids=["complex", "magnitude"])
def test_the_choice_and_the_timer_are_the_simulators(tmp_path, rng, name, number_format):
    model, frames = model_of(name, number_format), 3000
    spec, scale = model.card.spec, model.card.output_scale
    forecasts = rng.normal(0, 0.7, (frames, 8, spec.values)).astype("f4")
    forecasts[:100] = np.round(forecasts[:100])  # ties, and links at zero
    forecasts[100:110] *= 1e4  # full scale
    samples = to_int16(forecasts, scale) if scale else forecasts
    first_hop = rng.exponential(size=(frames, 8))
    decoders = rng.integers(0, 9, frames)
    decoded = (-first_hop).argsort().argsort() < decoders[:, None]
    records = [a.tobytes() + b.tobytes() for a, b in zip(samples, decoded, strict=True)]
    best, best_of_all, ticks = results(tmp_path, model, DECISIONS, records)

    # Each second hop's gain is its relay's number, so the gain that results names the choice.
    gains = Gains(first_hop, np.tile(np.arange(1.0, 9), (frames, 1)), np.zeros(frames))
    believed = np.abs(to_csi(spec, samples * (scale or 1)).astype(complex))
    played = select(Scenario(protocol=Protocol(timer_us=100)), gains, believed)
    np.testing.assert_array_equal(best, played.second[np.arange(frames), decoders] - 1)
    np.testing.assert_array_equal(best_of_all, played.second[:, 8] - 1)
    timer_us = 1000 * played.contest.time_lost[np.arange(frames), decoders]
    early = (100 * timer_us - ticks)[decoders > 0]  # a tick is 10 ns
    assert -0.01 < early.min() <= early.max() < 1.01
    assert (ticks == 30000).any()
