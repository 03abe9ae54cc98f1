"""The shipped model against the counts on record. `make check-dsp` counts them afresh."""

import shutil
import tomllib
from itertools import product
from pathlib import Path

import pytest

from prs_edge.cost.cycles import NUMBER_FORMATS, estimate
from prs_edge.cost.devices import PROFILES, assuming, load_device
from tools.dsp import evidence
from tools.dsp.cases import DEFAULT, FITTED, HELD_OUT, model_of, spec_of
from tools.dsp.fit import fit_text
from tools.dsp.targets import count_c674x, count_cortex_m4

ROWS = evidence.read_record()
COUNTS = {(row.target, row.number_format, row.case): row.count for row in ROWS}
STALE = "the C has changed since it was counted: run `python -m tools.dsp --refit`"
GCC = Path.home() / ".cache" / "prs-edge" / "gcc-c6x"


def need(*tools):
    if not all(map(shutil.which, tools)):
        pytest.skip(f"this needs {', '.join(tools)}")


@pytest.mark.parametrize("target", evidence.DEVICES)
def test_the_model_is_within_a_tenth_where_it_was_not_fitted(target):
    assert len(HELD_OUT) >= 12
    assert not set(HELD_OUT) & set(FITTED)
    flat = {"l1d_miss_cycles": 0, "l1p_miss_cycles": 0, "external_miss_cycles": 0}
    device = assuming(load_device(evidence.DEVICES[target]), flat | {"cycles_per_instruction": 1})
    for number_format, case in product(NUMBER_FORMATS, HELD_OUT):
        step, counted = (
            estimate(spec_of(case), device, number_format),
            COUNTS[target, number_format, case],
        )
        assert step.cycles == pytest.approx(counted, rel=0.1), case


def test_counted_cycles_meet_their_targets():
    default = COUNTS["c674x", "quant", DEFAULT]
    assert default <= 22_800
    assert 10 * COUNTS["c674x", "quant", "wiener taps=63"] <= default
    assert COUNTS["c674x", "quant", "bank:60 taps=63"] <= 45_600


@pytest.mark.parametrize("target", evidence.DEVICES)
def test_the_shipped_fit_comes_from_the_record(target):
    shipped = tomllib.loads((PROFILES / "fits" / f"{target}.toml").read_text())
    fresh = tomllib.loads(fit_text(target, ROWS))
    assert shipped["basis"] == fresh["basis"]
    for number_format in NUMBER_FORMATS:
        assert shipped[number_format]["dense"] == pytest.approx(
            fresh[number_format]["dense"], abs=0.01
        )


def test_the_kernels_are_those_that_were_counted():
    need("cc")
    for target, number_format, digest in {(r.target, r.number_format, r.kernels) for r in ROWS}:
        assert evidence.kernels_digest(target, number_format) == digest, STALE


def test_the_steps_are_those_that_were_counted():
    for case, number_format, digest in {(r.case, r.number_format, r.calls) for r in ROWS}:
        assert evidence.calls_digest(case, number_format) == digest, STALE


def test_a_cortex_m4_count_repeats():
    need("arm-none-eabi-gcc", "qemu-system-arm")
    counted = count_cortex_m4(model_of("gru:8,gru:8 taps=4", "quant")).taken
    assert counted == pytest.approx(COUNTS["cortex-m4", "quant", "gru:8,gru:8 taps=4"], rel=0.05)


def test_a_c674x_count_repeats():
    if not (GCC / "cc1").exists():
        pytest.skip("`make check-dsp` builds the C674x compiler that this needs")
    counted = count_c674x(model_of(DEFAULT, "quant"), GCC).taken
    assert counted == pytest.approx(COUNTS["c674x", "quant", DEFAULT], rel=0.01)
