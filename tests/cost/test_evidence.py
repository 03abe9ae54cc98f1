"""The shipped model against the counts on record. `make check-dsp` counts them afresh."""

import tomllib
from dataclasses import replace

import pytest

from prs_edge.cost.cycles import estimate
from prs_edge.cost.devices import PROFILES, SHIPPED, assuming, load_device
from tests.needs import need
from tools.dsp import evidence, judge
from tools.dsp.cases import DEFAULT, FITTED, HELD_OUT, ONLINE, spec_of
from tools.dsp.emulated import BOARDS
from tools.dsp.fit import fit_text
from tools.dsp.targets import TARGETS

ROWS = evidence.read_steps()
COUNTS = {row.job: row.count for row in ROWS}
STALE = "the C has changed since it was counted: run `python -m tools.dsp --refit`"


@pytest.mark.parametrize("name", TARGETS)
def test_estimates_follow_the_counts_where_they_were_not_fitted(name):
    assert not set(HELD_OUT) & set(FITTED)
    target = TARGETS[name]
    flat = {"l1d_miss_cycles": 0, "l1p_miss_cycles": 0, "external_miss_cycles": 0}
    each_in_a_cycle = {"cycles_per_instruction": 1, "scalar_cycles_per_instruction": 1}
    device = assuming(load_device(target.device), flat | each_in_a_cycle)
    for number_format in target.formats:
        for case in HELD_OUT:
            step = estimate(
                spec_of(case), device, number_format, implementation=target.implementation
            )
            counted = COUNTS[name, number_format, case]
            assert step.cycles == pytest.approx(counted, rel=target.most_error), case
            assert step.low <= counted <= step.high, case


def test_every_microcontroller_has_counts_behind_it():
    assert set(SHIPPED) - {target.device for target in TARGETS.values()} == {"c6678"}


def test_the_counts_meet_their_limits():
    missed = [claim.split(" takes")[0] for claim, holds in judge.checks(ROWS).items() if not holds]
    assert missed == ["cortex-m55: online"]  # docs/counted.md says why
    assert COUNTS["cortex-m55", "quant", ONLINE] < 4_300
    assert 10 * COUNTS["c674x", "quant", "wiener taps=63"] <= COUNTS["c674x", "quant", DEFAULT]
    assert COUNTS["c674x", "quant", "bank:60 taps=63"] <= 45_600


def test_slower_and_larger_code_fails_every_check_of_a_count():
    worse = [replace(row, count=2 * row.count, flash_bytes=9 * row.flash_bytes) for row in ROWS]
    assert [claim for claim, holds in judge.checks(worse).items() if holds and ":" in claim] == []


@pytest.mark.parametrize("name", ["c674x", "cortex-m55"])
def test_the_shipped_fit_comes_from_the_record(name):
    shipped = tomllib.loads((PROFILES / "fits" / f"{name}.toml").read_text())
    fresh = tomllib.loads(fit_text(name, evidence.read_probes(), ROWS))
    assert shipped["basis"] == fresh["basis"]
    assert shipped["quant"]["dense"] == pytest.approx(fresh["quant"]["dense"], abs=0.01)


def test_the_manual_has_the_figures_on_record():
    assert judge.PAGE.read_text("utf-8") == judge.page_text(ROWS), (
        "run `python -m tools.dsp --refit`"
    )


def test_the_c_is_what_was_counted():
    need("cc")
    for row in ROWS:
        assert evidence.digest(*row.job) == row.digest, STALE


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=() if x in BOARDS else pytest.mark.dsp) for x in TARGETS]
)
def test_a_count_repeats(name):
    need("cc", f"emulated {name}" if name in BOARDS else "cc1 from `make check-dsp`")
    row = evidence.count_step((name, "quant", DEFAULT))
    assert row.count == pytest.approx(COUNTS[name, "quant", DEFAULT], rel=0.03)
