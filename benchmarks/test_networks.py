"""The tables of docs/training.md: what networks reach without phase, and on real radios.

Each figure is the SNR in dB for DF outage 1e-3 with 8 relays, 3 samples ahead, on fresh fading.
"""

from dataclasses import replace
from pathlib import Path

import pytest

from prs_edge import Channel
from prs_edge.evaluation.table import Candidate, Case, Trial, score_row
from prs_edge.exporters.loading import compiled_or_numpy
from prs_edge.models.store import load_predictor
from prs_edge.quantize.calibration import quantize
from prs_edge.relay.network.scenario import Scenario
from prs_edge.runtime.baselines import outdated
from prs_edge.sources.simulated import Simulated
from prs_edge.training.fit import fit
from prs_edge.training.plan import make_plan
from tests.models import online_forecaster

DEFAULT = Path(__file__).parent.parent / "firmware_models" / "default"
HORIZON, RELAYS, FRAMES = 3, 8, 100_000
MOST_DB = {20: 14.1, 50: 15.4, 100: 23.0}  # without phase, at each Doppler in Hz
ALL = {"frequency_offset_hz": 50, "phase_noise_deg": 2, "lost_pilots": 0.05, "level_range_db": 20}
# What a network is trained on, and a harder channel that it never saw.
RADIOS = {
    "offset": ({"frequency_offset_hz": 50}, {"frequency_offset_hz": 100}),
    "phase noise": ({"phase_noise_deg": 5}, {"phase_noise_deg": 15}),
    "lost pilots": ({"lost_pilots": 0.05}, {"lost_pilots": 0.2}),
    "all": (ALL, ALL | {"frequency_offset_hz": 100}),
}


def trained(**options):
    plan = make_plan(**options)
    return compiled_or_numpy(quantize(fit(plan.spec, plan.source)))


def row(capsys, label, channel, forecasters):
    candidates = {name: Candidate(each) for name, each in forecasters.items()}
    case = Case(Simulated(channel), Scenario(RELAYS, horizon=HORIZON))
    scored = score_row(candidates, case, Trial(FRAMES, seed=11, alone=True))
    found = {name: scored.db(name) for name in forecasters}
    with capsys.disabled():
        print(f"\n{label}:", ", ".join(f"{name} {db:.1f}" for name, db in found.items()), end=" ")
    return found


def test_without_phase(capsys):
    network = trained(features="magnitude", doppler="10:120", pilot_snr="20:40", level_range=20)
    rivals = {"outdated": outdated(HORIZON), "online": online_forecaster("magnitude")}
    for doppler_hz, most_db in MOST_DB.items():
        channel = Channel(doppler_hz)
        others = row(capsys, f"{doppler_hz} Hz", channel, rivals)
        for level_db in (-30, -20, 0, 20, 30):
            at_level = replace(channel, level_range_db=(level_db, level_db))
            found = row(capsys, f"  level {level_db}", at_level, {"network": network})["network"]
            assert abs(level_db) > 20 or found <= min(most_db, others["outdated"])
    for label, channel in (
        ("150 Hz", Channel(150)),
        ("3 clusters", Channel(propagation="clusters:3")),
        ("K = 4", Channel(rician_k=4, los_doppler_hz=70)),
    ):
        row(capsys, label, channel, rivals | {"network": network})


@pytest.mark.parametrize("name", RADIOS)
def test_on_a_real_radio(name, capsys):
    known, harder = (Channel(**fields) for fields in RADIOS[name])
    forecasters = {
        "outdated": outdated(HORIZON),
        "default": compiled_or_numpy(quantize(load_predictor(DEFAULT))),
        "trained": trained(channel=known),
        "online": online_forecaster(),
    }
    found = row(capsys, name, known, forecasters)
    row(capsys, "  harder", harder, forecasters)
    row(capsys, "  ideal", Channel(), {"trained": forecasters["trained"]})
    assert found["trained"] < found["default"]
